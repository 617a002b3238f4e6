import numpy as np
import pandas as pd
import pytest

from napari_bdm.evaluate.trackers import linkers as linking
from napari_bdm.evaluate.trackers.kalman import link_with_kalman
from napari_bdm.evaluate.trackers.linkers import link_with_laptrack, link_with_trackpy
from napari_bdm.progress import silent

linkers = pytest.mark.parametrize(
    "link",
    [
        link_with_trackpy,
        link_with_laptrack,
        lambda d, px, *rest: link_with_kalman(d, px, 0.3, 0.1, *rest),
    ],
    ids=["trackpy", "laptrack", "kalman"],
)


def count(link, frames, *, z=None, memory=0, min_length=1, slice_px=1.0):
    detections = pd.DataFrame({"frame": frames, "y": 5.0, "x": 0.1 * np.array(frames)})
    if z is not None:
        detections["z"] = z
    return link(detections, 2.0, memory, min_length, slice_px, silent).track_id.nunique()


@pytest.mark.parametrize(("memory", "tracks"), [(0, 2), (1, 2), (2, 1)])
@linkers
def test_memory_is_the_frames_that_a_spot_may_be_missing(link, memory, tracks):
    assert count(link, [3, 4, 7, 8], memory=memory) == tracks


@linkers
def test_slices_are_weighed_by_their_distance(link):
    assert count(link, [0, 1], z=[0, 1], slice_px=1.5) == 1
    assert count(link, [0, 1], z=[0, 1], slice_px=2.5) == 2


@linkers
def test_short_tracks_are_dropped_on_request(link):
    assert count(link, [0, 1, 5], min_length=2) == 1


@pytest.mark.parametrize("frames", [[], [4]])
@linkers
def test_next_to_nothing_is_linked(link, frames):
    assert count(link, frames, memory=1) == len(frames)


@pytest.mark.parametrize("memory", [1, 4])
def test_linking_in_blocks_gives_the_tracks_of_laptrack_on_the_whole(monkeypatch, memory):
    rng = np.random.default_rng(memory)
    places = rng.uniform(0, 25, (20, 2)) + rng.normal(0, 0.6, (14, 20, 2)).cumsum(axis=0)
    spots = pd.DataFrame(places.reshape(-1, 2), columns=["y", "x"])
    spots = spots.assign(frame=spots.index // 20)[rng.random(len(spots)) < 0.7].query("frame != 6")
    monkeypatch.setattr(linking, "_BLOCK_POINTS", 40)
    # A merge that is never near enough leaves everything to laptrack.
    ours, whole = (link_with_laptrack(spots, 2.5, memory, 2, 1.0, silent, px) for px in (0, 1e-9))
    assert ours.track_id.factorize()[0].tolist() == whole.track_id.factorize()[0].tolist()
    assert ours.groupby("track_id").frame.diff().max() == memory + 1
