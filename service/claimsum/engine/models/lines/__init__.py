"""How the parts of a sum move together: by `factors` on their claim rates, or by a `copula` on their totals."""

MOST_PARTS, MOST_FACTORS = 1000, 100  # of a sum whose parts depend on each other, or are given a share of its capital
