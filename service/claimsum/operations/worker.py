"""A process that runs one request at a time under hard limits. Jobs and replies are pickles on its standard streams."""

import contextvars
import logging.config
import os
import pickle
import queue
import signal
import sys
import threading
from pathlib import Path
from typing import BinaryIO

from claimsum import engine
from claimsum.engine.budget import MEMORY_LIMIT
from claimsum.logs import REQUEST_ID, log_config
from claimsum.operations import Reply, defect, execute, warm_up

Job = tuple[str, bytes, float, str]
"""The path, the body, the deadline in seconds and the request's id."""

_TICK_SECONDS = 0.1


def main(log_level: str) -> None:
    """Say when ready, and then answer jobs until the server is gone."""
    for number in (signal.SIGINT, signal.SIGTERM):  # One sent to the whole group must not cut a request short.
        signal.signal(number, signal.SIG_IGN)
    logging.config.dictConfig(log_config(log_level))
    logging.captureWarnings(True)
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(jobs,), daemon=True).start()
    warm_up()
    _limit_memory()
    _send(None, replies)
    while True:
        _send(contextvars.Context().run(_run, *jobs.get()), replies)


def _listen(jobs: "queue.SimpleQueue[Job]") -> None:
    """However the server ends, SIGKILL included, its end of the pipe closes, and this process goes with it."""
    try:
        while True:
            jobs.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _send(reply: Reply | None, stream: BinaryIO) -> None:
    pickle.dump(reply, stream)
    stream.flush()


def _run(path: str, body: bytes, seconds: float, request_id: str) -> Reply:
    REQUEST_ID.set(request_id)
    _interrupt_after(seconds + _TICK_SECONDS)
    try:
        return execute(path, body, seconds)
    except Exception:
        return defect()
    finally:
        _interrupt_after(0)


def _interrupt_after(seconds: float) -> None:
    """Check the deadline from a timer, which stops even code that never checks it. 0 cancels."""
    if sys.platform != "win32":
        signal.signal(signal.SIGALRM, lambda *_: engine.spend())
        signal.setitimer(signal.ITIMER_REAL, seconds, _TICK_SECONDS)


def _limit_memory() -> None:
    """Allow the work its memory on top of what the idle process has mapped, within any limit already set."""
    if sys.platform == "linux":
        import resource

        wanted = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize() + MEMORY_LIMIT
        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        resource.setrlimit(resource.RLIMIT_AS, (wanted if soft == resource.RLIM_INFINITY else min(soft, wanted), hard))


if __name__ == "__main__":
    main(sys.argv[1])
