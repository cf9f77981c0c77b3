"""Names as people type them: matching them, quoting them back, and finding them again in the request."""

import difflib
import json
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from functools import cache
from typing import Any

from claimsum.operations.problems import Path
from claimsum.operations.reading.parsing import members
from claimsum.operations.reading.vocabulary import CHOICES, FALSE_FRIENDS

_MAX_EXCERPT = 60
_MAX_NAME = 200
_SEPARATORS = re.compile(r"[\s_\-\u2010-\u2015]+")


def folded(name: str) -> str:
    """What all spellings of a name share, whatever their case, width, spaces, hyphens and underscores."""
    if len(name) > _MAX_NAME:
        return name
    return _SEPARATORS.sub("", unicodedata.normalize("NFKC", name)).lower()


def _shortened(text: str) -> str:
    cut = text if len(text) <= _MAX_EXCERPT else text[:_MAX_EXCERPT] + "..."
    return cut.encode(errors="replace").decode()  # A lone surrogate could not be written in a response.


def excerpt(value: object) -> str:
    """A caller's value, fit to stand in a message: short, and with control characters escaped."""
    if isinstance(value, str):
        return json.dumps(_shortened(value))
    if isinstance(value, list):
        return "a list"
    return _shortened(json.dumps(value)) if members(value) is None else "an object"


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence on what to choose instead of `name`, among the `known` families, methods, options or routes."""
    choices = {choice.removeprefix("/v1/"): choice for choice in known}
    bare = name[:_MAX_NAME].strip("/").removeprefix("v1/")
    prefix = "/v1/" if choices.keys().isdisjoint(choices.values()) else ""
    tables = [*(table for choice, table in FALSE_FRIENDS.items() if choice in choices), CHOICES]
    for table in tables:
        if sentence := translated(bare, table, choices, prefix):
            return sentence
    return nearest(name, choices.values())


def translated(name: str, table: Mapping[str, str], known: Collection[str], prefix: str = "") -> str | None:
    """What to send for a name that one of the vocabulary's tables has."""
    wanted = folded(name)
    for names, ours in table.items():
        if (" " in ours or ours in known) and wanted in _folded_names(names):
            return ours if " " in ours else f"Here that is called `{prefix}{ours}`."
    return None


@cache
def _folded_names(names: str) -> frozenset[str]:
    return frozenset(map(folded, names.split()))


def nearest(name: str, known: Iterable[str]) -> str:
    """A sentence with the known name nearest to `name`, or with all of them if none is near."""
    spellings = {folded(candidate): candidate for candidate in known}
    close = difflib.get_close_matches(folded(name[:_MAX_EXCERPT]), spellings, n=1, cutoff=0.7)
    if close:
        return f"Did you mean `{spellings[close[0]]}`?"
    return f"Use one of {', '.join(f'`{candidate}`' for candidate in spellings.values())}."


def pointer(document: Any, path: Path) -> str:
    """The JSON pointer to `path`, spelt as in `document`.

    It stops at the first field that was not sent, or at a value sent in a shorter form, such as a method's name.
    """
    steps: list[str] = []
    for step in path:
        if isinstance(step, int):
            if not isinstance(document, list) or step >= len(document):
                break
            key, document = str(step), document[step]
        elif (sent := members(document)) is not None:
            key, document = _member(sent, step)
        else:
            break
        steps.append(_shortened(key).replace("~", "~0").replace("/", "~1"))
    return "".join(f"/{step}" for step in steps)


def _member(sent: list[tuple[str, Any]], name: str) -> tuple[str, Any]:
    wanted = folded(name)
    return next((member for member in sent if folded(member[0]) == wanted), (name, None))
