"""Understand a finished screen: its points, its variables and its leading finding."""
