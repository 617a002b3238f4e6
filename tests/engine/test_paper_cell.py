import numpy as np
import pytest

import napari_bdm as bdm
from napari_bdm.engine.forecast import forecast
from napari_bdm.engine.loop import run_engine
from napari_bdm.model.history import BIRTH, DEATH
from napari_bdm.model.world import World
from tests.engine_support import assert_mean

# What the paper's parameters give, from 2,000 runs of the counting process alone.
IMPLIED = {
    "births": [593.8, 74.0, 78.7, 392.6, 24.0, 84.1],
    "deaths": [597.2, 75.6, 80.0, 399.1, 24.7, 81.7],
    "present": [20.9, 3.2, 6.8, 11.3, 0.6, 6.1],
}


@pytest.mark.parametrize("seeds", [20, pytest.param(100, marks=pytest.mark.slow)])
def test_the_births_deaths_and_populations_are_those_that_the_paper_implies(seeds):
    # The same 167.86 s in fewer frames, which is quicker and changes no jump's distribution.
    coarse = {"acquisition.frames": 109, "acquisition.interval_s": 1.54}
    scenario = bdm.load_scenario("langerin-rab11").with_values(coarse)
    found = {name: [] for name in IMPLIED}
    for seed in range(seeds):
        history = run_engine(World(scenario.model_copy(update={"seed": seed})))
        events = history.events
        found["births"].append(np.bincount(events.mark[events.event == BIRTH], minlength=6))
        found["deaths"].append(np.bincount(events.mark[events.event == DEATH], minlength=6))
        found["present"].append(np.bincount(history.samples.mark, minlength=6) / 109)
    for name, expected in IMPLIED.items():
        for values, mean in zip(np.transpose(found[name]), expected, strict=True):
            assert_mean(values, mean)


def test_the_forecast_gives_the_implied_populations():
    expected = forecast(World(bdm.load_scenario("langerin-rab11")))
    assert list(expected.population.values()) == pytest.approx(IMPLIED["present"], abs=0.06)


def test_the_cell_has_the_area_and_extent_of_the_papers():
    cell = World(bdm.load_scenario("langerin-rab11")).cell
    assert cell.volume / 0.16**2 == pytest.approx(39_909, rel=0.05)
    assert np.ravel(cell.bounds) / 0.16 == pytest.approx([13, 4, 260, 248])
