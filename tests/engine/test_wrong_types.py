"""An argument of the wrong type is refused as InvalidInput, whichever function or class it is given to."""

import inspect

import pytest

from claimsum import engine as cs

LOSS, COUNT = cs.Exponential(10), cs.Poisson(4)
BOOK = cs.Collective(COUNT, LOSS)
SOLVENCY = {"insolvency_probability": 0.01, "loading": 0.1, "capital": 50}
CALLS = {
    cs.cumulants: {},
    cs.applicable_methods: {},
    cs.distribution: {"points": 1},
    cs.stop_loss: {"retentions": 1},
    cs.value_at_risk: {"levels": 0.9},
    cs.required_capital: {"insolvency_probability": 0.01, "loading": 0.1},
    cs.required_loading: {"insolvency_probability": 0.01, "capital": 50},
    cs.insolvency_probability: {"loading": 0.1, "capital": 50},
    cs.maximum_retention: SOLVENCY,
    cs.solvency_formula: SOLVENCY | {"risk_premium": 40, "k": 0.5},
    cs.compare: {"methods": ["normal"]},
    cs.dependence_effect: {},
    cs.Loading: {"principle": "variance", "factor": 1},
    cs.Collective: {"frequency": COUNT, "severity": LOSS},
    cs.Policy: {"probability": 0.1, "severity": LOSS},
    cs.Individual: {"policies": [cs.Policy(0.1, LOSS)]},
    cs.Sum: {"parts": [BOOK]},
    cs.Largest: {},
    cs.Moments: {"mean": 1, "sd": 1},
    cs.Schedule: {"probability": 0.1},
    cs.EventTable: {"rate": 0.1, "mean": 1},
    cs.Clustered: {"expected_claims": 4, "group_share": 0.1, "group_size": COUNT, "severity": LOSS},
    cs.CommonShock: {
        "policy_count": 4,
        "probability": 0.1,
        "group_size": 2,
        "group_probability": 0.1,
        "severity": LOSS,
    },
    cs.Poisson: {"mean": 1},
    cs.Geometric: {"mean": 1},
    cs.Binomial: {"trials": 2, "probability": 0.1},
    cs.NegativeBinomial: {"r": 1, "beta": 1},
    cs.MixedPoisson: {"mean": 1, "mixing": "gamma", "cv": 1},
    cs.FixedCount: {"count": 1},
    cs.DiscreteCount: {"probabilities": [1]},
    cs.Exponential: {"mean": 1},
    cs.SinglePareto: {"shape": 2, "minimum": 1},
    cs.GeneralizedPareto: {"shape": 0.2, "scale": 1},
    cs.Burr: {"shape1": 2, "shape2": 2, "scale": 1},
    cs.Uniform: {"minimum": 0, "maximum": 1},
    cs.Mbbefd: {"c": 3},
    cs.Fixed: {"amount": 1},
    cs.Discrete: {"amounts": [1]},
    cs.PiecewiseLinear: {"amounts": [0, 1], "cdf": [0, 1]},
    cs.Mixture: {"components": [LOSS], "weights": [1]},
    cs.Pareto: {"shape": 2, "scale": 1},
    **{
        family: {"mean": 0.5, "cv": 0.5} for family in (cs.Gamma, cs.InverseGaussian, cs.Lognormal, cs.Weibull, cs.Beta)
    },
    **{method: {} for method in (cs.Exact, cs.Fft, cs.Panjer, cs.Convolution, cs.DePril)},
    cs.CompoundPoisson: {},
    cs.Simulation: {},
}
INSTEAD_OF = {"retention_sds": "retentions", "return_periods": "levels", "retention": "capital"}
WRONG = [object(), "text", {"a": 1}, [[1], [1, 2]], [object()], 1j, True, [True], cs.Exact]


def outcome(function, name, value):
    parameters = inspect.signature(function).parameters
    sound = ({"portfolio": BOOK} if "portfolio" in parameters else {}) | CALLS[function]
    sound.pop(INSTEAD_OF.get(name), None)
    try:
        function(**sound | {name: value})
    except cs.InvalidInput:
        return "refused"
    except Exception as error:
        return type(error).__name__
    return "accepted"


@pytest.mark.parametrize("function", CALLS, ids=lambda function: function.__name__)
def test_every_argument_refuses_every_wrong_type(function):
    parameters = inspect.signature(function).parameters
    tried = [(name, value) for name in parameters for value in WRONG if value != parameters[name].default]
    tried += [(name, None) for name, parameter in parameters.items() if parameter.default is not None]
    found = [(name, value, outcome(function, name, value)) for name, value in tried]
    assert [one for one in found if one[2] != "refused"] == []


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: cs.stop_loss(BOOK, 44, loading=0.3), 'Pass Loading("expected_value", 0.3)'),
        (lambda: cs.stop_loss(LOSS, 44), "such as Collective("),
        (lambda: cs.Collective(400, LOSS), "such as Poisson(400)"),
        (lambda: cs.Collective(COUNT, cs.Gamma), "the class Gamma itself"),
        (lambda: cs.compare(BOOK, "normal"), "must be a list"),
        (lambda: cs.deadline("1").__enter__(), "must be a number"),
    ],
)
def test_the_refusal_says_what_to_pass(call, words):
    with pytest.raises(cs.InvalidInput) as caught:
        call()
    assert words in str(caught.value)
