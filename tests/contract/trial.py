"""Sends Schemathesis cases to a running service, and holds each response to openapi.json."""

import json
from collections import Counter

import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from schemathesis.checks import not_a_server_error
from schemathesis.core.failures import Failure, FailureGroup
from schemathesis.specs.openapi import checks

from tests.service.support import ROOT, strict_json

HANG_SECONDS = 30
_CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]


class Trial:
    """Counts the outcomes, and keeps the faults."""

    def __init__(self, url):
        self.outcomes = Counter()
        self.faults = []
        self._url = str(url)
        self._schema = schemathesis.openapi.from_path(ROOT / "openapi.json")
        self._session = requests.Session()
        self._session.trust_env = False

    def close(self):
        self._session.close()

    def send(self, path, body):
        self._judge(self._schema[path]["POST"].Case(body=body, media_type="application/json"))

    def upload(self, body, query):
        self._judge(
            self._schema["/v1/table"]["POST"].Case(body=body, query=query, media_type="application/octet-stream")
        )

    def generate(self, examples, random_seed):
        """Up to `examples` valid and as many invalid requests, for each operation that takes a body."""
        for operation in (result.ok() for result in self._schema.get_all_operations()):
            for mode in schemathesis.GenerationMode if operation.body else ():
                self._draw(operation.as_strategy(generation_mode=mode), examples, random_seed)

    def record(self, case, fault):
        self.faults.append(f"{case.path} {json.dumps(case.body, default=repr)}\n{fault}")

    def _draw(self, strategy, examples, random_seed):
        quiet = {"database": None, "deadline": None, "suppress_health_check": list(HealthCheck)}

        @seed(random_seed)
        @settings(max_examples=examples, phases=[Phase.generate], **quiet)
        @given(strategy)
        def run(case):
            self._judge(case)

        run()

    def _judge(self, case):
        try:
            response = case.call(base_url=self._url, session=self._session, timeout=HANG_SECONDS)
            answer = strict_json(response.content)
            self.outcomes[answer.get("code", "answered")] += 1
            case.validate_response(response, checks=_CHECKS)
            assert all(item["status"] != 500 for item in answer.get("responses", [])), "500 within a batch"
        except (AssertionError, Failure, FailureGroup, ValueError, requests.RequestException) as fault:
            self.record(case, repr(getattr(fault, "exceptions", fault))[:1000])
