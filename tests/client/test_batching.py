import json

import httpx
import pytest

from claimsum.client import ProblemError


class Echo(httpx.MockTransport):
    """Answers each item with its own body, behind a gateway that takes `most` bytes."""

    def __init__(self, most=10**6):
        super().__init__(self.reply)
        self.most, self.counts, self.sizes = most, [], []

    def reply(self, request):
        if len(request.content) > self.most:
            return httpx.Response(413, text="<html>Too large</html>")
        parts = json.loads(request.content)["requests"]
        self.counts.append(len(parts))
        self.sizes.append(len(request.content))
        responses = [{"id": item["id"], "status": 200, "body": item["body"]} for item in parts]
        return httpx.Response(200, json={"responses": responses, "warnings": []})


def items(*sizes):
    return [{"id": str(i), "path": "/v1/cumulants", "body": {"text": "é" * size}} for i, size in enumerate(sizes)]


@pytest.mark.parametrize(("count", "parts"), [(0, []), (500, [500]), (1001, [500, 500, 1])])
def test_a_batch_is_split_by_count(connect, count, parts):
    echo = Echo()
    results = connect(transport=echo).batch(items(*[1] * count))
    assert [result.id for result in results] == list(map(str, range(count)))
    assert echo.counts == parts


def test_a_batch_is_split_at_the_byte(connect):
    echo = Echo()
    client = connect(transport=echo)
    for spare in (None, 0, -1):
        client.batch(items(50, 50), max_bytes=10**6 if spare is None else echo.sizes[0] + spare)
    assert echo.counts == [2, 2, 1, 1]


def test_an_item_too_large_for_the_gateway_leaves_the_others_whole(connect):
    results = connect(transport=Echo(most=1000)).batch(items(200, 200, 200, 5000, 200))
    assert [result.id for result in results] == list("01234")
    assert [result.status for result in results] == [200, 200, 200, 413, 200]


def test_the_failure_of_a_whole_part_is_raised(connect):
    with pytest.raises(ProblemError, match="401"):
        connect(transport=httpx.MockTransport(lambda request: httpx.Response(401))).batch(items(1))
