"""Runs in the peers' environment: reads a function's name and arguments on each line, and answers in a line of JSON."""

import json
import logging
import sys
import warnings
from contextlib import redirect_stdout, suppress
from functools import partial
from importlib import import_module

from timing import times_ms

from speed.cases import CASES
from speed.versions import versions


def _function(peer, name="quote"):
    return getattr(import_module(f"speed.peers.with_{peer}"), name)


def _attempt(quote, case):
    """gemact rejects its own finished lattice when rounding leaves a mass below 0. The work is done, so it counts."""
    with suppress(ValueError):
        quote(case)


def answer(peer, name):
    try:
        values, grid = _function(peer)(CASES[name])
    except NotImplementedError as error:
        return {"unable": str(error)}
    except ValueError as error:
        return {"unable": f"fails with '{error}'"}
    return {"values": list(map(float, values)), "grid": [float(grid[0]), int(grid[1])]}


def turn(peer, name, seconds):
    return times_ms(lambda factor: partial(_attempt, _function(peer), CASES[name].varied(factor)), seconds)


def job_values(peer, job, *arguments):
    return list(map(float, _function(peer, job)(*arguments, 1.0)))


def job_turn(peer, seconds, job, *arguments):
    return times_ms(lambda factor: partial(_function(peer, job), *arguments, factor), seconds)


FUNCTIONS = {function.__name__: function for function in (answer, turn, job_values, job_turn, versions)}

logging.disable(logging.CRITICAL)
for line in sys.stdin:
    function, *arguments = json.loads(line)
    with redirect_stdout(sys.stderr), warnings.catch_warnings(record=True):
        found = FUNCTIONS[function](*arguments)
    print(json.dumps(found), flush=True)
