"""What a call does, with no I/O: it yields the posts and pauses it needs, and either client carries them out."""

from collections.abc import Generator
from functools import cache
from typing import Any, NamedTuple, TypeAlias, TypeVar

import httpx
import pydantic
from pydantic_core import to_json

from claimsum.client.errors import read
from claimsum.client.retry import Retry
from claimsum_schemas import Answer, Schema
from claimsum_schemas.fields import listed

_T = TypeVar("_T")
_A = TypeVar("_A", bound=Answer)


class Post(NamedTuple):
    """A request to send, whose response the call is given."""

    path: str
    body: bytes


Call: TypeAlias = Generator[Post | float, Any, _T]
"""Yields a `Post`, or a number of seconds to sleep."""


def ask(post: Post, answer: type[_A], retry: Retry) -> Call[_A]:
    """Post until the response is not a 503, or `retry` gives up."""
    pauses: list[float] = []
    response: httpx.Response = yield post
    while response.status_code == httpx.codes.SERVICE_UNAVAILABLE:
        pause = retry.pause(response.headers.get("retry-after", ""), pauses)
        if pause is None:
            break
        pauses.append(pause)
        yield pause
        response = yield post
    return read(response, answer)


def encode(request: object) -> bytes:
    """JSON from schemas, plain data and arrays, in any mix. NaN goes as it is, for the service to point at."""
    _build_schemas()
    return to_json(request, exclude_none=True, inf_nan_mode="constants", fallback=_from_array)


@cache
def _build_schemas() -> None:
    """Schemas are built on first use, and before 2.14 Pydantic does not count writing one inside a dict as a use."""
    waiting = [Schema] if tuple(map(int, pydantic.VERSION.split(".")[:2])) < (2, 14) else []
    while waiting:
        schema = waiting.pop()
        schema.model_rebuild()
        waiting += schema.__subclasses__()


def _from_array(value: Any) -> Any:
    if (plain := listed(value)) is value:
        raise TypeError(f"A request cannot hold a {type(value).__name__}.")
    return plain
