import numpy as np
import pytest

import napari_bdm as bdm
from napari_bdm.evaluate.trackers.catalogue import tracker_text
from napari_bdm.evaluate.tuning.scripts import script_for
from tests.evaluate.runs import plain_movie

LINKING = {"threshold": 2.8, "search_px": 3.1, "memory": 2, "min_length": 2}


def point_sets(tracks):
    points = tracks[[key for key in ("frame", "z", "y", "x") if key in tracks]]
    return sorted(np.array(own).tolist() for _, own in points.groupby(tracks.track_id))


@pytest.mark.filterwarnings("ignore:::trackpy")
@pytest.mark.parametrize("name", ["trackpy", "laptrack"])
@pytest.mark.parametrize(
    ("shape", "settings"),
    [
        ((7, 44, 60), {"sigma_px": 1.45}),
        ((4, 8, 30, 36), {"sigma_px": [1.0, 1.3, 1.3], "slice_px": 2.5, "memory": 0}),
    ],
)
def test_the_pasted_lines_give_the_same_tracks(name, shape, settings):
    # The spots are dim and crowded, so that every setting decides something.
    movie = plain_movie(sigma=1.3, shape=shape, count=25, peak=12, step=0.9)[0]
    settings, ndim = LINKING | settings, len(shape) - 1
    script, namespace = script_for(name, settings, ndim), {"movie": movie}
    exec(script, namespace)
    pasted = point_sets(namespace["tracks"].rename(columns={"particle": "track_id"}))
    ours = point_sets(bdm.track(movie, tracker_text(name, settings), axes="t" + "zyx"[-ndim:]))
    assert "napari_bdm" not in script and list(map(len, pasted)) == list(map(len, ours))
    assert len(ours) > 5
    np.testing.assert_allclose(np.concatenate(pasted), np.concatenate(ours), atol=1e-3)
