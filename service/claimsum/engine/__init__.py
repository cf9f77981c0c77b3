"""The mathematics of aggregate claims, on NumPy and SciPy alone.

>>> from claimsum.engine import Collective, Lognormal, Poisson, stop_loss
>>> book = Collective(Poisson(400), Lognormal(mean=100_000, cv=1.6))
>>> round(stop_loss(book, 44_000_000).premium.item())
323483

What this module exports is the engine's public surface; the modules below it are not. A method that has no
options has no class here, and is asked for by its name.
"""

from claimsum.engine.accuracy import Judged, Verdict
from claimsum.engine.answers import Answer
from claimsum.engine.budget import deadline, spend
from claimsum.engine.comparison.compare import compare
from claimsum.engine.comparison.results import (
    ComparedCover,
    ComparedLevel,
    ComparedMethod,
    ComparedPoint,
    Comparison,
    ExactValues,
    Unanswered,
)
from claimsum.engine.counts.base import FREQUENCIES, Frequency
from claimsum.engine.counts.families import (
    Binomial,
    DiscreteCount,
    FixedCount,
    Geometric,
    MixedPoisson,
    NegativeBinomial,
    Poisson,
)
from claimsum.engine.dependence import DependenceEffect, dependence_effect
from claimsum.engine.errors import ClaimsumError, InvalidInput, MethodNotApplicable, NoSolution, Notice, TooExpensive
from claimsum.engine.measures import (
    Cumulants,
    Distribution,
    Loading,
    StopLoss,
    ValueAtRisk,
    cumulants,
    distribution,
    stop_loss,
    value_at_risk,
)
from claimsum.engine.methods.base import METHODS, Method, applicable_methods
from claimsum.engine.methods.compound_poisson import CompoundPoisson
from claimsum.engine.methods.convolution import Convolution
from claimsum.engine.methods.de_pril import DePril
from claimsum.engine.methods.exact import Exact
from claimsum.engine.methods.fft import Fft
from claimsum.engine.methods.panjer import Panjer
from claimsum.engine.methods.rule_of_thumb import RuleOfThumb
from claimsum.engine.methods.simulation import Simulation
from claimsum.engine.models.base import MODELS, Portfolio
from claimsum.engine.models.collective import Collective, Sum
from claimsum.engine.models.dependent import Clustered, CommonShock
from claimsum.engine.models.individual import Individual, Policy
from claimsum.engine.models.moments import Moments
from claimsum.engine.severities.base import SEVERITIES, Severity
from claimsum.engine.severities.continuous import (
    Burr,
    Exponential,
    Gamma,
    GeneralizedPareto,
    InverseGaussian,
    Lognormal,
    Pareto,
    SinglePareto,
    Uniform,
    Weibull,
)
from claimsum.engine.severities.tabular import Discrete, Fixed, Mixture, PiecewiseLinear
from claimsum.engine.solvency.capital import (
    InsolvencyProbability,
    RequiredCapital,
    RequiredLoading,
    insolvency_probability,
    required_capital,
    required_loading,
)
from claimsum.engine.solvency.formula import SolvencyFormula, solvency_formula
from claimsum.engine.solvency.retention import Retention, maximum_retention

__all__ = [
    "FREQUENCIES",
    "METHODS",
    "MODELS",
    "SEVERITIES",
    "Answer",
    "Binomial",
    "Burr",
    "ClaimsumError",
    "Clustered",
    "Collective",
    "CommonShock",
    "ComparedCover",
    "ComparedLevel",
    "ComparedMethod",
    "ComparedPoint",
    "Comparison",
    "CompoundPoisson",
    "Convolution",
    "Cumulants",
    "DePril",
    "DependenceEffect",
    "Discrete",
    "DiscreteCount",
    "Distribution",
    "Exact",
    "ExactValues",
    "Exponential",
    "Fft",
    "Fixed",
    "FixedCount",
    "Frequency",
    "Gamma",
    "GeneralizedPareto",
    "Geometric",
    "Individual",
    "InsolvencyProbability",
    "InvalidInput",
    "InverseGaussian",
    "Judged",
    "Loading",
    "Lognormal",
    "Method",
    "MethodNotApplicable",
    "MixedPoisson",
    "Mixture",
    "Moments",
    "NegativeBinomial",
    "NoSolution",
    "Notice",
    "Panjer",
    "Pareto",
    "PiecewiseLinear",
    "Poisson",
    "Policy",
    "Portfolio",
    "RequiredCapital",
    "RequiredLoading",
    "Retention",
    "RuleOfThumb",
    "Severity",
    "Simulation",
    "SinglePareto",
    "SolvencyFormula",
    "StopLoss",
    "Sum",
    "TooExpensive",
    "Unanswered",
    "Uniform",
    "ValueAtRisk",
    "Verdict",
    "Weibull",
    "applicable_methods",
    "compare",
    "cumulants",
    "deadline",
    "dependence_effect",
    "distribution",
    "insolvency_probability",
    "maximum_retention",
    "required_capital",
    "required_loading",
    "solvency_formula",
    "spend",
    "stop_loss",
    "value_at_risk",
]
