"""The forest plot of planned subgroups, and the consistency of regions."""
