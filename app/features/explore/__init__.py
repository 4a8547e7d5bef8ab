"""Look into one subgroup, the variables, or a second endpoint."""
