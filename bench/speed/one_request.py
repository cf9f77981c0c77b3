"""Answers the request on standard input, and prints what it cost: python -m speed.one_request PATH."""

import json
import re
import resource
import sys
import time
from pathlib import Path

from claimsum.operations.execution import execute, warm_up
from speed import service


def peak_megabytes():
    """Linux's `ru_maxrss` starts from the parent's, so there the process's own mark is read instead."""
    if sys.platform == "linux":
        return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


warm_up()
body, start = sys.stdin.buffer.read(), time.process_time()
reply = execute(sys.argv[1], body)
cost = {"seconds": time.process_time() - start, "megabytes": peak_megabytes()}
outcome = {"warned": service.warned(reply.body)} if reply.status == 200 else {"refusal": json.loads(reply.body)["code"]}
print(json.dumps(cost | outcome))
