"""The statistic max |T| and its reference distributions under a homogeneous effect."""
