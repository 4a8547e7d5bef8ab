"""The forest plot of the team's planned subgroups, and the regions."""
