"""From a scenario to a run."""

import os
from collections.abc import Sequence
from typing import Any

from napari_bdm.engine.loop import run_engine
from napari_bdm.errors import InputError
from napari_bdm.io.scenario_file import DEFAULT_PRESET, load_scenario
from napari_bdm.model.world import World
from napari_bdm.progress import Progress, silent
from napari_bdm.run.run import Run
from napari_bdm.run.source import Simulation
from napari_bdm.scenario import Scenario

ScenarioLike = Scenario | str | os.PathLike[str]


def simulate(
    scenario: ScenarioLike = DEFAULT_PRESET,
    *,
    seed: int | None = None,
    add_to: Any = None,
    share: float | None = None,
    channel: int | str | None = None,
    crop: Sequence[int] | None = None,
    frame_range: Sequence[int | None] | None = None,
    axes: str | None = None,
    progress: Progress = silent,
) -> Run:
    """Run the birth-death-move process. No frame is rendered until it is asked for.

    Parameters
    ----------
    scenario
        A scenario, a preset's name, or the path of a scenario file.
    seed
        Replaces the scenario's seed. The same seed gives the same run.
    add_to
        A real movie, as a path or an array. The particles are added to its frames, with only
        their own shot noise, and the run is scored on them alone.
    share
        The share of the particles that are added to that movie. Default: 0.2, since a look-alike
        has as many as the movie itself.
    channel, crop, frame_range, axes
        The part of that movie to use, as in `calibrate`.
    progress
        Called with (done, total). An exception that it raises stops the work.

    Returns
    -------
    Run
        The ground truth, and images that are rendered on demand.

    Raises
    ------
    InputError
        If the scenario or the movie cannot be loaded, the two do not fit together, or the
        simulation would exceed a limit.

    Examples
    --------
    >>> import napari_bdm as bdm
    >>> bdm.simulate("brownian", seed=1).movie.shape
    (100, 1, 200, 300)
    >>> import numpy as np
    >>> movie = np.random.default_rng(0).normal(120, 7.5, (5, 48, 64))
    >>> bdm.simulate("brownian", add_to=movie.round()).movie.shape
    (5, 1, 48, 64)
    """
    scenario = as_scenario(scenario, seed)
    choice = {"channel": channel, "crop": crop, "frame_range": frame_range, "axes": axes}
    if add_to is not None:
        from napari_bdm.run.added_spots import add_spots

        return Run(add_spots(scenario, add_to, share, choice, progress))
    for name, value in (choice | {"share": share}).items():
        if value is not None:
            raise InputError(f"{name} is for adding spots to a movie; give add_to (--add-to) too")
    world = World(scenario)
    return Run(Simulation(scenario, run_engine(world, progress), world))


def as_scenario(scenario: ScenarioLike, seed: int | None = None) -> Scenario:
    if isinstance(scenario, str | os.PathLike):
        scenario = load_scenario(scenario)
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"expected a Scenario, a preset's name or a path, not a {type(scenario).__name__}; "
            "Scenario.from_data makes one from a mapping"
        )
    return scenario if seed is None else scenario.with_values({"seed": seed})
