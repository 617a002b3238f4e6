"""Coerces values that validation refused but that can only mean one thing, such as "0.5"."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from pydantic import ValidationError

# A key with nothing after it is empty text or an empty collection. An empty number or section
# stays refused, since taking its default could silently simulate something else.
_EMPTY = {"string_type": "", "tuple_type": (), "dict_type": {}}


def as_number(value: Any) -> Any:
    """Return the number that a text spells, or else the value unchanged."""
    if isinstance(value, str):
        for number_type in (int, float):
            with suppress(ValueError):
                return number_type(value)
    return value


def coerced(data: Any, error: ValidationError) -> Any:
    """Return a copy of `data` with its refused values coerced, or `data` itself if none can be."""
    faults = [
        (fault["loc"], fault["input"], meant)
        for fault in error.errors()
        if (meant := _meant(fault["input"], fault["type"])) is not fault["input"]
    ]
    return _replaced(data, faults)


def _meant(given: Any, fault: str) -> Any:
    if given is None:
        return _EMPTY.get(fault)
    if fault in ("float_type", "int_type"):
        return as_number(given)
    if fault == "literal_error" and isinstance(given, str):
        return as_number(given if given.islower() else given.lower())
    if fault == "string_type" and type(given) is int:  # A regime may be named 1.
        return str(given)
    return given


def _replaced(data: Any, faults: Sequence[tuple[tuple[Any, ...], Any, Any]]) -> Any:
    """Put in each (location, given, meant), copying only the containers on the way to it."""
    if not faults:
        return data
    if not isinstance(data, Mapping | list | tuple):
        return next((meant for _, given, meant in faults if given is data), data)
    items = dict(data if isinstance(data, Mapping) else enumerate(data))
    inside: dict[Any, list[Any]] = {}
    for location, given, meant in faults:
        # A location also names the members of unions, which are not in the data.
        while location and location[0] not in items:
            location = location[1:]
        if location:
            inside.setdefault(location[0], []).append((location[1:], given, meant))
    changed = {key: _replaced(items[key], own) for key, own in inside.items()}
    if all(value is items[key] for key, value in changed.items()):
        return data
    return items | changed if isinstance(data, Mapping) else list((items | changed).values())
