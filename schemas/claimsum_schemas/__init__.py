"""The requests and responses of the claimsum service. They need Pydantic only, so a client can import them cheaply.

The members of the unions are in `frequencies`, `severities`, `portfolios` and `methods`.
"""

from claimsum_schemas import frequencies, methods, portfolios, severities
from claimsum_schemas.allocation import AllocationRequest, AllocationResponse
from claimsum_schemas.base import Answer, Schema, Variant, build_early_if_needed
from claimsum_schemas.batch import MAX_ID_LENGTH, BatchItem, BatchRequest, BatchResponse, BatchResult
from claimsum_schemas.comparison import CompareRequest, CompareResponse
from claimsum_schemas.dependence import DependenceEffectRequest, DependenceEffectResponse
from claimsum_schemas.envelopes import ResultWarning
from claimsum_schemas.fields import MAX_ITEMS, MAX_NESTING, MAX_POINTS, MAX_ROWS
from claimsum_schemas.fitting import FitFrequencyRequest, FitFrequencyResponse, FitSeverityRequest, FitSeverityResponse
from claimsum_schemas.frequencies import BaseFrequency, Frequency
from claimsum_schemas.health import Health
from claimsum_schemas.layers import Layer
from claimsum_schemas.lines import Copula, Factor
from claimsum_schemas.measures import (
    CumulantsRequest,
    CumulantsResponse,
    DistributionRequest,
    DistributionResponse,
    Loading,
    StopLossRequest,
    StopLossResponse,
    ValueAtRiskRequest,
    ValueAtRiskResponse,
)
from claimsum_schemas.methods import BaseMethod, Method
from claimsum_schemas.portfolios import COLUMNS, BasePortfolio, Policy, Portfolio
from claimsum_schemas.problems import Problem, ProblemError
from claimsum_schemas.severities import BaseSeverity, Severity
from claimsum_schemas.solvency import (
    CapitalRequest,
    CapitalResponse,
    FormulaRequest,
    FormulaResponse,
    InsolvencyProbabilityRequest,
    InsolvencyProbabilityResponse,
    LoadingRequest,
    LoadingResponse,
    RetentionRequest,
    RetentionResponse,
)
from claimsum_schemas.tables import TableOptions, TableResponse
from claimsum_schemas.treaties import PayoffRequest, PayoffResponse, TreatyRequest, TreatyResponse

__all__ = [
    "COLUMNS",
    "MAX_ID_LENGTH",
    "MAX_ITEMS",
    "MAX_NESTING",
    "MAX_POINTS",
    "MAX_ROWS",
    "AllocationRequest",
    "AllocationResponse",
    "Answer",
    "BaseFrequency",
    "BaseMethod",
    "BasePortfolio",
    "BaseSeverity",
    "BatchItem",
    "BatchRequest",
    "BatchResponse",
    "BatchResult",
    "CapitalRequest",
    "CapitalResponse",
    "CompareRequest",
    "CompareResponse",
    "Copula",
    "CumulantsRequest",
    "CumulantsResponse",
    "DependenceEffectRequest",
    "DependenceEffectResponse",
    "DistributionRequest",
    "DistributionResponse",
    "Factor",
    "FitFrequencyRequest",
    "FitFrequencyResponse",
    "FitSeverityRequest",
    "FitSeverityResponse",
    "FormulaRequest",
    "FormulaResponse",
    "Frequency",
    "Health",
    "InsolvencyProbabilityRequest",
    "InsolvencyProbabilityResponse",
    "Layer",
    "Loading",
    "LoadingRequest",
    "LoadingResponse",
    "Method",
    "PayoffRequest",
    "PayoffResponse",
    "Policy",
    "Portfolio",
    "Problem",
    "ProblemError",
    "ResultWarning",
    "RetentionRequest",
    "RetentionResponse",
    "Schema",
    "Severity",
    "StopLossRequest",
    "StopLossResponse",
    "TableOptions",
    "TableResponse",
    "TreatyRequest",
    "TreatyResponse",
    "ValueAtRiskRequest",
    "ValueAtRiskResponse",
    "Variant",
    "frequencies",
    "methods",
    "portfolios",
    "severities",
]

build_early_if_needed()
