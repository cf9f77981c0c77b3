from contextlib import closing
from itertools import islice

import pytest
from pydantic import BaseModel

from claimsum.api import openapi_document
from claimsum.operations import OPERATIONS
from claimsum_schemas import Schema
from tests.contract import extremes, uploads
from tests.contract.trial import Trial
from tests.service.support import serving


@pytest.fixture(scope="module")
def url():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CLAIMSUM_DEADLINE_SECONDS", "0.25")
        with serving() as service:
            yield service.base_url


@pytest.fixture
def trial(url):
    with closing(Trial(url)) as trial:
        yield trial


def test_generated_requests_get_documented_responses(trial):
    trial.generate(examples=5, random_seed=0)
    assert trial.faults == []
    assert trial.outcomes["invalid_request"] > 0


def test_extreme_numbers_get_documented_responses(trial):
    for path, body in islice(extremes.mixed(seed=0), 200):
        trial.send(path, body)
    assert trial.faults == []
    assert trial.outcomes["answered"] > 0


def test_damaged_files_get_documented_responses(trial):
    for body, query in islice(uploads.damaged(seed=0), 40):
        trial.upload(body, query)
    assert trial.faults == []
    assert trial.outcomes["answered"] > 0
    assert trial.outcomes["invalid_request"] > 0


def test_the_extremes_reach_every_numeric_field():
    requests = (OPERATIONS[path].request.model_validate(body) for path, body, _ in extremes.sound_requests())
    reached = {field for request in requests for field in fields_set(request)}
    schemas = openapi_document()["components"]["schemas"]
    numeric = {
        (name, field)
        for name in subclass_names(Schema) & schemas.keys() - {"BatchItem"}
        for field, schema in schemas[name].get("properties", {}).items()
        if is_numeric(schema, schemas)
    }
    assert ("GammaSeverity", "rate") in numeric
    assert numeric - reached == set()


def fields_set(node):
    if isinstance(node, list):
        for item in node:
            yield from fields_set(item)
    elif isinstance(node, BaseModel):
        for field in node.model_fields_set:
            yield type(node).__name__, field
            yield from fields_set(getattr(node, field))


def subclass_names(model):
    return {model.__name__}.union(*map(subclass_names, model.__subclasses__()))


def is_numeric(schema, schemas):
    if "$ref" in schema:
        return is_numeric(schemas[schema["$ref"].rpartition("/")[2]], schemas)
    inner = schema.get("anyOf", []) + ([schema["items"]] if "items" in schema else [])
    return schema.get("type") in ("number", "integer") or any(is_numeric(each, schemas) for each in inner)
