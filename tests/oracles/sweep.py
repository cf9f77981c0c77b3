"""Seeded random portfolios, each with an oracle that suits it."""

import numpy as np

from tests.oracles.closed_forms import gamma_portfolio, limited_portfolio, many_claims_portfolio
from tests.oracles.convolution import lattice_portfolio, scattered_portfolio
from tests.oracles.extrapolation import any_portfolio

KINDS = (
    *[any_portfolio] * 4,
    *[gamma_portfolio] * 2,
    lattice_portfolio,
    limited_portfolio,
    many_claims_portfolio,
    scattered_portfolio,
)


def case(seed):
    """The kind of portfolio that the seed draws, and the requests that check it."""
    kind = KINDS[seed % len(KINDS)]
    return kind.__name__.removesuffix("_portfolio"), list(kind(np.random.default_rng(seed)))
