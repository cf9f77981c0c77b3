"""Every operation. The routes, the OpenAPI document and the command line are all made from this table."""

from collections.abc import Mapping

import claimsum_schemas as schemas
from claimsum import engine
from claimsum.operations import examples
from claimsum.operations.answer_size import bounded_comparison
from claimsum.operations.operation import Operation, Route, Upload, calling

_TABLE = (
    Operation(
        "/v1/cumulants",
        "Moments of total claims",
        schemas.CumulantsRequest,
        schemas.CumulantsResponse,
        examples.CUMULANTS,
        calling(engine.cumulants),
    ),
    Operation(
        "/v1/distribution",
        "Distribution and tail probabilities",
        schemas.DistributionRequest,
        schemas.DistributionResponse,
        examples.DISTRIBUTION,
        calling(engine.distribution),
    ),
    Operation(
        "/v1/stop-loss",
        "Stop-loss premium of a cover or layer",
        schemas.StopLossRequest,
        schemas.StopLossResponse,
        examples.STOP_LOSS,
        calling(engine.stop_loss),
    ),
    Operation(
        "/v1/value-at-risk",
        "Value at risk and tail value at risk",
        schemas.ValueAtRiskRequest,
        schemas.ValueAtRiskResponse,
        examples.VALUE_AT_RISK,
        calling(engine.value_at_risk),
    ),
    Operation(
        "/v1/treaty",
        "Premiums of the layers of a reinsurance programme",
        schemas.TreatyRequest,
        schemas.TreatyResponse,
        examples.TREATY,
        calling(engine.treaty),
    ),
    Operation(
        "/v1/payoff",
        "Mean and variance of a commission, corridor or swing rate",
        schemas.PayoffRequest,
        schemas.PayoffResponse,
        examples.PAYOFF,
        calling(engine.payoff),
    ),
    Operation(
        "/v1/allocation",
        "Each line's share of the tail value at risk",
        schemas.AllocationRequest,
        schemas.AllocationResponse,
        examples.ALLOCATION,
        calling(engine.allocation),
    ),
    Operation(
        "/v1/solvency/capital",
        "Capital needed",
        schemas.CapitalRequest,
        schemas.CapitalResponse,
        examples.CAPITAL,
        calling(engine.required_capital),
    ),
    Operation(
        "/v1/solvency/loading",
        "Safety loading needed",
        schemas.LoadingRequest,
        schemas.LoadingResponse,
        examples.LOADING,
        calling(engine.required_loading),
    ),
    Operation(
        "/v1/solvency/insolvency-probability",
        "Probability of insolvency",
        schemas.InsolvencyProbabilityRequest,
        schemas.InsolvencyProbabilityResponse,
        examples.INSOLVENCY_PROBABILITY,
        calling(engine.insolvency_probability),
    ),
    Operation(
        "/v1/solvency/retention",
        "Largest retention on each claim",
        schemas.RetentionRequest,
        schemas.RetentionResponse,
        examples.RETENTION,
        calling(engine.maximum_retention),
    ),
    Operation(
        "/v1/solvency/formula",
        "Capital or retention by the closed form",
        schemas.FormulaRequest,
        schemas.FormulaResponse,
        examples.FORMULA,
        calling(engine.solvency_formula),
    ),
    Operation(
        "/v1/compare",
        "Methods against the exact values",
        schemas.CompareRequest,
        schemas.CompareResponse,
        examples.COMPARE,
        bounded_comparison,
    ),
    Operation(
        "/v1/dependence-effect",
        "What dependence adds to the stop-loss premium",
        schemas.DependenceEffectRequest,
        schemas.DependenceEffectResponse,
        examples.DEPENDENCE_EFFECT,
        calling(engine.dependence_effect),
    ),
    Operation(
        "/v1/fit/severity",
        "Severities fitted to past claims",
        schemas.FitSeverityRequest,
        schemas.FitSeverityResponse,
        examples.FIT_SEVERITY,
        calling(engine.fit_severity),
    ),
    Operation(
        "/v1/fit/frequency",
        "Frequencies fitted to past counts",
        schemas.FitFrequencyRequest,
        schemas.FitFrequencyResponse,
        examples.FIT_FREQUENCY,
        calling(engine.fit_frequency),
    ),
)

OPERATIONS: Mapping[str, Operation] = {operation.path: operation for operation in _TABLE}
BATCH = Route("/v1/batch", "Many requests in one", schemas.BatchRequest, schemas.BatchResponse, examples.BATCH)
TABLE = Upload(
    "/v1/table",
    "The columns of a CSV file or a workbook",
    schemas.TableOptions,
    schemas.TableResponse,
    {},
    examples.TABLE,
)
ROUTES: Mapping[str, Route] = {**OPERATIONS, BATCH.path: BATCH, TABLE.path: TABLE}
