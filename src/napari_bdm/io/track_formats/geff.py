"""Reading GEFF, the graph exchange file format: nodes and edges in a Zarr folder."""

import json
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from napari_bdm.io.track_formats import units
from napari_bdm.io.track_formats.branches import follow_links, restore_tracks
from napari_bdm.io.track_formats.column_names import find_roles, parse_name
from napari_bdm.io.track_formats.conversion import interval_between
from napari_bdm.io.track_formats.options import column_option
from napari_bdm.io.track_formats.raw_tracks import (
    PREVIEW_ROWS,
    BadFile,
    Layout,
    RawTracks,
    check_count,
    check_newer,
    listed,
    refuse,
)
from napari_bdm.tracks.table import whole_ids

_GEFF_VERSION, OUR_VERSION = 1, 1
_HINTS = {"x": "display_horizontal", "y": "display_vertical", "z": "display_depth"}
_FRAME_PROPERTIES = ("frame", "timepoint")


def geff_metadata(folder: Path) -> dict[str, Any] | None:
    """The GEFF attributes of a Zarr group, in either version of Zarr."""
    for name in (".zattrs", "zarr.json"):
        try:
            attributes = json.loads((folder / name).read_bytes())
            metadata = attributes.get("attributes", attributes)["geff"]
        except (OSError, ValueError, KeyError, AttributeError, TypeError):
            continue
        if isinstance(metadata, dict):
            return metadata
    return None


def read_geff(folder: Path, layout: Layout) -> RawTracks:
    metadata = geff_metadata(folder) or {}
    check_newer(metadata.get("geff_version", 0), _GEFF_VERSION, "GEFF")
    try:
        return _read(folder, metadata, layout)
    except (KeyError, ValueError, TypeError, AttributeError, IndexError, RuntimeError) as error:
        raise BadFile(f"the GEFF is damaged or incomplete ({error}); export it again") from error


def _read(folder: Path, metadata: dict[str, Any], layout: Layout) -> RawTracks:
    ours = (metadata.get("extra") or {}).get("napari_bdm", {})
    check_newer(ours.get("version", 0), OUR_VERSION, "napari-bdm")
    nodes = pd.Index(_array(folder / "nodes/ids"), name="node")
    refuse(nodes.to_series(name="id"), nodes.duplicated(), "another node has the same id")
    properties = _properties(folder / "nodes/props", nodes)
    raw = RawTracks(pd.DataFrame(index=nodes), stack=bool(ours))
    layout.program = "napari-bdm" if ours else None
    time, space = _axes(metadata) if metadata.get("axes") else _axes_by_name(properties, layout)
    times = _read_time(raw, time, properties)
    for name, axis in space.items():
        _read_position(raw, name, axis, properties.pop(axis["name"]))
    raw.calibrated = all(map(units.is_pixel, raw.units.values())) and "pixel_um" in raw.scales
    _check_square(raw, space)
    if ours.get("lineage"):
        # The tracklets and lineages follow from the edges, and `track_id` is the table's own.
        for key in metadata.pop("track_node_props").values():
            properties.pop(key, None)
    raw.table["track_id"] = _ids(metadata, properties, len(nodes))
    names = ours.get("columns", {})
    for key in [*names, *(key for key in properties if key not in names)]:
        if names.get(key, key) not in (*raw.table, "frame", "z"):
            raw.table[names.get(key, key)] = properties[key].array
    ends = _array(folder / "edges/ids").reshape(-1)
    links = nodes.get_indexer(ends)
    if (links < 0).any():
        raise BadFile(f"an edge ends at node {ends[links.argmin()]}, which is not in the file")
    links = links.reshape(-1, 2)
    if not (ours.get("lineage") and restore_tracks(raw, raw.table["track_id"].to_numpy(), links)):
        follow_links(raw, links, times)
    return raw


def _array(path: Path) -> np.ndarray:
    import zarr

    descriptions = [path / name for name in (".zarray", "zarr.json") if (path / name).is_file()]
    if not descriptions:
        raise BadFile(f"the array {path.parent.name}/{path.name} is missing; export it again")
    if any("pickle" in str(json.loads(file.read_bytes())).lower() for file in descriptions):
        raise BadFile(f"{path.parent.name} is stored with pickle, which could run code; refused")
    array = zarr.open_array(path, mode="r")
    check_count(array.shape[0])
    if array.ndim > 1 and array.shape[1:] != (2,):
        return np.empty((0, 0))  # such as outlines, which a table has no column for
    return np.asarray(array[...])


def _properties(folder: Path, nodes: pd.Index) -> dict[str, pd.Series]:
    """The node properties that have one value a node."""
    properties = {}
    for path in sorted(folder.iterdir() if folder.is_dir() else []):
        if not (path / "values").is_dir() or (path / "data").is_dir():
            continue
        values = _array(path / "values")
        if values.ndim != 1:
            continue
        column = pd.Series(values.tolist() if values.dtype.kind == "T" else values, nodes)
        if (path / "missing").is_dir() and (missing := _array(path / "missing")).any():
            nullable = column.convert_dtypes() if column.dtype.kind in "iub" else column
            column = nullable.mask(missing.astype(bool))
        properties[path.name] = column
    return properties


def _axes(metadata: dict[str, Any]) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """Return the time axis, and the space axes, matched by name, display hint or order."""
    axes = metadata.get("axes") or []
    letters = {axis["name"]: _letter(axis["name"]) for axis in axes}
    kinds = {"t": "time", "z": "space", "y": "space", "x": "space"}
    time, space = (
        [axis for axis in axes if (axis.get("type") or kinds.get(letters[axis["name"]])) == kind]
        for kind in ("time", "space")
    )
    if len(time) != 1 or len(space) not in (2, 3):
        raise BadFile("its axes must be one of time and two or three of space")
    wanted = "zyx"[-len(space) :]
    hints = metadata.get("display_hints") or {}
    for naming in (letters, {hints.get(hint): name for name, hint in _HINTS.items()}):
        named = {naming.get(axis["name"]): axis for axis in space}
        if set(named) == set(wanted):
            return time[0], {name: named[name] for name in wanted}
    return time[0], dict(zip(wanted, space, strict=True))


def _axes_by_name(
    properties: dict[str, pd.Series], layout: Layout
) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """Axes are optional in GEFF. Without them, the properties are chosen as a table's columns."""
    titles = list(properties)
    names = {role: titles[place] for role, place in find_roles(titles, layout.mapping).items()}
    names.pop("track_id", None)  # The edges tell the tracks.
    if "time_s" in names and ("frame" in names or not layout.mapping.get("time_s")):
        names.setdefault("frame", names.pop("time_s"))
    layout.columns = names
    layout.preview = pd.DataFrame({key: one[:PREVIEW_ROWS] for key, one in properties.items()})
    for role in ("time_s" if "time_s" in names else "frame", "y", "x"):
        if role not in names:
            raise BadFile(
                f"it names no axes, and has no property for {role} among: {listed(titles)}; "
                f"give {column_option(**{role: 'NAME'})}"
            )
    time = {"name": names["frame"]} if "frame" in names else {"name": names["time_s"], "unit": "s"}
    space = {axis: names[axis] for axis in "zyx" if axis in names}
    return time, {axis: {"name": key, "unit": parse_name(key).unit} for axis, key in space.items()}


def _check_square(raw: RawTracks, space: dict[str, dict[str, Any]]) -> None:
    steps = [_step(space[axis]) or (0, None) for axis in "xy"]
    width, height = (size * (units.micrometres(unit) or 0) for size, unit in steps)
    if width and height and not math.isclose(width, height, rel_tol=1e-3):
        del raw.scales["pixel_um"]
        raw.notes.append(f"its pixels are not square: {width:g} by {height:g} um")


def _letter(name: str) -> str:
    letter = re.search("(?:^|[^a-z])([tzyx])(?:$|[^a-z])", name.lower())
    return letter[1] if letter else ""


def _step(axis: dict[str, Any]) -> tuple[float, str | None] | None:
    """Return the size of a pixel or frame and its unit, if the axis counts them and has one."""
    unit, scale, scaled_unit = axis.get("unit"), axis.get("scale"), axis.get("scaled_unit")
    if scale is None or not scale > 0:
        return None
    if not unit or units.is_pixel(unit) or units.is_frame(unit):
        return scale, scaled_unit
    # Before there was a scaled_unit, the unit was that of the scaled values.
    return None if scaled_unit or scale == 1 else (scale, unit)


def _along(axis: dict[str, Any], column: pd.Series) -> np.ndarray:
    """Return an axis's values. Zarr reads a missing chunk as zeros, so check their range."""
    values = column.to_numpy(float, na_value=np.nan)
    low, high = axis.get("min"), axis.get("max")
    if low is not None and high is not None:
        lost = (values == 0) & (low > 0 or high < 0 or (low < high and not values.any()))
        cause = "that does not fit the range of its axis, so copy the whole folder again"
        refuse(column.rename(axis["name"]), lost, cause)
    return values


def _read_time(
    raw: RawTracks, axis: dict[str, Any], properties: dict[str, pd.Series]
) -> np.ndarray:
    times = _along(axis, properties.pop(axis["name"]))
    step, seconds = _step(axis), units.seconds(axis.get("unit"))
    frames = next((key for key in properties if key.lower() in _FRAME_PROPERTIES), None)
    if step or not seconds:
        raw.table["frame"] = times
        if step and (size := units.seconds(step[1])):
            raw.scales["interval_s"] = units.round_scale(step[0] * size)
    elif frames:
        raw.table["frame"] = properties.pop(frames).to_numpy(float, na_value=np.nan)
        raw.scales |= interval_between(raw.table["frame"].to_numpy(), times * seconds)
    else:
        raw.table["time_s"] = times * seconds
    return times


def _read_position(raw: RawTracks, name: str, axis: dict[str, Any], values: pd.Series) -> None:
    raw.table[name] = _along(axis, values)
    step = _step(axis)
    raw.units[name] = units.PIXEL if step else axis.get("unit") or units.BLANK
    if step and (size := units.micrometres(step[1])):
        raw.scales["slice_um" if name == "z" else "pixel_um"] = units.round_scale(step[0] * size)


def _ids(metadata: dict[str, Any], properties: dict[str, pd.Series], count: int) -> np.ndarray:
    """The file's own ids, where it has them. The edges decide what a track is."""
    named = metadata.get("track_node_props") or {}
    for key in (named.get("tracklet"), "track_id", named.get("lineage")):
        if key in properties and not properties[key].hasnans:
            return whole_ids(properties.pop(key))
    return np.ones(count, np.int64)
