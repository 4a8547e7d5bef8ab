"""Ask whether a finding is chance imbalance."""
