"""What the benchmarks share: one BLAS thread, and a timer that never repeats an input."""

import os
import statistics
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")


def median_ms(call, seconds=1.0, least=5):
    """The median time of `call(factor)`. The factor differs slightly on every call, so that no cache can help."""
    call(1.0)
    times, end = [], time.perf_counter() + seconds
    while len(times) < least or time.perf_counter() < end:
        factor, start = 1 + 1e-6 * (len(times) + 1), time.perf_counter()
        call(factor)
        times.append(time.perf_counter() - start)
    return 1e3 * statistics.median(times)


def table(header, rows):
    """In Markdown."""
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows))


def print_table(header, rows):
    print(table(header, rows), flush=True)
