import asyncio
import time
from contextlib import ExitStack

import pytest

from claimsum.client import AsyncClient, Client


class Awaited:
    """An `AsyncClient` that is called as a `Client` is, so that one test serves both."""

    def __init__(self, runner, client):
        self._runner, self._client = runner, client

    def __getattr__(self, name):
        return lambda *arguments, **options: self._runner.run(getattr(self._client, name)(*arguments, **options))


@pytest.fixture(params=["sync", "async"])
def connect(request):
    """Makes clients of either kind, and closes them afterwards."""

    def make(url="http://127.0.0.1", **options):
        if request.param == "sync":
            return stack.enter_context(Client(url, trust_env=False, **options))
        client = Awaited(stack.enter_context(asyncio.Runner()), AsyncClient(url, trust_env=False, **options))
        stack.callback(client.aclose)
        return client

    with ExitStack() as stack:
        yield make


@pytest.fixture
def pauses(monkeypatch):
    """The sleeps that a client asks for, which take no time."""
    asked = []

    async def sleep(seconds):
        asked.append(seconds)

    monkeypatch.setattr(time, "sleep", asked.append)
    monkeypatch.setattr(asyncio, "sleep", sleep)
    return asked
