"""The options that `simulate` and `dataset` share."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from napari_bdm.scenario import Scenario

SeedOption = Annotated[
    int | None, typer.Option("--seed", metavar="N", help="Replaces the scenario's seed.")
]
FramesOption = Annotated[
    int | None, typer.Option("--frames", metavar="N", help="Replaces its number of frames.")
]
TracksOnlyOption = Annotated[
    bool, typer.Option("--tracks-only", help="Save the tables, and render no image.")
]
FormatOption = Annotated[
    list[str] | None,
    typer.Option(
        "--format",
        metavar="FORMAT",
        help="Add to ome-tiff and csv; may be repeated. Movies: imagej, ome-zarr, ctc. Tracks: "
        "isbi, trackmate, geff. Previews: mp4, gif. Targets: clean, heatmap, regime-labels.",
    ),
]


def chosen_scenario(
    source: str, settings: list[str] | None, seed: int | None, frames: int | None
) -> "Scenario":
    from napari_bdm.io.scenario_file import load_scenario, parse_settings

    options = {"seed": seed, "acquisition.frames": frames}
    values = parse_settings(settings or ())
    values |= {key: value for key, value in options.items() if value is not None}
    scenario = load_scenario(source)
    return scenario.with_values(values) if values else scenario
