"""Say what the columns are, and see what will be analysed."""
