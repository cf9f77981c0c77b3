"""Valid parts of requests which, between them, use every numeric field of the OpenAPI document."""


def _each(tag, **forms):
    return [{tag: name, **fields} for name, alternatives in forms.items() for fields in alternatives]


_MOMENTS = {"mean": 10, "cv": 1.5}
_PLAIN_SEVERITIES = _each(
    "family",
    exponential=[{"mean": 10}],
    gamma=[_MOMENTS, {"shape": 2, "scale": 5}, {"shape": 2, "rate": 0.2}],
    inverse_gaussian=[_MOMENTS, {"mean": 10, "shape": 20}],
    lognormal=[_MOMENTS, {"mu": 2, "sigma": 0.8}],
    pareto=[_MOMENTS, {"shape": 5, "scale": 40}],
    single_pareto=[{"shape": 5, "minimum": 8}],
    generalized_pareto=[{"shape": shape, "scale": 8} for shape in (0.2, 0, -0.4)],
    weibull=[_MOMENTS, {"shape": 1.5, "scale": 10}],
    burr=[{"shape1": 3, "shape2": 2, "scale": 15}],
    uniform=[{"minimum": 2, "maximum": 18}],
    beta=[{"shape1": 2, "shape2": 3, "maximum": 25}, {"mean": 10, "cv": 0.8, "maximum": 40}],
    mbbefd=[{"c": 3, "maximum": 100}, {"b": 2, "g": 10, "maximum": 40}],
    fixed=[{"amount": 10}],
    discrete=[{"amounts": [5, 20], "probabilities": [0.7, 0.3]}, {"amounts": [5, 20]}],
    piecewise_linear=[{"amounts": [0, 10, 30], "cdf": [0, 0.6, 0.95]}],
    mixture=[
        {"components": [{"family": "fixed", "amount": 5}, {"family": "gamma", **_MOMENTS}], "weights": [0.5, 0.5]}
    ],
)
_TERMS = {"shift": 1, "deductible": 2, "limit": 50, "share": 0.8}
_EARLY_TERMS = {"given_above": 3, "given_up_to": 30, "inflation": 0.1, "franchise": 6}
SEVERITIES = [severity | terms for terms in ({}, _TERMS, _EARLY_TERMS) for severity in _PLAIN_SEVERITIES]

_COUNTS = _each(
    "family",
    poisson=[{"mean": 40}],
    geometric=[{"mean": 4}],
    binomial=[{"trials": 50, "probability": 0.1}],
    negative_binomial=[{"mean": 4, "variance": 9}, {"r": 20, "beta": 2}],
    mixed_poisson=[{"mean": 4, "mixing": mixing, "cv": 0.5} for mixing in ("gamma", "inverse_gaussian")],
)
FREQUENCIES = [
    *_COUNTS,
    *(count | {"zero_probability": 0.2} for count in _COUNTS),
    *_each("family", fixed=[{"count": 4}], discrete=[{"probabilities": [0.2, 0.5, 0.3]}]),
]

_STEP = [{}, {"step": 1}]
METHODS = _each(
    "name",
    exact=[{"tolerance": 1e-6}],
    fft=_STEP,
    panjer=_STEP,
    convolution=_STEP,
    de_pril=[{}, {"step": 1, "order": 3}],
    compound_poisson=[{}],
    simulation=[{"seed": 1, "samples": 1000}, {"precision": 0.1}],
)

_LOADING = {"principle": "variance", "factor": 0.1}
_LAYER = {"attachment": 8, "limit": 10, "share": 0.8}
LAYERS = [
    [_LAYER, {"attachment": 20}],
    [_LAYER | {"aggregate_deductible": 5, "reinstatements": [0, 1]}],
    [{"aggregate_deductible": 50, "aggregate_limit": 100}],
    [_LAYER | {"aggregate_limit": 25}, {"attachment": 18, "aggregate_deductible": 5}],
]
_DISTORTIONS = {"proportional_hazard": 0.8, "wang": 0.3, "dual_power": 1.5, "tail_value_at_risk": 0.9}
QUESTIONS = [
    *(
        (path, question | {"loading": {"principle": name, "factor": factor}})
        for (name, factor), layers in zip(_DISTORTIONS.items(), LAYERS, strict=True)
        for path, question in (("/v1/treaty", {"layers": layers}), ("/v1/stop-loss", {"retentions": [50]}))
    ),
    ("/v1/allocation", {"level": 0.95}),
    ("/v1/payoff", {"amounts": [20, 50, 90], "values": [5, 1, 2], "final_slope": 0.1}),
    ("/v1/cumulants", {}),
    ("/v1/distribution", {"points": [50]}),
    ("/v1/stop-loss", {"retentions": [50], "limit": 100, "loading": _LOADING}),
    ("/v1/stop-loss", {"retention_sds": [1]}),
    ("/v1/value-at-risk", {"levels": [0.99]}),
    ("/v1/value-at-risk", {"return_periods": [100]}),
    ("/v1/solvency/capital", {"insolvency_probability": 0.01, "loading": 0.05}),
    ("/v1/solvency/loading", {"insolvency_probability": 0.01, "capital": 50}),
    ("/v1/solvency/insolvency-probability", {"capital": 50, "loading": 0.05}),
    ("/v1/solvency/retention", {"insolvency_probability": 0.01, "loading": 0.05, "capital": 50}),
    ("/v1/compare", {"retention_sds": [1], "levels": [0.99], "points": [50]}),
    ("/v1/compare", {"retentions": [50]}),
    ("/v1/dependence-effect", {"retention_sds": [1]}),
    ("/v1/dependence-effect", {"retentions": [50]}),
]

_BOOK = {"risk_premium": 5000, "k": 0.6, "loading": 0.04, "insolvency_probability": 0.01}
_CLAIMS = [3, 40, 2.5, 4, 5, 6.5, 9, 11, 17, 30, 40]
WITHOUT_PORTFOLIO = [
    ("/v1/solvency/formula", _BOOK | {"retention": 50}),
    ("/v1/solvency/formula", _BOOK | {"method": "normal_power", "skewness": 0.4, "capital": 1000}),
    ("/v1/fit/severity", {"amounts": _CLAIMS[:6]}),
    ("/v1/fit/severity", {"amounts": _CLAIMS, "thresholds": 2, "limits": 40, "tail_threshold": 4}),
    ("/v1/fit/severity", {"amounts": _CLAIMS[:6], "thresholds": [1, 30, 2, 0, 5, 1], "limits": [9, 40, *[None] * 4]}),
    ("/v1/fit/severity", {"amounts": [0.1, 0.02, 0.5, 0.2, 0.9], "limits": 1, "families": ["beta", "mbbefd"]}),
    ("/v1/fit/frequency", {"counts": [3, 14, 0, 8], "exposures": [1, 2, 1, 3], "next_exposure": 2}),
]


_CORRELATION = [[1, 0.4], [0.4, 1]]
_TIES = [
    {},
    {"factors": [{"cv": 0.3, "weights": [0, 0.5]}, {"cv": 0.2, "mixing": "inverse_gaussian", "weights": [0, 0.4]}]},
    {"copula": {"family": "comonotonic"}},
    {"copula": {"family": "student_t", "correlation": _CORRELATION, "degrees_of_freedom": 4}},
]


def _poisson_line(severity):
    return {"model": "collective", "frequency": {"family": "poisson", "mean": 3}, "severity": severity}


def portfolios(frequency, severity):
    """Each model, in each of its forms. The first is the collective one."""
    collective = {"frequency": frequency, "severity": severity}
    shock = {"policy_count": 100, "probability": 0.05, "group_size": 5, "group_probability": 0.01}
    return _each(
        "model",
        collective=[collective],
        individual=[{"policies": [{"probability": 0.1, "count": 50, "severity": severity}]}],
        common_shock=[shock | {"severity": severity}],
        clustered=[{"expected_claims": 20, "group_share": 0.1, "group_size": frequency, "severity": severity}],
        schedule=[
            {"probability": [0.1, 0.02], "count": [50, 20], "amount": [5, 12.5]},
            {"probability": 0.1, "count": 20, "limit": [15, None], "severity": severity},
            {
                "rate": [2, 0.5],
                "amount": [1, 3],
                "deductible": [0, 4],
                "limit": 60,
                "share": [1, 0.5],
                "severity": severity,
            },
        ],
        event_table=[
            {"rate": [2, 0.5], "mean": [7.5, 40]},
            {"rate": [2, 0.5], "mean": [7.5, 40], "sd": [4, 20], "maximum": [30, 100]},
            {"rate": 2, "mean": [7.5, 20], "sd_independent": [2, 5], "sd_correlated": 1, "maximum": 100},
        ],
        sum=[{"parts": [{"model": "collective", **collective}, _poisson_line(severity)], **ties} for ties in _TIES],
        largest=[{"portfolio": {"model": "collective", **collective}}],
        **{
            side: [{"portfolio": {"model": "collective", **collective}, "layers": layers} for layers in LAYERS]
            for side in ("net", "ceded")
        },
        moments=[{"mean": 40, "sd": 10, "skewness": 0.5, "excess_kurtosis": 0.6}, {"mean": 40, "variance": 100}],
    )


def long_books(severity):
    """With enough different rows to be pooled, which is another path through the engine."""
    rows = list(range(1, 61))
    mixture = {"family": "mixture", "components": [severity | {"limit": row} for row in rows[:25]]}
    return _each(
        "model",
        schedule=[
            {frequency: 0.1, name: rows, "severity": severity} | other
            for frequency in ("probability", "rate")
            for name, other in (("amount", {"deductible": 2, "share": 0.5}), ("limit", {"count": 3, "amount": 2}))
        ],
        event_table=[{"rate": [0.1] * 60, "mean": rows, "sd": 5, "maximum": 100}],
        collective=[{"frequency": FREQUENCIES[0], "severity": mixture | {"weights": [0.04] * 25}}],
    )
