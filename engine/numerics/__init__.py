"""Regressions, learners, survival curves and tail probabilities, on plain arrays."""
