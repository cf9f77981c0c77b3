"""The reference cases, whose answers were found without this code, against the running service.

A case's `expect` maps JSON pointers to values, within rtol * |value| + atol. If it is `bounded`, the value must also
lie within the response's own error estimate, and that estimate must be tight. Never loosen a case to pass it.
"""

import json

import mpmath as mp
import pytest

from tests.service.support import ROOT, assert_documented, strict_json

FILES = ["core", "solvency", "hard", "refusals", "methods"]
REFERENCE_ERROR = 3e-8  # How far a computed reference may itself be from the truth.

# At these points, 1e-5 sd above the mean, 1/w - 1/u cancels in double precision, and the files' values are off by
# 2e-6. Each is held instead, at the case's own tolerance, to the formula in 60 digits.
MISCOMPUTED = {
    "poisson-ig/saddlepoint": lambda t: 10 * mp.expm1(1 - mp.sqrt(1 - 200 * t)),
    "binomial-gamma/saddlepoint": lambda t: 30 * mp.log((4 + (1 - 25 * t) ** -4) / 5),
    "model-4/saddlepoint": lambda t: (
        388 * (q := (1 - 16000 * t) ** -6.25 - 1) + 1.2 * ((1 - 5.625 * q) ** (mp.mpf(-16) / 9) - 1)
    ),
}


def lugannani_rice(cgf, x):
    with mp.workdps(60):
        t = (x - mp.diff(cgf, 0)) / mp.diff(cgf, 0, 2)
        for _ in range(6):
            t += (x - mp.diff(cgf, t)) / mp.diff(cgf, t, 2)
        w, u = mp.sqrt(2 * (t * x - cgf(t))), t * mp.sqrt(mp.diff(cgf, t, 2))
        return float(mp.ncdf(-w) - mp.npdf(w) * (1 / w - 1 / u))


def cases():
    for name in FILES:
        for case in json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text()):
            if case["id"] in MISCOMPUTED:
                case["expect"]["/results/2/sf"] = lugannani_rice(MISCOMPUTED[case["id"]], case["body"]["points"][2])
            yield pytest.param(case, id=f"{name}/{case['id']}")


def follow(document, pointer):
    for key in pointer.split("/")[1:]:
        document = document[int(key) if isinstance(document, list) else key]
    return document


def assert_value(answer, pointer, expected, case):
    found = follow(answer, pointer)
    if not isinstance(expected, int | float) or found is None:
        assert found == expected, pointer
        return
    assert abs(found - expected) <= case.get("rtol", 0) * abs(expected) + case.get("atol", 0), pointer
    if case.get("bounded"):
        row, _, name = pointer.rpartition("/")
        estimate = follow(answer, f"{row}/error_estimate/{name}")
        assert abs(found - expected) <= estimate + REFERENCE_ERROR * abs(expected), f"{pointer}: estimate too narrow"
        assert estimate <= 10 * case["rtol"] * abs(expected) + 1e-12, f"{pointer}: estimate too wide"


@pytest.mark.parametrize("case", list(cases()))
def test_case_holds(service, case):
    response = service.post(case["path"], json=case["body"])
    answer = strict_json(response.content)
    assert response.status_code == case.get("status", 200), answer
    assert_documented(case["path"], response.status_code, response.headers["content-type"], answer)
    assert set(case.get("warnings", [])) <= {warning["code"] for warning in answer.get("warnings", [])}
    if "pointer" in case:
        assert any(error["pointer"].startswith(case["pointer"]) for error in answer["errors"]), answer
    for pointer, expected in case["expect"].items():
        assert_value(answer, pointer, expected, case)
