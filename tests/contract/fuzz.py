"""The long run, against a server of its own on loopback: python -m tests.contract.fuzz --help."""

import argparse
import os
from contextlib import closing
from itertools import chain, islice

from claimsum.operations import DEADLINE_SECONDS
from tests.contract import extremes, uploads
from tests.contract.trial import Trial
from tests.service.support import serving


class _SpokenTrial(Trial):
    def record(self, case, fault):
        super().record(case, fault)
        print("FAULT", self.faults[-1], flush=True)


def _options():
    parser = argparse.ArgumentParser(formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--extremes", type=int, default=19_000, help="requests with extreme numbers")
    parser.add_argument("--examples", type=int, default=50, help="generated requests of each kind for each route")
    parser.add_argument("--uploads", type=int, default=1000, help="damaged files for /v1/table")
    parser.add_argument("--seed", type=int, default=0, help="of every kind of request")
    parser.add_argument("--deadline", default=str(DEADLINE_SECONDS), help="the server's deadline, in seconds")
    return parser.parse_args()


def main():
    options = _options()
    os.environ["CLAIMSUM_DEADLINE_SECONDS"] = options.deadline
    with serving() as service, closing(_SpokenTrial(service.base_url)) as trial:
        for path, body in islice(chain(extremes.one_at_a_time(), extremes.mixed(options.seed)), options.extremes):
            trial.send(path, body)
        print(f"Extremes: {dict(trial.outcomes)}", flush=True)
        for body, query in islice(uploads.damaged(options.seed), options.uploads):
            trial.upload(body, query)
        trial.generate(options.examples, options.seed)
    print(f"In all: {trial.outcomes.total()} responses, {len(trial.faults)} faults, {dict(trial.outcomes)}")
    return bool(trial.faults)


if __name__ == "__main__":
    raise SystemExit(main())
