"""Every operation. The routes, the OpenAPI document and the command line are all made from this table."""

from collections.abc import Mapping

import claimsum_schemas as schemas
from claimsum import engine
from claimsum.operations import examples
from claimsum.operations.operation import Operation, calling

_TABLE = (
    Operation(
        "/v1/cumulants",
        "Moments of total claims",
        schemas.CumulantsRequest,
        schemas.CumulantsResponse,
        calling(engine.cumulants),
        examples.CUMULANTS,
    ),
    Operation(
        "/v1/distribution",
        "Distribution and tail probabilities",
        schemas.DistributionRequest,
        schemas.DistributionResponse,
        calling(engine.distribution),
        examples.DISTRIBUTION,
    ),
    Operation(
        "/v1/stop-loss",
        "Stop-loss premium of a cover or layer",
        schemas.StopLossRequest,
        schemas.StopLossResponse,
        calling(engine.stop_loss),
        examples.STOP_LOSS,
    ),
    Operation(
        "/v1/value-at-risk",
        "Value at risk and tail value at risk",
        schemas.ValueAtRiskRequest,
        schemas.ValueAtRiskResponse,
        calling(engine.value_at_risk),
        examples.VALUE_AT_RISK,
    ),
    Operation(
        "/v1/solvency/capital",
        "Capital needed",
        schemas.CapitalRequest,
        schemas.CapitalResponse,
        calling(engine.required_capital),
        examples.CAPITAL,
    ),
    Operation(
        "/v1/solvency/loading",
        "Safety loading needed",
        schemas.LoadingRequest,
        schemas.LoadingResponse,
        calling(engine.required_loading),
        examples.LOADING,
    ),
    Operation(
        "/v1/solvency/insolvency-probability",
        "Probability of insolvency",
        schemas.InsolvencyProbabilityRequest,
        schemas.InsolvencyProbabilityResponse,
        calling(engine.insolvency_probability),
        examples.INSOLVENCY_PROBABILITY,
    ),
    Operation(
        "/v1/solvency/retention",
        "Largest retention on each claim",
        schemas.RetentionRequest,
        schemas.RetentionResponse,
        calling(engine.maximum_retention),
        examples.RETENTION,
    ),
    Operation(
        "/v1/solvency/formula",
        "Capital or retention by the closed form",
        schemas.FormulaRequest,
        schemas.FormulaResponse,
        calling(engine.solvency_formula),
        examples.FORMULA,
    ),
    Operation(
        "/v1/compare",
        "Methods against the exact values",
        schemas.CompareRequest,
        schemas.CompareResponse,
        calling(engine.compare),
        examples.COMPARE,
    ),
    Operation(
        "/v1/dependence-effect",
        "What dependence adds to the stop-loss premium",
        schemas.DependenceEffectRequest,
        schemas.DependenceEffectResponse,
        calling(engine.dependence_effect),
        examples.DEPENDENCE_EFFECT,
    ),
)

OPERATIONS: Mapping[str, Operation] = {operation.path: operation for operation in _TABLE}
