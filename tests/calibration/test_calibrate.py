"""The check, the fallbacks and the refusals."""

import numpy as np
import pandas as pd
import pytest

import napari_bdm as bdm
from benchmarks.calibration import measures
from napari_bdm.calibration.validation.check import simulations
from napari_bdm.progress import Cancelled
from napari_bdm.tracks.description_text import headlines
from tests.calibration.fitting import SCALES, fit, is_near, says, scenario, tracks_of


@pytest.fixture(scope="module")
def tracks():
    return tracks_of(scenario())


@pytest.fixture(scope="module")
def checked(tracks):
    return fit(tracks, seeds=8)


def test_tracks_of_the_model_are_reproduced(checked):
    missed = [row.descriptor for row in checked.check if not row.reproduced]
    assert len(checked.check) == 16 and len(missed) <= 1  # One in 20 may be, by chance.


def test_the_check_gives_the_real_tracks_the_numbers_of_describe(tracks):
    start_x = tracks.groupby("track_id").x.transform("first")
    lopsided = tracks[(start_x < 120) | (tracks.track_id % 6 == 0)]
    real = {(row.group, row.descriptor): row.real for row in fit(lopsided, seeds=2).check}
    assert real == pytest.approx(headlines(bdm.describe(lopsided)))


def test_a_check_of_few_simulations_says_that_it_is_lax(tracks, checked):
    assert "only 2 simulations" in fit(tracks[tracks.frame < 30], seeds=2).verdict
    assert "only" not in checked.verdict.replace("- only:", "")


def test_the_report_names_what_the_model_cannot_do(tracks):
    rng, ids = np.random.default_rng(0), tracks.track_id
    pairs = pd.concat(
        [
            tracks,
            tracks.assign(track_id=ids + ids.max(), x=tracks.x + 2 + rng.normal(0, 0.2, len(ids))),
        ]
    )
    result = fit(pairs, seeds=5)
    assert "median nearest neighbour" in result.verdict
    assert "MSD" not in result.verdict


def test_persistent_motion_is_matched_by_its_msd(tracks):
    smooth = tracks.copy()
    smooth[["y", "x"]] = tracks.groupby("track_id")[["y", "x"]].transform(
        lambda own: own.ewm(alpha=0.4).mean()
    )
    result = fit(smooth.assign(regime="brownian"), seeds=4)
    (row,) = (row for row in result.check if row.descriptor.startswith("MSD at lag 4"))
    assert row.mean == pytest.approx(row.real, rel=0.25)  # The likeliest values give half.
    assert says(result, "does not quite follow")


def test_runs_that_share_the_engine_scatter_like_separate_ones():
    source = scenario(frames=20, start={"kind": "population", "counts": {"a": 7}})
    runs = list(simulations(source, 60, 300, lambda: None))
    assert {int((run.frame == 0).sum()) for run in runs} == {7}
    births = np.array([len(run.tracks.start) - 7 for run in runs])
    assert births.mean() == pytest.approx(19 * 2 * 0.961, abs=3.5 * np.sqrt(36.5 / 60))
    assert births.var() == pytest.approx(36.5, rel=3.5 * np.sqrt(2 / 60))


def test_observe_adds_the_error_and_drops_short_tracks(checked):
    truth = bdm.simulate(checked.scenario).tracks
    seen = checked.observe(truth).merge(truth, on=["track_id", "frame"])
    error_px = checked.estimates["a/localisation_error_um"].value / 0.12
    assert (seen.x_x - seen.x_y).std() == pytest.approx(error_px, rel=0.05)
    assert (seen.track_id.value_counts().min(), truth.track_id.value_counts().min()) == (5, 1)


def test_tracks_that_never_begin_or_end_give_a_fixed_population():
    fixed = scenario(frames=30, rules=[], start={"kind": "population", "counts": {"a": 25}})
    result = fit(tracks_of(fixed))
    assert (result.scenario.rules, result.scenario.start.counts) == ((), {"a/only": 25})
    assert result.estimates["a/only/deaths_per_particle_s"].high == pytest.approx(3 / (25 * 2.9))
    assert says(result, "no deaths")


def test_a_death_or_two_and_no_births_do_not_start_from_an_empty_cell():
    fixed = scenario(frames=30, rules=[], start={"kind": "population", "counts": {"a": 6}})
    tracks = tracks_of(fixed)
    tracks = tracks[(tracks.track_id > 2) | (tracks.frame < 20)]
    assert fit(tracks, min_length=1).scenario.start.counts == {"a/only": 6}


def test_a_z_that_never_changes_is_no_third_axis(tracks):
    result = fit(tracks.assign(z=0.0), slice_um=0.3)
    assert is_near(result.estimates["a/only/diffusion_um2_s"], 0.05)
    assert result.scenario.acquisition.ndim == 2 and says(result, "same z")


def test_few_tracks_get_stated_fallbacks(tracks):
    few = tracks[tracks.track_id.isin(tracks.track_id.unique()[50:54])]
    with pytest.warns(bdm.Notice) as caught:
        found = bdm.calibrate(few, **SCALES, seeds=0).scenario
    assert (found.cell.kind, found.species["a"]["only"].diffusion_um2_s.kind) == ("box", "constant")
    told = " ".join(str(each.message) for each in caught)
    assert "fewer than 10 tracks" in told and "give a mask" in told


def test_a_rare_regime_of_shortest_tracks_brings_no_flood():
    tracks = tracks_of(scenario(), min_length=10)
    sizes = tracks[tracks.frame.between(1, 148)].track_id.value_counts()
    rare = tracks.track_id.isin(
        sizes.index[(sizes == 10) & (tracks.track_id.value_counts()[sizes.index] == 10)][:3]
    )
    result = fit(tracks.assign(regime=np.where(rare, "rare", "only")))
    assert result.estimates["a/rare/births_per_s"].value < 10


def test_raising_from_progress_stops_it(tracks):
    def cancel(done, total):
        raise Cancelled

    with pytest.raises(Cancelled):
        fit(tracks, progress=cancel)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: pd.DataFrame(t.to_dict("list")), {"pixel_um": None}, "--pixel-um"),
        (lambda t: t, {"interval_s": 0}, "above 0"),
        (lambda t: t, {"min_length": 999}, "shorter than 999 frames; lower min_length"),
        (lambda t: t, {"seeds": 1}, "2 or more"),
        (lambda t: t, {"seeds": None}, "whole number"),
        (lambda t: t.assign(y=7.0), {}, "moves along y"),
        (lambda t: t.assign(z=t.track_id % 3), {"slice_um": 0.3}, "along z; drop"),
        (lambda t: t, {"offset_counts": 100}, "needs a movie"),
        (lambda t: t[:0], {}, "no points"),
        (lambda t: t[t.frame == 3], {}, "one frame"),
        (lambda t: t.assign(y=1.0, x=2.0), {}, "0 steps that move"),
        (lambda t: t.assign(x=t.x * 1e4), {}, "check their unit"),
        (lambda t: t.assign(regime=t.track_id), {}, "limit of 12"),
        (lambda t: {"one": t, "two": t}, {}, "both hold the species a"),
        (lambda t: {"one": t, "two": t.assign(z=0.0)}, {}, "some do not"),
    ],
)
def test_what_cannot_be_calibrated_is_refused(tracks, change, options, message):
    with pytest.raises(bdm.InputError, match=message):
        fit(change(tracks), **options)


@pytest.mark.slow
def test_the_real_tracks_are_matched(real_data):
    real = bdm.read_tracks(real_data / "rab11" / "data-Rab11.csv")
    result = fit(real, interval_s=0.14, pixel_um=0.16, seeds=6)
    found = {(row.group, row.descriptor.removesuffix(" (px²)")): row for row in result.check}
    for key, value in measures(real).items():
        allowed = (0.2 if "MSD" in key[1] else 0.1) * value
        # The bound is on the bias, and the mean of six seeds has its own error on top.
        assert abs(found[key].mean - value) < allowed + 2 * found[key].sd / np.sqrt(6), key


def test_a_steep_tie_to_mobility_does_not_start_from_its_endless_steady_state():
    law = {
        "kind": "brownian",
        "diffusion_um2_s": {"kind": "lognormal", "median": 0.05, "sigma": 1.5},
    }
    tied = {"kind": "by_mobility", "value": 0.5, "reference_um2_s": 0.05, "exponent": 1.3}
    source = scenario(law, deaths=tied, start={"kind": "population", "burn_in_s": 60.0})
    assert fit(tracks_of(source)).scenario.start.kind == "population"
