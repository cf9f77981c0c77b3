"""One question that the service answers, from a JSON document to another."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from claimsum import engine
from claimsum.operations.building import arguments
from claimsum.operations.problems import Fault, InvalidRequest, Refusal
from claimsum.operations.reading import pointer, validate
from claimsum.operations.rendering import Document, render
from claimsum_schemas import ProblemError, Schema


@dataclass(frozen=True)
class Operation:
    """A route's whole behaviour and documentation, with no HTTP in it."""

    path: str
    summary: str
    request: type[Schema]
    response: type[BaseModel]
    function: Callable[[Any], object]
    """Takes a `request`, and returns an object with the attributes that `response` names."""
    examples: Mapping[str, Document]

    def answer(self, document: Any) -> Document:
        """The response to a parsed request, ready for `encode`. Raises Refusal."""
        try:
            return render(self.response, self.function(validate(self.request, document)))
        except InvalidRequest as error:
            raise _invalid(document, *error.faults) from None
        except engine.ClaimsumError as error:
            raise _refusal(document, error) from None


def calling(function: Callable[..., object]) -> Callable[[Schema], object]:
    """Adapt an engine function whose parameters are named as the request's fields are."""
    return lambda request: function(**arguments(request))


def _refusal(document: Any, error: engine.ClaimsumError) -> Refusal:
    if isinstance(error, engine.InvalidInput):
        return _invalid(document, Fault(error.field, str(error)))
    if isinstance(error, engine.MethodNotApplicable):
        place = ProblemError(pointer=pointer(document, ("method",)), detail=str(error))
        return Refusal(error.code, str(error), [place], applicable_methods=list(error.applicable))
    return Refusal(error.code, str(error))


def _invalid(document: Any, *faults: Fault) -> Refusal:
    errors = [ProblemError(pointer=pointer(document, fault.path), detail=fault.detail) for fault in faults]
    first = f"{errors[0].pointer}: {errors[0].detail}" if errors[0].pointer else errors[0].detail
    others = f" See `errors` for {len(errors) - 1} more." if len(errors) > 1 else ""
    return Refusal("invalid_request", first + others, errors)
