"""Stand-ins for the scales that a movie does not state.

A tracker works in pixels and frames, so its settings and accuracy do not depend on the scales. But
a look-alike is a scenario, which is in micrometres and seconds.
"""

from dataclasses import replace

from napari_bdm.evaluate.biology import DIFFUSION, LIFETIME, Biology
from napari_bdm.model.acquisition import Acquisition
from napari_bdm.plugin.movie.choice import ChosenMovie

_USUAL = {"pixel_um": 0.1, "interval_s": 0.1}
_WORDS = {
    "pixel_um": "pixels of {:g} µm",
    "interval_s": "frames {:g} s apart",
    "slice_um": "slices {:g} µm apart",
}


def assumed_scales(movie: ChosenMovie) -> dict[str, float]:
    """Fill in each missing scale. A slice is as deep as a pixel is wide, as in `track`."""
    usual = dict(_USUAL)
    if len(movie.facts.shape) == 3:
        usual["slice_um"] = (usual | movie.scales)["pixel_um"]
    return {name: value for name, value in usual.items() if name not in movie.scales}


def assumption(assumed: dict[str, float]) -> str:
    """Say what was assumed, and what follows from it."""
    values = " and ".join(_WORDS[name].format(value) for name, value in assumed.items())
    effect = "The tracks and the accuracy do not depend on that."
    if "slice_um" in assumed:
        effect = "Linking in depth depends on the slices' true spacing, so type it in if you can."
    return f"The movie lacks scales, so its look-alike has {values}. {effect}"


def in_known_units(
    biology: Biology, acquisition: Acquisition, assumed: dict[str, float]
) -> Biology:
    """Give in pixels and frames whatever rests on an assumed scale."""
    length, pixel = ("px", acquisition.pixel_um) if "pixel_um" in assumed else ("µm", 1.0)
    time, frame = ("frame", acquisition.interval_s) if "interval_s" in assumed else ("s", 1.0)
    units = {
        DIFFUSION: (f"{length}²/{time}", frame / pixel**2),
        LIFETIME: ("frames" if time == "frame" else time, 1 / frame),
    }
    table = biology.table.set_index("quantity")
    before = f"{table.loc[LIFETIME, 'found']:.3g} {table.loc[LIFETIME, 'unit']}"
    for quantity, (unit, factor) in units.items():
        table.loc[quantity, ["true", "found"]] *= factor
        table.loc[quantity, "unit"] = unit
    after = f"{table.loc[LIFETIME, 'found']:.3g} {table.loc[LIFETIME, 'unit']}"
    summary = biology.summary.replace(f"lifetime of {before}", f"lifetime of {after}")
    return replace(biology, table=table.reset_index(), summary=summary)
