"""The tables of tracks, events and filaments, in the coordinates of the movie."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from napari_bdm._arrays import run_starts
from napari_bdm.imaging.channel import ChannelView
from napari_bdm.imaging.emitters.sources import LightSources
from napari_bdm.imaging.stage import Stage
from napari_bdm.imaging.truth.columns import categorical, position_columns, with_scales
from napari_bdm.imaging.truth.rows import SpotRows
from napari_bdm.model.acquisition import Acquisition
from napari_bdm.model.history import EVENT_NAMES, History
from napari_bdm.tracks.lineage import PARENTS, Lineage, with_lineage

_MOTOR_STATES = ("pause", "run")


class TrackTables:
    """Builds the track table, whole or in parts that have the same columns and categories."""

    def __init__(
        self,
        sources: LightSources,
        channels: list[ChannelView],
        acquisition: Acquisition,
        focus_um: float,
        is_partial: bool,
    ) -> None:
        self._acquisition, self._focus_um, self._is_partial = acquisition, focus_um, is_partial
        self._names = {
            "species": [mark.species for mark in sources.table.marks],
            "regime": [mark.regime for mark in sources.table.marks],
            "channel": [channels[index].name for index in _channel_of_mark(channels)],
        }
        self._place = [*acquisition.axes, *([] if acquisition.depth_um is None else ["z_um"])]
        self._types: dict[str, Any] = {"track_id": np.int64, "frame": np.int64, "mark": np.int16}
        self._types |= dict.fromkeys([*self._place, "photons", "snr"], np.float64)
        self._types |= {"visible": bool, "matched_snr": np.float64}
        if sources.spread_um is not None:
            self._types["spread_um"] = np.float64
        if sources.samples.running is not None:
            self._types["running"] = np.int8
        self._parents = _parents(sources) if sources.table.links else None

    def build(self, batches: Iterable[list[SpotRows]], row_count: int) -> pd.DataFrame:
        """Fill the columns in place from batches of rows by channel."""
        filled = {name: np.empty(row_count, dtype) for name, dtype in self._types.items()}
        start = 0
        for batch in batches:
            stop = start + sum(len(rows.frame) for rows in batch)
            for rows in batch:
                spots = rows.spots
                values = vars(rows) | rows.columns
                values |= zip(self._acquisition.axes, spots.position, strict=True)
                values |= {"photons": spots.photons, "z_um": spots.defocus_um + self._focus_um}
                for name, column in filled.items():
                    column[start:stop][rows.row] = values[name]
            start = stop
        mark, running = filled.pop("mark"), filled.pop("running", None)
        columns: dict[str, Any] = {
            name: filled.pop(name) for name in ["track_id", "frame", *self._place]
        }
        columns["time_s"] = columns["frame"] * self._acquisition.interval_s
        columns |= {name: categorical(mark, names) for name, names in self._names.items()} | filled
        if running is not None:
            columns["motor"] = categorical(running, _MOTOR_STATES)
        if self._parents is not None:
            ids, parents = self._parents
            columns[PARENTS] = parents.take(np.searchsorted(ids, columns["track_id"]))
        if self._is_partial:  # A column, unlike `attrs`, goes wherever the table is copied.
            columns["partial_truth"] = np.ones(row_count, bool)
        return with_scales(columns, self._acquisition)


def event_table(
    history: History, channels: list[ChannelView], stage: Stage, acquisition: Acquisition
) -> pd.DataFrame:
    """Build the event table, with each jump where its species' channel shows it at that moment."""
    events, marks = history.events, history.marks
    offsets_um = np.hstack([channel.offset_um for channel in channels])
    position_um = events.position_um.T + stage.drift_um(events.time_s)
    position_um += offsets_um[:, _channel_of_mark(channels)[events.mark]]
    species, regimes = [m.species for m in marks], [m.regime for m in marks]
    columns = {
        "time_s": events.time_s.copy(),
        "event": categorical(
            events.event, EVENT_NAMES[:3] if events.share is None else EVENT_NAMES
        ),
        "track_id": events.track_id.astype(np.int64),
        "species": categorical(events.mark, species),
        "regime": categorical(events.mark, regimes),
        **position_columns(position_um, acquisition),
        "species_before": categorical(events.mark_before, species),
        "regime_before": categorical(events.mark_before, regimes),
        "partner_id": events.partner_id.astype(np.int64),
        **({} if events.share is None else {"share": events.share.copy()}),
    }
    return with_scales(columns, acquisition)


def filament_table(history: History, acquisition: Acquisition) -> pd.DataFrame:
    """List each filament's nodes from its minus end on, before drift and chromatic offsets."""
    sizes = [len(line) for line in history.filaments]
    nodes_um = np.concatenate([np.zeros((0, acquisition.ndim)), *history.filaments])
    ids = np.repeat(np.arange(1, len(sizes) + 1), np.array(sizes, np.intp))
    return with_scales(
        {"filament_id": ids} | position_columns(nodes_um.T, acquisition), acquisition
    )


def _parents(sources: LightSources) -> tuple[np.ndarray, Any] | None:
    """Return the ids of the tracks that have rows, and the `parent_ids` of each."""
    links, lineage = sources.table.links, Lineage()
    for parent, child in zip(links.parent.tolist(), links.child.tolist(), strict=True):
        lineage.setdefault(child + 1, []).append(parent + 1)
    ids = sources.samples.track_id[run_starts(sources.samples.track_id)]
    tracks = with_lineage(pd.DataFrame({"track_id": ids}), lineage)
    return (ids, tracks[PARENTS].array) if PARENTS in tracks else None


def _channel_of_mark(channels: list[ChannelView]) -> np.ndarray:
    return np.argmax([channel.owns_mark for channel in channels], axis=0)
