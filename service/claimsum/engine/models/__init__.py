"""What S, the period's total claims, is: `counts` and `severities` make `portfolios`, and each of those is a `tree`."""
