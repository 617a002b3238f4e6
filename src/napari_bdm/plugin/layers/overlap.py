"""A word on the user's images that could be taken for a part of the simulated movie."""

from typing import Any

from napari.layers import Image

from napari_bdm.plugin.layers.metadata import is_side_by_side, role_of, shown_run


def users_movies(viewer: Any) -> list[Any]:
    return [layer for layer in _images(viewer) if layer.ndim >= 3 and role_of(layer) is None]


def _images(viewer: Any) -> list[Any]:
    """The look-alike's side-by-side view is left out, since it lies apart from all others."""
    return [one for one in viewer.layers if isinstance(one, Image) and not is_side_by_side(one)]


def overlap_note(viewer: Any) -> str:
    """Return a warning if one of the user's images is drawn together with a run's, or else ""."""
    images = [layer for layer in _images(viewer) if layer.visible]
    users = [layer for layer in images if role_of(layer) is None]
    if (run := shown_run(viewer)) is None or len(users) in (0, len(images)):
        return ""
    note = f"“{users[-1].name}” overlaps the simulated movie. Click its eye to hide it"
    note += ", or open the Track tab to work on it." if users[-1].ndim >= 3 else "."
    if run.scenario.acquisition.is_stack and users[-1].ndim == 3:
        note += " napari puts its first axis on the z slider."
    return note
