"""A short trial that gives way to the FFT must not stand as the answer."""

from tests.service.support import serving

BOOK = {
    "model": "collective",
    "frequency": {"family": "poisson", "mean": 400},
    "severity": {"family": "lognormal", "mean": 100_000, "cv": 1.6},
}


def test_a_recursion_runs_over_http_too():
    request = {"portfolio": BOOK, "retentions": [44e6], "method": "panjer"}
    with serving() as service:
        alone = service.post("/v1/stop-loss", json=request).json()
        batch = service.post("/v1/batch", json={"requests": [{"path": "/v1/stop-loss", "body": request}]}).json()
    assert alone["computed_by"] == batch["responses"][0]["body"]["computed_by"] == ["panjer"]
