"""Callers that never retry, each checking that the answer it gets is to the question it asked."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx
import pytest

from tests.service.support import collective

_CALLERS = 6
_MOST_REQUESTS = 30_000


class Load:
    def __init__(self, url):
        self.right, self.wrong, self.cut_short = [], [], []
        self._url = url
        self._stop = threading.Event()

    @contextmanager
    def running(self):
        with ThreadPoolExecutor(_CALLERS) as pool:
            callers = [pool.submit(self._call, first) for first in range(1, _CALLERS + 1)]
            try:
                yield self
            finally:
                self._stop.set()
        for caller in callers:
            caller.result()

    def _call(self, first):
        with httpx.Client(base_url=self._url, trust_env=False, timeout=60) as client:
            for number in range(first, _MOST_REQUESTS, _CALLERS):
                self._ask(client, number)
                if self._stop.wait(0.02):
                    return

    def _ask(self, client, number):
        """At a retention of 0 the premium is the mean, which is different for every request."""
        body = {"portfolio": collective(severity={"family": "gamma", "mean": number, "cv": 1}), "retentions": [0, 50]}
        with client.stream("POST", "/v1/stop-loss", json=body) as response:
            try:
                response.read()
            except httpx.RemoteProtocolError:
                self.cut_short.append(number)
                return
        right = response.status_code == 200 and response.json()["results"][0]["premium"] == pytest.approx(4 * number)
        (self.right if right else self.wrong).append((number, response.text))
