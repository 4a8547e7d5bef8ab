"""Measurements of validity and speed."""
