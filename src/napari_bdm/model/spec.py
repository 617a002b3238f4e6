"""The frozen, validated values that a scenario is made of, and their choice by `kind`."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from threading import RLock
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from napari_bdm.errors import unknown
from napari_bdm.model.coercion import as_number, coerced

Location = tuple[str | int, ...]

# Strict, so that YAML's `yes` is not read as 1.
Number = Annotated[float, Field(strict=True, ge=-1e15, le=1e15)]
Positive = Annotated[float, Field(strict=True, gt=0, le=1e15)]
NonNegative = Annotated[float, Field(strict=True, ge=0, le=1e15)]
Fraction = Annotated[float, Field(strict=True, ge=0, le=1)]
Point = Annotated[tuple[Number, ...], Field(min_length=2, max_length=3)]

# The kinds of the first release. Any later one may already name a class in a user's program, which
# must keep working, so this list never grows.
_RESERVED_KINDS = frozenset(
    {"brownian", "confined", "directed", "flow", "follower", "fractional", "transport"}
    | {"adopt", "birth", "death", "switch", "transformation"}
    | {"by_mobility", "by_region", "gradient", "image", "neighbours"}
    | {"constant", "histogram", "lognormal", "normal", "quantiles", "uniform"}
    | {"astigmatic", "gaussian", "measured", "objective", "ccd", "emccd", "ideal", "scmos"}
)
_BUILDING = RLock()


class FieldError(ValueError):
    """A wrong value, at a location relative to the spec that raises it."""

    def __init__(self, message: str, *location: str | int) -> None:
        super().__init__(message)
        self.location = location


class Spec(BaseModel):
    """A part of a scenario. Its fields give the YAML keys, the form and the reference page."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        populate_by_name=True,
        validate_default=True,
        defer_build=True,
    )

    @classmethod
    def model_rebuild(cls, *, _parent_namespace_depth: int = 2, **options: Any) -> bool | None:
        """A class is built at its first use, which pydantic cannot do on two threads at once."""
        depth = _parent_namespace_depth and _parent_namespace_depth + 1
        with _BUILDING:
            return super().model_rebuild(_parent_namespace_depth=depth, **options)

    @model_validator(mode="wrap")
    @classmethod
    def _validate(
        cls, data: Any, handler: ModelWrapValidatorHandler[Self], info: ValidationInfo
    ) -> Self:
        return cls._build(data, handler, info)

    @classmethod
    def _build(
        cls, data: Any, handler: ModelWrapValidatorHandler[Self], info: ValidationInfo
    ) -> Self:
        if isinstance(data, Mapping):
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in keys and key not in cls.model_fields:
                    if str(key).isdigit() and data[key] is None:  # {a: 0,5} has the key 5.
                        raise FieldError(
                            f"',{key}' stands alone; write a decimal point, not a comma"
                        )
                    raise FieldError(unknown("key", key, keys), str(key))
        try:
            return handler(data)
        except ValidationError as error:
            if (meant := coerced(data, error)) is data:
                raise
        return handler(meant)

    def check(self, scenario: Any) -> None:
        """Raise `FieldError` if this part does not fit the rest of the scenario."""

    def to_data(self) -> Any:
        """Return plain mappings, lists and numbers that validate to an equal value."""
        return {
            field.alias or name: as_data(getattr(self, name))
            for name, field in type(self).model_fields.items()
            if getattr(self, name) is not None or field.default is not None
        }


class Kind(Spec):
    """A spec picked by `kind`: `class Mine(Motion, kind="mine")` registers a new one.

    A subclass with no kind is a family. A field of that type takes any of its members.
    """

    kind: ClassVar[str | None] = None
    _registry: ClassVar[dict[str, type["Kind"]]]
    _shadowed: ClassVar[type["Kind"] | None] = None
    """The built-in class of the same kind. It takes the data that does not fit a user's class."""

    def __init_subclass__(cls, kind: str | None = None, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.kind = kind
        if Kind in cls.__bases__:
            cls._registry = {}
        if kind is not None:
            cls._register(kind)

    @classmethod
    def _register(cls, kind: str) -> None:
        """A notebook cell that is run again replaces its own class. A newer built-in steps back."""
        taken = cls._registry.get(kind)
        if taken is not None and _is_built_in(taken) and kind in _RESERVED_KINDS:
            raise TypeError(f"the kind {kind!r} is built in; give {cls.__name__} another")
        if taken is not None and _is_built_in(cls) and not _is_built_in(taken):
            taken._shadowed = cls
        else:
            cls._shadowed = taken if taken is None or _is_built_in(taken) else taken._shadowed
            cls._registry[kind] = cls

    @classmethod
    def kinds(cls) -> dict[str, type[Self]]:
        """Return the members of this family, by kind."""
        return {kind: member for kind, member in cls._registry.items() if issubclass(member, cls)}

    @classmethod
    def _build(
        cls, data: Any, handler: ModelWrapValidatorHandler[Self], info: ValidationInfo
    ) -> Self:
        if isinstance(data, cls):
            return data
        if cls.kind is not None:
            return super()._build(data, handler, info)
        kinds = cls.kinds()
        if not kinds:
            name = cls.__name__
            raise FieldError(f'has no kind; write class {name}(..., kind="{name.lower()}")')
        data = as_number(data)
        if isinstance(data, int | float | np.number) and "constant" in kinds:
            try:
                return kinds["constant"].model_validate({"value": data})
            except ValidationError as error:  # The user wrote no key named `value`.
                raise FieldError(reworded(error.errors()[0]["msg"], data)) from None
        if isinstance(data, str) and "constant" in kinds:
            raise FieldError(reworded("must be a number, or a mapping with a kind", data))
        if not isinstance(data, Mapping) or "kind" not in data:
            number = "a number or " if "constant" in kinds else ""
            raise FieldError(f"expected {number}a mapping with a kind: {', '.join(kinds)}")
        fields = dict(data)
        kind = fields.pop("kind")
        if isinstance(kind, str) and kind not in kinds:
            kind = {name.lower(): name for name in kinds}.get(kind.lower(), kind)
        if not isinstance(kind, str) or kind not in kinds:
            raise FieldError(unknown("kind", kind, kinds), "kind")
        if missing := " and ".join(sorted(kinds[kind].__abstractmethods__)):
            raise FieldError(f"the class {kinds[kind].__name__} must define {missing}", "kind")
        try:
            return kinds[kind].model_validate(fields, context=info.context)
        except ValidationError:
            if (shadowed := kinds[kind]._shadowed) and issubclass(shadowed, cls):
                with suppress(ValidationError):
                    return shadowed.model_validate(fields, context=info.context)
            raise

    def to_data(self) -> Any:
        fields = super().to_data()
        return fields["value"] if self.kind == "constant" else {"kind": self.kind, **fields}


def _is_built_in(member: type[Kind]) -> bool:
    return member.__module__.startswith("napari_bdm.")


def check_rising(values: Sequence[float], field: str) -> None:
    if any(after <= before for before, after in pairwise(values)):
        raise FieldError("must rise from each to the next", field)


def walk(value: Any, location: Location = ()) -> Iterator[tuple[Location, Spec]]:
    """Yield every spec in a value, outermost first, with its location."""
    if isinstance(value, Spec):
        yield location, value
        for name, field in type(value).model_fields.items():
            yield from walk(getattr(value, name), (*location, field.alias or name))
    elif isinstance(value, dict | tuple):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from walk(item, (*location, key))


def reworded(message: str, given: Any) -> str:
    """Put one of pydantic's messages in a scenario file's terms, and add the given value."""
    message = message.replace("Input should", "must").replace("a valid tuple", "a list")
    message = message.replace("a valid dictionary", "a mapping").replace("Tuple", "the list")
    message = message.replace(" after validation", "").split(" or instance of")[0]
    if not isinstance(given, str | int | float | None) or len(repr(given)) > 60:
        return message
    has_comma = isinstance(given, str) and re.fullmatch(r"-?\d+,\d+", given)
    return f"{message}, not {given!r}" + ("; write a decimal point" if has_comma else "")


def as_data(value: Any) -> Any:
    """Return plain mappings, lists and numbers that share no container with the value."""
    if isinstance(value, Spec):
        return value.to_data()
    if isinstance(value, Mapping):
        return {key: as_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_data(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value
