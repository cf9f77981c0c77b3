from collections.abc import Iterator

import httpx
import pytest

from tests.service.support import serving


@pytest.fixture(scope="session")
def service() -> Iterator[httpx.Client]:
    """A client of a real `claimsum serve`, so that the command, the server and the routes are all under test."""
    with serving() as client:
        yield client
