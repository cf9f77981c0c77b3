"""The server's handle on a process that runs `claimsum.operations.worker`."""

import logging
import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO, Any, cast

from claimsum.api import metrics
from claimsum.blas import ONE_THREAD
from claimsum.logs import REQUEST_ID
from claimsum.operations import Refusal, Reply

_START_SECONDS = 60.0
_GRACE_SECONDS = 2.0  # For the process to stop by itself, which keeps a batch's finished items.
_DIED = "The process died while it ran this request, probably for want of memory"
_BROKEN = (OSError, EOFError, ValueError, pickle.UnpicklingError)


class PoolProcess:
    """Starts when needed, is killed if it overruns, and is replaced when dead. One thread uses it at a time."""

    def __init__(self, log_level: str) -> None:
        self._command = [sys.executable, "-P", "-m", "claimsum.operations.worker", log_level]
        self._child: subprocess.Popen[bytes] | None = None
        self._replacements = metrics.replacements()
        self.is_ready = self._killed = self._closed = False

    def start(self) -> subprocess.Popen[bytes]:
        """The live process. A new one loads in the background."""
        if self._child is None or self._child.poll() is not None:
            if self._child is not None:
                logging.getLogger("claimsum").warning("replacing a pool process that ended with %d", self._child.poll())
                self._replacements.inc()
            self._discard()
            self._child = subprocess.Popen(
                self._command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=os.environ | ONE_THREAD
            )
            self.is_ready = self._killed = False
        return self._child

    def load(self) -> None:
        """Block until the process is ready. If it fails to start, the first request tries again."""
        with suppress(*_BROKEN):
            if child := self._child:
                self._await_ready(child)

    def run(self, path: str, body: bytes, seconds: float) -> Reply:
        """Block until there is a reply, or the process has been killed for want of one."""
        child = self.start()
        try:
            self._await_ready(child)
            return cast(Reply, self._exchange(child, (path, body, seconds, REQUEST_ID.get()), seconds + _GRACE_SECONDS))
        except _BROKEN:
            reply = Reply.refusing(self._refusal(seconds))._replace(met_deadline=not (self._killed and self.is_ready))
        child.kill()
        child.wait()
        if not self._closed:
            self.start()
        return reply

    def close(self) -> None:
        """End the process for good."""
        self._closed = True
        self._discard()

    def _await_ready(self, child: subprocess.Popen[bytes]) -> None:
        if not self.is_ready:
            self._exchange(child, None, _START_SECONDS)
            self.is_ready = True

    def _refusal(self, seconds: float) -> Refusal:
        """A request that may have killed its process must not be sent again, or it kills one on every replica."""
        if self._closed or not self.is_ready:
            return Refusal("overloaded", "The process for this request was ended, or did not start. Try again.")
        cause = f"This was stopped at the deadline of {seconds:g} s" if self._killed else _DIED
        return Refusal("too_expensive", f"{cause}. Ask for fewer values, or send a smaller portfolio.")

    def _exchange(self, child: subprocess.Popen[bytes], job: object, seconds: float) -> Any:
        jobs, replies = _pipes(child)
        watchdog = threading.Timer(seconds, self._kill, [child])
        watchdog.start()
        try:
            if job is not None:
                pickle.dump(job, jobs)
                jobs.flush()
            return pickle.load(replies)
        finally:
            watchdog.cancel()

    def _kill(self, child: subprocess.Popen[bytes]) -> None:
        self._killed = True
        child.kill()

    def _discard(self) -> None:
        if child := self._child:
            child.kill()
            child.wait()
            for pipe in _pipes(child):
                with suppress(OSError):
                    pipe.close()
        self._child = None


def _pipes(child: subprocess.Popen[bytes]) -> tuple[IO[bytes], IO[bytes]]:
    return cast(IO[bytes], child.stdin), cast(IO[bytes], child.stdout)
