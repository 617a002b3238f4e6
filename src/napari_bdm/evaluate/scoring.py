"""Scoring a tracker's result against the truth."""

import math
import warnings
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from napari_bdm._typing import Floats, Ints
from napari_bdm.errors import InputError, Notice
from napari_bdm.evaluate.measures.candidates import find_candidates, ratio
from napari_bdm.evaluate.measures.clear_mot import Matches, clear_measures
from napari_bdm.evaluate.measures.events import LinkedTracks, match_events
from napari_bdm.evaluate.measures.hota_idf1 import identity_measures
from napari_bdm.evaluate.measures.isbi import isbi_measures
from napari_bdm.evaluate.measures.relabel import relabel
from napari_bdm.evaluate.measures.track_arrays import TrackArrays
from napari_bdm.evaluate.mismatch import find_mismatch
from napari_bdm.evaluate.options import ScoringOptions, names_in
from napari_bdm.evaluate.score_notices import (
    chance_notices,
    height_notices,
    partial_truth_notices,
    table_notices,
)
from napari_bdm.evaluate.tracking_errors import breakdown_table, error_table, with_event_errors
from napari_bdm.evaluate.visibility import (
    demanded,
    detectable,
    excusing_radii,
    is_partial,
    numbers_in,
)
from napari_bdm.io.track_formats.conversion import checked_scales
from napari_bdm.tracks.branching import BRANCHINGS
from napari_bdm.tracks.table import as_track_table

_FARTHEST_PX = 1e100  # Squared distances must not overflow.


def _measure(label: str, meaning: str, optional: bool = False) -> Any:
    """Declare a measure. An optional one applies to few movies, and is shown only if defined."""
    return field(metadata={"label": label, "meaning": meaning, "optional": optional})


@dataclass(frozen=True, eq=False, kw_only=True)
class Score:
    """How well a result matches the truth. A measure is NaN where it is undefined.

    Attributes
    ----------
    hota, det_a, ass_a, idf1, mota, switches
        Measures of multiple object tracking.
    alpha, beta, jsc, jsc_theta, rmse
        The measures of the ISBI 2012 particle tracking challenge.
    precision, recall, localisation_error, misses, false_detections
        Measures of detection alone.
    excused_points : int
        Found points that count neither as true nor as false.
    height_error_um : float
        The error in height, if both tables have `z_um`.
    merge_precision, merge_recall, split_precision, split_recall
        How well merges and splits were found, from the tables' `parent_ids`.
    notices : tuple of str
        Reasons to distrust the score, such as a result that seems to be in other units.
    breakdown, errors : pandas.DataFrame
        Results by group of true points, and a row for each error.

    Examples
    --------
    >>> import napari_bdm as bdm, pandas as pd
    >>> truth = pd.DataFrame({"track_id": 1, "frame": range(4), "y": 0, "x": range(4)})
    >>> bdm.score(truth, truth[:3]).errors[["error", "frame"]].values.tolist()
    [['miss', 3]]
    """

    hota: float = _measure("HOTA", "detection and association together; 1 is best")
    det_a: float = _measure("DetA", "the detection part of HOTA")
    ass_a: float = _measure("AssA", "the association part of HOTA")
    idf1: float = _measure("IDF1", "share of points that carry the right identity")
    mota: float = _measure("MOTA", "1 - (misses + false detections + switches) / true points")
    alpha: float = _measure("α", "ISBI: how well the true tracks are covered")
    beta: float = _measure("β", "ISBI: alpha, less a penalty for spurious tracks")
    jsc: float = _measure("JSC", "ISBI: Jaccard index of points")
    jsc_theta: float = _measure("JSCθ", "ISBI: Jaccard index of tracks")
    rmse: float = _measure("RMSE (px)", "ISBI: error in pixels along paired tracks")
    precision: float = _measure("Precision", "share of found points that are true")
    recall: float = _measure("Recall", "share of true points that are found")
    localisation_error: float = _measure("Error (px)", "RMS error of found points, in pixels")
    misses: int = _measure("Misses", "true points that were not found")
    false_detections: int = _measure("False", "found points that match no truth")
    switches: int = _measure("Switches", "times that a true track changed its found track")
    excused_points: int = _measure("Excused", "found points that are neither true nor false")
    height_error_um: float = _measure("Height (µm)", "RMS error of found points' z_um", True)
    merge_precision: float = _measure(
        "Merge precision", "share of found merges that are true", True
    )
    merge_recall: float = _measure("Merge recall", "share of true merges that are found", True)
    split_precision: float = _measure(
        "Split precision", "share of found splits that are true", True
    )
    split_recall: float = _measure("Split recall", "share of true splits that are found", True)
    truth_points: int
    result_points: int
    paired_points: int
    missed_points: int
    spurious_points: int
    paired_tracks: int
    missed_tracks: int
    spurious_tracks: int
    true_merges: int
    found_merges: int
    true_splits: int
    found_splits: int
    gate: float
    z_scale: float
    species: str | None
    height_scale: float
    event_window: int
    partial_truth: bool
    notices: tuple[str, ...]
    breakdown: pd.DataFrame = field(repr=False)
    """Results by species, regime, SNR and crowding."""
    errors: pd.DataFrame = field(repr=False)
    """A row for each miss, false detection, identity switch, and wrong merge or split."""

    def to_dict(self) -> dict[str, Any]:
        """Convert the score for strict JSON.

        Returns
        -------
        dict
            Every attribute but `errors`. None stands for an undefined measure.
        """
        data = {name: _plain(value) for name, value in vars(self).items() if name != "errors"}
        groups = self.breakdown.to_dict("records")
        data["breakdown"] = [{key: _plain(value) for key, value in row.items()} for row in groups]
        return data


MEASURES = {item.name: item.metadata for item in fields(Score) if item.metadata}
NUMBERS = [item.name for item in fields(Score) if item.metadata or item.type is int]
COUNTS = [item.name for item in fields(Score) if item.type is int]


def relevant_measures(table: pd.DataFrame) -> list[str]:
    """List the measures in a table of scores, without optional ones that no row defines."""
    return [
        key
        for key, about in MEASURES.items()
        if key in table and (not about["optional"] or table[key].notna().any())
    ]


def score(
    truth: pd.DataFrame,
    result: pd.DataFrame,
    *,
    gate: float = 5.0,
    species: str | None = None,
    z_scale: float = 1.0,
    height_scale: float = 0.0,
    event_window: int = 5,
    partial_truth: bool = False,
) -> Score:
    """Score a tracker's result against the true tracks.

    Truth that is not `visible` need not be found. It excuses a found point only if it gives
    enough light to have caused it. A result that seems shifted, swapped or scaled gives a `Notice`.

    Parameters
    ----------
    truth, result : pandas.DataFrame
        Track tables, in pixels.
    gate : float
        Points match when they are less than this many pixels apart.
    species : str, optional
        Score only this species. The others need not be found, and do no harm if they are.
    z_scale : float
        The pixels that one slice counts as. 0 scores in the plane.
    height_scale : float
        The pixels that 1 µm of `z_um` counts as, in a 2D movie of a 3D sample. `1 / pixel_um`
        gives true distances, and 0 scores in the plane.
    event_window : int
        The frames by which a found merge or split may be early or late.
    partial_truth : bool
        The truth is annotated only in part, so found points that match none of it are excused.
        Spots that were added to a real movie ask for this themselves, by a column of that name.

    Returns
    -------
    Score

    Raises
    ------
    InputError
        If a table is not a track table, or an option is out of range.

    Examples
    --------
    >>> import napari_bdm as bdm, pandas as pd
    >>> truth = pd.DataFrame({"track_id": 1, "frame": range(4), "y": 0, "x": range(4)})
    >>> broken = bdm.score(truth, truth.assign(track_id=[1, 1, 2, 2]))
    >>> broken.recall, broken.switches, broken.idf1
    (1.0, 1, 0.5)
    """
    options = ScoringOptions(
        gate,
        species,
        z_scale,
        height_scale=height_scale,
        event_window=event_window,
        partial_truth=partial_truth,
    )
    outcome = quiet_score(truth, result, options)
    for notice in outcome.notices:
        warnings.warn(notice, Notice, stacklevel=2)
    return outcome


def quiet_score(
    truth: pd.DataFrame, result: pd.DataFrame, options: ScoringOptions, is_complete: bool = False
) -> Score:
    """Do what `score` does, but keep the notices in the result and do not warn.

    `is_complete` says that the truth is known to hold every particle, as that of a run does.
    """
    truth, result = as_track_table(truth, "the truth"), as_track_table(result, "the result")
    options.check(truth)
    options.check_heights(result, "result")
    notices = list(table_notices(truth, result, options))
    if options.species is not None and _shares_channels(truth, result):
        shown_in = truth["channel"][truth["species"].astype(str) == options.species]
        result = result[result["channel"].astype(str).isin(shown_in.astype(str).unique())]

    gate, partial = float(options.gate), bool(options.partial_truth) or is_partial(truth)
    axes = ["z", "y", "x"] if "z" in truth or "z" in result else ["y", "x"]
    true, found = _track_arrays(truth, result, axes, options)
    # Conventions and crowding are matters of the image, in which a height has no place.
    true_seen, found_seen = (
        replace(one, position=one.position[:, -len(axes) :]) for one in (true, found)
    )
    pixel_um = checked_scales(truth.attrs).get("pixel_um")
    if mismatch := find_mismatch(true_seen, found_seen, gate, options.z_scale, pixel_um):
        notices.append(mismatch)

    radii = excusing_radii(truth, true_seen, gate)
    whole, follows = find_candidates(true, found, gate, radii, partial)
    linked = LinkedTracks(truth, true), LinkedTracks(result, found)
    has_lineage = any(len(side.links) for side in linked)
    if has_lineage:
        relabelled = relabel(*linked, whole.counted())
        whole, follows = find_candidates(true, relabelled, gate, radii, partial)
    candidates = whole.counted()
    matches = Matches.of(candidates)
    lit, window = detectable(truth), int(options.event_window)
    events = [
        match_events(kind, *linked, detectable=lit, gate=gate, window=window, is_partial=partial)
        for kind in BRANCHINGS
    ]
    true_um = numbers_in(truth, "z_um")[candidates.truth.row[matches.detected.truth]]
    found_um = numbers_in(result, "z_um")[candidates.result.row[matches.detected.result]]
    known = (np.abs(true_um) < _FARTHEST_PX) & (np.abs(found_um) < _FARTHEST_PX)
    true_um, found_um = true_um[known], found_um[known]
    notices += height_notices(true_um, found_um, options.height_scale > 0)
    if is_partial(truth):
        notices += chance_notices(whole)
    if not (is_complete or mismatch):
        notices += partial_truth_notices(candidates, matches)

    errors = error_table(candidates, matches, truth, result, axes)
    numbers: dict[str, Any] = {
        **isbi_measures(whole, follows),
        **identity_measures(candidates),
        **clear_measures(candidates, matches),
        **{key: value for each in events for key, value in each.measures(partial).items()},
    }
    return Score(
        **numbers,
        excused_points=len(result) - len(candidates.result),
        height_error_um=math.sqrt(ratio(np.square(found_um - true_um).sum(), len(true_um))),
        gate=gate,
        z_scale=float(options.z_scale),
        species=options.species,
        height_scale=float(options.height_scale),
        event_window=window,
        partial_truth=partial,
        notices=tuple(notices),
        breakdown=breakdown_table(candidates, matches, truth, true_seen[demanded(truth)[true.row]]),
        errors=with_event_errors(errors, events, truth, result, axes) if has_lineage else errors,
    )


def species_names(truth: pd.DataFrame) -> list[str]:
    return names_in(truth, "species")


def _track_arrays(
    truth: pd.DataFrame, result: pd.DataFrame, axes: list[str], options: ScoringOptions
) -> tuple[TrackArrays, TrackArrays]:
    """Convert both tables, with every axis in pixels. A scored height comes first."""
    axes = ["z_um", *axes] if options.height_scale else axes
    scale = [{"z_um": options.height_scale, "z": options.z_scale}.get(axis, 1.0) for axis in axes]
    true_at, found_at = _places(truth, axes, "truth"), _places(result, axes, "result")
    true_channels, found_channels = _channels(truth, result)
    return (
        TrackArrays.of(truth, true_at * scale, true_channels, demanded(truth, options.species)),
        TrackArrays.of(result, found_at * scale, found_channels, np.ones(len(result), bool)),
    )


def _places(table: pd.DataFrame, axes: list[str], name: str) -> Floats:
    places = np.column_stack(
        [numbers_in(table, axis) if axis in table else np.zeros(len(table)) for axis in axes]
    )
    for wrong, fault in (
        (np.isnan(places), "has no number for z_um"),
        (np.abs(places) > _FARTHEST_PX, f"lies over {_FARTHEST_PX:g} px away"),
    ):
        if wrong.any():
            track, frame = table[["track_id", "frame"]].iloc[wrong.any(axis=1).argmax()]
            raise InputError(
                f"the {name}'s track {track} {fault} in frame {frame}; "
                "if that stands for no position, drop such rows"
            )
    return places


def _shares_channels(truth: pd.DataFrame, result: pd.DataFrame) -> bool:
    """Whether the result says, in the truth's terms, in which channel each point was found."""
    if not all("channel" in table and table["channel"].notna().all() for table in (truth, result)):
        return False
    return bool(set(names_in(result, "channel")) & set(names_in(truth, "channel")))


def _channels(truth: pd.DataFrame, result: pd.DataFrame) -> list[Ints]:
    if not _shares_channels(truth, result):
        return [np.zeros(len(table), dtype=np.int64) for table in (truth, result)]
    names = pd.Index(names_in(truth, "channel"))
    return [names.get_indexer(table["channel"].astype(str)) for table in (truth, result)]


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(value)
    return None if isinstance(value, float) and math.isnan(value) else value
