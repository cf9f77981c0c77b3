"""The `claimsum` command. Each command imports what it needs only when it runs, after BLAS is pinned."""

import argparse
import io
import json
import os
import sys
from collections.abc import Sequence

from claimsum import __version__
from claimsum.blas import ONE_THREAD
from claimsum.cli import fit, run, serve, table
from claimsum.cli.arguments import Misuse

__all__ = ["main"]

_PIPE_CLOSED = 141  # As a shell reports a command that SIGPIPE ended.


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 0 for an answer, 1 for a refusal and 2 for a wrong command line."""
    os.environ.update(ONE_THREAD)
    options = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # A user's text may be beyond the locale.
        is_csv = getattr(options, "format", None) == "csv"
        sys.stdout.reconfigure(encoding="utf-8" if is_csv else None, errors="backslashreplace")
    try:
        status: int = options.command(options)
        sys.stdout.flush()
    except Misuse as error:
        print(f"claimsum: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:  # The reader has what it wanted, as `head` has. Python would flush again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="claimsum", description="Aggregate-claims pricing.")
    parser.add_argument("--version", action="version", version=f"claimsum {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    serve.declare(commands.add_parser("serve", help="start the HTTP service"))
    run.declare(commands.add_parser("run", help="answer one request, with no server", add_help=False))
    table.declare(commands.add_parser("table", help="show how a CSV file or a workbook is read"))
    fit.declare(commands.add_parser("fit", help="fit laws to a file's claims, or to its counts"))
    commands.add_parser("openapi", help="print the OpenAPI document").set_defaults(command=_openapi)
    return parser


def _openapi(options: argparse.Namespace) -> int:
    from claimsum.api import openapi_document

    print(json.dumps(openapi_document(), indent=2))
    return 0
