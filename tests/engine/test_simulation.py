"""Simulation against laws that SciPy gives, or that are known in closed form."""

import math
import tracemalloc

import numpy as np
import pytest
from scipy import integrate, stats

from claimsum import engine as e
from claimsum.engine.methods.simulation import replay

ONE = e.Fixed(1)
GEOMETRIC = e.Collective(e.Geometric(4), e.Exponential(10))  # sf = 0.8 exp(-x / 50)
SOLVENCY = {"insolvency_probability": 0.01, "loading": 0.1, "capital": 100}


def assert_near(answer, name, expected, half_widths=2.2):
    """2.2 half-widths are 4.3 standard errors."""
    gap = np.abs(getattr(answer, name) - expected)
    assert np.all(gap <= half_widths * answer.error_estimate[name] + 1e-12), (getattr(answer, name), expected)


def inverse_gaussian_mixed(mean, cv):
    mixing = stats.invgauss(cv**2, scale=mean / cv**2)
    return lambda n: integrate.quad_vec(lambda x: stats.poisson.pmf(n, x) * mixing.pdf(x), 0, np.inf)[0]


COUNTS = [
    (e.Poisson, {"mean": 3}, stats.poisson(3).pmf),
    (e.Poisson, {"mean": 1e-9}, stats.poisson(1e-9).pmf),
    (e.Binomial, {"trials": 7, "probability": 0.3}, stats.binom(7, 0.3).pmf),
    (e.Binomial, {"trials": 9, "probability": 0.01}, stats.binom(9, 0.01).pmf),
    (e.Binomial, {"trials": 4, "probability": 1}, stats.binom(4, 1).pmf),
    (e.Geometric, {"mean": 2}, stats.nbinom(1, 1 / 3).pmf),
    (e.NegativeBinomial, {"r": 0.05, "beta": 4}, stats.nbinom(0.05, 0.2).pmf),
    (e.MixedPoisson, {"mean": 2, "mixing": "gamma", "cv": 0}, stats.poisson(2).pmf),
    (e.MixedPoisson, {"mean": 2, "mixing": "inverse_gaussian", "cv": 1.5}, inverse_gaussian_mixed(2, 1.5)),
]


@pytest.mark.parametrize("copies", [1, 3])
@pytest.mark.parametrize("zero", [None, 0, 0.4])
@pytest.mark.parametrize(("family", "parameters", "pmf"), COUNTS)
def test_counts_and_their_sums(family, parameters, pmf, zero, copies):
    masses = pmf(np.arange(200))
    if zero is not None:
        masses = np.append(zero, (1 - zero) * masses[1:] / masses[1:].sum())
    expected = np.polynomial.polynomial.polypow(masses, copies).cumsum()
    count = family(**parameters, zero_probability=zero)
    with np.errstate(divide="ignore"):
        drawn = count.sample(np.random.default_rng(1), np.full(50_000, copies))
    for n in range(min(15, expected.size)):
        assert np.mean(drawn <= n) == pytest.approx(expected[n], abs=0.009)


@pytest.mark.parametrize(
    ("severity", "law"),
    [
        (e.Gamma(shape=0.4, scale=3), stats.gamma(0.4, scale=3)),
        (e.InverseGaussian(mean=2, shape=0.5), stats.invgauss(4, scale=0.5)),
        (e.InverseGaussian(mean=1, cv=900), stats.invgauss(900**2, scale=900**-2)),
        (e.Lognormal(mu=1, sigma=2), stats.lognorm(2, scale=math.e)),
        (e.Weibull(shape=0.7, scale=5), stats.weibull_min(0.7, scale=5)),
        (e.Burr(2, 3, 4), stats.burr12(3, 2, scale=4)),
        (e.SinglePareto(0.8, 2), stats.pareto(0.8, scale=2)),
        (e.Uniform(2, 5), stats.uniform(2, 3)),
        (e.PiecewiseLinear([1, 2, 6], [0, 0.7, 1]), stats.rv_histogram(([7, 3], [1, 2, 6]), density=False)),
    ],
)
def test_severities(severity, law):
    levels = np.array([0.02, 0.3, 0.6, 0.9, 0.99])
    assert_near(e.distribution(e.Collective(e.FixedCount(1), severity), law.ppf(levels), "simulation"), "cdf", levels)


@pytest.mark.parametrize("deductible", [1, 14], ids=["by rejection", "by inversion"])
def test_claim_terms(deductible):
    """The excess of an exponential loss is exponential, so a geometric count of them is too."""
    severity = e.Exponential(1, deductible=deductible, limit=30, share=0.5)
    book = e.Collective(e.Geometric(math.exp(deductible)), severity)
    x = np.array([0, 0.5, 2])
    assert_near(e.distribution(book, x, e.Simulation(samples=20_000)), "sf", np.exp(-x) / 2)


def test_decimal_amounts_land_on_their_atoms():
    book = e.Collective(e.DiscreteCount([0, 0, 0.5, 0.5]), e.Discrete([0.1, 0.2], [0.25, 0.75]))
    assert_near(e.distribution(book, 0.3, "simulation"), "cdf", (1 - 0.75**2 + 0.25**3) / 2)


@pytest.mark.parametrize("claim", [e.Fixed, lambda b: e.Discrete([b])], ids=["book", "pools"])
@pytest.mark.parametrize("scale", [1, 0.005])
def test_policies_against_their_convolution(claim, scale):
    rng, masses = np.random.default_rng(0), np.ones(1)
    rows = [(scale * rng.random() ** 4, int(rng.integers(1, 5)), int(rng.integers(1, 4))) for _ in range(40)]
    rows += [(1.0, 2, 1), (0.01, 7, 2)]
    for probability, amount, count in rows:
        for _ in range(count):
            masses = np.convolve(masses, [1 - probability, *[0] * (amount - 1), probability])
    book = e.Individual([e.Policy(probability, claim(amount), count) for probability, amount, count in rows])
    assert_near(e.distribution(book, np.arange(70), "simulation"), "cdf", masses.cumsum()[:70])


def test_the_seed_decides_the_answer():
    first, again, other = (e.stop_loss(GEOMETRIC, 50, method=e.Simulation(seed)).premium for seed in (3, 3, 4))
    assert first == again != other


def test_the_intervals_cover_95_percent():
    premium, var = 40 * math.exp(-2), 50 * math.log(16)
    truth = {"premium": premium, "variance": 100 * premium - premium**2, "attachment_probability": premium / 50}
    truth |= {"value_at_risk": var, "tail_value_at_risk": var + 50}
    covered = dict.fromkeys(truth, 0)
    for method in (e.Simulation(seed, 10_000) for seed in range(200)):
        for answer in e.stop_loss(GEOMETRIC, 100, method=method), e.value_at_risk(GEOMETRIC, 0.95, method):
            for name, error in answer.error_estimate.items():
                covered[name] += (abs(getattr(answer, name) - truth[name]) <= error).item()
    assert all(180 <= count <= 199 for count in covered.values()), covered


def test_a_tail_that_no_period_reaches_keeps_a_width_and_warns():
    method = e.Simulation(samples=1000)
    cover, risk = e.stop_loss(GEOMETRIC, 600, method=method), e.value_at_risk(GEOMETRIC, 1 - 1e-6, method)
    assert cover.premium == 0
    assert_near(cover, "premium", 40 * math.exp(-12), 1)
    assert_near(cover, "attachment_probability", 0.8 * math.exp(-12), 1)
    assert_near(risk, "value_at_risk", 50 * math.log(8e5), 1)
    assert_near(risk, "tail_value_at_risk", 50 * math.log(8e5) + 50, 1)
    assert [notice.code for notice in cover.warnings + risk.warnings] == ["accuracy_not_reached"] * 2


def test_a_catastrophe_that_was_never_drawn_widens_the_interval():
    book = e.Sum([GEOMETRIC, e.Individual([e.Policy(1e-8, e.Fixed(1e10))])])
    cover = e.stop_loss(book, 0, method="simulation")
    assert_near(cover, "premium", 140, 1)
    assert [notice.code for notice in cover.warnings] == ["accuracy_not_reached"]


def test_a_premium_with_no_variance():
    book = e.Collective(e.FixedCount(1), e.Pareto(shape=1.1, scale=1))
    cover = e.stop_loss(book, 9, method="simulation")
    assert_near(cover, "premium", 10 * 10**-0.1)
    assert cover.error_estimate["premium"] < 0.05
    assert cover.variance == math.inf


def test_a_constant_total_has_no_error():
    cover = e.stop_loss(e.Collective(e.FixedCount(3), ONE), [1, 5], method=e.Simulation(precision=0.01))
    assert (cover.premium.tolist(), cover.error_estimate["premium"].tolist(), cover.warnings) == ([2, 0], [0, 0], ())


def test_precision_is_reached_by_every_value():
    method = e.Simulation(precision=0.02)
    answers = (
        e.stop_loss(GEOMETRIC, [50, 100], method=method),
        e.maximum_retention(GEOMETRIC, **SOLVENCY, method=method),
    )
    for answer in answers:
        for name, error in answer.error_estimate.items():
            assert np.all(error <= 0.02 * np.abs(getattr(answer, name))), name
    assert_near(answers[0], "premium", 40 * np.exp([-1, -2]))


def test_a_loose_precision_stops_at_the_pilot():
    loose, pilot = (e.value_at_risk(GEOMETRIC, 0.5, m) for m in (e.Simulation(precision=0.5), e.Simulation(0, 10_000)))
    assert loose.value_at_risk == pilot.value_at_risk


@pytest.mark.parametrize("method", [e.Simulation(samples=10**9), e.Simulation(precision=1e-5)])
def test_work_beyond_the_limits_is_refused(method):
    with pytest.raises(e.TooExpensive, match="simulated periods"):
        e.stop_loss(GEOMETRIC, 50, method=method)


def test_samples_and_precision_exclude_each_other():
    with pytest.raises(e.InvalidInput, match="not both"):
        e.Simulation(samples=100, precision=0.1)


def test_ten_million_claims_a_period_take_little_memory():
    book = e.Collective(e.Poisson(1e7), e.Exponential(1))
    tracemalloc.start()
    median = e.value_at_risk(book, 0.5, e.Simulation(samples=2)).value_at_risk
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert median == pytest.approx(1e7, abs=4 * math.sqrt(2e7))
    assert peak < 1e7


def test_retention_where_it_has_a_closed_form():
    """One exponential claim: VaR is the cap itself, so M - (1 - exp(-M)) = capital."""
    book = e.Collective(e.FixedCount(1), e.Exponential(1))
    found = e.maximum_retention(
        book, insolvency_probability=0.01, loading=0, capital=1 + math.exp(-2), method="simulation"
    )
    assert found.retention == pytest.approx(2)


@pytest.mark.parametrize("limit", ["_KEPT_BYTES", "_KEPT_IN_FULL"])
def test_retention_does_not_depend_on_how_the_periods_are_kept(monkeypatch, limit):
    method = e.Simulation(samples=5000)
    kept = e.maximum_retention(GEOMETRIC, **SOLVENCY, method=method).retention
    monkeypatch.setattr(replay, limit, 0)
    assert e.maximum_retention(GEOMETRIC, **SOLVENCY, method=method).retention == pytest.approx(kept, rel=1e-6)
