"""A batch of any length, sent as parts that the service takes."""

from collections.abc import Iterable, Iterator

import httpx
from pydantic_core import from_json

from claimsum.client.calls import Call, Post, ask, encode
from claimsum.client.errors import ProblemError
from claimsum.client.retry import Retry
from claimsum_schemas import BatchResponse, BatchResult

_OPEN, _CLOSE = b'{"requests":[', b"]}"


def ask_all(items: Iterable[object], max_items: int, max_bytes: int, retry: Retry) -> Call[list[BatchResult]]:
    """One result for each item, in order."""
    results: list[BatchResult] = []
    for part in _parts(map(encode, items), max_items, max_bytes):
        results += yield from _ask_part(part, retry)
    return results


def _parts(items: Iterable[bytes], max_items: int, max_bytes: int) -> Iterator[list[bytes]]:
    """An item that is over `max_bytes` by itself goes alone."""
    part: list[bytes] = []
    size = empty = len(_OPEN + _CLOSE) - 1  # The first item needs no comma.
    for item in items:
        if part and (len(part) >= max_items or size + len(item) + 1 > max_bytes):
            yield part
            part, size = [], empty
        part.append(item)
        size += len(item) + 1
    if part:
        yield part


def _ask_part(part: list[bytes], retry: Retry) -> Call[list[BatchResult]]:
    """A gateway may take less than the service does, so a part that is too large is halved."""
    try:
        answer = yield from ask(Post("/v1/batch", _OPEN + b",".join(part) + _CLOSE), BatchResponse, retry)
    except ProblemError as error:
        if error.status != httpx.codes.REQUEST_ENTITY_TOO_LARGE:
            raise
        if len(part) == 1:
            return [_refused(part[0], error)]
        half = len(part) // 2
        return (yield from _ask_part(part[:half], retry)) + (yield from _ask_part(part[half:], retry))
    return answer.responses


def _refused(item: bytes, error: ProblemError) -> BatchResult:
    body = error.problem.model_dump(exclude_none=True)
    return BatchResult(id=from_json(item).get("id"), status=error.status, body=body)
