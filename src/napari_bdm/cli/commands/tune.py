"""`napari-bdm tune`: the best tracker and settings for a scenario."""

import sys
from contextlib import redirect_stdout
from json import dumps
from typing import Annotated

import typer

from napari_bdm.cli import options
from napari_bdm.cli.console import progress_bar
from napari_bdm.cli.inputs import chosen_scenario


def tune(
    scenario: options.Scenario,
    more_trackers: options.MoreTrackers = None,
    tracker: Annotated[
        list[str] | None,
        options.flag(
            "--tracker",
            "NAME...",
            "trackpy, laptrack, kalman, an installed tracker or FILE.py:FUNCTION. After commas, "
            "KEY=VALUE fixes a setting, KEY=LOW..HIGH gives its range and KEY=A|B its choices. "
            "Default: the three built-in trackers.",
        ),
    ] = None,
    species: options.Species = None,
    gate: options.Gate = 5.0,
    z_scale: options.ZScale = 1.0,
    trials: Annotated[
        int, typer.Option(metavar="N", help="The most settings to try for each tracker.")
    ] = 40,
    seeds: Annotated[
        int, typer.Option(metavar="N", help="Fresh movies on which the best settings are scored.")
    ] = 5,
    settings: options.Set = None,
    seed: options.Seed = None,
    frames: options.Frames = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    json: options.Json = False,
) -> None:
    """Find the tracker and the settings that do best on a scenario, and the accuracy to expect.

    Example: napari-bdm tune mine.yaml

    Example: napari-bdm tune mine.yaml --tracker laptrack my.py:track,cutoff=1.0..5.0
    """
    from napari_bdm.evaluate.tuning import tune as tuning

    # What a tracker prints must not end up in the JSON.
    with redirect_stdout(sys.stderr), progress_bar("Tuning") as progress:
        result = tuning.tune(
            chosen_scenario(scenario, settings, seed, frames),
            [*(tracker or []), *(more_trackers or [])] or None,
            species=species,
            gate=gate,
            z_scale=z_scale,
            trials=trials,
            seeds=seeds,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    if json:
        print(dumps(result.to_dict(), indent=2, allow_nan=False, default=str))
        return
    print(result)
    for name, each in result.results.items():
        if each.code:
            print(f"\n# ---- {name}, as lines to paste ----\n{each.code}", end="")
