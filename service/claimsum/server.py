"""Runs the application under uvicorn, in one process or several."""

import math
import os
import signal
import sys
from contextlib import suppress
from tempfile import TemporaryDirectory

import uvicorn
from uvicorn.supervisors import Multiprocess

from claimsum.logs import log_config
from claimsum.settings import Settings, check_metrics_directory

_KEEP_ALIVE_SECONDS = 75  # Longer than a gateway's usual 60, so that it is never the service that hangs up first.
_HEALTH_CHECK_SECONDS = 60  # A worker that is slow to start on a busy machine is not hung.


def serve(settings: Settings) -> None:
    """Serve until SIGTERM or SIGINT, and then until the requests in flight are answered."""
    os.environ.update(settings.environment())
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # uvicorn raises the signal again once it has stopped.
    config = _config(settings)
    if settings.workers == 1:
        try:
            check_metrics_directory()
        except ValueError as error:
            print(f"claimsum: {error}", file=sys.stderr)
            sys.exit(2)
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run()
        return
    with TemporaryDirectory(prefix="claimsum-metrics-") as directory:
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = directory
        _Supervisor(config, [config.bind_socket()]).run()


def _config(settings: Settings) -> uvicorn.Config:
    return uvicorn.Config(
        "claimsum.api:create_app",
        factory=True,
        host=settings.host,
        port=settings.port,
        workers=settings.workers,
        lifespan="on",
        http="claimsum.api.protocol:Protocol",
        ws="none",
        log_config=log_config(settings.log_level),
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_worker_healthcheck=_HEALTH_CHECK_SECONDS,
        timeout_lame_duck=math.ceil(settings.drain_seconds),
        timeout_graceful_shutdown=math.ceil(2 * settings.deadline_seconds) + 10,  # A wait, the work and a margin.
    )


class _Supervisor(Multiprocess):
    def keep_subprocess_alive(self) -> None:
        """A dead worker's counts stay in the metrics, but its gauges must go."""
        from prometheus_client import multiprocess  # It reads PROMETHEUS_MULTIPROC_DIR on import.

        before = {process.pid for process in self.processes}
        super().keep_subprocess_alive()
        for pid in before - {process.pid for process in self.processes}:
            multiprocess.mark_process_dead(pid)  # type: ignore[no-untyped-call]

    def terminate_all(self) -> None:
        """Let go of the socket, or it would go on taking connections that no worker will answer."""
        super().terminate_all()
        for listener in self.sockets:
            listener.close()
