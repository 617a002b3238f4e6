"""The scenario reference: each key's type, range, default and meaning, from the pydantic fields."""

import inspect
import math
import re
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from napari_bdm import Scenario
from napari_bdm.model.acquisition import LONGEST_UM, SHORTEST_UM
from napari_bdm.model.image_data import ImageData
from napari_bdm.model.spec import Kind, Spec, as_data

INTRODUCTION = """\
# Scenario reference

Every key of a scenario file. `scripts/make_reference.py` writes this page from the classes.

- The names give the units. Points are `[y, x]` or `[z, y, x]` in µm, and the centre of the first
  pixel is 0.
- Where a section lists kinds, pick one with `kind`. Where one of them is `constant`, a plain number
  stands for it.
- Any key can be left out, unless it says "required".
- "0 to 1" includes both ends. Unless a range says otherwise, a number lies within ±1e15. Some
  values are also checked against each other, and against the [limits of a run](model.md#limits).
- A *name* has 1 to 64 printable characters, with no `/`, no `.` and no space at either end.
- A number may be quoted, and a `kind` may be in capitals. A key with nothing after it is empty
  text, an empty list or an empty mapping; an empty number is refused.
- A saved scenario also has `written_by`, the release that wrote it.
"""
ANY_NUMBER = 1e15
PLAIN_TYPES = {bool: "`true` or `false`", str: "text", ImageData: "image file"}
NUMBERS = {int: "whole number", float: "number"}

# What each validator demands, which pydantic's own constraints cannot tell.
VALIDATORS = {
    "_is_a_length": {"ge": SHORTEST_UM, "le": LONGEST_UM},
    "_plain_name": {"noun": "name"},
    "_never_negative": {"remark": "never negative"},
    "_sums_to_one": {"remark": "summing to 1"},
    "_has_area": {"remark": "enclosing an area"},
}


def constraints(metadata):
    """Return a field's constraints by name. A later one replaces an earlier one, as in pydantic."""
    found = {}
    for item in metadata:
        if isinstance(item, FieldInfo):
            found |= constraints(item.metadata)
        elif hasattr(item, "func"):
            found |= VALIDATORS[item.func.__name__]
        else:
            names = ("ge", "gt", "le", "lt", "min_length", "max_length")
            found |= {name: getattr(item, name) for name in names if hasattr(item, name)}
    return found


def number_text(value):
    if value == 2**63:
        return "2⁶³"
    if isinstance(value, int):
        return f"{value:,}"
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:g}")


def range_text(limits):
    low, low_is_open = max((limits.get(key, -math.inf), key == "gt") for key in ("ge", "gt"))
    high, high_is_closed = min((limits.get(key, math.inf), key == "le") for key in ("le", "lt"))
    has_low, has_high = low > -ANY_NUMBER, high not in (ANY_NUMBER, math.inf)
    if has_low and has_high and high_is_closed and not low_is_open:
        return f", {number_text(low)} to {number_text(high)}"
    ends = [f"{'>' if low_is_open else '≥'} {number_text(low)}"] if has_low else []
    ends += [f"{'≤' if high_is_closed else '<'} {number_text(high)}"] if has_high else []
    return " " + " and ".join(ends) if ends else ""


def list_text(items, limits):
    fewest, most = limits.get("min_length"), limits.get("max_length")
    if items[-1] is not ...:
        count = f"{len(items)} × "
    elif fewest and most:
        count = f"{fewest} {'or' if most == fewest + 1 else 'to'} {most:,} × "
    else:
        count = f"{fewest} or more × " if fewest else ""
    return f"list of {count}{nested_text(items[0])}"


def nested_text(annotation):
    text = type_text(annotation)
    return f"({text})" if " " in text else text


def type_text(annotation, metadata=()):
    """Say in words which values a field takes."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return type_text(arguments[0], [*arguments[1:], *metadata])
    if origin in (Union, UnionType):
        return " or ".join(type_text(one, metadata) for one in arguments if one is not NoneType)
    limits = constraints(metadata)
    if origin is Literal:
        text = " or ".join(f"`{choice}`" for choice in arguments)
    elif origin is tuple:
        text = list_text(arguments, limits)
    elif origin is dict:
        text = f"mapping of names to {nested_text(arguments[1])}"
    elif annotation in NUMBERS:
        text = NUMBERS[annotation] + range_text(limits)
    elif issubclass(annotation, Spec):
        text = link(annotation)
    else:
        text = limits.get("noun", PLAIN_TYPES[annotation])
    return f"{text}, {limits['remark']}" if "remark" in limits else text


def link(spec):
    return f"[{spec.__name__}](#{spec.__name__.lower()})"


def as_yaml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {as_yaml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_yaml, value)) + "]"
    return str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")


def default_text(field):
    if field.is_required():
        return "required"
    default = as_data(field.default)
    if isinstance(field.default, Spec) and isinstance(default, dict):
        # The rest of its keys have the defaults of its own section.
        stated = {"kind", *field.default.model_fields_set}
        default = {key: value for key, value in default.items() if key in stated}
    return "" if default in (None, "", [], {}) else f"`{as_yaml(default)}`"


def rows(spec):
    return [
        f"| `{field.alias or name}` | {type_text(field.annotation, field.metadata)} "
        f"| {default_text(field)} | {field.description or ''} |"
        for name, field in spec.model_fields.items()
    ]


def table(lines):
    return ["| key | takes | default | meaning |", "|---|---|---|---|", *lines, ""] if lines else []


def summary(spec):
    """Return the docstring's prose. That of a public class goes on to Python, which is left out."""
    paragraphs = inspect.getdoc(spec).split("\n\n")
    if any(re.search(r"^-+$", paragraph, re.MULTILINE) for paragraph in paragraphs):
        paragraphs = paragraphs[:1]
    return " ".join(" ".join(paragraphs).split())


def specs_in(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, Spec):
        return [annotation]
    return [found for argument in get_args(annotation) for found in specs_in(argument)]


def family_lines(family, described):
    """Describe each kind once, and once the keys that all of them have."""
    members = family.kinds()
    new = {kind: member for kind, member in members.items() if member not in described}
    all_rows = [rows(member) for member in new.values()]
    shared = [row for row in all_rows[0] if all(row in other for other in all_rows)]
    lines = ["Each kind below has these keys.", "", *table(shared)] if shared else []
    for (kind, member), own in zip(new.items(), all_rows, strict=True):
        own_table = table([row for row in own if row not in shared])
        lines += [f"### `{kind}`", "", summary(member), "", *own_table]
    for other in dict.fromkeys(described[one] for one in members.values() if one in described):
        kinds = [f"`{kind}`" for kind, one in members.items() if described.get(one) is other]
        lines = [f"It also has the kinds {', '.join(kinds)} of {link(other)}.", "", *lines]
    described |= dict.fromkeys(new.values(), family)
    return lines


def page():
    lines, queue, described = [INTRODUCTION], [Scenario], {}
    for spec in queue:
        is_family = issubclass(spec, Kind)
        lines += [f"## {spec.__name__}", "", summary(spec), ""]
        lines += family_lines(spec, described) if is_family else table(rows(spec))
        for member in spec.kinds().values() if is_family else [spec]:
            for field in member.model_fields.values():
                queue += [inner for inner in specs_in(field.annotation) if inner not in queue]
    return "\n".join(lines)
