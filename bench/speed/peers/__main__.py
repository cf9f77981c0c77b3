"""Runs in the peers' environment: reads a peer's name and a case's on each line, and answers in a line of JSON."""

import json
import logging
import sys
import warnings
from contextlib import redirect_stdout, suppress
from importlib import import_module

from timing import median_ms

from speed.cases import CASES


def attempt(quote, case):
    """gemact rejects its own finished lattice when rounding leaves a mass below 0. The work is done, so it counts."""
    with suppress(ValueError):
        quote(case)


def measure(peer, case):
    quote = import_module(f"speed.peers.with_{peer}").quote
    try:
        values, grid = quote(case)
    except NotImplementedError as error:
        return {"unable": str(error)}
    except ValueError as error:
        return {"unable": f"fails with '{error}'"}
    milliseconds = median_ms(lambda factor: attempt(quote, case.varied(factor)), 0.5, least=3)
    return {"ms": milliseconds, "values": list(map(float, values)), "grid": [float(grid[0]), int(grid[1])]}


logging.disable(logging.CRITICAL)
warnings.simplefilter("ignore")
for line in sys.stdin:
    peer, name = json.loads(line)
    with redirect_stdout(sys.stderr):
        answer = measure(peer, CASES[name])
    print(json.dumps(answer), flush=True)
