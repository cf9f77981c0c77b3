"""The `claimsum` command. Each command imports what it needs only when it runs, after BLAS is pinned."""

import argparse
import json
import os
import sys
from collections.abc import Collection, Sequence
from pathlib import Path

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from claimsum import __version__
from claimsum.blas import ONE_THREAD
from claimsum.progress import counting
from claimsum.settings import PREFIX, Settings

_PIPE_CLOSED = 141  # As a shell reports a command that SIGPIPE ended.


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 0 for an answer, 1 for a refusal and 2 for a wrong command line."""
    os.environ.update(ONE_THREAD)
    options = _parser().parse_args(argv)
    try:
        status: int = options.command(options)
        sys.stdout.flush()
    except BrokenPipeError:  # The reader has what it wanted, as `head` has. Python would flush again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="claimsum", description="Aggregate-claims pricing.")
    parser.add_argument("--version", action="version", version=f"claimsum {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    epilog = f"Each flag overrides a variable: --root-path overrides {PREFIX}ROOT_PATH."
    serve = commands.add_parser("serve", help="start the HTTP service", epilog=epilog)
    for name, field in Settings.model_fields.items():
        default = "none" if field.default in ("", ()) else field.default
        serve.add_argument(_flag(name), help=f"{field.description} (default: {default})")
    serve.set_defaults(command=_serve)

    run = commands.add_parser("run", help="answer one request, with no server")
    run.add_argument("route", help="such as stop-loss or solvency/capital")
    run.add_argument("file", nargs="?", default="-", help="the JSON request (default: standard input)")
    run.set_defaults(command=_run)

    commands.add_parser("openapi", help="print the OpenAPI document").set_defaults(command=_openapi)
    return parser


def _flag(setting: str) -> str:
    return f"--{setting.replace('_', '-')}"


def _serve(options: argparse.Namespace) -> int:
    from claimsum.server import serve

    flags = {name: value for name in Settings.model_fields if (value := getattr(options, name)) is not None}
    try:
        settings = Settings(**flags)
    except ValidationError as error:
        return _misuse("; ".join(_bad_setting(details, flags) for details in error.errors()))
    serve(settings)
    return 0


def _bad_setting(details: ErrorDetails, flags: Collection[str]) -> str:
    name = str(details["loc"][0])
    source = _flag(name) if name in flags else PREFIX + name.upper()
    reason = details["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return f"{source} cannot be {details['input']!r:.80}: {reason.replace('greater than or equal to', 'at least')}"


def _run(options: argparse.Namespace) -> int:
    from claimsum.operations import BATCH, MAX_BODY_BYTES, ROUTES, execute, reply_to, suggestion

    routes = {path.removeprefix("/v1/"): path for path in ROUTES}
    route = options.route.strip("/").removeprefix("v1/")
    if route not in routes:
        return _misuse(f"there is no route {route!r}. {suggestion(route, routes)}")
    try:
        body = _read(options.file, MAX_BODY_BYTES + 1)
    except OSError as error:
        return _misuse(f"cannot read {options.file}: {error.strerror}")
    reply = reply_to(lambda: _batch(body)) if routes[route] == BATCH.path else execute(routes[route], body)
    print(json.dumps(json.loads(reply.body), indent=2), file=sys.stdout if reply.status == 200 else sys.stderr)
    return int(reply.status != 200)


def _batch(body: bytes) -> bytes:
    """Nobody is queueing behind a file, so each item has the whole deadline to itself."""
    from claimsum.operations import DEADLINE_SECONDS, Batch

    batch = Batch(body)
    return batch.response(batch.reply(index, DEADLINE_SECONDS) for index in counting(len(batch)))


def _read(file: str, most: int) -> bytes:
    if file == "-":
        return sys.stdin.buffer.read(most)
    with Path(file).open("rb") as stream:
        return stream.read(most)


def _misuse(message: str) -> int:
    print(f"claimsum: {message}", file=sys.stderr)
    return 2


def _openapi(options: argparse.Namespace) -> int:
    from claimsum.api import openapi_document

    print(json.dumps(openapi_document(), indent=2))
    return 0
