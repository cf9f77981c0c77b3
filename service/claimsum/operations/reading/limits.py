"""Limits on a request as a whole, which no one list shows. They come before validation, which costs far more."""

from typing import Any

from claimsum.operations.problems import Fault, InvalidRequest, Path
from claimsum.operations.reading.names import folded
from claimsum_schemas import MAX_ITEMS, MAX_NESTING

_COUNTED = {
    "policies": "policies",
    "amounts": "amounts",
    "probabilities": "probabilities",
    "cdf": "probabilities",
    "parts": "parts",
}
_MAX_DEPTH = 2 * MAX_NESTING + 16  # Anything deeper is refused in validation.


def check_totals(document: Any) -> None:
    """Raise InvalidRequest at the list that takes the whole request past its limit on items of one kind."""
    if type(document) is dict:
        _Totals().visit(document, ())


class _Totals:
    def __init__(self) -> None:
        self._seen = dict.fromkeys(_COUNTED.values(), 0)

    def visit(self, fields: dict[str, Any], path: Path) -> None:
        if len(path) > _MAX_DEPTH:
            return
        for key, value in fields.items():
            if type(value) is dict:
                self.visit(value, (*path, key))
            elif type(value) is list and value:
                self._count(len(value), (*path, key), key)
                self._visit_items(value, (*path, key))

    def _visit_items(self, items: list[Any], path: Path) -> None:
        if type(items[0]) is dict and len(items) <= MAX_ITEMS:
            for index, item in enumerate(items):
                if type(item) is dict:
                    self.visit(item, (*path, index))

    def _count(self, length: int, path: Path, key: str) -> None:
        if kind := _COUNTED.get(key) or _COUNTED.get(folded(key)):
            self._seen[kind] += length
            if self._seen[kind] > MAX_ITEMS:
                detail = f"This list brings the request to {self._seen[kind]:,} {kind}, and the limit is {MAX_ITEMS:,}."
                raise InvalidRequest(Fault(path, f"{detail} Group like ones, with `count` or with `probabilities`."))
