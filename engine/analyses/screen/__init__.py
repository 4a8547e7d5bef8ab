"""The funnel: every subgroup's effect, judged against one effect for all."""
