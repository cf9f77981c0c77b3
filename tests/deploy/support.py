"""What the deployment tests share."""

import os
import shutil
import signal
import socket
import subprocess
import sysconfig
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import pytest

from tests.service.support import ROOT

DEPLOY = ROOT / "deploy"


def require(available, what):
    """Skip for want of `what`, or fail in CI, where a skip would go unseen."""
    if not available:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"Not run: this test needs {what}.")


def program(name):
    found = shutil.which(name, path=os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"], "/usr/sbin"]))
    require(found, name)
    return found


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def free_ports(count):
    probes = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [probe.getsockname()[1] for probe in probes]
    for probe in probes:
        probe.close()
    return ports


@contextmanager
def open_directory():
    """A temporary directory that other users can enter, unlike pytest's."""
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        yield Path(name)


@contextmanager
def started(command, url, **options):
    """A process that answers at `url`. Like a container, it takes its children with it at the end."""
    with subprocess.Popen(command, start_new_session=True, **options) as process:
        try:
            wait_until(lambda: process.poll() is not None or _answers(url), f"{url} to answer")
            assert process.poll() is None, f"{command} ended with status {process.returncode}"
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_until(condition, what):
    give_up = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < give_up, f"Gave up waiting for {what}."
        time.sleep(0.05)


def _answers(url):
    with suppress(httpx.TransportError):
        return httpx.get(url, trust_env=False).status_code == 200
    return False
