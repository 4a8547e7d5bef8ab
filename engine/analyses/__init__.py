"""A package for each command, and `explore` for a finished screen."""
