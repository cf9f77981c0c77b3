"""lossmodels, which is here for its fits."""

from lossmodels import estimation

from speed import jobs


def fit(family, factor):
    amounts, thresholds, limits = jobs.claims(family, factor)
    law = getattr(estimation, f"fit_{family}")(amounts, truncation=thresholds, censored=amounts >= limits)
    return (law.mu, law.sigma) if family == "lognormal" else (law.alpha, law.gamma, law.theta)
