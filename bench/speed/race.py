"""claimsum beside its peers, case by case, one library at a time."""

import json
import subprocess

import numpy as np
from timing import median_ms, print_table

from speed import service
from speed.cases import CASES
from speed.reference import reference

PEERS = ("prospicio", "aggregate", "gemact")
LEAD, TOLERANCE = 30, 1e-6


def run(python):
    """For each case and library: `ms` and `error`, or why it is `unable`. Then each reference's doubt."""
    results, doubts = {}, {}
    command = [python, "-m", "speed.peers"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as worker:
        for name, case in CASES.items():
            truth, doubts[name] = reference(case)
            runs = {"claimsum": _ours(case), **{peer: _theirs(worker, peer, name) for peer in PEERS}}
            results[name] = {library: _judged(result, truth) for library, result in runs.items()}
    return results, doubts


def _ours(case):
    return {"values": service.values(case), "ms": median_ms(lambda factor: service.quote(case.varied(factor)), 0.5)}


def _theirs(worker, peer, name):
    print(json.dumps([peer, name]), file=worker.stdin, flush=True)
    if not (line := worker.stdout.readline()):
        raise RuntimeError(f"{peer} failed on {name}.")
    return json.loads(line)


def _judged(result, truth):
    return result if "unable" in result else {**result, "error": np.abs(result["values"] / truth - 1).max()}


def _lead(runs):
    return min(runs[peer].get("ms", np.inf) for peer in PEERS) / runs["claimsum"]["ms"]


def _cell(result):
    if "unable" in result:
        return f"cannot: {result['unable']}"
    return f"{result['ms']:,.{2 if result['ms'] < 10 else 0}f} ms, {result['error']:.0e}"


def _grid(result):
    return "{:,.10g} x {:,}".format(*result["grid"]) if "grid" in result else "none"


def print_times(results):
    rows = [(name, *map(_cell, runs.values()), f"{_lead(runs):.1f}") for name, runs in results.items()]
    print_table(("Case", "claimsum", *PEERS, "Fastest peer's time / ours"), rows)


def print_grids(results, doubts):
    rows = [
        (name, *(_grid(runs[peer]) for peer in PEERS), f"{doubts[name]:.0e}" if doubts[name] else "rounding only")
        for name, runs in results.items()
    ]
    print_table(("Case", *PEERS, "Reference's doubt"), rows)


def targets(results):
    """Each is a name, the target, the measurement, and whether it is met."""
    ours, theirs = results["Headline"]["claimsum"], results["Headline"]["prospicio"]
    lead, ahead = theirs["ms"] / ours["ms"], sum(_lead(runs) > 1 for runs in results.values())
    met = lead >= LEAD and ours["error"] <= TOLERANCE
    yield "Headline, against prospicio", f"{LEAD} times as fast, within 1e-6", f"{lead:.1f} times", met
    yield "Faster than every peer", "every case", f"{ahead} of {len(results)}", ahead == len(results)
