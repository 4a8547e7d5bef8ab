"""From the files that trial teams have to one table, saying what had to be assumed."""
