"""Covariate adjustment of subgroup effects by weighting and ANCOVA (Yang et al., 2021)."""
