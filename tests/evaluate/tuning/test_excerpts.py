import numpy as np
import pytest

import napari_bdm as bdm
from napari_bdm.evaluate.options import ScoringOptions
from napari_bdm.evaluate.trackers.detectors import detect_blobs, detect_with_trackpy
from napari_bdm.evaluate.tuning.excerpts import Budget, Excerpt
from napari_bdm.evaluate.tuning.objective import Objective
from napari_bdm.progress import silent
from tests.evaluate.runs import small_run


@pytest.mark.parametrize("budget", [Budget(40, 10**9), Budget(10**9, 8 * 70 * 70)])
def test_a_window_fits_its_budget_and_its_truth_lies_on_its_spots(budget):
    movie = Excerpt(small_run(), "spot", budget, silent)
    assert movie.used.points <= budget.points and movie.used.voxels <= budget.voxels
    assert movie.frames == 8 and 0 < len(movie.truth) < len(small_run().tracks)
    found = movie.scored_part(movie.detect(detect_blobs, 1.3, 6, silent))
    score = bdm.score(movie.truth, found.assign(track_id=found.index), gate=1)
    assert min(score.recall, score.precision) > 0.9


@pytest.mark.parametrize("detector", [detect_blobs, detect_with_trackpy])
def test_shared_detections_are_those_of_the_higher_threshold(detector):
    run = small_run(frames=2).reimage({"snr": 1.5})
    movie = Excerpt(run, "spot", Budget(10**9, 10**9), silent)
    movie.lowest_threshold = 2.0
    direct = detector(run.movie[:, 0].compute(), 1.3, 3.5, silent)
    assert len(movie.detect(detector, 1.3, 2.0, silent)) > 2 * len(direct) > 0
    np.testing.assert_allclose(movie.detect(detector, 1.3, 3.5, silent), direct)


def test_the_objective_is_the_hota_of_score():
    rng, truth = np.random.default_rng(0), small_run("cell-3d", 2).tracks
    truth["visible"] &= rng.random(len(truth)) < 0.7
    result = truth[["track_id", "frame", "z", "y", "x"]][rng.random(len(truth)) < 0.8]
    result[["z", "x"]] += rng.normal(0, 0.7, (len(result), 2))
    expected = bdm.score(truth, result, gate=3, z_scale=2).hota
    assert Objective(truth, ScoringOptions(3, None, 2)).hota(result) == expected < 0.8
