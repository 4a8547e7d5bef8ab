"""The pages: start, set-up and analysis."""
