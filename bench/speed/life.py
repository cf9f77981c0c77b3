"""A life book in which every policy has its own probability and sum assured."""

import json

import numpy as np

UNITS = {"round thousands": 1000.0, "cents": 0.01}


def policies(count, unit, seed=0):
    """Probabilities from 0.0005 to 0.02, and lognormal sums with median 100,000 in multiples of `unit`."""
    random = np.random.default_rng(seed)
    probabilities = np.exp(random.uniform(np.log(0.0005), np.log(0.02), count))
    sums = (np.ceil(random.lognormal(np.log(100_000), 0.8, count) / unit) * unit).round(2)
    return probabilities, sums


def retention(probabilities, sums):
    """Two standard deviations above the mean."""
    return float(probabilities @ sums + 2 * np.sqrt((probabilities * (1 - probabilities)) @ sums**2))


def request(probabilities, sums):
    """The JSON of a stop-loss request, written as text so that making it does not set the peak memory."""
    policy = '{{"probability": {}, "severity": {{"family": "fixed", "amount": {}}}}}'
    listed = ", ".join(map(policy.format, probabilities.tolist(), sums.tolist()))
    body = {"portfolio": {"model": "individual", "policies": []}, "retentions": [retention(probabilities, sums)]}
    return json.dumps(body).replace("[]", f"[{listed}]").encode()
