"""The note in a layer's metadata that leads back to the run that it shows."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from napari_bdm.run.run import Run

LayerData = tuple[Any, dict[str, Any], str]

KEY, RESULT = "napari_bdm", "napari_bdm_result"
SIDE_BY_SIDE = "napari_bdm_side_by_side"
FOUND_IN = "napari_bdm_found_in"
"""Marks the tracks that the Track tab found."""
OPENED_ON = "napari_bdm_opened_on"
"""Marks the tracks of a file with a weak reference to the movie that they were laid over."""
PLANE = "napari_bdm_plane"
"""Marks flat tracks on a movie of four axes with the channel or slice on which they are drawn."""
SHOWN_ALONE = "napari_bdm_shown_alone"
"""Marks the movie of the user's that is in view."""
SET_ASIDE = "napari_bdm_set_aside"
"""Marks the layers that gave way to another movie. Its value is whether they were visible."""


class LegendEntry(NamedTuple):
    symbol: str
    colour: str
    text: str


class Result(NamedTuple):
    """The note on a layer that shows a tracker's result."""

    role: str
    layer: Callable[[], Any]
    """A weak reference to the layer, by which its duplicates are told apart."""
    is_of_run: bool
    """Whether it leaves the viewer together with the run."""


@dataclass(eq=False, repr=False)
class Origin:
    """Where a layer comes from."""

    run: Run
    role: str | None
    """The layer's first name. It is None once the layer is the user's: a copy, or a kept one."""
    title: str = "run"
    """The run's name for the user."""
    folder: Path | None = None
    """Where the run was read from."""
    pixels: Any = None
    """The lazy array of an image, by which a layer that was computed from it is told apart."""
    legend: tuple[LegendEntry, ...] = ()
    is_last: bool = False
    """Whether the run is whole once this layer has been added."""
    layer: Callable[[], Any] | None = None
    """A weak reference to the layer, once it is shown. Its duplicates may share this object."""
    first_look: dict[str, Any] = field(default_factory=dict)
    """The display settings before the user changed any."""
    least_white: float = 0.0
    """The lowest upper contrast limit for later runs under the same background and camera."""
    is_demo: bool = False
    """Whether the run was simulated unasked when the window opened, and so may be removed."""

    def owns(self, data: Any) -> bool:
        """Return whether a writer's data are those of the run's own layer."""
        shown = self.layer() if self.layer else None
        original = self.pixels if shown is None or self.pixels is not None else shown.data
        return self.role is not None and (original is None or data is original)

    def __deepcopy__(self, memo: dict[int, Any]) -> Origin:
        return replace(self, role=None, pixels=None, layer=None)

    def __repr__(self) -> str:
        return f"<{self.role or 'copy'} of a simulated run>"


def origin_of(layer: Any) -> Origin | None:
    """Return the origin of a run's own layer, and None for any other, even a copy of it."""
    origin = layer.metadata.get(KEY)
    if not isinstance(origin, Origin) or origin.role is None:
        return None
    has_other_pixels = origin.pixels is not None and layer.data is not origin.pixels
    is_duplicate = origin.layer is not None and origin.layer() is not layer
    return None if has_other_pixels or is_duplicate else origin


def run_of(layer: Any) -> Run | None:
    """Return the run behind one of its own layers, and None for any other layer."""
    return origin.run if (origin := origin_of(layer)) else None


def role_of(layer: Any) -> str | None:
    """Return what a run's own layer shows, and None for any other layer."""
    return origin.role if (origin := origin_of(layer)) else None


def result_of(layer: Any) -> Result | None:
    result = layer.metadata.get(RESULT)
    return result if isinstance(result, Result) and result.layer() is layer else None


def opened_on(layer: Any) -> Any:
    """Return the Image layer that a track file was laid over, or None."""
    return layer.metadata[OPENED_ON]() if OPENED_ON in layer.metadata else None


def is_side_by_side(layer: Any) -> bool:
    """Return whether this is the layer that shows a real movie beside its look-alike."""
    return bool(layer.metadata.get(SIDE_BY_SIDE))


def derived_layers(layers: Iterable[Any]) -> list[Any]:
    """Return the layers that go when the run goes: its scores, and its side-by-side view."""
    results = ((layer, result_of(layer)) for layer in layers)
    return [one for one, its in results if (its and its.is_of_run) or is_side_by_side(one)]


def origins_in(layers: Iterable[Any]) -> list[Origin]:
    return [origin for origin in map(origin_of, layers) if origin]


def shown_run(viewer: Any) -> Run | None:
    """Return the run on screen. The layers are its only record, so nothing can disagree."""
    return next(filter(None, map(run_of, viewer.layers)), None)
