"""A route has one spelling, so that a gateway's rule about it cannot be got round."""

import asyncio

import httpx
import pytest

from claimsum.api import create_app
from claimsum.settings import Settings


def statuses(paths, server_root="", **settings):
    async def get():
        transport = httpx.ASGITransport(create_app(Settings(**settings)), root_path=server_root)
        async with httpx.AsyncClient(transport=transport) as client:
            return [(await client.get(f"http://test{path}")).status_code for path in paths]

    return asyncio.run(get())


@pytest.mark.parametrize(
    "path", ["/%6detrics", "/metrics%0A", "/docs%2Fswagger-ui.css", "//metrics", "/metrics/", "/Metrics", "/metrics;a"]
)
def test_another_spelling_is_not_found(path):
    assert statuses([path, f"/pricing{path}"], root_path="/pricing") == [404, 404]


def test_the_prefix_is_optional_and_taken_off_once():
    paths = ["/metrics", "/pricing/metrics", "/pricing/pricing/metrics", "/%70ricing/metrics", "/pricingmetrics"]
    assert statuses(paths, root_path="/pricing") == [200, 200, 404, 404, 404]


def test_a_prefix_that_the_gateway_strips_is_not_stripped_again():
    paths = ["/metrics", "/pricing/metrics", "/pricing/v1/cumulants"]
    assert statuses(paths, root_path="/pricing", root_path_stripped=True) == [200, 404, 404]


@pytest.mark.parametrize("root_path", ["", "/pricing"])
def test_nor_is_the_servers_own_root_path(root_path):
    assert statuses(["/pricing/metrics", "/pricing/pricing/metrics"], "/pricing", root_path=root_path) == [200, 404]
