"""Simultaneous inference from multiple marginal models (Vogel et al., 2020)."""
