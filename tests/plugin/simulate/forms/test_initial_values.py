"""Every part works with the first values that the form gives it."""

import warnings

import numpy as np
import pytest

import napari_bdm as bdm
from napari_bdm.model.spec import Kind
from tests.plugin.driving import entry_at
from tests.plugin.simulate.form_driving import editor_at

MOTION = ("species", "spot", "brownian")
# Where each family is chosen, and the steps that make that place exist.
PLACES = {
    "Region": [("regions", "+"), ("regions", "region 1")],
    "Shape": [("cell",)],
    "Filaments": [("filaments",)],
    "Motion": [MOTION],
    "Direction": [(*MOTION, "=directed"), (*MOTION, "direction")],
    "Velocity": [(*MOTION, "=flow"), (*MOTION, "velocity")],
    "Distribution": [(*MOTION, "diffusion_um2_s")],
    "Interaction": [("interactions", "+"), ("interactions", 0)],
    "Rule": [("rules", "+"), ("rules", 2)],
    "Rate": [("rules", 1, "rate_per_particle_s")],
    "Map": [("rules", 0, "density")],
    "Start": [("start",)],
    "Profile": [
        ("imaging", "emitters", "spot", "profiles", "+"),
        ("imaging", "emitters", "spot", "profiles", 0),
    ],
    "Psf": [("imaging", "psf")],
    "Camera": [("imaging", "camera")],
}
NEED_AN_IMAGE = {"mask", "image", "measured"}
SMALL = {"acquisition.frames": 3, "acquisition.shape": [48, 64], "cell": {"kind": "box"}}


def reach(panel, steps):
    for *location, last in steps[:-1]:
        editor = editor_at(panel, *location)
        editor.add() if last == "+" else editor.choose(last[1:])
    return editor_at(panel, *steps[-1])


def assert_simulates(scenario, what):
    assert scenario is not None, what
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bdm.Notice)
        run = bdm.simulate(scenario)
        assert np.asarray(run.movie[1]).std() > 0, what
    return run


def test_every_family_has_a_place_here():
    families = {one.__name__ for one in Kind.__subclasses__() if "napari_bdm" in one.__module__}
    assert families <= PLACES.keys()


@pytest.mark.parametrize("family", PLACES)
@pytest.mark.slow
def test_every_kind_simulates_with_its_first_values(panel, family):
    small = panel.scenario.with_values(
        SMALL | {"rules.0.rate_per_s": 8, "rules.1.rate_per_particle_s": 1}
    )
    panel.offer(small, "small")
    for kind, member in reach(panel, PLACES[family]).field.kinds.items():
        if not member.__module__.startswith("napari_bdm"):
            continue
        panel.offer(small, "small")
        reach(panel, PLACES[family]).choose(kind)
        if kind in NEED_AN_IMAGE:
            assert entry_at(panel, *PLACES[family][-1], "image").error.text() == "Choose an image"
            continue
        run = assert_simulates(panel.scenario, (kind, panel.forecast.text()))
        assert len(run.tracks) or "+ Recruitment" in panel.advice.text(), kind
