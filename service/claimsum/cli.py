"""The `claimsum` command. Each command imports what it needs only when it runs, after BLAS is pinned."""

import argparse
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from claimsum import __version__

_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 0 for an answer, 1 for a refusal and 2 for a wrong command line."""
    # The engine's matrices are small: threads cost more than they save, and workers would fight over the cores.
    os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))
    options = _parser().parse_args(argv)
    status: int = options.command(options)
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="claimsum", description="Aggregate-claims pricing.")
    parser.add_argument("--version", action="version", version=f"claimsum {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    serve = commands.add_parser("serve", help="start the HTTP service")
    serve.add_argument("--host", default="127.0.0.1", help="address to listen on (default: %(default)s)")
    serve.add_argument("--port", type=_port, default=8000, help="port to listen on (default: %(default)s)")
    serve.add_argument("--workers", type=_workers, default=1, metavar="N", help="processes (default: %(default)s)")
    serve.add_argument("--root-path", type=_prefix, default="", help="path prefix that a gateway strips")
    serve.set_defaults(command=_serve)

    run = commands.add_parser("run", help="answer one request, with no server")
    run.add_argument("route", help="such as stop-loss or solvency/capital")
    run.add_argument("file", nargs="?", default="-", help="the JSON request (default: standard input)")
    run.set_defaults(command=_run)

    commands.add_parser("openapi", help="print the OpenAPI document").set_defaults(command=_openapi)
    return parser


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError("expected a whole number from 0 to 65535")
    return int(text)


def _workers(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("expected a whole number, at least 1")
    return int(text)


def _prefix(text: str) -> str:
    return f"/{text.strip('/')}".rstrip("/")


def _serve(options: argparse.Namespace) -> int:
    import uvicorn

    uvicorn.run(
        "claimsum.api:create_app",
        factory=True,
        host=options.host,
        port=options.port,
        workers=options.workers,
        root_path=options.root_path,
        access_log=False,
    )
    return 0


def _run(options: argparse.Namespace) -> int:
    from claimsum.operations import MAX_BODY_BYTES, OPERATIONS, execute, suggestion

    routes = {path.removeprefix("/v1/"): path for path in OPERATIONS}
    route = options.route.strip("/").removeprefix("v1/")
    if route not in routes:
        return _misuse(f"there is no route {route!r}. {suggestion(route, routes)}")
    try:
        body = _read(options.file, MAX_BODY_BYTES + 1)
    except OSError as error:
        return _misuse(f"cannot read {options.file}: {error.strerror}")
    reply = execute(routes[route], body)
    print(json.dumps(json.loads(reply.body), indent=2), file=sys.stdout if reply.status == 200 else sys.stderr)
    return int(reply.status != 200)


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
