"""Subgroup screening of randomised trials."""
