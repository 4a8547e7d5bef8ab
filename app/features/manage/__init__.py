"""Share a trial, or delete it."""
