"""When to ask again after a 503."""

import random
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

_FIRST_BACKOFF_SECONDS = 0.5
_MOST_DOUBLINGS = 5


@dataclass(frozen=True)
class Retry:
    """The bounds on asking again, for one HTTP request."""

    retries: int = 4
    """How many times to ask again; 0 for never."""
    max_wait: float = 30.0
    """The most seconds to wait in all. The client gives up rather than come back sooner than it was told."""

    def pause(self, retry_after: str, pauses: list[float]) -> float | None:
        """The seconds to wait after `pauses`, or None to give up. Jitter keeps callers from returning together."""
        least = _seconds(retry_after)
        if least is None:
            least = _FIRST_BACKOFF_SECONDS * 2.0 ** min(len(pauses), _MOST_DOUBLINGS)
        left = self.max_wait - sum(pauses)
        if len(pauses) >= self.retries or least > left:
            return None
        return min(least * random.uniform(1, 1.25), left)


def _seconds(retry_after: str) -> float | None:
    """RFC 9110 allows a whole number of seconds or a date."""
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        moment = parsedate_to_datetime(retry_after)
    except (ValueError, OverflowError):
        return None
    return max((moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds(), 0.0)
