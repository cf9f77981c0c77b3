"""The law of a side on one fine lattice, where the claims below, in and above the aggregate layer are independent.

Given how many lie in the layer and how many pass it, the sum in the layer is independent of the sum outside it. That
needs no second dimension. It holds for Poisson claims, and for risks with fixed sums, if no other layer overlaps.
Amounts are whole numbers of nodes.
"""

import numpy as np
from scipy import fft, signal, stats

NEGLIGIBLE = 1e-17


def convolved(a, b, cells):
    return signal.fftconvolve(a[:cells], b[:cells])[:cells]


def _by_count(steps, weights, is_poisson, cells):
    """For each number of claims, its probability with each sum of their `steps` under `cells`."""
    chances = stats.poisson.pmf(np.arange(400), weights.sum())
    most = np.flatnonzero(chances > NEGLIGIBLE)[-1]
    if is_poisson:
        claim, sums = np.bincount(steps.clip(max=cells), weights / max(weights.sum(), 1e-300), 1), [np.ones(1)]
        for _ in range(most):
            sums.append(convolved(sums[-1], claim, cells))
        return [p * own for p, own in zip(chances, sums, strict=False)]
    table = np.zeros((min(most, steps.size) + 1, min(np.sort(steps)[::-1][:most].sum() + 1, cells)))
    table[0, 0] = 1
    for step, p in zip(steps, weights, strict=True):
        moved = p * table[:-1, : max(table.shape[1] - step, 0)]
        table *= 1 - p
        table[1:, step:] += moved
    return list(table)


def plain_sum(steps, weights, is_poisson, cells):
    if is_poisson:
        size = fft.next_fast_len(5 * cells, real=True)
        damping = np.exp(-32 / size * np.arange(cells))
        rates = np.bincount(steps.clip(max=cells), weights, cells)[:cells]
        return fft.irfft(np.exp(fft.rfft(rates * damping, size) - weights.sum()), size)[:cells] / damping
    pmf = np.append(1.0, np.zeros(cells - 1))
    for step, p in zip(steps, weights, strict=True):
        moved = p * pmf[: max(cells - step, 0)]
        pmf *= 1 - p
        pmf[step:] += moved
    return pmf


def law(side, payments, weights, is_poisson, node, cells):
    """The first `cells` probabilities, at multiples of `node`. The `weights` are rates, or else probabilities."""

    def nodes(amounts):
        steps = np.round(amounts / node)
        assert np.all(abs(steps - amounts / node) < 1e-6)
        return steps.astype(np.int64)

    is_net, held, limit = side.model == "net", side.held(payments), side.layer.get("limit", np.inf)
    outside, base = nodes(side.plain(payments) - is_net * held), nodes(side.plain(np.array(side.layer["attachment"])))
    below, above = held == 0, held == limit
    inside = ~below & ~above
    assert np.all(outside[inside] == base)
    step = max(np.gcd.reduce(nodes(held)), 1)
    sums = _by_count(nodes(held[inside]) // step, weights[inside], is_poisson, np.iinfo(np.int32).max)
    total = np.zeros(cells)
    for passed, excess in enumerate(_by_count(outside[above] - base, weights[above], is_poisson, cells)):
        held = (passed and passed * limit) + node * step * np.arange(max(map(len, sums)))
        places, kept = nodes(is_net * held + side.recovery(held)) + passed * base, np.zeros(cells + 1)
        for number, pmf in enumerate(sums):
            own = np.bincount(np.minimum(places[: pmf.size] + number * base, cells), pmf)
            kept[: own.size] += own
        total += convolved(kept, excess, cells)
    return convolved(total, plain_sum(outside[below], weights[below], is_poisson, cells), cells)
