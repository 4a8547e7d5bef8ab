"""The review as one HTML file that works offline and holds no patient rows."""
