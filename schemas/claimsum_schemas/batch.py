"""Many requests in one, each answered or refused on its own."""

from typing import Annotated, Any

from pydantic import Field

from claimsum_schemas.base import Answer, Schema
from claimsum_schemas.envelopes import ResultWarning
from claimsum_schemas.fields import Points

MAX_ID_LENGTH = 200


class BatchItem(Schema):
    """One request of a batch."""

    path: str
    """The route, such as `/v1/stop-loss`. Any but `/v1/batch` and `/v1/table`."""
    body: dict[str, Any]
    """The request, as that route takes it."""
    id: Annotated[str, Field(max_length=MAX_ID_LENGTH)] | Annotated[int, Field(strict=True)] | None = None
    """A label of the caller's, returned with the response. It need not be unique."""


class BatchRequest(Schema):
    """Asks many questions at once. They run in order under one deadline, and one that fails leaves the others whole."""

    requests: Points[BatchItem]
    """The requests."""


class BatchResult(Answer):
    """What one request of a batch would have got alone."""

    id: str | int | None
    """The request's `id`; null if it had none."""
    status: int
    """The HTTP status."""
    body: dict[str, Any]
    """The route's answer if `status` is 200, and otherwise a problem, whose pointers start at the batch's root."""


class BatchResponse(Answer):
    """The outcome of every request. Those that the deadline left unfinished are `too_expensive` problems."""

    responses: list[BatchResult]
    """One for each request, in the order sent."""
    warnings: list[ResultWarning]
    """Always empty: each answer carries its own."""
