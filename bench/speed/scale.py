"""Time and peak memory of one stop-loss request, each in a fresh process: python -m speed.scale KIND SIZE."""

import json
import re
import resource
import subprocess
import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

from timing import print_table

from claimsum import engine as e
from speed import life, questions, service
from speed.cases import CV, HEADLINE, MEAN

BOOK = 100_000
USUAL = {"expected claims": 100_000, "points": 1000, **{f"policies, {unit}": BOOK for unit in life.UNITS}}


def _claims(size):
    retention = MEAN * (size + (size * (1 + CV**2)) ** 0.5)
    return partial(service.ask, "/v1/stop-loss", replace(HEADLINE, claims=size), retentions=[retention])


def _book_through_engine(probabilities, sums):
    book = e.Individual(list(map(e.Policy, probabilities.tolist(), map(e.Fixed, sums.tolist()))))
    e.stop_loss(book, life.retention(probabilities, sums))


def _prepared(kind, size):
    """The way in, and the call to time."""
    if kind == "expected claims":
        return "JSON", _claims(size)
    if kind == "points":
        return "JSON", partial(questions.with_response, questions.retentions(size))
    book = life.policies(size, life.UNITS[kind.removeprefix("policies, ")])
    if size > BOOK:
        return "engine", partial(_book_through_engine, *book)
    return "JSON", partial(service.send, "/v1/stop-loss", life.request(*book))


def _peak_megabytes():
    """Linux's `ru_maxrss` starts from the parent's, so there the process's own mark is read instead."""
    if sys.platform == "linux":
        return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _measure(kind, size):
    service.quote(HEADLINE)
    way, call = _prepared(kind, size)
    start = time.perf_counter()
    call()
    return way, time.perf_counter() - start, _peak_megabytes()


def run():
    """The way in, the seconds and the megabytes, for each kind at its usual size and at ten times that."""
    return {
        (kind, size): json.loads(subprocess.check_output([sys.executable, "-m", "speed.scale", kind, str(size)]))
        for kind, usual in USUAL.items()
        for size in (usual, 10 * usual)
    }


def print_sizes(results):
    rows = [
        (f"{size:,} {kind}", way, f"{1e3 * seconds:,.{1 if seconds < 0.1 else 0}f}", f"{megabytes:.0f}")
        for (kind, size), (way, seconds, megabytes) in results.items()
    ]
    print_table(("Size", "Through", "Time, ms", "Peak memory, MB"), rows)


def targets(results):
    """Each is a name, the target, the measurement, and whether it is met."""
    for unit in life.UNITS:
        _, seconds, megabytes = results[f"policies, {unit}", BOOK]
        yield f"{BOOK:,} policies, {unit}", "under 2 s and 500 MB", "see Size", seconds < 2 and megabytes < 500


if __name__ == "__main__":
    print(json.dumps(_measure(sys.argv[1], int(sys.argv[2]))))
