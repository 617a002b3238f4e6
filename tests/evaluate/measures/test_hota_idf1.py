from collections import Counter

import motmetrics
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import napari_bdm as bdm
from tests.evaluate.tables import crowded_tables, line, table

SIZES = [(30, 45), (8, 20, 30)]


def frame_by_frame(truth, result):
    axes = [axis for axis in "zyx" if axis in truth]
    for frame in sorted({*truth.frame, *result.frame}):
        true, found = truth[truth.frame == frame], result[result.frame == frame]
        yield true.track_id.to_numpy(), found.track_id.to_numpy(), cdist(true[axes], found[axes])


def literal_hota(truth, result, gate):
    frames = [(a, b, np.maximum(0, 1 - d / gate)) for a, b, d in frame_by_frame(truth, result)]
    true_length, found_length = Counter(truth.track_id), Counter(result.track_id)

    def jaccard(shared, a, b):
        return shared / (true_length[a] + found_length[b] - shared)

    overlap, matches = Counter(), []
    for a, b, s in frames:
        for i, j in zip(*np.nonzero(s), strict=True):
            overlap[a[i], b[j]] += s[i, j] / (s[i].sum() + s[:, j].sum() - s[i, j])
    for a, b, s in frames:
        alignment = np.reshape([jaccard(overlap[i, j], i, j) for i in a for j in b], s.shape)
        best = zip(*linear_sum_assignment(-alignment * s), strict=True)
        matches += [(a[i], b[j], s[i, j]) for i, j in best]
    parts = []
    for threshold in np.linspace(0.05, 0.95, 19):
        hits = [(a, b) for a, b, s in matches if s >= threshold]
        shared = Counter(hits)
        detection = len(hits) / (len(truth) + len(result) - len(hits))
        association = sum(jaccard(shared[hit], *hit) for hit in hits) / max(len(hits), 1)
        parts.append((np.sqrt(detection * association), detection, association))
    return np.mean(parts, axis=0)


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("seed", range(4))
def test_hota_follows_its_definition(seed, size):
    truth, result = crowded_tables(seed, size=size)
    ours = bdm.score(truth, result, gate=4)
    assert (ours.hota, ours.det_a, ours.ass_a) == pytest.approx(literal_hota(truth, result, 4))


@pytest.mark.parametrize("slip", [3.3, 3.45, 3.55, 3.7])
def test_hota_weighs_a_long_agreement_against_a_closer_point(slip):
    """In the last frame, a lone detection is closer than the track that has followed so far."""
    truth = pd.DataFrame({"track_id": 1, "frame": range(10), "y": 5.0, "x": 7.0})
    follower = truth.assign(x=7 + slip * (truth.frame == 9))
    result = pd.concat([follower, truth[9:].assign(track_id=2)], ignore_index=True)
    assert bdm.score(truth, result, gate=4).hota == pytest.approx(literal_hota(truth, result, 4)[0])


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("seed", range(4))
def test_mota_idf1_and_switches_agree_with_motmetrics(seed, size):
    truth, result = crowded_tables(seed, size=size, tracks=40)
    events = motmetrics.MOTAccumulator(auto_id=True)
    for true, found, distances in frame_by_frame(truth, result):
        # motmetrics gives a contested track to the first row; we, to the last truth that had it.
        order = np.argsort([-events.last_match.get(track, -1) for track in true])
        events.update(true[order], found, np.where(distances < 5, distances**2, np.nan)[order])
    theirs = motmetrics.metrics.create().compute(events, metrics=["mota", "idf1", "num_switches"])
    ours = bdm.score(truth, result)
    assert ours.switches > 5
    assert [ours.mota, ours.idf1, ours.switches] == pytest.approx(theirs.iloc[0].tolist())


@pytest.mark.parametrize("seed", range(3))
def test_detection_is_the_best_matching_of_each_frame(seed):
    truth, result = crowded_tables(seed, tracks=60)
    errors = []
    for _, _, distances in frame_by_frame(truth, result):
        best = distances[linear_sum_assignment(np.where(distances < 5, distances**2, 1e6))]
        errors += best[best < 5].tolist()
    ours = bdm.score(truth, result)
    assert ours.recall == pytest.approx(len(errors) / len(truth))
    assert ours.precision == pytest.approx(len(errors) / len(result))
    assert ours.localisation_error == pytest.approx(np.sqrt(np.mean(np.square(errors))))


def test_two_tracks_that_swap_for_their_last_four_frames():
    truth = table(line(range(10)), line(range(10), y=20))
    result = table(
        line(range(6)) + line(range(6, 10), y=20), line(range(6), y=20) + line(range(6, 10))
    )
    outcome = bdm.score(truth, result)
    assert (outcome.mota, outcome.idf1, outcome.switches) == (0.9, 0.6, 2)
    assert (outcome.det_a, outcome.ass_a) == pytest.approx((1, 0.6 * 6 / 14 + 0.4 * 4 / 16))
