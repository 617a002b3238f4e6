import numpy as np
import pandas as pd
import pytest

from napari_bdm.evaluate.trackers.linkers import link_with_laptrack, link_with_trackpy
from napari_bdm.progress import silent

pytestmark = pytest.mark.parametrize("link", [link_with_trackpy, link_with_laptrack])


def count(link, frames, *, z=None, memory=0, min_length=1, slice_px=1.0):
    detections = pd.DataFrame({"frame": frames, "y": 5.0, "x": 0.1 * np.array(frames)})
    if z is not None:
        detections["z"] = z
    return link(detections, 2.0, memory, min_length, slice_px, silent).track_id.nunique()


@pytest.mark.parametrize(("memory", "tracks"), [(0, 2), (1, 2), (2, 1)])
def test_memory_is_the_frames_that_a_spot_may_be_missing(link, memory, tracks):
    assert count(link, [3, 4, 7, 8], memory=memory) == tracks


def test_slices_are_weighed_by_their_distance(link):
    assert count(link, [0, 1], z=[0, 1], slice_px=1.5) == 1
    assert count(link, [0, 1], z=[0, 1], slice_px=2.5) == 2


def test_short_tracks_are_dropped_on_request(link):
    assert count(link, [0, 1, 5], min_length=2) == 1


@pytest.mark.parametrize("frames", [[], [4]])
def test_next_to_nothing_is_linked(link, frames):
    assert count(link, frames, memory=1) == len(frames)
