"""Named requests that run as they are: one for each model on each route, and a few for options.

Every portfolio here expects claims of about 40 million, so that the same questions suit them all.
"""

from typing import Any

from claimsum.operations.rendering import Document

_COLLECTIVE = {
    "model": "collective",
    "frequency": {"family": "poisson", "mean": 400},
    "severity": {"family": "lognormal", "mean": 100_000, "cv": 1.6},
}
_INDIVIDUAL = {
    "model": "individual",
    "policies": [
        {"count": 50_000, "probability": 0.004, "severity": {"family": "gamma", "mean": 80_000, "cv": 0.8}},
        {"count": 12_000, "probability": 0.01, "severity": {"family": "lognormal", "mean": 200_000, "cv": 1.2}},
    ],
}
_SCHEDULE = {
    "model": "schedule",
    "rate": [0.04, 0.05, 0.06],
    "count": [8000, 2400, 400],
    "amount": [500_000, 2_000_000, 8_000_000],
    "deductible": 1000,
    "limit": [None, None, 5_000_000],
    "severity": {"family": "mbbefd", "c": 3},
}
_EVENT_TABLE = {
    "model": "event_table",
    "rate": [24, 8, 2, 0.5],
    "mean": [600_000, 1_700_000, 4_000_000, 8_000_000],
    "sd": [400_000, 900_000, 1_800_000, 3_000_000],
    "maximum": [5_000_000, 10_000_000, 20_000_000, 30_000_000],
}
_COMMON_SHOCK = {
    "model": "common_shock",
    "policy_count": 50_000,
    "probability": 0.0076,
    "group_size": 10,
    "group_probability": 0.0004,
    "severity": {"family": "lognormal", "mean": 100_000, "cv": 1.6},
}
_CLUSTERED = {
    "model": "clustered",
    "expected_claims": 400,
    "group_share": 0.03,
    "group_size": {"family": "mixed_poisson", "mean": 10, "mixing": "gamma", "cv": 0.75},
    "severity": {"family": "gamma", "mean": 100_000, "cv": 1.6},
}
_SUM = {
    "model": "sum",
    "parts": [
        {
            "model": "collective",
            "frequency": {"family": "negative_binomial", "mean": 3000, "variance": 9000},
            "severity": {"family": "gamma", "mean": 10_000, "cv": 1},
        },
        {
            "model": "collective",
            "frequency": {"family": "poisson", "mean": 25},
            "severity": {"family": "pareto", "shape": 5, "scale": 1_600_000},
        },
    ],
}
_SPLICED = {
    "family": "mixture",
    "components": [
        {"family": "lognormal", "mean": 100_000, "cv": 1.6, "given_up_to": 500_000},
        {"family": "generalized_pareto", "shape": 0.2, "scale": 300_000, "shift": 500_000},
    ],
    "weights": [0.98, 0.02],
    "inflation": 0.04,
}
_MOMENTS = {"model": "moments", "mean": 40_000_000, "sd": 3_800_000, "skewness": 0.34, "excess_kurtosis": 0.4}
_NET = {"model": "net", "portfolio": _COLLECTIVE, "layers": [{"attachment": 1_500_000, "limit": 3_500_000}]}
_PORTFOLIOS: list[Document] = [
    *(_COLLECTIVE, _INDIVIDUAL, _SCHEDULE, _EVENT_TABLE, _COMMON_SHOCK, _CLUSTERED, _SUM, _NET)
]
_TOWER = [
    {"name": "First", "attachment": 1_000_000, "limit": 1_000_000, "reinstatements": [0, 1, 1]},
    {"name": "Second", "attachment": 2_000_000, "limit": 3_000_000, "reinstatements": [1], "share": 0.8},
]


def _with_claims(**question: Any) -> dict[str, Document]:
    return {portfolio["model"]: {"portfolio": portfolio, **question} for portfolio in _PORTFOLIOS}


def _every_model(**question: Any) -> dict[str, Document]:
    return _with_claims(**question) | {"moments": {"portfolio": _MOMENTS, "method": "normal_power", **question}}


CUMULANTS = (
    _with_claims()
    | {"ceded": {"portfolio": _NET | {"model": "ceded", "layers": _TOWER[:1]}}}
    | {"moments": {"portfolio": _MOMENTS}}
)
DISTRIBUTION = _every_model(points=[35_000_000, 40_000_000, 50_000_000])
STOP_LOSS = _every_model(retentions=[44_000_000]) | {
    "loaded_layer": {
        "portfolio": _COLLECTIVE,
        "retentions": [44_000_000],
        "limit": 6_000_000,
        "loading": {"principle": "standard_deviation", "factor": 0.15},
    },
    "spliced_severity_with_inflation": {
        "portfolio": _COLLECTIVE | {"severity": _SPLICED},
        "retentions": [44_000_000],
    },
    "simulation": {
        "portfolio": _COLLECTIVE,
        "method": {"name": "simulation", "seed": 1, "samples": 10_000},
        "retentions": [44_000_000],
    },
    "retentions_in_standard_deviations": {
        "portfolio": _COLLECTIVE,
        "method": {"name": "exact", "tolerance": 1e-8},
        "retention_sds": [0, 1, 2, 3],
    },
}
VALUE_AT_RISK = _every_model(levels=[0.95, 0.995]) | {
    "return_periods": {"portfolio": _COLLECTIVE, "return_periods": [10, 100, 200]},
    "largest": {"portfolio": {"model": "largest", "portfolio": _COLLECTIVE}, "return_periods": [10, 100, 200]},
    "rule_of_thumb": {"portfolio": _CLUSTERED, "method": "rule_of_thumb", "levels": [0.99]},
    "past_claims_with_a_deductible": {
        "portfolio": {
            "model": "collective",
            "frequency": {"family": "poisson", "mean": 12},
            "severity": {"family": "discrete", "amounts": [400, 1200, 1900, 3500, 8000, 21_000], "deductible": 500},
        },
        "levels": [0.995],
    },
}
TREATY = _with_claims(layers=_TOWER) | {
    "wang_transform": {"portfolio": _COLLECTIVE, "layers": _TOWER, "loading": {"principle": "wang", "factor": 0.3}},
    "stop_loss_on_the_net": {
        "portfolio": _NET,
        "layers": [{"aggregate_deductible": 44_000_000, "aggregate_limit": 6_000_000, "share": 0.9}],
    },
}
PAYOFF = _every_model(amounts=[35_000_000, 40_000_000, 45_000_000], values=[0.3, 0.25, 0.15])
_LINES = {
    "model": "sum",
    "names": ["Motor", "Property", "Liability"],
    "parts": [
        {
            "model": "collective",
            "frequency": {"family": "poisson", "mean": claims},
            "severity": {"family": "lognormal", "mean": mean, "cv": cv, "limit": 5_000_000},
        }
        for claims, mean, cv in ((2000, 5000, 2), (150, 40_000, 3), (20, 150_000, 2.5))
    ],
}
_CORRELATION = [[1, 0.25, 0.5], [0.25, 1, 0.25], [0.5, 0.25, 1]]
_FACTORS = [
    {"name": "Weather", "cv": 0.2, "weights": [0.3, 1, 0]},
    {"name": "Courts", "cv": 0.3, "weights": [0.2, 0, 1]},
]
ALLOCATION = {
    "shared_factors": {"portfolio": _LINES | {"factors": _FACTORS}, "level": 0.99},
    "independent": {"portfolio": _LINES, "level": 0.99},
    "comonotonic": {"portfolio": _LINES | {"copula": {"family": "comonotonic"}}, "level": 0.99},
    "student_t_copula": {
        "portfolio": _LINES | {"copula": {"family": "student_t", "degrees_of_freedom": 4, "correlation": _CORRELATION}},
        "level": 0.99,
        "method": "simulation",
    },
}
CAPITAL = _every_model(insolvency_probability=0.005, loading=0.05) | {
    "net_of_a_layer_with_reinstatements": {
        "portfolio": _NET | {"layers": _TOWER[:1]},
        "insolvency_probability": 0.005,
        "loading": 0.05,
    }
}
LOADING = _every_model(insolvency_probability=0.005, capital=6_000_000)
INSOLVENCY_PROBABILITY = _every_model(capital=6_000_000, loading=0.05)
RETENTION = _with_claims(insolvency_probability=0.01, loading=0.05, capital=4_000_000)
COMPARE = _with_claims() | {
    "chosen_methods_and_tail_probabilities": {
        "portfolio": _COLLECTIVE,
        "methods": ["normal_power", "gamma", {"name": "simulation", "samples": 10_000}],
        "retention_sds": [0, 1, 2],
        "levels": [0.99],
        "points": [44_000_000, 48_000_000],
    },
}
DEPENDENCE_EFFECT: dict[str, Document] = {
    "common_shock": {"portfolio": _COMMON_SHOCK},
    "clustered": {"portfolio": _CLUSTERED},
    "own_baseline": {"portfolio": _COMMON_SHOCK, "baseline": _COLLECTIVE, "retention_sds": [1, 2, 3]},
}

_BOOK = {"risk_premium": 5_000_000, "k": 0.6, "loading": 0.04, "insolvency_probability": 0.01}
FORMULA: dict[str, Document] = {
    "retention_from_capital": {**_BOOK, "capital": 1_000_000},
    "capital_from_retention": {**_BOOK, "retention": 50_000},
    "normal_power": {**_BOOK, "method": "normal_power", "skewness": 0.4, "capital": 1_000_000},
}

_CLAIMS = [round(5000 * ((40 / (rank - 0.5)) ** 0.3 - 1) ** 0.8 + 1000) for rank in range(1, 41)]  # A Burr's quantiles.
FIT_SEVERITY: dict[str, Document] = {
    "every_family": {"amounts": _CLAIMS},
    "threshold_and_limit": {
        "amounts": [min(amount, 8000) for amount in _CLAIMS],
        "thresholds": 1000,
        "limits": 8000,
        "families": ["lognormal", "pareto", "weibull"],
    },
    "spliced": {"amounts": _CLAIMS, "thresholds": 1000, "tail_threshold": 3000},
}
FIT_FREQUENCY: dict[str, Document] = {
    "with_exposures": {
        "counts": [31, 52, 38, 70, 44, 81],
        "exposures": [800, 850, 900, 1000, 1050, 1200],
        "next_exposure": 1300,
    }
}

BATCH: dict[str, Document] = {
    "premium_and_capital": {
        "requests": [
            {"id": "premium", "path": "/v1/stop-loss", "body": STOP_LOSS["collective"]},
            {"id": "capital", "path": "/v1/solvency/capital", "body": CAPITAL["collective"]},
        ]
    },
}

TABLE = """\
Name;Sum assured;Rate
Adler;125.000,00;0,12%
Brandt;80.000,00;0,5%
Conrad;1.250.000,00;1,25%
"""
