"""Levels, expressions, and the family of subgroups with its membership matrix."""
