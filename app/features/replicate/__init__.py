"""The findings, tested in a second trial."""
