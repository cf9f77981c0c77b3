"""Bytes in, bytes out. Arguments and result can be pickled, so this runs as well in another process."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from claimsum import engine
from claimsum.operations.operation import Operation
from claimsum.operations.problems import Refusal
from claimsum.operations.reading import excerpt, parse, suggestion
from claimsum.operations.rendering import encode
from claimsum.operations.table import OPERATIONS

DEADLINE_SECONDS = 10.0
JSON = "application/json"
PROBLEM_JSON = "application/problem+json"

_LARGE_BODY_BYTES = 2**18


class Reply(NamedTuple):
    """An HTTP status and the JSON that goes with it."""

    status: int
    body: bytes

    @property
    def media_type(self) -> str:
        """Anything but an answer is a problem."""
        return JSON if self.status == 200 else PROBLEM_JSON

    @classmethod
    def refusing(cls, refusal: Refusal) -> "Reply":
        """The reply that tells a caller of `refusal`."""
        return cls(refusal.problem.status, refusal.problem.model_dump_json(exclude_none=True).encode())


def execute(path: str, body: bytes, deadline_seconds: float = DEADLINE_SECONDS) -> Reply:
    """Answer or refuse a request. Only a defect of the service raises."""
    if len(body) < _LARGE_BODY_BYTES:
        return _reply(path, body, deadline_seconds)
    with _collector_paused():
        return _reply(path, body, deadline_seconds)


def find_operation(path: str) -> Operation:
    """The operation at `path`. Raises Refusal."""
    if path not in OPERATIONS:
        raise not_found(path)
    return OPERATIONS[path]


def not_found(path: str) -> Refusal:
    """The refusal of a path that leads nowhere, with the nearest one that does."""
    return Refusal("not_found", f"There is no route {excerpt(path)}. {suggestion(path, OPERATIONS)}")


def _reply(path: str, body: bytes, deadline_seconds: float) -> Reply:
    try:
        with engine.deadline(deadline_seconds):
            return Reply(200, encode(find_operation(path).answer(parse(body))))
    except Refusal as refusal:
        return Reply.refusing(refusal)
    except MemoryError:
        return Reply.refusing(Refusal("too_expensive", "The work ran out of memory. Ask for less, or approximate."))


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A large request makes many objects and no cycles; searching them for cycles would double its cost."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
