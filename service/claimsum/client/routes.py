"""The routes, declared once. On `Client` each is a function, and on `AsyncClient` a coroutine function."""

from collections.abc import Coroutine, Mapping
from typing import Any, Generic, Protocol, Self, TypeVar, overload

import claimsum_schemas as schemas
from claimsum.client.calls import Call, Post, ask, encode
from claimsum.client.retry import Retry

_Q = TypeVar("_Q", bound=schemas.Schema)
_A = TypeVar("_A", bound=schemas.Answer)
_Given = TypeVar("_Given", contravariant=True)
_Result = TypeVar("_Result", covariant=True)
Plain = Mapping[str, Any]


class Caller:
    """What a route needs of a client."""

    retry: Retry

    def _run(self, call: Call[Any]) -> Any:
        raise NotImplementedError


class Blocking(Caller):
    """Its calls return their answers."""


class Awaited(Caller):
    """Its calls return coroutines."""


class _Method(Protocol[_Given, _Result]):
    def __call__(self, request: _Given | Plain | None = None, **fields: Any) -> _Result: ...


class Route(Generic[_Q, _A]):
    """A method that takes a request, as its schema, as plain data or as keywords, and gives the answer."""

    def __init__(self, path: str, request: type[_Q], answer: type[_A]) -> None:
        self.path, self.request, self.answer = path, request, answer

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    @overload
    def __get__(self, client: None, owner: type) -> Self: ...
    @overload
    def __get__(self, client: Blocking, owner: type) -> _Method[_Q, _A]: ...
    @overload
    def __get__(self, client: Awaited, owner: type) -> _Method[_Q, Coroutine[Any, Any, _A]]: ...
    def __get__(self, client: Caller | None, owner: type) -> Any:
        if client is None:
            return self

        def method(request: _Q | Plain | None = None, **fields: Any) -> Any:
            body = encode(self._merged(request, fields))
            return client._run(ask(Post(self.path, body), self.answer, client.retry))

        method.__name__, method.__qualname__ = self._name, f"{owner.__name__}.{self._name}"
        method.__doc__ = self.request.__doc__
        return method

    def _merged(self, request: _Q | Plain | None, fields: Plain) -> object:
        """The request, with the keywords in place of its own fields."""
        if not fields and request is not None:
            return request
        if not isinstance(request, Mapping | self.request | None):
            example = f"{self._name}({next(iter(self.request.model_fields))}=..., ...)"
            raise TypeError(f"The first argument is the whole request. Pass each of its fields by name: {example}.")
        return {**dict(request or {}), **fields}


class Routes:
    """Every route but the batch and the table."""

    cumulants = Route("/v1/cumulants", schemas.CumulantsRequest, schemas.CumulantsResponse)
    distribution = Route("/v1/distribution", schemas.DistributionRequest, schemas.DistributionResponse)
    stop_loss = Route("/v1/stop-loss", schemas.StopLossRequest, schemas.StopLossResponse)
    value_at_risk = Route("/v1/value-at-risk", schemas.ValueAtRiskRequest, schemas.ValueAtRiskResponse)
    treaty = Route("/v1/treaty", schemas.TreatyRequest, schemas.TreatyResponse)
    payoff = Route("/v1/payoff", schemas.PayoffRequest, schemas.PayoffResponse)
    allocation = Route("/v1/allocation", schemas.AllocationRequest, schemas.AllocationResponse)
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
    fit_severity = Route("/v1/fit/severity", schemas.FitSeverityRequest, schemas.FitSeverityResponse)
    fit_frequency = Route("/v1/fit/frequency", schemas.FitFrequencyRequest, schemas.FitFrequencyResponse)
