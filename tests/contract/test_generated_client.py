import subprocess
import sys

import pytest

from tests.service.support import ROOT, serving

PRICE = """
import sys

from generated import Client
from generated.api.pricing import stop_loss
from generated.models import CollectivePortfolio, LognormalSeverity, PoissonFrequency, StopLossRequest

portfolio = CollectivePortfolio(
    model="collective",
    frequency=PoissonFrequency(family="poisson", mean=400),
    severity=LognormalSeverity(family="lognormal", mean=100_000, cv=1.6),
)
with Client(sys.argv[1], httpx_args={"trust_env": False}) as client:
    answer = stop_loss.sync(client=client, body=StopLossRequest(portfolio=portfolio, retentions=[44e6]))
print(answer.results[0].premium)
"""


def test_a_generated_client_prices_a_portfolio(tmp_path):
    (tmp_path / "config.json").write_text('{"post_hooks": []}')
    generate = ["-m", "openapi_python_client", "generate", "--path", ROOT / "openapi.json", "--fail-on-warning"]
    python(tmp_path, *generate, "--config", "config.json", "--meta", "none", "--output-path", "generated")
    with serving() as service:
        premium = python(tmp_path, "-c", PRICE, str(service.base_url))
    assert float(premium) == pytest.approx(323482.829, rel=1e-6)


def python(directory, *arguments):
    done = subprocess.run([sys.executable, *arguments], cwd=directory, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
