"""A user's table: its values, its columns, and expressions on them."""
