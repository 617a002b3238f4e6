"""How long all measures take, how that grows with the movie, and how much memory it needs."""

import time
import tracemalloc

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from timing import seconds, spread

import napari_bdm as bdm
from napari_bdm.tracks.lineage import with_lineage

PARTICLES, FIELD_PX, LIFE_FRAMES = 1000, 512, 20


def tables(frames: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Brownian particles, some of them dark, and a result with every kind of error."""
    rng = np.random.default_rng(0)
    frame = np.tile(np.arange(frames), PARTICLES)
    born = (frame == 0) | (rng.random(len(frame)) < 1 / (LIFE_FRAMES + 4))
    track = born.cumsum()
    walk = pd.DataFrame(rng.normal(0, 2, (len(frame), 2))).groupby(track).cumsum().to_numpy()
    y, x = (rng.uniform(0, FIELD_PX, (track[-1] + 1, 2))[track] + walk).T
    truth = pd.DataFrame({"track_id": track, "frame": frame, "y": y, "x": x}).assign(
        regime=pd.Categorical.from_codes(track % 2, ["free", "held"]),
        snr=rng.uniform(1, 8, len(frame)),
        visible=rng.random(len(frame)) > 0.05,
    )
    cut = (born | (rng.random(len(frame)) < 0.03)).cumsum()
    found = truth[["frame", "y", "x"]].assign(track_id=cut)[rng.random(len(frame)) > 0.1]
    found[["y", "x"]] += rng.normal(0, 0.7, (len(found), 2))
    count = len(found) // 20
    clutter = pd.DataFrame(rng.uniform(0, FIELD_PX, (count, 2)), columns=["y", "x"]).assign(
        frame=rng.integers(frames, size=count), track_id=cut[-1] + 1 + np.arange(count)
    )
    return truth, pd.concat([found, clutter], ignore_index=True)


def with_merges(tracks: pd.DataFrame) -> pd.DataFrame:
    """Make every third track the child of two that end in the frame before it begins."""
    spans = tracks.groupby("track_id")["frame"].agg(["min", "max"])
    ending = {frame: list(ids) for frame, ids in spans.groupby("max").groups.items()}
    lineage = {
        child: [parents.pop(), parents.pop()]
        for child, first in spans["min"].iloc[::3].items()
        if len(parents := ending.get(first - 1, [])) > 1
    }
    return with_lineage(tracks, lineage)


def dense_matching(truth: pd.DataFrame, result: pd.DataFrame) -> None:
    """The baseline: one dense assignment a frame, the least that a plain scorer does."""
    for (_, true), (_, found) in zip(truth.groupby("frame"), result.groupby("frame"), strict=True):
        linear_sum_assignment(np.minimum(cdist(true[["y", "x"]], found[["y", "x"]]), 5))


def main() -> None:
    short, long = tables(100), tables(1000)
    merging = [with_merges(table) for table in short]
    merges, tracks = bdm.score(*merging).true_merges, short[0]["track_id"].nunique()
    base, dense, merged, longer = seconds(
        lambda: bdm.score(*short),
        lambda: dense_matching(*short),
        lambda: bdm.score(*merging),
        lambda: bdm.score(*long),
        rounds=3,
        clock=time.process_time,
    )
    print(f"{PARTICLES} particles, 100 frames, {tracks} tracks: {spread(base)} s")
    print(f"  {spread(base / dense, 2)} × one dense assignment a frame")
    print(f"  {spread(merged / base, 2)} times as long with a lineage of {merges:,} merges")
    print(f"1000 frames: {spread(longer / base)} times as long")
    tracemalloc.start()
    bdm.score(*long)
    peak = tracemalloc.get_traced_memory()[1] + sum(table.memory_usage().sum() for table in long)
    print(f"  {peak / 1e9:.2f} GB of arrays at the peak, with both tables")


if __name__ == "__main__":
    main()
