"""claimsum as the benchmarks call it: JSON in and JSON out, with no HTTP."""

import json

from claimsum.operations.execution import execute
from speed.cases import LEVEL


class Refused(Exception):
    """Its argument is the problem's code."""


def send(path, body):
    """The reply's bytes. A refusal is no answer, and must not be timed as one."""
    reply = execute(path, body)
    if reply.status != 200:
        raise Refused(json.loads(reply.body)["code"])
    return reply.body


def request(portfolio, tolerance=None, **fields):
    method = {"method": {"name": "exact", "tolerance": tolerance}} if tolerance else {}
    return json.dumps({"portfolio": portfolio, **method, **fields}).encode()


def quote(case):
    """The call that sends two requests, which share no work."""
    layer = request(case.portfolio(), case.tolerance, retentions=[case.retention])
    risk = request(case.portfolio(), case.tolerance, levels=[LEVEL])
    return lambda: (send("/v1/stop-loss", layer), send("/v1/value-at-risk", risk))


def warned(reply):
    return any(warning["code"] == "accuracy_not_reached" for warning in json.loads(reply)["warnings"])


def answer(case):
    """The premium, tail probability and VaR, and whether either reply missed its tolerance."""
    try:
        replies = quote(case)()
    except Refused as refusal:
        return {"unable": f"refused (`{refusal}`)"}
    layer, risk = (json.loads(reply)["results"][0] for reply in replies)
    values = layer["premium"], layer["attachment_probability"], risk["value_at_risk"]
    return {"values": values, "warned": any(map(warned, replies))}
