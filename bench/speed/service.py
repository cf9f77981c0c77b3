"""claimsum as the benchmarks call it: JSON in and JSON out, with no HTTP."""

import json

from claimsum.operations.execution import execute
from speed.cases import LEVEL


def send(path, body):
    """The reply's bytes. A refusal is no answer, and must not be timed as one."""
    reply = execute(path, body)
    if reply.status != 200:
        raise RuntimeError(reply.body.decode())
    return reply.body


def ask(path, case, **fields):
    return send(path, json.dumps({"portfolio": case.portfolio(), **fields}).encode())


def quote(case):
    """Two requests, which share no work."""
    return ask("/v1/stop-loss", case, retentions=[case.retention]), ask("/v1/value-at-risk", case, levels=[LEVEL])


def values(case):
    """The premium, tail probability and VaR."""
    layer, risk = (json.loads(reply)["results"][0] for reply in quote(case))
    return layer["premium"], layer["attachment_probability"], risk["value_at_risk"]
