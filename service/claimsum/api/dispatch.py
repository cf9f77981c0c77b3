"""Where a request runs. Its cost is rarely known beforehand, so it is tried with a little time, and then with more.

A trial that meets its deadline anywhere is thrown away, and answers are deterministic, so the place never shows.
"""

import asyncio
import time

from claimsum.api.lane import Departure, Lane
from claimsum.operations import TABLE, Reply, execute
from claimsum.settings import Settings

_INLINE_SECONDS = 0.015  # Every other caller waits this long, and a trial that fails has wasted it.
_BRIEF_SECONDS = 0.004  # Instead, while a process could start at once: handing over costs only a millisecond.
_INLINE_BYTES = 2**13
_NEVER_INLINE = frozenset({"/v1/compare", "/v1/treaty", "/v1/allocation", TABLE.path})
_SHORT_SECONDS = 0.5
_SHORT_BYTES = 2**20


class Dispatcher:
    """Small work runs on the event loop, long work in the long lane, and the rest never waits behind long work."""

    def __init__(self, settings: Settings) -> None:
        self._deadline = settings.deadline_seconds
        self._short = Lane("short", 1, min(_SHORT_SECONDS, self._deadline), settings)
        self._long = Lane("long", settings.pool_size, self._deadline, settings)

    def start(self) -> list[asyncio.Future[None]]:
        """Load the pool's processes ahead of the first request. Each future ends when one has."""
        return [*self._long.start(), *self._short.start()]

    def close(self) -> None:
        """End the pool's processes."""
        self._long.close()
        self._short.close()

    async def run(self, path: str, body: bytes, departure: Departure | None = None) -> Reply:
        """The reply that the full deadline gives. Raises Refusal or ClientDisconnect, as a lane does."""
        if len(body) <= _INLINE_BYTES and path.partition("?")[0] not in _NEVER_INLINE:
            seconds = _BRIEF_SECONDS if self._long.is_waiting_for_work else _INLINE_SECONDS
            reply = execute(path, body, min(seconds, self._deadline))
            if reply.met_deadline:
                return reply
        give_up = time.monotonic() + self._deadline
        if len(body) <= _SHORT_BYTES and not self._long.has_idle_process:
            reply = await self._short.run(path, body, self._deadline, departure)
            if reply.met_deadline:
                return reply
        return await self._long.run(path, body, give_up - time.monotonic(), departure)
