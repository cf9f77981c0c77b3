"""`claimsum serve`, with a flag for each setting."""

import argparse
from collections.abc import Collection

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from claimsum.cli.arguments import Misuse
from claimsum.settings import PREFIX, Settings


def declare(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.epilog = f"Each flag overrides a variable: --root-path overrides {PREFIX}ROOT_PATH."
    for name, field in Settings.model_fields.items():
        default = "none" if field.default in ("", ()) else field.default
        parser.add_argument(_flag(name), help=f"{field.description} (default: {default})")
    parser.set_defaults(command=_serve)


def _flag(setting: str) -> str:
    return f"--{setting.replace('_', '-')}"


def _serve(options: argparse.Namespace) -> int:
    from claimsum.server import serve

    flags = {name: value for name in Settings.model_fields if (value := getattr(options, name)) is not None}
    try:
        settings = Settings(**flags)
    except ValidationError as error:
        raise Misuse("; ".join(_bad_setting(details, flags) for details in error.errors())) from None
    serve(settings)
    return 0


def _bad_setting(details: ErrorDetails, flags: Collection[str]) -> str:
    name = str(details["loc"][0])
    source = _flag(name) if name in flags else PREFIX + name.upper()
    reason = details["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return f"{source} cannot be {details['input']!r:.80}: {reason.replace('greater than or equal to', 'at least')}"
