"""Writes docs/scenario.md, or the file given, from the scenario's classes."""

import inspect
import json
import sys
from pathlib import Path
from typing import Literal, get_args, get_origin

from napari_bdm import Scenario
from napari_bdm.model.spec import Kind, Spec, as_data

PAGE = Path(__file__).parent.parent / "docs/scenario.md"
INTRODUCTION = """\
# Scenario reference

Every key of a scenario file. `scripts/make_reference.py` writes this page from the classes.

Units stand in the names. Points are `[y, x]` or `[z, y, x]` in µm, and the centre of the first
pixel is 0. Where a section lists kinds, pick one with `kind`. A saved scenario also has
`written_by`, the release that wrote it.

A number may be quoted, and a `kind` may be in capitals. A key with nothing after it is empty text,
an empty list or an empty mapping; an empty number is refused.
"""


def classes_in(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, Spec):
        return [annotation]
    return [found for argument in get_args(annotation) for found in classes_in(argument)]


def summary(spec):
    return " ".join(inspect.getdoc(spec).split("Example:")[0].split())


def row(name, field):
    takes = [f"[{c.__name__}](#{c.__name__.lower()})" for c in classes_in(field.annotation)]
    if get_origin(field.annotation) is Literal:
        takes = [f"`{choice}`" for choice in get_args(field.annotation)]
    default = "required" if field.is_required() else as_data(field.default)
    if isinstance(default, dict):
        default = default.get("kind")
    text = default if isinstance(default, str) else json.dumps(default)
    shown = "" if default in (None, []) else text
    return f"| `{field.alias or name}` | {shown} | {', '.join(takes)} | {field.description or ''} |"


def table(spec):
    rows = [row(name, field) for name, field in spec.model_fields.items()]
    return ["| key | default | takes | meaning |", "|---|---|---|---|", *rows, ""] if rows else []


def reference():
    lines, queue, described = [INTRODUCTION], [Scenario], {}
    for spec in queue:
        lines += [f"## {spec.__name__}", "", summary(spec), ""]
        members = spec.kinds() if issubclass(spec, Kind) else {None: spec}
        for kind, member in members.items():
            if member in described:
                lines += [
                    f"`{kind}`: as under [{described[member]}](#{described[member].lower()}).",
                    "",
                ]
                continue
            described[member] = spec.__name__
            lines += [f"### `{kind}`", "", summary(member), ""] if kind else []
            lines += table(member)
            for field in member.model_fields.values():
                queue += [inner for inner in classes_in(field.annotation) if inner not in queue]
    return "\n".join(lines)


if __name__ == "__main__":
    page = Path(sys.argv[1]) if sys.argv[1:] else PAGE
    page.write_text(reference(), encoding="utf-8", newline="\n")
