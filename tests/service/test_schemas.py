"""The schemas stand alone, and mirror the engine."""

import inspect
import subprocess
import sys

import pytest

import claimsum_schemas as schemas
from claimsum import engine
from claimsum_schemas.frequencies import PoissonFrequency
from claimsum_schemas.methods import NormalMethod
from claimsum_schemas.portfolios import CollectivePortfolio
from claimsum_schemas.severities import ExponentialSeverity, MixtureSeverity
from tests.service.support import ask

PAIRS = [
    (schemas.BaseSeverity, engine.SEVERITIES),
    (schemas.BaseFrequency, engine.FREQUENCIES),
    (schemas.BasePortfolio, engine.MODELS),
    (schemas.BaseMethod, engine.METHODS),
]


def test_importing_the_schemas_or_the_command_leaves_numpy_unloaded():
    code = "import sys, claimsum, claimsum.cli, claimsum_schemas; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(("base", "registry"), PAIRS, ids=[base.__name__ for base, _ in PAIRS])
def test_schemas_and_engine_have_the_same_alternatives(base, registry):
    assert {variant.tag_value() for variant in base.variants()} == set(registry)


@pytest.mark.parametrize(("base", "registry"), PAIRS, ids=[base.__name__ for base, _ in PAIRS])
def test_the_engine_takes_every_field_and_has_the_published_defaults(base, registry):
    for variant in base.variants():
        signature = inspect.signature(registry[variant.tag_value()])
        fields = {name: field for name, field in variant.model_fields.items() if name != variant.tag}
        signature.bind(**fields)
        signature.bind(**{name: field for name, field in fields.items() if field.is_required()})
        for name, field in fields.items():
            if name in signature.parameters and not field.is_required():
                default = signature.parameters[name].default
                assert default == field.default or isinstance(default, engine.Severity), (variant, name)


def test_a_term_that_is_not_used_is_not_sent_to_a_service_that_may_not_know_it():
    assert set(ExponentialSeverity(mean=1).model_dump(exclude_none=True)) == {
        *("family", "mean", "shift", "deductible", "share")
    }
    assert ExponentialSeverity(mean=1, inflation=0.1).model_dump()["inflation"] == 0.1


def test_a_request_made_in_python_is_accepted():
    severity = MixtureSeverity(components=[ExponentialSeverity(mean=10)], weights=[1])
    portfolio = CollectivePortfolio(frequency=PoissonFrequency(mean=4), severity=severity)
    request = schemas.DistributionRequest(portfolio=portfolio, method=NormalMethod(), points=[40])
    response = schemas.DistributionResponse.model_validate(ask("distribution", request.model_dump_json().encode()))
    assert response.results[0].cdf == pytest.approx(0.5)
