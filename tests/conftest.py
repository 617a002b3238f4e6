import gc
import importlib
import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from napari_bdm.cli.app import main

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=15,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
# Hypothesis parses our imported modules for constants to try. That takes seconds, and makes the
# seeded examples depend on unrelated code and on the order of the tests. No setting turns it off.
providers.is_local_module_file = lambda path: False

# By default, collections among the libraries' many objects take a twentieth of the time.
gc.set_threshold(20_000)


def pytest_collection_finish():
    # napari collects garbage at every turn; this spares it a walk through all imported modules.
    gc.freeze()


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture(scope="session")
def real_data():
    """The folder of real tracks and reference scores, which the project may not ship."""
    folder = os.environ.get("NAPARI_BDM_TEST_DATA")
    if not folder:
        pytest.skip("NAPARI_BDM_TEST_DATA does not name a folder of real data")
    return Path(folder).resolve()


@pytest.fixture
def quick_fits(monkeypatch):
    """Cuts a movie's fit to a few simulations, for tests that are not about its accuracy."""
    monkeypatch.setattr("napari_bdm.calibration.movie_fit.fit.ROUNDS", (12, 2, 2))


@pytest.fixture(scope="session")
def traccuracy():
    """Imports it without compiling its overlap of boxes, which takes longer than all its tests."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("numba.core.config.DISABLE_JIT", True)
        importlib.import_module("traccuracy.matchers")


@pytest.fixture
def cli(capsys):
    """Runs the command in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
