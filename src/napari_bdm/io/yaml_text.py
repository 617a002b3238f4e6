"""Reads and writes YAML 1.2 that holds only plain data, and keeps the line of each value."""

import re
from contextlib import suppress
from typing import Any

import yaml

from napari_bdm.errors import InputError
from napari_bdm.model.spec import Location

MAX_VALUES = 200_000
MAX_DEPTH = 32

_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_REAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.?(nan|inf)", re.IGNORECASE)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


class Document:
    """The data of a YAML text, and the line of each value."""

    def __init__(self, text: str) -> None:
        self._lines: dict[Location, int] = {}
        try:
            root = _compose(text)
        except yaml.YAMLError as error:
            raise InputError(_explained(error)) from None
        self.data: Any = None if root is None else self._build(root, ())

    def line_of(self, location: Location) -> int | None:
        """The line of a value, or of the nearest one around it that the text has."""
        starts = (location[:length] for length in range(len(location), 0, -1))
        return next((self._lines[start] for start in starts if start in self._lines), None)

    def _build(self, node: yaml.Node, location: Location) -> Any:
        line = node.start_mark.line + 1
        self._lines.setdefault(location, line)
        if len(self._lines) > MAX_VALUES or len(location) > MAX_DEPTH:
            raise InputError(f"past the limit of {MAX_VALUES:,} values, nested {MAX_DEPTH} deep")
        if node.tag.rpartition(":")[2] not in ("str", "seq", "map"):
            raise InputError(f"line {line}: the tag {node.tag} is not allowed; write plain values")
        if isinstance(node, yaml.ScalarNode):
            return node.value if node.style else _scalar(node.value)
        if isinstance(node, yaml.SequenceNode):
            return [self._build(item, (*location, i)) for i, item in enumerate(node.value)]
        merged, own = {}, {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"line {line}: a key must be a name")
            if key.value in own:
                raise InputError(f"line {line}: {key.value!r} is given twice; remove one")
            self._lines[(*location, key.value)] = line
            item = self._build(value, (*location, key.value))
            if key.value == "<<" and isinstance(item, dict):
                merged = item
            else:
                own[key.value] = item
        return merged | own


def to_yaml(data: Any) -> str:
    return yaml.dump(
        data,
        Dumper=_Dumper,
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None,
        width=100,
    )


def _scalar(text: str) -> Any:
    if _INTEGER.fullmatch(text):
        return int(text)
    if _REAL.fullmatch(text):
        return float(text)
    if _NOT_FINITE.fullmatch(text):
        return float(text.replace(".", ""))
    return _WORDS.get(text.lower(), text)


def _compose(text: str) -> yaml.Node | None:
    """Parse with libyaml, which is far quicker. PyYAML's own parser explains faults better."""
    if yaml.__with_libyaml__:
        with suppress(yaml.YAMLError, UnicodeError):
            _check_depth(text, yaml.CBaseLoader)
            return yaml.compose(text, Loader=yaml.CBaseLoader)
    _check_depth(text, yaml.BaseLoader)
    return yaml.compose(text, Loader=yaml.BaseLoader)


def _check_depth(text: str, loader: Any) -> None:
    depth = 0
    for event in yaml.parse(text, Loader=loader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            raise InputError(f"past the limit of values nested {MAX_DEPTH} deep")


def _explained(error: yaml.YAMLError) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return "is not a text file of YAML"
    fix = "indent with spaces" if "\\t" in str(error.problem) else "check brackets and indentation"
    return f"line {error.problem_mark.line + 1}: not valid YAML: {error.problem}; {fix}"


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_str(self, data: str) -> yaml.ScalarNode:
        """Quote text that would be read back as something else."""
        style = None if isinstance(_scalar(data), str) and data.isprintable() else '"'
        return self.represent_scalar("tag:yaml.org,2002:str", data, style)


_Dumper.add_representer(str, _Dumper.represent_str)
