"""The findings of one trial, tested in a second."""
