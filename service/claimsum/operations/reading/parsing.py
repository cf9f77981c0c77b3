"""From bytes to a JSON document, whatever the encoding, losing nothing that must later be refused."""

import json
from dataclasses import dataclass
from typing import Any

from claimsum.operations.problems import Refusal
from claimsum_schemas import MAX_ITEMS, MAX_NESTING, ProblemError

MAX_BODY_BYTES = 32 * 2**20
MAX_FIELDS = 64
TOO_DEEP = f"This is nested too deeply: the limit is {MAX_NESTING} levels of mixtures and sums."

_MAX_CONTAINERS = MAX_BODY_BYTES // 16  # More than a valid body can hold, and each costs some 100 bytes to parse.
_TOO_MANY = (
    f"The body has too many objects and lists: the limits are {MAX_ITEMS:,} policies or amounts, "
    f"and {MAX_NESTING} levels of mixtures and sums."
)


@dataclass(frozen=True, slots=True)
class SuspectObject:
    """An object with a repeated key, or more keys than any schema has.

    It is no dict, so validation fails on it at once, and `tidy` says what is wrong.
    """

    members: list[tuple[str, Any]]


def members(value: object) -> list[tuple[str, Any]] | None:
    """The keys and values of a JSON object as they were sent, or None for anything else."""
    if isinstance(value, SuspectObject):
        return value.members
    return list(value.items()) if isinstance(value, dict) else None


def _object(pairs: list[tuple[str, Any]]) -> object:
    fields = dict(pairs)
    return fields if len(pairs) == len(fields) <= MAX_FIELDS else SuspectObject(pairs)


_DECODER = json.JSONDecoder(object_pairs_hook=_object)
_FLOAT_DECODER = json.JSONDecoder(object_pairs_hook=_object, parse_int=float)


def check_size(size: int) -> None:
    """Refuse a body of `size` bytes if that is too many."""
    if size > MAX_BODY_BYTES:
        raise Refusal(
            "too_large",
            f"The body is over the limit of {MAX_BODY_BYTES >> 20} MiB. Group like policies with `count`, "
            "or leave out the indentation.",
        )


def parse(body: bytes) -> Any:
    """Read UTF-8, UTF-16 or UTF-32 JSON. NaN and Infinity are let through, to be refused with a pointer."""
    check_size(len(body))
    if len(body) > _MAX_CONTAINERS and body.count(b"{") + body.count(b"[") > _MAX_CONTAINERS:
        raise _beyond_limit(_TOO_MANY)
    try:
        return _load(_text(body))
    except json.JSONDecodeError as error:
        raise _malformed(error) from None
    except RecursionError:
        raise _beyond_limit(TOO_DEEP) from None


def _beyond_limit(detail: str) -> Refusal:
    return Refusal("invalid_request", detail, [ProblemError(pointer="", detail=detail)])


def _text(body: bytes) -> str:
    encoding = json.detect_encoding(body)
    try:
        return body.decode(encoding)
    except UnicodeDecodeError as error:
        readable = error.object[: error.start].decode(encoding, "replace")
        raise json.JSONDecodeError("Expecting text in UTF-8 or UTF-16", readable, len(readable)) from None


def _load(text: str) -> Any:
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError:
        raise
    except ValueError:  # An integer of thousands of digits: as a float it is infinite, and is refused in its place.
        return _FLOAT_DECODER.decode(text)


def _malformed(error: json.JSONDecodeError) -> Refusal:
    cause = error.msg.removesuffix(" at").removesuffix(" starting") if error.doc else "It is empty"
    return Refusal(
        "malformed_json",
        f"The body is not JSON. {cause} at line {error.lineno}, column {error.colno}. "
        "Send one object, with double quotes and with no comments or trailing commas.",
    )
