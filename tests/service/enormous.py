"""Bodies past a limit, most of them nearly 32 MiB. As a script, refuses each under a cap on memory and CPU time."""

import json
import resource
import sys
from pathlib import Path

from claimsum.operations import MAX_BODY_BYTES, execute

MEMORY_BYTES = 512 * 2**20
CPU_SECONDS = 6

POLICY = b'{"probability":0.1,"severity":{"family":"fixed","amount":1}}'
BOOK = b'{"model":"individual","policies":[%b]}'
SUM = b'{"model":"sum","parts":[%b]}'
TABLE = (
    b'{"model":"collective","frequency":{"family":"fixed","count":1},"severity":{"family":"discrete","amounts":[%b]}}'
)
EVENTS = b'{"model":"event_table","mean":1,"rate":[%b]}'
REQUEST = b'{"portfolio":%b}'


def repeated(item, times=None):
    return ((item + b",") * (times or (MAX_BODY_BYTES - 1000) // (len(item) + 1)))[:-1]


def keys(count):
    return b",".join(b",".join(b'"%x":0' % n for n in range(start, start + 1000)) for start in range(0, count, 1000))


# name: the route, the body and the words that name the limit
CASES = {
    "policies": ("cumulants", lambda: REQUEST % BOOK % repeated(POLICY), "`schedule`"),
    "policies in parts": ("cumulants", lambda: REQUEST % SUM % repeated(BOOK % repeated(POLICY, 1000), 201), "200,000"),
    "amounts": ("cumulants", lambda: REQUEST % TABLE % repeated(b"0.1"), "1,000,000"),
    "amounts as text": ("cumulants", lambda: REQUEST % SUM % repeated(TABLE % repeated(b'"10"', 100_000)), "1,000,000"),
    "rows": ("cumulants", lambda: REQUEST % EVENTS % repeated(b"0.1", 7_000_000), "1,000,000"),
    "rows in parts": (
        "cumulants",
        lambda: REQUEST % SUM % repeated(EVENTS % repeated(b"0.1", 1000), 1001),
        "1,000,000",
    ),
    "points": ("distribution", lambda: b'{"points":[%b]}' % repeated(b"1"), "10,000"),
    "batch items": ("batch", lambda: b'{"requests":[%b]}' % repeated(b'{"path":"/v1/cumulants","body":{}}'), "10,000"),
    "batch of text": ("batch", lambda: b'{"requests":[%b]}' % repeated(b'"ab"'), "10,000"),
    "empty objects": ("cumulants", lambda: REQUEST % BOOK % repeated(b"{}"), "200,000"),
    "small objects": ("cumulants", lambda: REQUEST % BOOK % repeated(b'{"a":"bc","a":1}'), "200,000"),
    "fields": ("cumulants", lambda: b"{%b}" % keys(2_900_000), "64 fields"),
    "depth": ("cumulants", lambda: b'{"a":' * 1_000_000, "8 levels"),
    "bytes": ("cumulants", lambda: b" " * (MAX_BODY_BYTES + 1), "32 MiB"),
}


def cap(kind, value):
    resource.setrlimit(kind, (value, resource.getrlimit(kind)[1]))


def refuse_under_caps(route, body):
    """The kernel ends the process if it takes too much CPU time, however busy the machine is."""
    cap(resource.RLIMIT_CPU, int(sum(resource.getrusage(resource.RUSAGE_SELF)[:2])) + 1 + CPU_SECONDS)
    return json.loads(execute(f"/v1/{route}", body, deadline_seconds=600).body)["detail"]


if __name__ == "__main__":
    cap(
        resource.RLIMIT_AS, int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize() + MEMORY_BYTES
    )
    json.dump({name: refuse_under_caps(route, make()) for name, (route, make, _) in CASES.items()}, sys.stdout)
