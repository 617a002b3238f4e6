"""Writing GEFF: a node for each point, and edges along each track and across the lineage."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from napari_bdm.errors import InputError
from napari_bdm.io.csv_table import coded_text
from napari_bdm.io.track_formats import units
from napari_bdm.io.track_formats.edges import components, graph_edges, is_unbranched
from napari_bdm.io.track_formats.geff import OUR_VERSION, geff_metadata
from napari_bdm.io.track_formats.raw_tracks import plain_names
from napari_bdm.tracks.lineage import PARENTS
from napari_bdm.tracks.table import other_columns, position_columns

_PARTS = {"nodes", "edges", ".zattrs", ".zgroup", ".zmetadata", "zarr.json", ".DS_Store"}
_TIME_AXIS, _SPACE_AXIS = ("time", units.FRAME, "second"), ("space", units.PIXEL, "micrometer")


def refuse_existing_geff(path: Path, overwrite: bool) -> None:
    """Raise unless `path` is free, or holds only a GEFF that may be overwritten."""
    if not path.exists():
        return
    if not geff_metadata(path) or {part.name for part in path.iterdir()} - _PARTS:
        raise InputError(
            f"{path} exists and is not just a GEFF, so it is kept; choose another name"
        )
    if not overwrite:
        raise InputError(f"{path} exists; choose another name, or ask to overwrite (--overwrite)")


def write_geff(table: pd.DataFrame, folder: Path, scales: Mapping[str, float]) -> None:
    """Positions stay in pixels and times in frames; the axes carry the scales."""
    from geff import GeffMetadata
    from geff.core_io import write_arrays

    from napari_bdm.io.zarr_store import DirectStore

    edges, groups = graph_edges(table), {}
    if PARENTS in table:
        # GEFF defines a tracklet by the edges alone, so it need not be one of our tracks.
        paths = edges[is_unbranched(len(table), edges)]
        groups = {"tracklet": paths, "lineage": edges}
    derived = {f"{name}_id": 1 + components(len(table), own) for name, own in groups.items()}
    others = other_columns(table)
    names = dict(zip(plain_names(others, ["track_id", *"tzyx", *derived]), others, strict=True))
    keys = {"t": "frame", "track_id": "track_id"} | {axis: axis for axis in position_columns(table)}
    ours = {"version": OUR_VERSION, "columns": {key: str(name) for key, name in names.items()}}
    metadata = GeffMetadata(
        directed=True,
        axes=[_axis(name, scales) for name in ["t", *position_columns(table)]],
        node_props_metadata={},
        edge_props_metadata={},
        track_node_props={name: f"{name}_id" for name in groups} or {"tracklet": "track_id"},
        extra={"napari_bdm": ours | ({"lineage": True} if groups else {})},
    )
    columns = {key: table[name] for key, name in (keys | names).items()} | derived
    write_arrays(
        DirectStore(folder),
        node_ids=np.arange(1, len(table) + 1, dtype=np.uint64),
        node_props={key: _property(pd.Series(column)) for key, column in columns.items()},
        edge_ids=edges.astype(np.uint64) + 1,
        edge_props={},
        metadata=metadata,
    )


def _axis(name: str, scales: Mapping[str, float]) -> dict[str, Any]:
    kind, unit, scaled_unit = _TIME_AXIS if name == "t" else _SPACE_AXIS
    scale = scales.get({"t": "interval_s", "z": "slice_um"}.get(name, "pixel_um"))
    scaled = {"scale": scale, "scaled_unit": scaled_unit} if scale else {}
    return {"name": name, "type": kind, "unit": unit, **scaled}


def _property(column: pd.Series) -> dict[str, np.ndarray | None]:
    column = column.infer_objects()
    missing = column.isna().to_numpy()
    if pd.api.types.is_numeric_dtype(column):
        values = column.to_numpy(getattr(column.dtype, "numpy_dtype", column.dtype), na_value=0)
    else:
        codes, labels = coded_text(column)
        values = np.array([*labels, " "])[codes]
    return {"values": values, "missing": missing if missing.any() else None}
