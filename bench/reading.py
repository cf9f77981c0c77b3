"""The table reader's speed on a generated census of five columns, and its peak memory at the limits. Needs Linux."""

import argparse
import io
import json
import random
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import openpyxl

# Each reading has a process of its own, whose high-water mark is then that reading's.
_MEASURE = """
import json, resource, sys, time
from claimsum.tables import TableError, read_table
times = []
for _ in range(int(sys.argv[2])):
    start = time.perf_counter()
    try:
        outcome = f"{len(read_table(sys.argv[1])):,} rows"
    except TableError:
        outcome = "refused"
    times.append(time.perf_counter() - start)
own = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
print(json.dumps([outcome, min(times), max(own, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss) // 1024]))
"""
_HEADER = ("Policy", "Region", "Age", "Sum assured", "q")


def census(rows):
    draw = random.Random(0)
    for row in range(rows):
        amount = round(draw.lognormvariate(11, 1), 2)
        yield (
            f"P{row:07}",
            draw.choice(["North", "South"]),
            draw.randrange(20, 65),
            amount,
            draw.randrange(1, 200) / 1e4,
        )


def plain_csv(rows):
    return "\n".join(",".join(map(str, row)) for row in (_HEADER, *census(rows))).encode()


def german_csv(rows):
    swap = str.maketrans(".,", ",.")
    lines = (f"{a};{b};{age};{amount:,.2f} €;{q:.2%}".translate(swap) for a, b, age, amount, q in census(rows))
    return "\r\n".join([";".join(_HEADER), *lines]).encode("cp1252")


def xlsx(rows, last=""):
    """openpyxl's empty workbook with its sheet written directly, which is many times as quick."""

    def cell(place, value):
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
        return f'<c r="{place}"><v>{value}</v></c>'

    def line(number, row):
        inner = "".join(cell(f"{letter}{number}", each) for letter, each in zip("ABCDE", row, strict=True))
        return f'<row r="{number}">{inner}</row>'

    cells = "".join(line(*each) for each in enumerate((_HEADER, *census(rows)), 1))
    empty, output = io.BytesIO(), io.BytesIO()
    openpyxl.Workbook().save(empty)
    with zipfile.ZipFile(empty) as source, zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        for name in source.namelist():
            xml = source.read(name).decode().replace("<sheetData />", "<sheetData></sheetData>")
            book.writestr(name, xml.replace("<sheetData>", f"<sheetData>{cells}{last}"))
    return output.getvalue()


def cases(sizes):
    for name, write in (("CSV", plain_csv), ("CSV with € and decimal commas", german_csv), ("xlsx", xlsx)):
        for rows in sizes:
            yield name, write(rows), 3 if rows <= 100_000 else 1
    yield "CSV of 10,000,000 cells", b"11,12,13,14,15,16,17,18,19,20\n" * 1_000_000, 1
    yield "CSV of 16,000,000 rows", b"1\n" * 16_000_000, 1
    yield "xlsx with a cell at XFD1048576", xlsx(3, '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'), 1


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[100_000, 1_000_000])
    print("| File | Outcome | Seconds | Peak MiB |\n|---|---|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "table")
        for name, body, repeats in cases(parser.parse_args().rows):
            file.write_bytes(body)
            outcome, seconds, peak = json.loads(
                subprocess.check_output([sys.executable, "-c", _MEASURE, file, str(repeats)])
            )
            print(f"| {name} | {outcome} | {seconds:.2f} | {peak} |", flush=True)


if __name__ == "__main__":
    main()
