"""`napari-bdm simulate`: one run, saved as a folder."""

from pathlib import Path
from typing import Annotated

import typer

from napari_bdm.cli import options
from napari_bdm.cli.console import counted, progress_bar
from napari_bdm.cli.inputs import (
    chosen_scenario,
    parse_channel,
    parse_crop,
    parse_frame_range,
)
from napari_bdm.errors import InputError


def simulate(
    scenario: options.Scenario,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="A new or empty folder.")
    ],
    seed: options.Seed = None,
    frames: options.Frames = None,
    settings: options.Set = None,
    tracks_only: options.TracksOnly = False,
    formats: options.Formats = None,
    overwrite: options.Overwrite = False,
    add_to: Annotated[
        Path | None,
        options.flag("--add-to", "MOVIE", "Add the particles to this real movie, as known spots."),
    ] = None,
    share: Annotated[
        float | None,
        options.flag("--share", "SHARE", "The share of the particles to add to it. Default: 0.2."),
    ] = None,
    channel: Annotated[
        str | None,
        options.flag("--channel", "C", "The movie's channel: a number from 0, or a name."),
    ] = None,
    crop: options.Crop = None,
    frame_range: options.FrameRange = None,
    axes: options.Axes = None,
) -> None:
    """Simulate a scenario, and save its movie, labels and ground truth.

    Example: napari-bdm simulate langerin-rab11 -o my-run --seed 1 --format trackmate

    Example: napari-bdm simulate look-alike.yaml --add-to cell.tif -o added
    """
    from napari_bdm.io.disk import size_text
    from napari_bdm.run import simulation
    from napari_bdm.run.formats import RUN, chosen_formats
    from napari_bdm.run.run import source_of
    from napari_bdm.run.saving import check_saving

    chosen, output = chosen_scenario(scenario, settings, seed, frames), output.expanduser()
    if add_to is not None and frames is not None:
        raise InputError(
            "with --add-to the run has the movie's frames; choose them by --frame-range"
        )
    check_saving(chosen, output, chosen_formats(formats, tracks_only), overwrite)
    with progress_bar("Simulating") as progress:
        run = simulation.simulate(
            chosen,
            add_to=add_to,
            share=share,
            channel=parse_channel(channel),
            crop=parse_crop(crop),
            frame_range=parse_frame_range(frame_range),
            axes=axes,
            progress=progress,
        )
    with progress_bar("Saving    ") as progress:
        run.save(
            output, formats=formats, tracks_only=tracks_only, overwrite=overwrite, progress=progress
        )
    size = sum((RUN.read(output) or {})["files"].values())
    added = f" added to {run.added_to}" if run.added_to else ""
    print(
        f"{output}: {counted(run.scenario.acquisition.frames, 'frame')}, "
        f"{counted(source_of(run).track_count, 'track')}{added}, seed {chosen.seed}, "
        f"{size_text(size)}"
    )
