"""Time and memory limits. Long computations call `spend` between steps, so that work really stops."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from claimsum.engine.errors import TooExpensive, TooLarge

MEMORY_LIMIT = 2**30
_LIMIT: ContextVar[tuple[float, float]] = ContextVar("deadline", default=(math.inf, math.inf))
_ADVICE = "Ask for fewer values, a looser tolerance or a moment approximation."


@contextmanager
def deadline(seconds: float) -> Iterator[None]:
    """Make engine calls within the block raise `TooExpensive` once `seconds` have passed."""
    token = _LIMIT.set(min(_LIMIT.get(), (time.monotonic() + seconds, seconds)))
    try:
        yield
    finally:
        _LIMIT.reset(token)


def spend(seconds: float = 0.0, memory: float = 0.0, advice: str = _ADVICE) -> None:
    """Refuse a step that needs at least `seconds` and `memory` bytes, unless both are to be had."""
    if not memory <= MEMORY_LIMIT:
        raise TooLarge(f"This needs about {memory / 2**30:.3g} GiB of memory, and the limit is 1 GiB. {advice}")
    end, allowed = _LIMIT.get()
    if time.monotonic() + seconds > end:
        raise TooExpensive(f"This cannot finish within the deadline of {allowed:g} s. {advice}")
