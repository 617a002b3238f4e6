"""Runs and track tables as napari's layer data, and Tracks layers back as tables."""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from napari_bdm.errors import InputError, Notice
from napari_bdm.imaging.truth.photometry import expected_sigmas
from napari_bdm.io.colours import UNSEEN, channel_colormaps, channel_colours, regime_colours
from napari_bdm.plugin.layers.alignment import in_pixels, movie_axes
from napari_bdm.plugin.layers.contrast import contrast_limits
from napari_bdm.plugin.layers.frames import channels_of
from napari_bdm.plugin.layers.metadata import KEY, PLANE, LayerData, LegendEntry, Origin
from napari_bdm.plugin.layers.outlines import outline_layers
from napari_bdm.plugin.layers.tails import MAX_ROWS_WITHOUT_DEAD_TAILS
from napari_bdm.plugin.layers.units import (
    GRID,
    KNOWN_SCALES,
    as_options,
    axis_labels,
    options_of,
    physical_axes,
    scales_in,
    true_axes,
)
from napari_bdm.run.run import Run
from napari_bdm.tracks.lineage import lineage_of, with_lineage
from napari_bdm.tracks.table import SCALES, as_track_table, key_columns, other_columns

TRACKS, POINTS = "true tracks", "true spots"
MAX_SHOWN_ROWS = 2_000_000
COLOUR_CODE = "regime colour"
_IMAGE_STYLE = {"blending": "additive", "gamma": 0.8}  # Below 1, so that dim spots show too.
_NEUTRAL = "#c8c8c8"
_HIGHEST_ID = 2**24  # napari takes memory in proportion to the highest id.


def run_layers(run: Run, title: str = "run", folder: Path | None = None) -> list[LayerData]:
    """Return images, labels, outlines, points and tracks, bottom first, in pixels and frames.

    It may be called off the GUI thread.
    """
    sigma = max(max(sigmas[-2:]) for sigmas in expected_sigmas(run.scenario).values())
    spot_px = round(max(5 * sigma, 4))
    layers = list(_pixel_layers(run, spot_px)) if run.has_movie else []
    layers += outline_layers(run)
    if len(run.tracks):  # napari has no empty Tracks layer.
        layers += _truth_layers(run, spot_px)
    axes, is_stack = movie_axes(run), run.scenario.acquisition.is_stack
    for data, options, kind in layers:
        origin = Origin(run, options["name"], title, folder, legend=options.pop("legend", ()))
        origin.pixels = data if kind in ("image", "labels") else None
        origin.least_white = options.get("contrast_limits", (0, 0))[1]
        origin.is_last = options is layers[-1][1]
        options |= in_pixels(axes[-data.shape[-1] :] if kind == "vectors" else axes, is_stack)
        options["metadata"][KEY] = origin
    return layers


def tracks_layer(
    table: pd.DataFrame, name: str, like: Any = None, plane: int = 0, **options: Any
) -> LayerData:
    """Return a Tracks layer of a table in pixels, with the table's lineage as its graph.

    It is placed as the layer `like`, or by the table's `attrs` if there is none. If `like` has a
    slider of channels or slices that the table lacks, the tracks lie at its index `plane`.
    """
    table = as_track_table(table, name)
    if table.empty:
        raise InputError(f"{name} has no track to show")
    keys = key_columns(table)
    data, graph = table[keys].to_numpy(float, copy=True), lineage_of(table)
    if not 0 <= data[0, 0] <= data[-1, 0] <= _HIGHEST_ID:
        data[:, 0] = pd.factorize(table["track_id"])[0] + 1
        graph = _renumbered(graph, table["track_id"], data[:, 0])
    features = table[["track_id", *other_columns(table)]]
    features.attrs = {}
    if like is None:
        ndim, is_stack = len(keys) - 1, "z" in keys
        placed = as_options(physical_axes(table.attrs, ndim, is_stack))
        placed["axis_labels"] = axis_labels(ndim, is_stack)
    else:
        placed = placement_of(like)
        known = {name: table.attrs[name] for name in SCALES if table.attrs.get(name)}
        placed["metadata"][KNOWN_SCALES] = true_axes(options_of(like)), known
        if like.ndim == 4 and "z" not in keys:
            data, placed["metadata"][PLANE] = np.insert(data, 2, plane, axis=1), plane
    return data, {"name": name, "features": features, "graph": graph} | placed | options, "tracks"


def placement_of(layer: Any) -> dict[str, Any]:
    """Return the options that lay a new layer exactly over this one, and keep it there."""
    names = ("scale", "translate", "rotate", "shear", "affine", "units", "axis_labels")
    metadata = {key: note for key, note in layer.metadata.items() if key in (GRID, PLANE)}
    return {name: getattr(layer, name) for name in names} | {"metadata": metadata}


def table_of(layer: Any) -> pd.DataFrame:
    """Return a Tracks layer as a track table, in the layer's own pixels and frames.

    Its `attrs` hold the scales that are known of the layer, and its graph becomes `parent_ids`.
    """
    own = {name: getattr(layer, name) for name in ("name", "features", "graph")}
    return table_from(layer.data, own | options_of(layer))


def table_from(data: Any, options: Mapping[str, Any]) -> pd.DataFrame:
    """Do as `table_of` does, from the data and options that napari hands to a writer."""
    data = np.asarray(data)
    keys = ["track_id", "frame", *"zyx"[5 - data.shape[1] :]]
    table = pd.DataFrame(data, columns=keys)
    features = pd.DataFrame(options.get("features")).reset_index(drop=True)
    graph = options.get("graph") or {}
    if len(features) == len(table):
        if "track_id" in features and _same_grouping(features["track_id"], table["track_id"]):
            graph = _renumbered(graph, table["track_id"], features["track_id"])
            table["track_id"] = features["track_id"]
        table = table.join(features.drop(columns=[*keys, "z", COLOUR_CODE], errors="ignore"))
    if options.get("scale") is not None:
        table.attrs = scales_in(options)
    if PLANE in options.get("metadata", {}):
        table = table.drop(columns="z", errors="ignore")
        table.attrs.pop("slice_um", None)
    table = as_track_table(table, f"the layer {options.get('name', 'of tracks')!r}")
    # The graph is what napari shows and lets plugins edit, so it overrules the column.
    return with_lineage(table, graph)


def _same_grouping(first: pd.Series, second: pd.Series) -> bool:
    return np.array_equal(pd.factorize(first)[0], pd.factorize(second)[0])


def _renumbered(graph: Mapping[int, list[int]], old: Any, new: Any) -> dict[int, list[int]]:
    """Return a graph with other ids. `old` and `new` are the ids of the same rows."""
    ids = dict(zip(map(int, old), map(int, new), strict=True)) if graph else {}
    return {
        ids[child]: [ids[parent] for parent in parents if parent in ids]
        for child, parents in graph.items()
        if child in ids
    }


def _pixel_layers(run: Run, spot_px: int) -> Iterator[LayerData]:
    names, movie, labels = (
        run.channel_names,
        *(channels_of(run, one) for one in ("movie", "labels")),
    )
    colormaps, colours = channel_colormaps(len(names)), channel_colours(len(names))
    for index, limits in enumerate(contrast_limits(run, spot_px)):
        legend = (LegendEntry("■", f"#{bytes(colours[index]).hex()}", f"{names[index]} channel"),)
        look = {"colormap": colormaps[index], "contrast_limits": limits, "legend": legend}
        yield movie[index], {"name": names[index], "rgb": False} | look | _IMAGE_STYLE, "image"
    for index, name in enumerate(names):
        options = {"name": f"{name} labels", "visible": False, "opacity": 0.5}
        yield labels[index], options, "labels"


def _within_reach(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Return as many whole frames as napari can show, and a suffix for the layers' names."""
    if len(table) <= MAX_SHOWN_ROWS:
        return table, ""
    rows = np.bincount(table["frame"]).cumsum()
    last = max(int(np.searchsorted(rows, MAX_SHOWN_ROWS, "right")) - 1, int(table["frame"].min()))
    message = (
        f"{len(table):,} spots are too many for napari, so the truth is shown up to frame {last}"
    )
    warnings.warn(f"{message}; saving the movie writes all of it", Notice, stacklevel=2)
    return table[table["frame"] <= last], f" to frame {last}"


def _truth_layers(run: Run, spot_px: int) -> list[LayerData]:
    from napari.utils.color import ColorArray
    from napari.utils.colormaps import Colormap

    (table, suffix), colours = _within_reach(run.tracks), regime_colours(run.scenario)
    palette = ColorArray([*colours.values(), UNSEEN])
    codes = pd.Index(list(colours)).get_indexer(table["regime"])
    codes = np.where(table["visible"], codes, len(colours))
    colormap = Colormap(palette, interpolation="zero", name="regimes")
    shades = {COLOUR_CODE: (codes + 0.5) / len(palette)}
    data, options, _ = tracks_layer(table.assign(**shades), TRACKS + suffix)
    look: dict[str, Any] = {"color_by": COLOUR_CODE, "colormaps_dict": {COLOUR_CODE: colormap}}
    look["tail_length"] = min(max(run.scenario.acquisition.frames // 20, 30), 60)
    look["hide_completed_tracks"] = len(table) <= MAX_ROWS_WITHOUT_DEAD_TAILS
    look["legend"] = (LegendEntry("∿", _NEUTRAL, "its recent path"),)
    if options["graph"]:
        look["legend"] += (LegendEntry("╱", "#ffffff", "merge or split"),)
    legend = [LegendEntry("●", colour, name) for name, colour in colours.items()]
    if not table["visible"].all():
        legend.append(LegendEntry("●", UNSEEN, "too dim or out of view"))
    points = {
        "name": POINTS + suffix,
        "features": options["features"].drop(columns=COLOUR_CODE),
        "size": spot_px,
        "legend": (*legend, LegendEntry("○", _NEUTRAL, "true position")),
        "face_color": "transparent",
        "border_color": palette[codes],
        "border_width": 0.08,
        "blending": "translucent_no_depth",
    }
    return [
        # napari finds the extent at every step, which is ten times quicker by columns.
        (np.array(data[:, 1:], order="F"), points, "points"),
        (data, options | look | {"blending": "translucent_no_depth"}, "tracks"),
    ]
