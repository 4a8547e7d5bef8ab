"""Keep pins and notes, and see how to get the result again."""
