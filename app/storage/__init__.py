"""Users' work in one SQLite file: keeping, deleting, backing up and restoring it."""
