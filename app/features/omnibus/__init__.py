"""Ask whether any subgroup benefits."""
