"""The manual's examples run, and give the numbers that it shows. Those of client.md run in tests/client."""

import doctest
import json
import math
import os
import re
import shutil
import subprocess
from decimal import Decimal

import pytest

from claimsum import engine
from tests.docs.pages import DOCS, PAGES, blocks
from tests.service.support import COMMAND, ROOT, collective, serving

CURL = re.compile(r"curl \S+:8000(/v1/\S+) -d '(.*?)'", re.DOTALL)


def calls(page):
    """Each curl call, with the JSON block that follows it, if one does."""
    variables, found = {}, blocks(page)
    for (_, text), (language, following) in zip(found, [*found[1:], ("", "")], strict=False):
        variables.update(re.findall(r"^(\w+)='(.*?)'", text, re.DOTALL | re.MULTILINE))
        shown = json.loads(following, parse_float=Decimal, parse_int=Decimal) if language == "json" else {}
        for path, body in CURL.findall(re.sub(r"""'"\$(\w+)"'""", lambda use: variables[use[1]], text)):
            yield pytest.param(path, body, shown, id=f"{page.name}{path}")


def assert_shows(shown, answer):
    """A page may leave fields out, and rounds to the last digit that it shows. Error estimates vary by machine."""
    if isinstance(shown, dict):
        for name in shown.keys() - {"error_estimate"}:
            assert_shows(shown[name], answer[name])
    elif isinstance(shown, list):
        for pair in zip(shown, answer, strict=True):
            assert_shows(*pair)
    elif isinstance(shown, Decimal):
        assert answer == pytest.approx(float(shown), rel=1e-9, abs=0.5 * 10.0 ** shown.as_tuple().exponent)
    else:
        assert answer == shown


@pytest.fixture(scope="module")
def service():
    with serving() as client:
        yield client


@pytest.mark.parametrize(("path", "body", "shown"), [call for page in PAGES for call in calls(page)])
def test_a_call_gets_the_answer_shown(service, path, body, shown):
    response = service.post(path, content=body)
    assert response.status_code == 200, response.text
    assert_shows(shown, response.json())


@pytest.mark.parametrize("page", ["engine.md", "files.md"])
def test_the_notebook_examples(page):
    failed, attempted = doctest.testfile(str(DOCS / page), module_relative=False, encoding="utf-8")
    assert attempted
    assert not failed


def test_the_saddlepoint_is_as_far_off_as_the_guide_says():
    book = engine.Collective(engine.Poisson(5), engine.InverseGaussian(mean=1, cv=3))
    rough, exact = (engine.stop_loss(book, retention_sds=[0, 2, 3], method=name) for name in ("saddlepoint", "exact"))
    claim = "{:.0%} too low at the mean, {:.0%} at 2 sd above it, and {:.0%} at 3 sd"
    assert claim.format(*1 - rough.premium / exact.premium) in (DOCS / "choosing-a-method.md").read_text()
    assert [notice.code for notice in rough.warnings] == ["accuracy_not_reached"]


def test_the_recipes_add_a_family_and_a_method(tmp_path):
    roots = [shutil.copytree(ROOT / name, tmp_path / name) for name in ("service", "schemas")]
    for _, text in blocks(DOCS / "architecture.md"):
        name, _, code = text.removeprefix("# ").partition("\n")
        file = tmp_path / name
        before, union, after = (file.read_text() if file.exists() else "").partition("if TYPE_CHECKING:")
        file.write_text(before + code + union + after)
    shape, claims = 6, 4
    portfolio = collective({"family": "poisson", "mean": claims}, {"family": "loglogistic", "shape": shape, "scale": 1})
    printed = subprocess.check_output(
        [*COMMAND, "run", "compare"],
        input=json.dumps({"portfolio": portfolio, "retention_sds": [0]}).encode(),
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, roots))},
        timeout=120,
    )
    [logistic] = [method for method in json.loads(printed)["methods"] if method["method"] == "logistic"]
    sd = math.sqrt(claims * (math.tau / shape) / math.sin(math.tau / shape))
    assert logistic["stop_loss"][0]["premium"]["value"] == pytest.approx(sd * math.log(2) * math.sqrt(3) / math.pi)
