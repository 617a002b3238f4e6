"""Which columns of a table hold the id, the time and the position, going by their names."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

from napari_bdm.errors import InputError, unknown
from napari_bdm.io.track_formats import units

ROLES = ("track_id", "frame", "time_s", "z", "y", "x")
AMBIGUOUS_IDS = ("cellid", "id", "label")
AMBIGUOUS_TIMES = ("t", "time", "positiont")

# In each list of names, the likeliest comes first.
_POSITIONS = (
    "{} position{} {}position pos{} {}pos centroid{} {}centroid center{} {}center centre{} "
    "{}coordinate {}coord coord{} locationcenter{} cell{} {}center {}centre loc{} {}loc"
)
_IDS = (
    "trackid particle trajectory track tracknumber trackno tracknr trackn trackindex trajectoryid "
    "trajectorynumber trajid traj particleid trackletid tid idoftrack"
)
_FRAMES = (
    "frame frames framenumber frameno framenr frameindex frameid timeindex timepoint timeframe"
)
_COUNTERS = ("id", "index", "idx", "number", "num", "nr", "no", "n", "i")
_ALIASES = {
    "track_id": [
        *_IDS.split(),
        *map("".join, product(("track", "trajectory", "traj"), _COUNTERS)),
        *AMBIGUOUS_IDS,
    ],
    "frame": [*_FRAMES.split(), *map("".join, product(("frame", "timesample"), _COUNTERS))],
    "time_s": [*AMBIGUOUS_TIMES, "timestamp", "timepoint"],
    **{axis: _POSITIONS.replace("{}", axis).split() for axis in "zyx"},
}
_ALIASES["y"] += ["row", "cellrow", "centroidrow"]
_ALIASES["x"] += ["col", "column", "cellcol", "centroidcol", "centroidcolumn"]
_BRACKETED = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.+?)[_\s/]+([^\W_]+)")


class Name(NamedTuple):
    """A column's name with no case, spaces or punctuation, and the unit that it states."""

    key: str
    unit: str | None


def parse_name(title: str) -> Name:
    title = unicodedata.normalize("NFKC", title).strip()
    unit = None
    if bracketed := _BRACKETED.fullmatch(title):
        title, unit = bracketed[1], bracketed[2].strip()
    elif (suffixed := _SUFFIXED.fullmatch(title)) and units.is_unit(suffixed[2]):
        title, unit = suffixed[1], suffixed[2]
    return Name(re.sub("[^a-z0-9]", "", title.lower()), unit)


def checked_mapping(columns: Mapping[str, str] | None) -> dict[str, str]:
    if not isinstance(columns, Mapping | None):
        raise InputError("columns must map our names to the file's, such as {'track_id': 'Cell'}")
    mapping = {
        ours: "" if theirs is None else str(theirs) for ours, theirs in (columns or {}).items()
    }
    for ours in mapping:
        if ours not in ROLES:
            raise InputError(
                f"{unknown('column', ours, ROLES)} (our name comes first, as in track_id=Cell)"
            )
    named = [theirs for theirs in mapping.values() if theirs]
    if len(set(named)) < len(named):
        raise InputError(f"one column cannot hold two things: {mapping}")
    return mapping


def find_roles(
    titles: Sequence[str], mapping: Mapping[str, str], patterns: Mapping[str, str] | None = None
) -> dict[str, int]:
    """Return the column number of each role.

    `mapping` overrides a program's `patterns`, and those override the usual names. A role that
    `mapping` gives an empty name has no column.
    """
    names = [parse_name(title) for title in titles]
    roles = {
        role: place
        for role, wanted in mapping.items()
        if (place := _place_of(wanted, titles)) is not None
    }
    found = _numbered_axes(names) | _by_alias(names, set(roles.values()))
    for role, place in (found | _by_pattern(names, patterns or {})).items():
        if role not in mapping and place not in roles.values():
            roles[role] = place
    if mapping.get("time_s") and "frame" not in mapping:
        roles.pop("frame", None)
    # In our own tables z_um beside x in pixels is the depth of a sample seen in a 2D movie.
    if {"z", "x"} <= set(roles) and "z" not in mapping:
        in_pixels = not units.micrometres(names[roles["x"]].unit)
        if in_pixels and titles[roles["z"]].strip().lower() == "z_um":
            del roles["z"]
    return roles


def missing_roles(roles: Mapping[str, int], mapping: Mapping[str, str]) -> list[str]:
    needed = {"track_id", "time_s" if "time_s" in roles else "frame", "y", "x"}
    needed |= {role for role, title in mapping.items() if title}
    return [role for role in ROLES if role in needed and role not in roles]


def _place_of(wanted: str, titles: Sequence[str]) -> int | None:
    if not wanted:
        return None
    if wanted not in titles:
        wanted = re.sub(r"^column (?=\d+$)", "", wanted)
    for same in (str, lambda title: title.strip().lower(), lambda title: parse_name(title).key):
        forms = [same(title) for title in titles]
        if same(wanted) and same(wanted) in forms and not wanted.isdecimal():
            return forms.index(same(wanted))
    if wanted in titles:
        return titles.index(wanted)
    return int(wanted) - 1 if wanted.isdecimal() and 0 < int(wanted) <= len(titles) else None


def _by_alias(names: list[Name], taken: set[int]) -> dict[str, int]:
    roles = {}
    for role, aliases in _ALIASES.items():
        candidates = [
            (aliases.index(name.key), _unit_rank(name) if role in "zyx" else 0, place)
            for place, name in enumerate(names)
            if name.key in aliases and place not in taken and _suits(role, name)
        ]
        if candidates:
            roles[role] = min(candidates)[-1]
    return roles


def _suits(role: str, name: Name) -> bool:
    """A `timepoint` counts frames, unless it has a unit of time."""
    return name.key != "timepoint" or (role == "time_s") == bool(units.seconds(name.unit))


def _unit_rank(name: Name) -> int:
    """Of twin columns, prefer the one in pixels, and then the one with no unit."""
    return bool(units.micrometres(name.unit)) - units.is_pixel(name.unit)


def _by_pattern(names: list[Name], patterns: Mapping[str, str]) -> dict[str, int]:
    roles: dict[str, int] = {}
    for role, choices in patterns.items():
        for pattern, (place, name) in product(choices.split(), enumerate(names)):
            if re.fullmatch(pattern, name.key):
                roles.setdefault(role, place)
    return roles


def _numbered_axes(names: list[Name]) -> dict[str, int]:
    """napari's axis-0, axis-1, ... begin with time; scikit-image's centroid-0, ... do not."""
    keys = [name.key for name in names]
    for stem, layouts in (("axis", ("tzyx", "tyx")), ("centroid", ("zyx", "yx"))):
        count = sum(re.fullmatch(rf"{stem}\d", key) is not None for key in keys)
        for layout in layouts:
            wanted = [f"{stem}{number}" for number in range(len(layout))]
            if count == len(layout) and set(wanted) <= set(keys):
                return {
                    "frame" if axis == "t" else axis: keys.index(key)
                    for axis, key in zip(layout, wanted, strict=True)
                }
    return {}
