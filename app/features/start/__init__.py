"""Upload a trial, open a demo, or return to earlier work."""
