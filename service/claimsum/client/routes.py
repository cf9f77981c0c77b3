"""The routes, declared once. On `Client` each is a function, and on `AsyncClient` a coroutine function."""

from collections.abc import Callable, Coroutine, Mapping
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, overload

import claimsum_schemas as schemas
from claimsum.client.calls import Post, ask, encode

if TYPE_CHECKING:
    from claimsum.client.clients import AsyncClient, Client

_Q = TypeVar("_Q", bound=schemas.Schema)
_A = TypeVar("_A", bound=schemas.Answer)
Plain = Mapping[str, Any]


class Route(Generic[_Q, _A]):
    """A method that takes a request, as its schema or as plain data, and gives the answer."""

    def __init__(self, path: str, request: type[_Q], answer: type[_A]) -> None:
        self.path, self.request, self.answer = path, request, answer

    @overload
    def __get__(self, client: None, owner: type) -> Self: ...
    @overload
    def __get__(self, client: "Client", owner: type) -> Callable[[_Q | Plain], _A]: ...
    @overload
    def __get__(self, client: "AsyncClient", owner: type) -> Callable[[_Q | Plain], Coroutine[Any, Any, _A]]: ...
    def __get__(self, client: "Client | AsyncClient | None", owner: type) -> Any:
        if client is None:
            return self
        return lambda request: client._run(ask(Post(self.path, encode(request)), self.answer, client.retry))


class Routes:
    """Every route but the batch."""

    cumulants = Route("/v1/cumulants", schemas.CumulantsRequest, schemas.CumulantsResponse)
    distribution = Route("/v1/distribution", schemas.DistributionRequest, schemas.DistributionResponse)
    stop_loss = Route("/v1/stop-loss", schemas.StopLossRequest, schemas.StopLossResponse)
    value_at_risk = Route("/v1/value-at-risk", schemas.ValueAtRiskRequest, schemas.ValueAtRiskResponse)
    solvency_capital = Route("/v1/solvency/capital", schemas.CapitalRequest, schemas.CapitalResponse)
    solvency_loading = Route("/v1/solvency/loading", schemas.LoadingRequest, schemas.LoadingResponse)
    solvency_insolvency_probability = Route(
        "/v1/solvency/insolvency-probability",
        schemas.InsolvencyProbabilityRequest,
        schemas.InsolvencyProbabilityResponse,
    )
    solvency_retention = Route("/v1/solvency/retention", schemas.RetentionRequest, schemas.RetentionResponse)
    solvency_formula = Route("/v1/solvency/formula", schemas.FormulaRequest, schemas.FormulaResponse)
    compare = Route("/v1/compare", schemas.CompareRequest, schemas.CompareResponse)
    dependence_effect = Route(
        "/v1/dependence-effect", schemas.DependenceEffectRequest, schemas.DependenceEffectResponse
    )
