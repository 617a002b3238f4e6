import numpy as np
import pandas as pd
import pytest

from napari_bdm.io.scenario_file import load_scenario
from napari_bdm.scenario import Scenario
from tests.imaging.staging import DARK, at_spots, centroid, frames_of, positions, simulated

ISBI = {"vesicles": 500, "microtubules": 400, "receptors": 500, "viruses": 500}


def short_lives(exposure_s=0.07, **imaging):
    """About one particle at a time, which lives for two frames."""
    moving = {"kind": "directed", "speed_um_s": 4, "diffusion_um2_s": 0.1}
    data = {
        "acquisition": {"frames": 150, "shape": [44, 60], "exposure_s": exposure_s},
        "cell": {"kind": "box", "low_um": [1.2, 1.2], "high_um": [3.2, 4.8]},
        "species": {"a": {"moving": moving, "held": {"kind": "confined"}}},
        "rules": [
            {"kind": "birth", "species": "a", "rate_per_s": 4},
            {"kind": "death", "rate_per_particle_s": 5},
            {"kind": "switch", "species": "a", "from": "moving", "to": "held", "rate_per_s": 3},
        ],
        "imaging": DARK | imaging,
    }
    return simulated(Scenario.from_data(data))


def lives(microscope):
    times = microscope.events.query("event != 'transformation'")
    table = times.pivot(index="track_id", columns="event", values="time_s")
    table = table.reindex(microscope.tracks["track_id"])
    return table["birth"].fillna(-1).to_numpy(), table["death"].fillna(99).to_numpy()


def test_a_frame_holds_the_light_of_the_part_of_the_exposure_that_was_lived():
    microscope = short_lives()
    table, (birth, death) = microscope.tracks, lives(microscope)
    lived = np.minimum(death, table["time_s"] + 0.07) - np.maximum(birth, table["time_s"])
    assert (lived < 0.06).sum() > 30
    np.testing.assert_allclose(table["photons"], 1000 * lived / 0.07, atol=1e-6)


def test_the_centroid_is_the_tables_through_births_deaths_switches_and_blinks():
    emitter = {"regime_brightness": {"held": 3}, "blink_off_per_s": 10, "blink_on_per_s": 30}
    microscope = short_lives(emitters={"a": emitter}, drift={"diffusion_um2_s": 0.001})
    lit = microscope.tracks.query("photons > 0").groupby("frame")
    assert len(lit) > 50
    for frame, rows in lit:
        mean = np.average(positions(rows), axis=0, weights=rows["photons"])
        np.testing.assert_allclose(centroid(microscope.clean(frame)[0]), mean, atol=1e-3)


def test_without_blur_there_is_a_row_for_each_particle_alive_at_a_frames_start():
    blurred, sharp = short_lives(), short_lives(motion_blur=False)
    table, (birth, _) = blurred.tracks, lives(blurred)
    expected = table[birth <= table["time_s"]].reset_index()
    assert len(expected) < len(table)
    pd.testing.assert_frame_equal(
        sharp.tracks[["track_id", "frame"]], expected[["track_id", "frame"]]
    )
    assert (sharp.tracks["photons"] == 1000).all()


def test_imaging_moves_no_particle():
    emitter = {"snr": 3, "diameter_um": 0.4, "blink_off_per_s": 1, "blink_on_per_s": 1}
    plain, other = short_lives(0), short_lives(0, emitters={"a": emitter}, camera={"kind": "emccd"})
    np.testing.assert_array_equal(positions(plain.tracks), positions(other.tracks))
    pd.testing.assert_frame_equal(plain.events, other.events)


@pytest.mark.parametrize(("name", "count"), ISBI.items())
def test_an_isbi_preset_has_its_density_and_snr(name, count):
    scenario = load_scenario(f"isbi-{name}")
    assert scenario.rules[0].rate_per_s == count
    values = {"acquisition.frames": 60, "imaging.snr": 2, "rules.0.rate_per_s": 100}
    microscope = simulated(scenario.with_values(values))
    table = microscope.tracks
    assert table["visible"].all()
    # The mean population over three lifetimes has a standard error of 7.
    assert len(table) / 60 == pytest.approx(100, abs=22)
    peaks = at_spots(frames_of(microscope.clean, 4), table.query("frame < 4"))
    assert np.median((peaks - 10) / np.sqrt(peaks)) == pytest.approx(2, rel=0.04)


def test_single_molecules_are_dark_for_part_of_the_time():
    table = simulated(
        load_scenario("single-molecule").with_values({"acquisition.frames": 100})
    ).tracks
    # Dark at the start with chance 3/13, and still so after 20 ms with chance exp(-0.2).
    assert (table["photons"] == 0).mean() == pytest.approx(3 / 13 * np.exp(-0.2), abs=0.07)
