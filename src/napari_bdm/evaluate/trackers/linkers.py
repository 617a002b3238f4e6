"""Linking detections, `frame, [z], y, x` in order of frame, with trackpy or laptrack."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from napari_bdm._typing import Floats, Ints
from napari_bdm.errors import import_extra
from napari_bdm.evaluate.measures.assignment import best_matching
from napari_bdm.evaluate.trackers.thread_lock import tracker_lock
from napari_bdm.progress import Progress
from napari_bdm.tracks.lineage import Lineage, with_lineage
from napari_bdm.tracks.table import position_columns

_BLOCK_POINTS = 20_000


def link_with_trackpy(
    detections: pd.DataFrame,
    search_px: float,
    memory: int,
    min_length: int,
    slice_px: float,
    progress: Progress,
) -> pd.DataFrame:
    """Crocker and Grier's linking. The search narrows where a crowd is too large to solve."""
    trackpy = import_extra("trackpy", "The tracker trackpy")
    if detections.empty:
        return detections.assign(track_id=0)
    frames = points_by_frame(detections, slice_px)

    def reported() -> Iterator[Floats]:
        for index, points in enumerate(frames):
            progress(index, len(frames))
            yield points

    with tracker_lock(progress):
        level = trackpy.logger.level
        trackpy.logger.setLevel(logging.WARNING)  # It would print a line for each frame.
        try:
            steps = trackpy.link_iter(
                reported(),
                search_px,
                memory=memory,
                adaptive_stop=search_px / 100,
                adaptive_step=0.9,
            )
            ids = np.array([track for _, tracks in steps for track in tracks])
        finally:
            trackpy.logger.setLevel(level)
    # trackpy numbers new tracks in the order of a set of objects, which varies from run to run.
    return long_tracks(detections, pd.factorize(ids)[0], min_length)


def link_with_laptrack(
    detections: pd.DataFrame,
    search_px: float,
    memory: int,
    min_length: int,
    slice_px: float,
    progress: Progress,
    merge_px: float = 0.0,
    split_px: float = 0.0,
) -> pd.DataFrame:
    """Jaqaman's linear assignment, with gap closing.

    A track's end may merge into another track within `merge_px`, and its start may split from one
    within `split_px`. 0 allows neither.
    """
    laptrack = import_extra("laptrack", "The tracker laptrack")
    if detections.empty:
        return detections.assign(track_id=0)
    frames = points_by_frame(detections, slice_px)
    if merge_px or split_px:
        progress(0, 1)
        tracker = laptrack.LapTrack(
            cutoff=search_px**2,
            gap_closing_cutoff=search_px**2 if memory else False,
            gap_closing_max_frame_count=memory + 1,
            merging_cutoff=merge_px**2 or False,
            splitting_cutoff=split_px**2 or False,
        )
        return _tracks_of_links(detections, _predicted_links(tracker, frames), min_length)
    tracker = laptrack.LapTrack(cutoff=search_px**2, gap_closing_cutoff=False)
    links = _links_in_blocks(tracker, frames, progress)
    if memory:
        frame = detections["frame"].to_numpy()
        links = np.r_[links, _closed_gaps(links, frame, np.concatenate(frames), search_px, memory)]
    return long_tracks(detections, _chains(links, len(detections)), min_length)


def _predicted_links(tracker: Any, frames: list[Floats]) -> Ints:
    """Return laptrack's links, as pairs of an earlier and a later row of the joined frames."""
    starts = np.cumsum([0, *map(len, frames)])
    edges = np.array(list(tracker.predict(frames).edges), np.int64)
    frame, index = edges.reshape(-1, 2, 2).transpose(2, 0, 1)
    return starts[frame] + index


def _links_in_blocks(tracker: Any, frames: list[Floats], progress: Progress) -> Ints:
    """Link successive frames, a block at a time, since laptrack takes 2 kB for each point."""
    starts = np.cumsum([0, *map(len, frames[:-1])])
    firsts = np.unique(starts // _BLOCK_POINTS, return_index=True)[1].tolist()
    links = []
    for first, last in zip(firsts, [*firsts[1:], len(frames)], strict=True):
        progress(first, len(frames))
        links.append(starts[first] + _predicted_links(tracker, frames[first : last + 1]))
    return np.concatenate(links)


def _closed_gaps(links: Ints, frame: Ints, points: Floats, search_px: float, memory: int) -> Ints:
    """Return the links that laptrack's gap closing makes, without its quadratic search for them.

    A link costs its squared length. Leaving it open costs 1.05 × the 90th percentile of all.
    """
    ends, starts = (np.delete(np.arange(len(frame)), side) for side in links.T)
    # Time is scaled so that the frames that may follow an end fill the search's box.
    scale = 2 * search_px / (memory + 1)
    waiting = KDTree(np.c_[(frame[ends] + 1 + memory / 2) * scale, points[ends]])
    pairs = waiting.sparse_distance_matrix(
        KDTree(np.c_[frame[starts] * scale, points[starts]]), search_px, np.inf, "ndarray"
    )
    gaps = np.c_[ends[pairs["i"]], starts[pairs["j"]]]
    cost = np.square(points[gaps[:, 0]] - points[gaps[:, 1]]).sum(axis=1)
    gaps, cost = gaps[cost < search_px**2], cost[cost < search_px**2]
    if not len(gaps):
        return gaps
    gain = (1.05 * np.percentile(cost, 90, method="lower") or 1e-6) - cost
    gaps, gain = gaps[gain > 0], gain[gain > 0]
    return gaps[best_matching(gaps[:, 0], gaps[:, 1], gain)]


def long_tracks(detections: pd.DataFrame, track: Ints, min_length: int) -> pd.DataFrame:
    """Give the detections their tracks, which count from 0, and drop the short tracks."""
    return detections.assign(track_id=track + 1)[np.bincount(track)[track] >= min_length]


def _tracks_of_links(detections: pd.DataFrame, links: Ints, min_length: int) -> pd.DataFrame:
    """Make tracks and their lineage from pairs of an earlier and a later detection."""
    track = _chains(links, len(detections))
    # A short track is dropped, unless it connects others. So a speck beside a track is no split.
    between = track[links][track[links[:, 0]] != track[links[:, 1]]]
    sizes = np.bincount(track)
    kept = ((sizes >= min_length) | (np.bincount(between.ravel(), minlength=len(sizes)) > 1))[track]
    links = links[kept[links].all(axis=1)]
    ids = _chains(links, len(detections)) + 1
    lineage: Lineage = {}
    for parent, child in ids[links][ids[links[:, 0]] != ids[links[:, 1]]].tolist():
        lineage.setdefault(child, []).append(parent)
    return with_lineage(detections.assign(track_id=ids)[kept], lineage)


def _chains(links: Ints, count: int) -> Ints:
    """Number the chains of links that do not branch, and return the chain of each point."""
    earlier, later = links.T
    simple = (np.bincount(earlier)[earlier] == 1) & (np.bincount(later)[later] == 1)
    graph = coo_array(
        (np.ones(simple.sum()), (earlier[simple], later[simple])), shape=(count, count)
    )
    return connected_components(graph, directed=False)[1].astype(np.int64)


def points_by_frame(detections: pd.DataFrame, slice_px: float) -> list[Floats]:
    """The points of every frame from the first, empty ones too, with z in pixels."""
    axes = position_columns(detections)
    points = detections[axes].to_numpy(float) * [slice_px, 1, 1][-len(axes) :]
    frame = detections["frame"].to_numpy()
    return np.split(points, np.searchsorted(frame, np.arange(frame[0], frame[-1]) + 1))
