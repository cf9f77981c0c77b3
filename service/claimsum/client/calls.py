"""What a call does, with no I/O: it yields the posts and pauses it needs, and either client carries them out."""

from collections.abc import Generator
from typing import Any, NamedTuple, TypeAlias, TypeVar

import httpx
from pydantic_core import to_json

from claimsum.client.errors import read
from claimsum.client.retry import Retry
from claimsum_schemas import Answer
from claimsum_schemas.fields import listed

_T = TypeVar("_T")
_A = TypeVar("_A", bound=Answer)


class Post(NamedTuple):
    """A request to send, whose response the call is given."""

    path: str
    body: bytes
    media_type: str = "application/json"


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
    return to_json(request, exclude_none=True, inf_nan_mode="constants", fallback=_from_array)


def _from_array(value: Any) -> Any:
    if (plain := listed(value)) is value:
        raise TypeError(f"A request cannot hold a {type(value).__name__}.")
    return plain
