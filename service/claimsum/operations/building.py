"""From schemas to engine objects. The two use the same names, so nothing here knows any family or method."""

from collections.abc import Callable, Mapping
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from claimsum import engine
from claimsum.engine import spend
from claimsum.operations.reading import TOO_DEEP
from claimsum_schemas import MAX_NESTING, BaseFrequency, BaseMethod, BasePortfolio, BaseSeverity, Schema, Variant

_REGISTRIES: dict[type[Variant], Mapping[str, Callable[..., object]]] = {
    BaseSeverity: engine.SEVERITIES,
    BaseFrequency: engine.FREQUENCIES,
    BasePortfolio: engine.MODELS,
    BaseMethod: engine.METHODS,
}
_SCALARS = frozenset({float, int, str, bool, NoneType})


def arguments(request: Schema) -> dict[str, Any]:
    """The request's fields as the engine's keyword arguments. An InvalidInput has its path from the request's root."""
    return _Builder().fields(request, _nested(type(request)), 0)


@cache
def _nested(schema: type[Schema]) -> tuple[str, ...]:
    """The fields that can hold lists or other schemas."""
    return tuple(name for name, field in schema.model_fields.items() if not _is_scalar(field.annotation))


def _is_scalar(annotation: Any) -> bool:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _is_scalar(parts[0])
    if origin in (Union, UnionType):
        return all(map(_is_scalar, parts))
    return origin is Literal or annotation in _SCALARS


@cache
def _plan(schema: type[Schema]) -> tuple[Callable[..., object], str | None, tuple[str, ...]]:
    """The engine class (registered under the schema's tag, or else of its name), the tag, and the nested fields."""
    for base, registry in _REGISTRIES.items():
        if issubclass(schema, base):
            return registry[schema.tag_value()], schema.tag, _nested(schema)
    return getattr(engine, schema.__name__), None, _nested(schema)


class _Builder:
    """Builds one request. A large book repeats a few severities, so equal ones are built once and shared."""

    def __init__(self) -> None:
        self._shared: dict[tuple[object, ...] | None, object] = {}

    def fields(self, schema: Schema, nested: tuple[str, ...], depth: int) -> dict[str, Any]:
        fields = schema.__dict__.copy()
        for name in nested:
            value = fields[name]
            try:
                fields[name] = self._list(value, depth) if type(value) is list else self._value(value, depth)
            except engine.InvalidInput as error:
                raise _within(name, error) from None
        return fields

    def _list(self, items: list[Any], depth: int) -> list[Any]:
        if not items or type(items[0]) is float:
            return items
        depth += isinstance(items[0], BaseSeverity | BasePortfolio)
        if depth > MAX_NESTING:
            raise engine.InvalidInput(TOO_DEEP)
        built: list[object] = []
        try:
            for item in items:
                spend(advice="Group like policies with `count`, or use fewer different severities.")
                built.append(self._value(item, depth))
        except engine.InvalidInput as error:
            raise _within(len(built), error) from None
        return built

    def _value(self, value: Schema, depth: int) -> object:
        if type(value) in _SCALARS:
            return value
        constructor, tag, nested = _plan(type(value))
        key = None if nested else (constructor, *value.__dict__.values())
        if (built := self._shared.get(key)) is None:
            fields = self.fields(value, nested, depth)
            if tag:
                del fields[tag]
            built = constructor(**fields)
            if key:
                self._shared[key] = built
        return built


def _within(step: str | int, error: engine.InvalidInput) -> engine.InvalidInput:
    return engine.InvalidInput(str(error), step, *error.field)
