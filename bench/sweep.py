"""The exact method against independent oracles, on seeded random portfolios: sweep.py [PORTFOLIOS] [TOLERANCE]."""

import sys
from collections import defaultdict
from multiprocessing import Pool
from pathlib import Path

from timing import print_table

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np

from tests.oracles.sweep import case
from tests.oracles.truth import judge

PORTFOLIOS = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
TOLERANCE = float(sys.argv[2]) if len(sys.argv) > 2 else 1e-6


def run(seed):
    kind, truths = case(seed)
    verdicts = [judge(truth, TOLERANCE) for truth in truths]
    for fault in (fault for verdict in verdicts for fault in verdict.faults):
        print(f"seed {seed}: {fault}", file=sys.stderr)
    return kind, verdicts


def summary(kind, portfolios):
    verdicts = [verdict for portfolio in portfolios for verdict in portfolio]
    values, times = sum(v.values for v in verdicts), [v.milliseconds for v in verdicts]
    return (
        kind,
        len(portfolios),
        values,
        f"{sum(v.within_tolerance for v in verdicts) / values:.2%}",
        f"{np.mean([v.warned for v in verdicts]):.1%}",
        sum(len(v.faults) for v in verdicts),
        *(f"{time:.0f}" for time in np.percentile(times, [50, 99])),
    )


if __name__ == "__main__":
    kinds = defaultdict(list)
    with Pool() as pool:
        for kind, verdicts in pool.imap_unordered(run, range(PORTFOLIOS), chunksize=5):
            kinds[kind].append(verdicts)
    kinds["all"] = [verdicts for portfolios in kinds.values() for verdicts in portfolios]
    rows = [
        summary(kind, portfolios)
        for kind, portfolios in sorted(kinds.items(), key=lambda item: (item[0] == "all", item[0]))
    ]
    header = (
        "Kind",
        "Portfolios",
        "Values",
        "Within tolerance",
        "Requests warned",
        "Outside estimate",
        "Median ms",
        "99% ms",
    )
    print_table(header, rows)
    sys.exit(rows[-1][5] > 0)
