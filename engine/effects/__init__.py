"""Outcome models, pseudo-outcomes and classical estimates."""
