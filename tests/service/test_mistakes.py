"""A name from elsewhere, or a field in the wrong place, is told what to send, and is never guessed at."""

import json
import re

import numpy as np
import pytest
from scipy import stats

import claimsum_schemas
from claimsum.operations import ROUTES, execute, suggestion
from claimsum.operations.reading import folded, vocabulary
from tests.service.support import ask, collective, faults

QUOTE = {"portfolio": collective(), "retentions": [50]}
SCHEMAS = {
    name: node
    for route in ROUTES.values()
    for root in [route.request.model_json_schema()]
    for name, node in (root.get("$defs", {}) | {root["title"]: root}).items()
}


def severity(family, **fields):
    return {"portfolio": collective(severity={"family": family, **fields})}


def frequency(family, **fields):
    return {"portfolio": collective({"family": family, **fields})}


def policies(*extras):
    sound = {"probability": 0.1, "severity": {"family": "exponential", "mean": 1}}
    return {"portfolio": {"model": "individual", "policies": [sound | extra for extra in extras]}}


@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        (severity("lognormal", meanlog=1, sdlog=1), "/portfolio/severity/meanlog", "as `mu`"),
        (severity("lognormal", meanlog=1, sdlog=1), "/portfolio/severity/sdlog", "`sigma`"),
        (severity("gamma", Alpha=1, theta=1), "/portfolio/severity/Alpha", "called `shape`"),
        (severity("gamma", alpha=1, theta=1), "/portfolio/severity/theta", "called `scale`"),
        (severity("gamma", shape=1, beta=1), "/portfolio/severity/beta", "disagree"),
        (severity("gamma", mean=1, sd=1), "/portfolio/severity/sd", "divided by the mean"),
        (severity("exponential", rate=2), "/portfolio/severity/rate", "1 / rate"),
        (severity("exponential", mean=2, loc=1), "/portfolio/severity/loc", "called `shift`"),
        (severity("empirical"), "/portfolio/severity/family", "called `discrete`"),
        (severity("inverse_gamma"), "/portfolio/severity/family", "another law"),
        (frequency("poisson", **{"lambda": 1}), "/portfolio/frequency/lambda", "called `mean`"),
        (frequency("nbinom"), "/portfolio/frequency/family", "called `negative_binomial`"),
        ({"method": "Monte Carlo"}, "/method", "called `simulation`"),
        ({"portfolio": {"model": "moments", "mean": 1, "sd": 1, "kurtosis": 3}}, "/portfolio/kurtosis", "take 3 off"),
        ({"portfolio": {"type": "collective"}}, "/portfolio/model", '"model": "collective" in place of "type"'),
        ({"portfolio": collective("poisson")}, "/portfolio/frequency", '{"family": "poisson", ...}'),
        ({"loading": 0.3}, "/loading", '{"principle": "expected_value", "factor": 0.3}'),
        (policies({"amount": 5}), "/portfolio/policies/0/amount", '"family": "fixed"'),
        (policies({}, {"limit": 5}), "/portfolio/policies/1/limit", "in `/portfolio/policies/1/severity`"),
        ({"portfolio": collective() | {"method": "fft"}}, "/portfolio/method", "at the top level"),
        ({"portfolio": collective() | {"limit": 5}}, "/portfolio/limit", "top level of the request (The width"),
        ({"portfolio": collective() | {"limit": 5}}, "/portfolio/limit", "`/portfolio/severity` (The most that one"),
        (frequency("poisson", mean=1, deductible=1), "/portfolio/frequency/deductible", "in `/portfolio/severity`"),
        (severity("burr", cv=1), "/portfolio/severity/cv", "goes with the family `beta` or"),
        ({"portfolio": {"model": "event_table", "minimum": 1}}, "/portfolio/minimum", "Use one of"),
        ({"name": "motor"}, "/name", "Use one of `portfolio`"),
        ({"seed": 1}, "/seed", '{"name": "simulation", "seed": ...}'),
        ({"method": "fft", "step": 1}, "/step", "in `/method`"),
        ({"factor": 1}, "/factor", "in `/loading`"),
        ({"retention": 1}, "/retention", "Did you mean `retentions`?"),
    ],
)
def test_a_mistake_is_told_what_to_send(change, pointer, words):
    assert words in faults("stop-loss", QUOTE | change)[pointer]


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        (stats.nbinom(1, 0.2), frequency("geometric", mean=(1 - 0.2) / 0.2)),
        (stats.nbinom(3, 0.2), frequency("negative_binomial", r=3, beta=(1 - 0.2) / 0.2)),
        (stats.nbinom(3, 3 / (3 + 5)), frequency("negative_binomial", mean=5, variance=5 + 5**2 / 3)),
        (stats.expon(scale=3), severity("exponential", mean=3)),
        (stats.invgauss(0.4, scale=7), severity("inverse_gaussian", mean=0.4 * 7, shape=7)),
        (stats.lognorm(0.6, scale=7), severity("lognormal", mu=np.log(7), sigma=0.6)),
        (stats.lomax(6, scale=7), severity("pareto", shape=6, scale=7)),
        (stats.pareto(6, scale=7), severity("single_pareto", shape=6, minimum=7)),
        (stats.genpareto(0.2, 3, 7), severity("generalized_pareto", shape=0.2, shift=3, scale=7)),
        (stats.weibull_min(1.5, scale=7), severity("weibull", shape=1.5, scale=7)),
        (stats.burr12(c=2, d=3, scale=7), severity("burr", shape1=3, shape2=2, scale=7)),
        (stats.fisk(5, scale=7), severity("burr", shape1=1, shape2=5, scale=7)),
        (stats.uniform(2, 7), severity("uniform", minimum=2, maximum=2 + 7)),
        (stats.beta(2, 3, scale=7), severity("beta", shape1=2, shape2=3, maximum=7)),
    ],
)
def test_the_conversions_that_are_advised_give_scipys_law(theirs, ours):
    is_count = isinstance(theirs.dist, stats.rv_discrete)
    one = {"severity": {"family": "fixed", "amount": 1}} if is_count else {"frequency": {"family": "fixed", "count": 1}}
    found = ask("cumulants", {"portfolio": ours["portfolio"] | one})
    assert (found["mean"], found["variance"], found["skewness"]) == pytest.approx(theirs.stats("mvs"))


def test_the_loading_that_is_shown_does_what_it_says():
    shown = re.search(r"\{.*\}", faults("stop-loss", QUOTE | {"loading": 0.2})["/loading"])[0]
    [cover] = ask("stop-loss", QUOTE | {"loading": json.loads(shown)})["results"]
    assert cover["loaded_premium"] == pytest.approx(1.2 * cover["premium"])


@pytest.mark.parametrize(
    ("change", "words"), [({"levels": [200]}, "send 0.995"), ({"return_periods": [0.995]}, "in `levels`")]
)
def test_a_level_and_a_return_period_are_told_apart(change, words):
    assert words in ask("value-at-risk", {"portfolio": collective()} | change)["detail"]


def test_a_route_by_another_name():
    assert b"called `/v1/value-at-risk`" in execute("/v1/var", b"{}").body
    assert "`/v1/solvency/capital`" in str(ask("batch", {"requests": [{"path": "/v1/SCR", "body": {}}]}))
    assert "called `value-at-risk`" in suggestion("tvar", [path.removeprefix("/v1/") for path in ROUTES])


@pytest.mark.parametrize("owner", vocabulary.FIELDS)
def test_the_vocabulary_leads_from_names_that_are_not_taken_to_those_that_are(owner):
    fields = SCHEMAS[owner]["properties"]
    families = [variant.tag_value() for variant in claimsum_schemas.BaseSeverity.variants()]
    for names, ours in vocabulary.FIELDS[owner].items():
        assert not set(map(folded, names.split())) & set(map(folded, fields))
        assert set(re.findall(r"`(\w+)`", ours) if " " in ours else [ours]) <= {*fields, *families}


def test_every_other_name_in_the_vocabulary_exists():
    published = json.dumps([SCHEMAS, [path.removeprefix("/v1/") for path in ROUTES]])
    ours = [*vocabulary.ANYWHERE.values(), *vocabulary.CHOICES.values(), *vocabulary.FALSE_FRIENDS]
    assert [name for name in ours if f'"{name}"' not in published] == []
