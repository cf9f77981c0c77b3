"""Ways to find the law of S. A subclass with a `name` is accepted, by name or as an object, by being defined here."""

from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

from pydantic import Field

from claimsum_schemas.base import Variant, names_of, one_of
from claimsum_schemas.fields import Number


class BaseMethod(Variant):
    """A method with its options."""

    tag: ClassVar[str] = "name"


class ExactMethod(BaseMethod):
    """The law of S itself, with an error estimate on every value. For every model but `moments`."""

    name: Literal["exact"] = "exact"
    tolerance: Annotated[Number, Field(ge=1e-10, le=1e-3)] = 1e-6
    """The relative error to reach. A response that misses it warns `accuracy_not_reached`."""


class NormalMethod(BaseMethod):
    """The normal law with the mean and variance of S."""

    name: Literal["normal"] = "normal"


class NormalPowerMethod(BaseMethod):
    """The normal law, corrected for the skewness of S."""

    name: Literal["normal_power"] = "normal_power"


if TYPE_CHECKING:
    Method = str | BaseMethod
else:
    Method = names_of("MethodName", BaseMethod.variants()) | one_of("MethodOptions", BaseMethod.variants())
