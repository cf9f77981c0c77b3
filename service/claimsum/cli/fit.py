"""`claimsum fit`: from a column of claims or counts to ranked laws."""

import argparse
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from claimsum.cli.arguments import Misuse, add_format, add_table_file
from claimsum.cli.output import aligned, show, write_records
from claimsum.cli.records import Record
from claimsum.cli.table import table_named_by

if TYPE_CHECKING:
    from claimsum.tables import Table

_FOR_AMOUNTS = ("thresholds", "limits", "tail_threshold")
_FOR_COUNTS = ("exposures", "next_exposure")


def declare(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.epilog = "example: claimsum fit claims.xlsx --column Paid --thresholds 1000 --limits 'Policy limit'"
    add_table_file(parser)
    parser.add_argument("--column", help="of ground-up losses, or of counts (default: the only one with numbers)")
    parser.add_argument("--families", "--family", action="append", help="separated by commas (default: the usual ones)")
    add_format(parser, "table")
    amounts = parser.add_argument_group("for claim amounts")
    amounts.add_argument(
        "--thresholds", "--threshold", metavar="NUMBER|COLUMN", help="claims were recorded from here on"
    )
    amounts.add_argument("--limits", "--limit", metavar="NUMBER|COLUMN", help="an amount at its limit is censored")
    amounts.add_argument("--tail-threshold", type=float, metavar="NUMBER", help="splice a generalized Pareto tail here")
    counts = parser.add_argument_group("for claim counts")
    counts.add_argument("--counts", action="store_true", help="the column has each period's count: fit a frequency")
    counts.add_argument("--exposures", "--exposure", metavar="NUMBER|COLUMN", help="the book's size in each period")
    counts.add_argument("--next-exposure", type=float, metavar="NUMBER", help="that of the period to be priced")
    parser.set_defaults(command=_fit)


def _fit(options: argparse.Namespace) -> int:
    from claimsum.cli.answering import Answerer
    from claimsum.operations import OPERATIONS, Refusal, Reply

    law, data, fields = (
        ("frequency", "counts", _FOR_COUNTS) if options.counts else ("severity", "amounts", _FOR_AMOUNTS)
    )
    given = {name: value for name in (*_FOR_AMOUNTS, *_FOR_COUNTS) if (value := getattr(options, name)) is not None}
    if stray := [name.replace("_", "-") for name in given if name not in fields]:
        raise Misuse(f"--{stray[0]} {'does not go with' if options.counts else 'needs'} --counts.")
    try:
        table = table_named_by(options)
    except Refusal as refusal:
        return show(Reply.refusing(refusal), options.format)
    column = options.column or _only_column(table)
    request = {data: {"file": options.file, "column": column}}
    request |= {name: _number_or_column(value, table, options.file) for name, value in given.items()}
    families = {"families": " ".join(options.families).replace(",", " ").split()} if options.families else {}
    answerer = Answerer(Path())
    answerer.files.hold(options.file, table)
    reply = answerer.reply_to_document(OPERATIONS[f"/v1/fit/{law}"], request | families)

    def as_text(answer: Record) -> Iterator[str]:
        yield f"{table.place(table.column(column).name)}: {len(table):,} {data}"
        yield from _ranking(answer, law)

    return show(reply, options.format, as_text, _ranking_csv)


def _only_column(table: "Table") -> str:
    from claimsum.tables import quoted

    numeric = [column.name for column in table.columns if column.cells.is_numeric]
    if len(numeric) != 1:
        raise Misuse(f"name one with --column: {', '.join(quoted(column.name) for column in table.columns)}.")
    return numeric[0]


def _number_or_column(value: str | float, table: "Table", file: str) -> Any:
    """A column's name comes first, since it may be a year."""
    if isinstance(value, float):
        return value
    if value not in (column.name for column in table.columns) and re.fullmatch(r"[-+]?[\d.][\d.,'eE+ -]*", value):
        return value  # As text, which the request's own reading takes or refuses: 1,000 has two meanings.
    return {"file": file, "column": value}


def _ranking(answer: Record, law: str) -> Iterator[str]:
    results = answer["results"]
    rows = [
        {"family": fit["family"]}
        | {name: round(fit[name], 4 if name == "ks" else 2) for name in ("aic", "bic", "ks", "log_likelihood")}
        | {"parameters (standard errors)": _parameters(fit[law], fit["standard_errors"])}
        for fit in results
    ]
    yield from ("", *aligned(rows))
    yield from (f"{unfitted['family']} is unfitted: {unfitted['reason']}" for unfitted in answer["unfitted"])
    if results:
        yield from ("", "The best by AIC, to paste into a portfolio:", f'"{law}": {json.dumps(results[0][law])}')
    if answer.get("spliced"):
        yield from ("", "The spliced law:", f'"{law}": {json.dumps(answer["spliced"])}')


def _parameters(law: Record, errors: dict[str, float]) -> str:
    return ", ".join(f"{name} {law[name]:.6g} ({error:.3g})" for name, error in errors.items() if name in law)


def _ranking_csv(answer: Record) -> None:
    """A row for each family. The points for a plot and the spliced law are in the JSON."""
    write_records({"results": answer["results"] + answer["unfitted"], "warnings": answer["warnings"]})
