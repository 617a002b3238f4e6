"""A run whose spots are added to a real movie is a run like any other."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import tifffile

import napari_bdm as bdm
from napari_bdm.run.movie_frames import MovieFrames
from napari_bdm.run.run import source_of
from tests.saving_support import CASES, same, small_scenario

pytestmark = pytest.mark.filterwarnings("error::napari_bdm.errors.Notice")


def camera_noise(*shape, seed=0):
    """Frames with the level and the noise of the default background and camera."""
    return np.random.default_rng(seed).normal(120, 7.5, shape).round().astype(np.uint16)


def original(run):
    return source_of(run).stack("original").to_dask()


@pytest.mark.parametrize("case", ["2d", "3d-two-channels", "one-frame", "no-particles"])
def test_it_is_saved_loaded_and_imaged_again_without_the_users_file(case, tmp_path):
    scenario = small_scenario(**CASES[case])
    movie = camera_noise(*bdm.simulate(scenario).movie.shape)
    axes = "tczyx" if movie.ndim == 5 else "tcyx"
    if movie.shape[1] == 1:
        run = bdm.simulate(scenario, add_to=movie, axes=axes)
    else:
        with pytest.warns(bdm.Notice, match="in order: a to 0, b to 1"):
            run = bdm.simulate(scenario, add_to=movie, axes=axes)
    loaded = bdm.load_run(bdm.load_run(run.save(tmp_path / "run")).save(tmp_path / "copy"))
    for other in (loaded, loaded.reimage(), pickle.loads(pickle.dumps(run))):
        assert other.added_to == "the movie" and same(original(other), movie)
        assert same(other.movie, run.movie) and same(other.labels, run.labels)
        pd.testing.assert_frame_equal(other.tracks, run.tracks)
    dim = loaded.reimage({"snr": 5})
    assert np.allclose(dim.tracks["snr"], 5, rtol=0.4) and (np.asarray(dim.clean) >= movie).all()


def test_only_such_a_run_is_refused_by_earlier_releases_and_needs_its_images(tmp_path):
    plain, run = (bdm.simulate(small_scenario(), add_to=m) for m in (None, camera_noise(4, 24, 36)))
    assert plain.added_to is None and "partial_truth" not in plain.tracks
    for name, one, version in (("plain", plain, 2), ("added", run, 3)):
        one.save(tmp_path / name, tracks_only=True)
        assert json.loads((tmp_path / name / "run.json").read_bytes())["version"] == version
    with pytest.raises(bdm.InputError, match="lacks the real movie"):
        bdm.load_run(tmp_path / "added").reimage()


def test_the_command_takes_a_part_of_a_file_and_scores_the_added_spots_alone(cli, tmp_path):
    scenario = small_scenario(frames=6, field={"shape": [60, 80]}, count=12)
    real = bdm.simulate(scenario)
    movie = camera_noise(9, 2, 70, 90)
    movie[2:8, 1, 4:64, 10:] = real.movie[:, 0]
    tifffile.imwrite(tmp_path / "cell.tif", movie, imagej=True, metadata={"axes": "TCYX"})
    bdm.save_scenario(scenario.with_values({"acquisition.frames": 50}), tmp_path / "like.yaml")
    part = "--channel", 1, "--crop", "4:64,10:90", "--frame-range", "2:8", "--share", 0.5
    folder, source = tmp_path / "run", ("--add-to", tmp_path / "cell.tif")
    outcome = cli("simulate", tmp_path / "like.yaml", "-o", folder, *source, *part)
    assert "6 frames" in outcome.out and "added to cell.tif" in outcome.out
    run = bdm.load_run(folder)
    assert same(original(run), real.movie)
    assert not run.tracks["x"].isin(real.tracks["x"]).any()  # The seed is the same.

    others = real.tracks.assign(track_id=real.tracks["track_id"] + 1000)
    found = pd.concat([run.tracks, others])[["track_id", "frame", "y", "x"]]
    bdm.write_tracks(found, tmp_path / "found.csv")
    printed = json.loads(cli("score", folder, tmp_path / "found.csv", "--json", "--gate", 1).out)
    compared = bdm.compare(run, {"all": found}, gate=1).trials["all"].score
    assert printed["partial_truth"] and printed["hota"] == compared.hota == pytest.approx(1)
    assert bdm.score(run.tracks.drop(columns="partial_truth"), found[::2]).precision < 0.6


def test_by_default_a_fifth_of_the_particles_is_added():
    scenario = small_scenario(count=100)
    movie = camera_noise(4, 24, 36)
    whole = bdm.simulate(scenario, add_to=movie, share=1).particles["track_id"].nunique()
    assert whole == pytest.approx(100 + 100 * 4 * 0.14, abs=4 * 56**0.5)
    for share, count in ((None, round(whole / 5)), (1e-9, 1)):
        run = bdm.simulate(scenario, add_to=movie, share=share)
        assert run.particles["track_id"].unique().tolist() == list(range(1, count + 1))


@pytest.mark.parametrize(("factor", "shift"), [(2**-12, 0), (1, -120), (2**10, 5)])
def test_values_that_are_not_counts_get_the_scenarios_level_and_noise(factor, shift):
    movie = camera_noise(4, 24, 36).astype(float)
    with pytest.warns(bdm.Notice, match="not a 16-bit camera's counts"):
        run = bdm.simulate(small_scenario(count=0), add_to=movie * factor + shift)
    change = np.asarray(run.movie)[:, 0] - movie
    assert np.ptp(change) == 0 and abs(change.mean()) <= 2


def test_channels_are_matched_by_name_and_other_scales_are_pointed_out(tmp_path):
    movie = camera_noise(4, 3, 24, 36)
    stated = {"axes": "TCYX", "Channel": {"Name": ["b", "dapi", "a"]}, "TimeIncrement": 2}
    tifffile.imwrite(tmp_path / "cell.ome.tif", movie, metadata=stated, photometric="minisblack")
    with pytest.warns(bdm.Notice, match="states interval_s as 2, but the scenario's 0.14"):
        run = bdm.simulate(small_scenario(names=("a", "b")), add_to=tmp_path / "cell.ome.tif")
    assert same(original(run), movie[:, [2, 0]])
    with pytest.raises(bdm.InputError, match="added to 2 of the channels"):
        run.reimage({"emitters.b.channel": "a"})


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ({}, {"share": 0}, "share is 0"),
        ({}, {"share": 20}, "share is 20"),
        ({}, {"add_to": None, "crop": (0, 9, 0, 9)}, "crop is for adding spots"),
        ({}, {"add_to": "no-such.tif"}, "no such movie file"),
        ({}, {"add_to": np.ones((4, 6, 24, 36)), "axes": "tzyx"}, "6 × 24 × 36, and the scenario"),
        (
            {"imaging.background.image": np.ones((24, 36))},
            {"crop": (0, 9, 0, 9)},
            "background.image",
        ),
        ({"species.b": {"free": {"kind": "brownian"}}}, {}, "has 2 channels .* only 1"),
    ],
)
def test_a_mistake_is_refused_before_simulating(values, options, message, monkeypatch):
    monkeypatch.delattr("napari_bdm.run.added_spots.run_engine")
    scenario = small_scenario().with_values(values)
    with pytest.raises(bdm.InputError, match=message):
        bdm.simulate(scenario, **{"add_to": camera_noise(4, 24, 36)} | options)


def test_a_video_is_decoded_once_though_threads_ask_slightly_out_of_order(tmp_path, monkeypatch):
    from napari_bdm.io.movie_formats.mp4 import write_mp4

    pictures = (np.full((32, 48, 3), 20 * index, np.uint8) for index in range(10))
    write_mp4(pictures, (48, 32), 20, tmp_path / "cell.mp4")
    frames, asked = MovieFrames(tmp_path / "cell.mp4", {}), []
    read = frames.movie.frame
    monkeypatch.setattr(frames.movie, "frame", lambda t, c: asked.append(t) or read(t, c))
    order = [0, 4, 1, 5, 2, 3, 9, 6]
    assert [round(frames(index).mean() / 20) for index in order] == order
    assert asked == list(range(10))
