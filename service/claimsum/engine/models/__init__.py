"""What S, the period's total claims, is."""
