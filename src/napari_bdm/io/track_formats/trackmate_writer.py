"""Writing TrackMate's own XML, with every element that its "Load a TrackMate file" asks for."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO
from xml.sax.saxutils import quoteattr

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from napari_bdm.errors import InputError
from napari_bdm.io.csv_table import coded_text, in_batches, joined, number_text, write_joined
from napari_bdm.io.track_formats import trackmate
from napari_bdm.io.track_formats.conversion import option
from napari_bdm.io.track_formats.edges import components, graph_edges
from napari_bdm.io.track_formats.raw_tracks import plain_names
from napari_bdm.io.track_formats.trackmate_features import (
    ANALYZERS,
    EDGE_FEATURES,
    TRACK_FEATURES,
    Feature,
    edge_features,
    track_features,
)
from napari_bdm.tracks.lineage import PARENTS
from napari_bdm.tracks.table import other_columns, position_columns

_TRACKMATE_VERSION = "7.11.1"
_RADIUS_PX = 2.5
_JAVA_INT = 2**31
_SPOT_FEATURES = {
    "QUALITY": Feature("Quality", "QUALITY"),
    **{f"POSITION_{axis}": Feature(axis, "POSITION") for axis in "XYZ"},
    "POSITION_T": Feature("T", "TIME"),
    "FRAME": Feature("Frame", is_int=True),
    "RADIUS": Feature("Radius", "LENGTH"),
    "VISIBILITY": Feature("Visibility", is_int=True),
    trackmate.LONE_ID: Feature("Track ID of a lone spot", is_int=True),
}


def write_trackmate(
    table: pd.DataFrame,
    path: Path,
    scales: Mapping[str, float],
    image: str | os.PathLike[str] | None,
    image_shape: Sequence[int] | None,
) -> None:
    if np.abs(table["track_id"].to_numpy()).max(initial=0) >= _JAVA_INT:
        raise InputError(f"TrackMate's ids end at {_JAVA_INT - 1:,}; renumber the tracks")
    step = _steps(table, scales)
    shape = _shape(table, image_shape)
    columns, features = _extra_features(table)
    edges, spot_features = graph_edges(table), dict(_SPOT_FEATURES)
    if PARENTS in table:
        spot_features[trackmate.BRANCH_ID] = Feature("Track ID of the branch", is_int=True)
        features[trackmate.BRANCH_ID] = table["track_id"]
    spots = _spots(table, edges, step)
    space = "micron" if "pixel_um" in scales else "pixel"
    time = "sec" if "interval_s" in scales else "frame"
    with path.open("wb") as file:
        _lines(
            file,
            '<?xml version="1.0" encoding="UTF-8"?>',
            f'<TrackMate version="{_TRACKMATE_VERSION}">',
            "  <Log>Written by napari-bdm.</Log>",
            f'  <Model spatialunits="{space}" timeunits="{time}">',
            *_declarations(spot_features, columns),
        )
        _write_spots(file, spots.assign(**features))
        _write_tracks(file, spots, edges, _track_ids(table, edges))
        _lines(file, "  </Model>", *_settings(image, shape, step), *_ours(columns), "</TrackMate>")


def _lines(file: BinaryIO, *lines: str) -> None:
    file.write("".join(f"{line}\n" for line in lines).encode())


def _tag(tag: str, depth: int, /, **attributes: object) -> str:
    """An empty element. Characters that XML cannot hold become spaces."""
    legal = {key: re.sub("[\0-\x1f\ufffe\uffff]", " ", str(v)) for key, v in attributes.items()}
    text = "".join(f" {key}={quoteattr(value)}" for key, value in legal.items())
    return f"{'  ' * depth}<{tag}{text}/>"


def _steps(table: pd.DataFrame, scales: Mapping[str, float]) -> dict[str, float]:
    pixel = scales.get("pixel_um", 1.0)
    depth = scales.get("slice_um") if "pixel_um" in scales else None
    if "z" in table and "pixel_um" in scales and depth is None:
        raise InputError(f"TrackMate has one unit for all axes; give {option('slice_um')} too")
    return {"frame": scales.get("interval_s", 1.0), "z": depth or 1.0, "y": pixel, "x": pixel}


def _shape(table: pd.DataFrame, image_shape: Sequence[int] | None) -> dict[str, int]:
    """The movie's size along each axis; if unknown, the least that holds the tracks."""
    axes = ["frame", *position_columns(table)]
    if image_shape is None:
        image_shape = [int(table[axis].to_numpy().max(initial=0) + 1.5) for axis in axes]
        if "z" in table:
            image_shape[1] = max(image_shape[1], 2)
    if len(image_shape) != len(axes) or min(image_shape) < 1:
        raise InputError(f"image_shape must give the movie's size along {', '.join(axes)}")
    return {"z": 1} | dict(zip(axes, map(int, image_shape), strict=True))


def _extra_features(table: pd.DataFrame) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """Describe each extra column and encode it as numbers, since features cannot hold text."""
    names = other_columns(table)
    taken = [*_SPOT_FEATURES, *trackmate.BASIC_FEATURES]
    columns, features = [], {}
    for name, plain in zip(names, plain_names(names, taken), strict=True):
        values = table[name].infer_objects()
        column: dict[str, Any] = {"name": str(name), "feature": plain.upper()}
        if pd.api.types.is_bool_dtype(values):
            column["type"], values = "bool", values.astype("Int64")
        elif pd.api.types.is_numeric_dtype(values):
            column["type"] = "float" if pd.api.types.is_float_dtype(values) else "int"
        else:
            codes, labels = coded_text(values)
            column |= {"type": "text", "labels": labels}
            values = pd.Series(codes, dtype="Int64").mask(codes < 0)
        columns.append(column)
        features[column["feature"]] = values
    return columns, features


def _declarations(spot_features: dict[str, Feature], columns: list[dict[str, Any]]) -> list[str]:
    extra = {
        column["feature"]: Feature(column["name"], is_int=column["type"] in ("bool", "text"))
        for column in columns
    }
    groups = {"Spot": spot_features | extra, "Edge": EDGE_FEATURES, "Track": TRACK_FEATURES}
    lines = ["    <FeatureDeclarations>"]
    for group, features in groups.items():
        lines.append(f"      <{group}Features>")
        for key, (name, dimension, whole) in features.items():
            names = {"feature": key, "name": name, "shortname": name}
            lines.append(_tag("Feature", 4, **names, dimension=dimension, isint=str(whole).lower()))
        lines.append(f"      </{group}Features>")
    return [*lines, "    </FeatureDeclarations>"]


def _attribute(name: str, values: pd.Series) -> pa.Array:
    """` name="value"` for each row, in Java's spelling; null where there is no value."""
    return joined(f' {name}="', pc.replace_substring(number_text(values), "inf", "Infinity"), '"')


def _where(condition: pd.Series, *parts: str | pa.Array) -> pa.Array:
    return pc.if_else(pa.array(condition), joined(*parts), "")


def _spots(table: pd.DataFrame, pairs: np.ndarray, step: dict[str, float]) -> pd.DataFrame:
    """Return the features that every spot has. A point that is not `visible` is a hidden spot."""
    is_lone = np.bincount(pairs.ravel(), minlength=len(table)) == 0
    is_dark = table["visible"].isin([False]) if "visible" in table else False
    return pd.DataFrame(
        {
            "ID": np.arange(len(table)),
            "FRAME": table["frame"],
            "POSITION_T": table["frame"] * step["frame"],
            **{f"POSITION_{axis.upper()}": table.get(axis, 0.0) * step[axis] for axis in "xyz"},
            "RADIUS": _RADIUS_PX * step["x"],
            "QUALITY": 1,
            "VISIBILITY": 1 - is_dark,
            trackmate.LONE_ID: table["track_id"].astype("Int64").where(is_lone),
        }
    )


def _write_spots(file: BinaryIO, spots: pd.DataFrame) -> None:
    spots, names = spots.sort_values("FRAME", kind="stable"), list(spots.columns)
    spots["opens"], spots["closes"] = spots["FRAME"].diff() != 0, spots["FRAME"].diff(-1) != 0
    _lines(file, f'    <AllSpots nspots="{len(spots)}">')
    for rows in in_batches(spots):
        write_joined(
            file,
            _where(rows["opens"], "      <SpotsInFrame", _attribute("frame", rows["FRAME"]), ">\n"),
            *('        <Spot name="ID', number_text(rows["ID"]), '"'),
            *(_attribute(name, rows[name]) for name in names),
            "/>\n",
            _where(rows["closes"], "      </SpotsInFrame>\n"),
        )
    _lines(file, "    </AllSpots>")


def _track_ids(table: pd.DataFrame, pairs: np.ndarray) -> np.ndarray:
    """A TrackMate track is a connected set of edges. It takes the lowest id among its branches."""
    ids = table["track_id"]
    if PARENTS in table:
        ids = ids.groupby(components(len(table), pairs)).transform("min")
    return ids.to_numpy()


def _write_tracks(file: BinaryIO, spots: pd.DataFrame, pairs: np.ndarray, ids: np.ndarray) -> None:
    pairs = pairs[np.argsort(ids[pairs[:, 0]], kind="stable")]
    edges = edge_features(spots, pairs)
    tracks = track_features(spots, edges, ids)
    edges["id"] = ids[pairs[:, 0]]
    edges["opens"], edges["closes"] = edges["id"].diff() != 0, edges["id"].diff(-1) != 0
    _lines(file, "    <AllTracks>")
    for rows in in_batches(edges):
        own, unique_ids = pd.factorize(rows["id"])
        write_joined(
            file,
            _where(rows["opens"], _track_tags(tracks.loc[unique_ids]).take(own)),
            "        <Edge",
            *_computed_attributes(rows[list(EDGE_FEATURES)]),
            "/>\n",
            _where(rows["closes"], "      </Track>\n"),
        )
    shown = (f'      <TrackID TRACK_ID="{track}"/>' for track in tracks.index)
    _lines(file, "    </AllTracks>", "    <FilteredTracks>", *shown, "    </FilteredTracks>")


def _track_tags(tracks: pd.DataFrame) -> pa.Array:
    name = '      <Track name="Track_', number_text(tracks["TRACK_ID"]), '"'
    return joined(*name, *_computed_attributes(tracks), ">\n")


def _computed_attributes(features: pd.DataFrame) -> list[pa.Array]:
    """Write an undefined value as NaN, since TrackMate's analyzers expect none to be absent."""
    return [_attribute(key, values).fill_null(f' {key}="NaN"') for key, values in features.items()]


def _settings(
    image: str | os.PathLike[str] | None, shape: dict[str, int], step: dict[str, float]
) -> list[str]:
    # With no folder, or one that has gone, TrackMate looks beside the XML file.
    path = Path(image or "")
    folder = f"{path.parent.resolve()}{os.sep}" if len(path.parts) > 1 else ""
    sizes = {"width": "x", "height": "y", "nslices": "z", "nframes": "frame"}
    steps = {"pixelwidth": "x", "pixelheight": "y", "voxeldepth": "z", "timeinterval": "frame"}
    ends = {"x": "x", "y": "y", "z": "z", "t": "frame"}
    data = {key: shape[a] for key, a in sizes.items()} | {key: step[a] for key, a in steps.items()}
    crop = {f"{key}start": 0 for key in ends} | {f"{k}end": shape[a] - 1 for k, a in ends.items()}
    return [
        "  <Settings>",
        _tag("ImageData", 2, filename=path.name, folder=folder, **data),
        _tag("BasicSettings", 2, **crop),
        _tag("DetectorSettings", 2, DETECTOR_NAME="MANUAL_DETECTOR", RADIUS=_RADIUS_PX * step["x"]),
        _tag("InitialSpotFilter", 2, feature="QUALITY", value=0.0, isabove="true"),
        _tag("SpotFilterCollection", 2),
        _tag("TrackerSettings", 2, TRACKER_NAME="MANUAL_TRACKER"),
        _tag("TrackFilterCollection", 2),
        *_analyzers(),
        "  </Settings>",
        _tag("GUIState", 1, state="ConfigureViews"),
        _tag("DisplaySettings", 1),  # empty: the user's own defaults
    ]


def _analyzers() -> list[str]:
    lines = ["    <AnalyzerCollection>"]
    for group, keys in ANALYZERS.items():
        analyzers = (_tag("Analyzer", 4, key=key) for key in keys)
        lines += [f"      <{group}Analyzers>", *analyzers, f"      </{group}Analyzers>"]
    return [*lines, "    </AnalyzerCollection>"]


def _ours(columns: list[dict[str, Any]]) -> list[str]:
    return [
        f'  <{trackmate.OUR_TAG} version="{trackmate.OUR_VERSION}">',
        *(_tag(trackmate.OUR_COLUMN_TAG, 2, json=json.dumps(column)) for column in columns),
        f"  </{trackmate.OUR_TAG}>",
    ]
