import pickle
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import httpx
import pytest

from claimsum.client import ProblemError, Retry
from tests.service.support import ask, collective

REQUEST = {"portfolio": collective(), "retentions": [0]}
ANSWER = ask("stop-loss", REQUEST)
OVERLOADED = {"type": "about:blank", "title": "", "status": 503, "code": "overloaded", "detail": "Busy.", "errors": []}


def replying(*responses):
    queue = iter(responses)
    return httpx.MockTransport(lambda request: next(queue))


def busy(retry_after):
    return httpx.Response(503, json=OVERLOADED | {"added_later": 1}, headers={"Retry-After": retry_after})


def test_an_older_service_that_does_not_say_what_computed_its_answer(connect):
    older = {name: value for name, value in ANSWER.items() if name != "computed_by"}
    client = connect(transport=replying(httpx.Response(200, json=older), httpx.Response(200, json=ANSWER)))
    assert client.stop_loss(REQUEST).computed_by == []
    assert client.stop_loss(REQUEST).computed_by == ANSWER["computed_by"] != []


def test_503_is_retried_no_sooner_than_asked(connect, pauses):
    client = connect(transport=replying(busy("2"), busy("8"), httpx.Response(200, json=ANSWER)))
    assert client.stop_loss(REQUEST).results[0].premium == pytest.approx(40)
    assert 2 <= pauses[0] <= 2.5
    assert 8 <= pauses[1] <= 10


@pytest.mark.parametrize(
    ("retry", "retry_after", "count"),
    [(Retry(2), "0", 2), (Retry(0), "0", 0), (Retry(), "3600", 0), (Retry(max_wait=25), "10", 2), (Retry(), "soon", 4)],
)
def test_retries_are_bounded(connect, pauses, retry, retry_after, count):
    client = connect(retry=retry, transport=replying(*(busy(retry_after) for _ in range(count + 1))))
    with pytest.raises(ProblemError, match="503 overloaded"):
        client.stop_loss(REQUEST)
    assert len(pauses) == count
    assert sum(pauses) <= retry.max_wait


def test_retry_after_may_be_a_date():
    tomorrow = format_datetime(datetime.now(UTC) + timedelta(days=1), usegmt=True)
    assert 80_000 < Retry(max_wait=1e6).pause(tomorrow, []) <= 1.25 * 86_400
    assert Retry().pause("Mon, 01 Jan 2001 00:00:00 GMT", []) == 0


@pytest.mark.parametrize("status", [200, 302, 401, 502])
@pytest.mark.parametrize("body", [b"", b"<html>" * 1000, b'{"message": "no"}', b"\xff\xfe"], ids=len)
def test_a_gateways_own_response_is_a_problem(connect, status, body):
    with pytest.raises(ProblemError) as raised:
        connect(transport=replying(httpx.Response(status, content=body))).stop_loss(REQUEST)
    assert (raised.value.status, raised.value.code) == (status, "unexpected_response")
    assert len(str(raised.value)) < 400
    assert pickle.loads(pickle.dumps(raised.value)).problem == raised.value.problem


def test_fields_from_a_later_service_are_tolerated(connect):
    later = ANSWER | {"added": 1, "results": [ANSWER["results"][0] | {"added": 2}]}
    client = connect(transport=replying(httpx.Response(200, json=later), httpx.Response(200, json=ANSWER)))
    assert client.stop_loss(REQUEST) == client.stop_loss(REQUEST)


@pytest.mark.parametrize("prefix", ["/a/pricing", "/a/pricing/"])
def test_the_prefix_and_the_callers_headers_are_kept(connect, prefix):
    seen = []

    def reply(request):
        seen.append((request.url.path, request.headers["authorization"]))
        return httpx.Response(200, json=ANSWER)

    client = connect(f"http://127.0.0.1{prefix}", headers={"authorization": "x"}, transport=httpx.MockTransport(reply))
    client.stop_loss(REQUEST)
    assert seen == [("/a/pricing/v1/stop-loss", "x")]
