"""Quotes a second on one worker, beside a trivial FastAPI route, and memory over 100,000 requests. Needs wrk and Linux.

Run: .venv/bin/python bench/throughput.py
"""

import json
import random
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import httpx

HERE = Path(__file__).parent
CONNECTIONS, ROUNDS, SECONDS, BODIES = 8, 5, 1, 2000
MEMORY_STEPS, MEMORY_STEP = 4, 25_000
METHODS = ("exact", "normal", "gamma")
SERVICE = ["claimsum", "serve"]
TRIVIAL = ["uvicorn", "trivial:app", "--app-dir", str(HERE), "--no-access-log"]


def quote(method, rng):
    """About Poisson(400) with lognormal claims. No two are alike, so no cache could help."""
    claims, mean = rng.uniform(380, 420), rng.uniform(50_000, 150_000)
    portfolio = {
        "model": "collective",
        "frequency": {"family": "poisson", "mean": claims},
        "severity": {"family": "lognormal", "mean": mean, "cv": rng.uniform(1.2, 2)},
    }
    return json.dumps({"portfolio": portfolio, "method": method, "retentions": [claims * mean * rng.uniform(1, 1.25)]})


def write_bodies(file, methods):
    rng = random.Random(0)
    file.write_text("\n".join(quote(methods[index % len(methods)], rng) for index in range(BODIES)))
    return file


@contextmanager
def running(command, path):
    """A server on loopback. Its logs are written, as in production, and thrown away."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with subprocess.Popen([sys.executable, "-m", *command, "--port", str(port)], stderr=subprocess.DEVNULL) as server:
        try:
            url = f"http://127.0.0.1:{port}{path}"
            await_answer(url)
            yield url, server.pid
        finally:
            server.terminate()


def await_answer(url):
    for _ in range(300):
        with suppress(httpx.ConnectError):
            return httpx.get(url, trust_env=False)
        time.sleep(0.1)
    raise SystemExit(f"Nothing answers at {url}.")


def wrk(url, bodies, seconds, most=0):
    """The rate and latencies; or, with `most`, nothing but that many requests."""
    options = ["-t1", f"-c{CONNECTIONS}", f"-d{seconds}s", "-s", str(HERE / "throughput.lua")]
    output = subprocess.check_output(["wrk", *options, url, "--", str(bodies), str(most)], text=True)
    result = json.loads(output.splitlines()[-1]) if '"rate"' in output else None
    if result and (most or result["errors"]):
        raise SystemExit(f"Requests to {url} failed or ran out of time: {result}")
    return result


def rates(loads):
    """The loads take turns, so that a busy spell falls on all of them."""
    rounds = [{name: wrk(url, bodies, SECONDS) for name, (url, bodies) in loads.items()} for _ in range(ROUNDS)]
    return {name: {key: median(run[name][key] for run in rounds) for key in ("rate", "p50", "p99")} for name in loads}


def print_rates(results):
    print("| Route | Requests a second | Share of trivial | p50, ms | p99, ms |\n|---|--:|--:|--:|--:|")
    for name, result in results.items():
        label = f"Stop-loss, `{name}`" if name in METHODS else "Trivial route"
        rate, p50, p99 = result.values()
        share = rate / results["trivial"]["rate"]
        print(f"| {label} | {rate:,.0f} | {share:.2f} | {p50:.1f} | {p99:.1f} |")


def print_memory(url, pid, bodies):
    print("\n| Further requests | Resident memory of the worker, MiB |\n|--:|--:|")
    for step in range(MEMORY_STEPS + 1):
        if step:
            wrk(url, bodies, 120, MEMORY_STEP)
        kibibytes = int(Path(f"/proc/{pid}/status").read_text().split("VmRSS:")[1].split()[0])
        print(f"| {step * MEMORY_STEP:,} | {kibibytes / 1024:.1f} |", flush=True)


def main():
    with (
        TemporaryDirectory() as directory,
        running(SERVICE, "/v1/stop-loss") as (url, pid),
        running(TRIVIAL, "/trivial") as (trivial, _),
    ):
        files = {method: write_bodies(Path(directory, method), [method]) for method in METHODS}
        mixed = write_bodies(Path(directory, "mixed"), [*METHODS, *["normal"] * 5])
        wrk(url, mixed, 2)  # While the pool's processes load.
        print_rates(rates({"trivial": (trivial, mixed)} | {method: (url, file) for method, file in files.items()}))
        print_memory(url, pid, mixed)


if __name__ == "__main__":
    main()
