"""What R, SciPy and the textbooks call our fields, families, methods and routes.

None of these is read as ours: the same letter is a scale in one book and a rate in the next, so the caller is told
what to send. Each key lists names, and its value is our name for them or, where it takes more, a sentence.
"""

_CV = "Send `mean` and `cv`, which is the standard deviation divided by the mean."
_BY_MOMENTS = {"sd std stdev standard_deviation var variance": _CV}
_ONE_SUM = 'Send it as the `severity`: {"family": "fixed", "amount": 100000}.'

FIELDS: dict[str, dict[str, str]] = {
    "PoissonFrequency": {"lambda lam mu rate": "mean"},
    "GeometricFrequency": {
        "p prob probability": "Send `mean`, which is (1 - p) / p for R's dgeom. The count starts at 0; SciPy's at 1.",
        "beta": "mean",
    },
    "BinomialFrequency": {"n m size": "trials", "p q prob": "probability"},
    "NegativeBinomialFrequency": {
        "p q prob probability": "Texts disagree on whether p is the chance of success or of failure, so it is not "
        "taken. Send `mean` and `variance`, or `r` and `beta`: for R's or SciPy's p, beta = (1 - p) / p.",
        "n size": "r",
        "mu": "Send `mean` and `variance`: for R's mu and size, variance = mu + mu^2 / size.",
        "alpha theta k dispersion": "Texts disagree on what it means. Send `mean` and `variance`, or `r` and `beta`.",
        "sd std": "Send `mean` and `variance`, which is the square of the standard deviation.",
    },
    "MixedPoissonFrequency": {"lambda lam mu": "mean"},
    "FixedFrequency": {"n value": "count"},
    "ExponentialSeverity": {
        "rate lambda": "Send `mean`, which is 1 / rate.",
        "scale": "mean",
        "theta beta": (
            "Send `mean`: the same number if yours is a scale, as in Loss Models, and 1 over it if it is a rate."
        ),
    },
    "GammaSeverity": _BY_MOMENTS
    | {
        "alpha a k": "shape",
        "theta": "scale",
        "beta lambda": "Texts disagree on it. Send `rate` if the mean is shape / it, and `scale` if it is shape * it.",
    },
    "InverseGaussianSeverity": _BY_MOMENTS
    | {
        "mu": "Send `mean`. For SciPy's invgauss, mean = mu * scale and `shape` = scale.",
        "scale": "For SciPy's invgauss, send `shape` = scale and `mean` = mu * scale.",
        "lambda theta": "shape",
        "dispersion": "Send `shape`, which is 1 / dispersion.",
    },
    "LognormalSeverity": {
        "meanlog logmean log_mu": "Send it as `mu`, with `sigma`. `mean` is that of the loss, not of its logarithm.",
        "sdlog logsd log_sigma s shape": "sigma",
        "scale median": "Send `mu`, which is the natural logarithm of the median, or of SciPy's scale.",
        "sd std stdev standard_deviation var variance sigma2": "Send `sigma`, the standard deviation of the loss's "
        "logarithm, with `mu`; or `cv`, the loss's own standard deviation divided by its mean, with `mean`.",
    },
    "ParetoSeverity": _BY_MOMENTS
    | {
        "alpha a c": "Send it as `shape`. This Pareto starts at 0; one that starts above it is `single_pareto`.",
        "theta lambda": "Send it as `scale`. This Pareto starts at 0; one that starts there is `single_pareto`.",
        "b xm xmin x0 min minimum threshold": "This Pareto starts at 0. For one that starts above it, as SciPy's "
        "pareto does, send the family `single_pareto`.",
    },
    "SingleParetoSeverity": {"alpha a b": "shape", "theta scale xm xmin x0 threshold": "minimum"},
    "GeneralizedParetoSeverity": {
        "xi c": "shape",
        "sigma beta": "scale",
        "threshold u mu": "shift",
        "alpha theta tau shape1 shape2": "This is the law of extreme value theory, with `shape` xi and `scale`. "
        "It is not the three-parameter generalized Pareto of Loss Models and actuar.",
    },
    "WeibullSeverity": _BY_MOMENTS
    | {
        "k c tau alpha beta lambda": "Texts disagree on it. Send `shape` and `scale`, for which "
        "P(X > x) = exp(-(x / scale)^shape). SciPy's c and Loss Models' tau are the shape.",
        "theta": "scale",
    },
    "BurrSeverity": {
        "alpha gamma c d k shape": "Send `shape1` and `shape2`, for which P(X > x) = (1 + (x / scale)^shape2)^-shape1. "
        "They are Loss Models' alpha and gamma, and d and c in SciPy's burr12.",
        "theta": "scale",
        "rate": "Send `scale`, which is 1 / rate.",
    },
    "UniformSeverity": {
        "a low lower": "minimum",
        "b high upper": "maximum",
        "loc scale": "Send `minimum` and `maximum`, which are SciPy's loc and loc + scale.",
    },
    "BetaSeverity": _BY_MOMENTS | {"a alpha": "shape1", "b beta": "shape2", "scale theta": "maximum"},
    "FixedSeverity": {"value mean sum_insured sum_assured": "amount"},
    "DiscreteSeverity": {"values x xk data claims losses": "amounts", "p pk weights": "probabilities"},
    "PiecewiseLinearSeverity": {
        "probabilities probability probs": "Send `cdf`, which is cumulative: P(X <= amount) at each of `amounts`."
    },
    "MixtureSeverity": {"probabilities probs": "weights"},
    "Policy": {"amount sum_insured sum_assured benefit": _ONE_SUM, "q qx p": "probability", "n number": "count"},
    "SchedulePortfolio": {"q qx p": "probability", "sum_insured sum_assured": "amount", "lambda": "rate"},
    "EventTablePortfolio": {"lambda frequency": "rate", "loss mean_loss": "mean", "exposure": "maximum"},
    "MomentsPortfolio": {
        "kurtosis kurt": "Send `excess_kurtosis`, which is 0 for a normal law: take 3 off a kurtosis that is 3 there.",
        "cv": "Send `sd`, which is cv * mean.",
        "mu": "mean",
        "sigma": "sd",
    },
    "Factor": {
        "sd sigma volatility": "cv",
        "variance contagion": "Send `cv`, which is the square root of the factor's variance.",
        "loadings shares exposures weight": "weights",
        "family distribution": "mixing",
    },
    "Copula": {
        "type kind name": "family",
        "corr correlations correlation_matrix matrix rho sigma": "correlation",
        "df dof nu": "degrees_of_freedom",
    },
    "Layer": {
        "retention deductible priority excess xs attach attachment_point": "attachment",
        "cover width occurrence_limit": "limit",
        "aad annual_deductible annual_aggregate_deductible agg_deductible": "aggregate_deductible",
        "aal annual_limit annual_aggregate_limit agg_limit": "aggregate_limit",
        "cession participation placed placement": "share",
        "exhaustion exhaustion_point detachment top": "Send `limit`, which is the width: the top less `attachment`.",
    },
    "SimulationMethod": {"n size nsim n_sims nb.simul iterations": "samples", "random_state random_seed": "seed"},
    "StopLossRequest": {
        "deductible attachment attachment_point priority d": "Send `retentions`, a list, for a cover of the period's "
        "total. A deductible on each loss goes in the severity."
    },
    "ValueAtRiskRequest": {
        "alpha p q probs probability probabilities quantile quantiles confidence confidence_level conf.level": "Send "
        "`levels`, a list of probabilities of not being exceeded: [0.995] for the worst 0.5%."
    },
    "FitSeverityRequest": {
        "data claims losses x values": "amounts",
        "deductible deductibles truncation": "thresholds",
        "censored": "Send `limits`: the amount itself for a censored claim, and null for any other.",
        "family dist distr distribution": "families",
    },
    "FitFrequencyRequest": {"data claims x values": "counts", "family dist distr distribution": "families"},
    "DistributionRequest": {"x q values": "points"},
}
"""By the name of the schema that the field was sent in."""

ANYWHERE = {
    "loc location": "shift",
    "min": "minimum",
    "max": "maximum",
    "p0": "zero_probability",
    "prob": "probability",
    "probs prob probability": "probabilities",
    "std stdev standard_deviation": "sd",
    "var": "variance",
    "skew": "skewness",
    "freq": "frequency",
    "sev": "severity",
    "tol rtol": "tolerance",
    "h span bandwidth": "step",
    "discretisation": "discretization",
    "ruin_probability epsilon eps": "insolvency_probability",
    "safety_loading": "loading",
    "reserve surplus u": "capital",
}
"""Fields of whichever object has ours."""

CHOICES = {
    "pois": "poisson",
    "binom": "binomial",
    "geom": "geometric",
    "nbinom negbin negbinom nb polya poisson_gamma": "negative_binomial",
    "pig poisinvgauss poisson_inverse_gaussian": "mixed_poisson",
    "exp expon": "exponential",
    "erlang": "gamma",
    "lnorm lognorm": "lognormal",
    "invgauss wald ig": "inverse_gaussian",
    "lomax pareto2 pareto_ii": "pareto",
    "pareto1 pareto_i single_parameter_pareto": "single_pareto",
    "gpd": "generalized_pareto",
    "weibull_min": "weibull",
    "burr12 burr_xii singh_maddala": "burr",
    "unif": "uniform",
    "swiss_re exposure_curve": "mbbefd",
    "constant degenerate deterministic": "fixed",
    "empirical ecdf sample rv_discrete": "discrete",
    "histogram rv_histogram ogive grouped": "piecewise_linear",
    "compound compound_poisson frequency_severity": "collective",
    "elt event_loss_table": "event_table",
    "monte_carlo mc sim": "simulation",
    "recursive recursion": "panjer",
    "fourier": "fft",
    "gaussian norm clt": "normal",
    "np np2 npower": "normal_power",
    "translated_gamma shifted_gamma": "gamma",
    "lugannani_rice": "saddlepoint",
    "unbiased": "mean_preserving",
    "round nearest": "rounding",
    "sd std": "standard_deviation",
    "var": "variance",
    "mean expectation": "expected_value",
    "ph pht": "proportional_hazard",
    "tvar cvar cte es expected_shortfall": "tail_value_at_risk",
    "retained": "net",
    "reinsurance xl xol excess_of_loss tower programme program": "treaty",
    "commission corridor swing": "payoff",
    "allocate capital_allocation euler contributions": "allocation",
    "t student studentt": "student_t",
    "gauss normal": "gaussian",
    "var tvar cvar cte es expected_shortfall tail_value_at_risk quantile quantiles ppf pml": "value-at-risk",
    "cdf sf pmf survival exceedance": "distribution",
    "moments mean variance stats": "cumulants",
    "premium price quote layer": "stop-loss",
    "capital scr": "solvency/capital",
    "loading": "solvency/loading",
    "retention": "solvency/retention",
    "formula": "solvency/formula",
    "fit mle fitdist": "fit/severity",
    "ruin ruin_probability insolvency_probability": "solvency/insolvency-probability",
}
"""Families, models, methods, options and routes, each offered only where it can be chosen."""

_NOT_OFFERED = "That is another law, which is not offered. Tabulate it as `piecewise_linear`."
FALSE_FRIENDS = {
    "burr": {
        "loglogistic llogis fisk": "Send `burr` with `shape1` 1, and the shape as `shape2`.",
        "genpareto": "SciPy's genpareto is `generalized_pareto`. actuar's is another law, which is not offered.",
        "invgamma inverse_gamma loggamma lgamma gengamma generalized_gamma trgamma inverse_weibull invweibull "
        "weibull_max inverse_pareto invpareto inverse_exponential invburr inverse_burr loguniform normal": _NOT_OFFERED,
    },
    "poisson": {
        "ztpois zero_truncated_poisson zmpois zero_modified_poisson": "Send `poisson` with `zero_probability`, "
        "which is P(N = 0): 0 truncates.",
        "hypergeometric hypergeom betabinom beta_binomial": "That is another law. Tabulate it as `discrete`.",
    },
    "rounding": {
        "upper lower": "Send `down` or `up`, the way that each claim moves. actuar's upper is `down`, its lower `up`."
    },
}
"""Choices that need more than a name, or whose nearest spelling is another law; by one choice of the list meant."""
