"""Columns of a table: a list with a number for each row, or one number that holds for every row."""

from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, Discriminator, Field, Tag

from claimsum_schemas.fields import MAX_ROWS, listed

_Cell = TypeVar("_Cell")
_Every = TypeVar("_Every")


def _form(value: Any) -> str:
    """Choosing the form first gives a bad cell one error, where trying both would give two."""
    return "list" if isinstance(value, list | tuple | range) else "number"


Rows = Annotated[list[_Cell], Field(min_length=1, max_length=MAX_ROWS, fail_fast=True), BeforeValidator(listed)]
NumberOrRows = Annotated[
    Annotated[_Every, Tag("number")] | Annotated[Rows[_Cell], Tag("list")],
    Discriminator(_form),
    BeforeValidator(listed),
]
Column = NumberOrRows[_Cell, _Cell]
