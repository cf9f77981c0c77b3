"""What all schemas share: their configuration, and unions that find their own members."""

from typing import Annotated, Any, ClassVar, Literal, Union

from pydantic import VERSION, BaseModel, ConfigDict, Field, GetJsonSchemaHandler
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema
from typing_extensions import TypeAliasType


class Schema(BaseModel):
    """Part of a request. An unknown field is an error, because a misspelt one would silently change a price."""

    model_config = ConfigDict(
        extra="forbid",
        allow_inf_nan=False,
        ser_json_inf_nan="constants",  # One that got in unchecked must not become null, which means "left out".
        use_attribute_docstrings=True,
        defer_build=True,
    )


class Answer(BaseModel):
    """Part of a response. Unknown fields are ignored, so that an older client can read a newer service."""

    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True)


class Variant(Schema):
    """One of several alternatives, told apart by the field that `tag` names."""

    tag: ClassVar[str]
    nests: ClassVar[bool] = False
    """Whether it holds others of its kind, as a mixture does, and so counts towards the limit on nesting."""

    @classmethod
    def tag_value(cls) -> str:
        """The name by which a request chooses this alternative."""
        return str(cls.model_fields[cls.tag].default)

    @classmethod
    def variants(cls) -> list[type["Variant"]]:
        """The subclasses that a request can choose, in the order they were defined."""
        found = [cls] if cls.tag in cls.model_fields else []
        return found + [variant for subclass in cls.__subclasses__() for variant in subclass.variants()]

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: CoreSchema, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        """Python callers get the tag by default, but JSON must carry it: publish it as required, and first."""
        published = handler(core_schema)
        schema = handler.resolve_ref_schema(published)
        tag = {"description": f"Selects `{cls.tag_value()}`."} | schema["properties"].pop(cls.tag)
        schema["properties"] = {cls.tag: tag} | schema["properties"]
        schema["required"] = list(dict.fromkeys([cls.tag, *schema.get("required", [])]))
        return published


def build_early_if_needed() -> None:
    """Schemas are built on first use, and before 2.14 Pydantic does not count writing a nested one as a use."""
    waiting = [Schema] if tuple(map(int, VERSION.split(".")[:2])) < (2, 14) else []
    while waiting:
        schema = waiting.pop()
        schema.model_rebuild()
        waiting += schema.__subclasses__()


def named(name: str, annotation: Any) -> Any:
    """Give a type a name, which makes it a component of its own in OpenAPI."""
    return TypeAliasType(name, annotation)


def one_of(name: str, variants: list[type[Variant]]) -> Any:
    """The discriminated union of `variants`."""
    return named(name, Annotated[Union[tuple(variants)], Field(discriminator=variants[0].tag)])  # noqa: UP007


def names_of(name: str, variants: list[type[Variant]]) -> Any:
    """The enumeration of the variants' tags."""
    return named(name, Literal[tuple(variant.tag_value() for variant in variants)])
