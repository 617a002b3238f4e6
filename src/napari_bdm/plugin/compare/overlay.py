"""A trial in the viewer: its tracks, its errors, and the way to each error."""

import weakref
from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Layer, Points, Tracks
from napari.utils.colormaps import Colormap

from napari_bdm.evaluate.comparison import Comparison, Trial
from napari_bdm.evaluate.tracking_errors import EVENT_ERROR_KINDS
from napari_bdm.io.colours import FOUND
from napari_bdm.plugin.compat import camera_of, canvas_size
from napari_bdm.plugin.layers.alignment import point_in_world
from napari_bdm.plugin.layers.convert import COLOUR_CODE, placement_of, table_of, tracks_layer
from napari_bdm.plugin.layers.display import display_of, look_at_run
from napari_bdm.plugin.layers.metadata import PLANE, RESULT, LegendEntry, Result, result_of, run_of
from napari_bdm.plugin.layers.tails import MAX_ROWS_WITHOUT_DEAD_TAILS, draw_only_tails
from napari_bdm.plugin.layers.units import factor_to, options_of, true_axes
from napari_bdm.tracks.table import position_columns

# Errors differ in shape and not in colour, because the regimes use up the safe colours.
_MARKERS = {
    "misses": (["miss"], "square", "□", "missed spot"),
    "false detections": (["false detection"], "diamond", "◇", "false spot"),
    "identity switches": (["switch"], "triangle_up", "△", "identity switch"),
    "merge and split errors": (list(EVENT_ERROR_KINDS), "star", "☆", "wrong merge or split"),
}
_MARKER_PX = 13
_VIEW_PX = 80  # This much of the movie is shown around an error.


def legend_of(comparison: Comparison) -> list[LegendEntry]:
    """Return the marks that any trial of a comparison can show."""
    marks = (_MARKERS[title] for trial in comparison.trials.values() for title in _titles(trial))
    errors = [LegendEntry(glyph, FOUND, text) for _, _, glyph, text in marks]
    return [LegendEntry("∿", FOUND, "found track"), *errors]


def _titles(trial: Trial) -> list[str]:
    """Return the layers of errors that apply. Merges and splits count only with a lineage."""
    counted = trial.score.errors["error"].cat.categories if trial.score else ()
    return [title for title, (kinds, *_) in _MARKERS.items() if kinds[0] in counted]


def is_comparable(layer: Any) -> bool:
    """Return whether this is a Tracks layer, other than the one that shows a trial."""
    return isinstance(layer, Tracks) and result_of(layer) is None


def in_pixels_of(truth: Any, layer: Any) -> pd.DataFrame:
    """Return a layer's tracks in the truth's pixels.

    Along an axis where both layers state a length, a point keeps its place in micrometres. Along
    any other, its data are taken as pixels of the same movie.
    """
    table = table_of(layer)
    for axis in range(-1, -min(truth.ndim, layer.ndim), -1):
        ours, theirs = (_step_um(one, axis) for one in (truth, layer))
        if ours and theirs and "zyx"[axis] in table:
            our_start, their_start = (o.translate[axis] / o.scale[axis] for o in (truth, layer))
            name = "zyx"[axis]
            table[name] = (table[name] + their_start) * (theirs / ours) - our_start
    return table


def _step_um(layer: Any, axis: int) -> float:
    step, unit = true_axes(options_of(layer))[axis]
    return step * (factor_to("um", unit) or 0.0)


class TrialLayers:
    """Keeps the layers of one trial in the viewer, laid over the truth."""

    def __init__(self, viewer: Any, truth: Any) -> None:
        self._viewer, self._placement = viewer, placement_of(truth)
        self._axes = ["frame", *"zyx"[4 - truth.ndim :]]
        self._plane = float(truth.metadata.get(PLANE, 0))
        self.run = run_of(truth)

    def show(self, name: str, trial: Trial) -> None:
        self.show_scored_movie()
        old, new = self._own(), {}
        if trial.score is not None and trial.tracks is not None:
            if len(trial.tracks):
                new["tracks"] = self._tracks(trial.tracks, f"{name} result")
            for title in _titles(trial):
                new[title] = self._markers(trial.score.errors, title)
        for role, layer in new.items():
            layer.metadata[RESULT] = Result(role, weakref.ref(layer), self.run is not None)
            layer.blending = "translucent_no_depth"
            layer.visible = old[role].visible if role in old else True
        display_of(self._viewer).swap(list(old.values()), list(new.values()))

    def go_to(self, error: pd.Series) -> bool:
        """Show an error's frame and slice, close up. Return False if its layer has been deleted."""
        title = next(title for title, (kinds, *_) in _MARKERS.items() if error["error"] in kinds)
        if (layer := self._own().get(title)) is None:
            return False
        self.show_scored_movie()
        layer.visible = True
        viewer, place = (
            self._viewer,
            error.reindex(self._axes, fill_value=self._plane).to_numpy(float),
        )
        viewer.dims.point = tuple(point_in_world(viewer, layer, np.rint(place)))
        centre, beside = (point_in_world(viewer, layer, place + step) for step in (0, 1))
        camera = camera_of(viewer)
        camera.center = tuple(centre[list(viewer.dims.displayed)])
        close = min(canvas_size(viewer)) / (_VIEW_PX * abs(beside - centre)[-1])
        camera.zoom = np.clip(camera.zoom, close, 8 * close)
        return True

    def show_scored_movie(self) -> None:
        if self.run is not None:
            look_at_run(self._viewer)

    def _tracks(self, found: pd.DataFrame, name: str) -> Any:
        table = found.drop(columns=position_columns(found)).assign(**{COLOUR_CODE: 0.5})
        table[self._axes[1:]] = found.reindex(columns=self._axes[1:], fill_value=self._plane)
        look: dict[str, Any] = {
            "color_by": COLOUR_CODE,
            "colormaps_dict": {COLOUR_CODE: Colormap([FOUND, FOUND], name="found")},
            "hide_completed_tracks": len(table) <= MAX_ROWS_WITHOUT_DEAD_TAILS,
            "tail_width": 1,
        }
        layer = Layer.create(*tracks_layer(table, name, **look, **self._placement))
        draw_only_tails(layer)
        return layer

    def _markers(self, errors: pd.DataFrame, title: str) -> Any:
        kinds, symbol, *_ = _MARKERS[title]
        chosen = errors[errors["error"].isin(kinds)]
        return Points(
            chosen.reindex(columns=self._axes, fill_value=self._plane).to_numpy(float),
            name=title,
            symbol=symbol,
            size=_MARKER_PX,
            face_color="transparent",
            border_color=FOUND,
            border_width=0.06,
            **self._placement,
        )

    def _own(self) -> dict[str, Any]:
        results = ((result_of(layer), layer) for layer in self._viewer.layers)
        return {result.role: layer for result, layer in results if result}
