"""Several lines together, from the exact law of each: a comonotonic sum, and each part's share of a tail."""
