"""The form's buttons that take a value from a layer, or let the user draw one."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Shapes
from pydantic import ValidationError
from qtpy.QtCore import QTimer

from napari_bdm.errors import InputError
from napari_bdm.imaging.background.spec import Background
from napari_bdm.model.acquisition import Acquisition
from napari_bdm.model.filaments import Filaments
from napari_bdm.model.raster import Raster
from napari_bdm.model.regions.base import Region
from napari_bdm.model.spec import Location
from napari_bdm.plugin.layers.alignment import placement
from napari_bdm.plugin.layers.metadata import role_of
from napari_bdm.plugin.layers.units import load_units
from napari_bdm.plugin.qt.controls import MenuButton, Message, listen, push_button
from napari_bdm.plugin.qt.jobs import Runner
from napari_bdm.plugin.simulate import from_layers
from napari_bdm.plugin.simulate.forms.form import ScenarioForm

_PREPARING = "Please wait for the drawing tool. The first time, that can take a minute."
_HINTS = {
    "polygon": "Click around the outline, and double-click to end. A second one inside is a hole.",
    "path": "Click along each filament from its start, and double-click to end it.",
}


class LayerSources:
    """`hint` says how to draw while a drawing tool is on. It is shown in `message`."""

    def __init__(self, viewer: Any, message: Message) -> None:
        self._viewer, self._message, self._compiler = viewer, message, Runner(message)
        self.hint = ""
        self._drawing: Any = None
        # napari is still finishing a shape when it announces it, so the tool is put down later.
        self._finisher = QTimer(message, singleShot=True)
        self._finisher.timeout.connect(self.stop_drawing)
        listen(message, self._on_removed, viewer.layers.events.removed)
        message.destroyed.connect(lambda *_: self._disconnect())
        self._links: dict[Location, tuple[Any, Callable[[Any], None]]] = {}

    @property
    def busy(self) -> bool:
        return self._compiler.job is not None

    def buttons(self, editor: Any) -> list[Any]:
        """Return the buttons for the editor of a kind that can be drawn or taken from a layer."""
        field = editor.field
        is_drawn = field.holds(Region) or field.holds(Filaments)
        if not is_drawn and field.name != "density":
            return []
        take = MenuButton("From a layer", lambda: self.offers(editor))
        if not is_drawn:
            return [take]
        return [push_button("Draw it", lambda: self.draw(editor), "Draw on the movie."), take]

    def offers(self, editor: Any) -> dict[str, Any]:
        """Return a menu item for each layer that can fill the editor, the user's own first."""
        fitting: Any = Shapes | Labels | Image if editor.field.kinds else Labels | Image
        if editor.field.holds(Filaments):
            fitting = Shapes
        layers = [layer for layer in reversed(self._viewer.layers) if isinstance(layer, fitting)]
        offers: dict[str, Any] = {
            layer.name: partial(editor.form.try_action, editor, partial(self._take, editor, layer))
            for layer in sorted(layers, key=lambda layer: role_of(layer) is not None)
        }
        return offers or {"No layer fits": None}

    def draw(self, editor: Any) -> None:
        """Add a Shapes layer. Whatever is drawn on it goes to the editor's place in the form."""
        form, location = editor.form, editor.form.location_of(editor)
        tool = "path" if editor.field.holds(Filaments) else "polygon"

        def begin(_: Any) -> None:
            self._clear_hint()
            try:
                self._begin_drawing(form, location, tool)
            except InputError as error:
                self._message.say(str(error), "error")

        self.stop_drawing()
        load_units()
        self._show_hint(_PREPARING)
        self._compiler.start(compile_shapes, begin)

    def stop_drawing(self) -> None:
        """Put the drawing tool down, so that a click on the movie pans it again."""
        self._compiler.cancel()
        layer, self._drawing = self._drawing, None
        if layer is not None:
            layer.mode = "pan_zoom"
            layer.selected_data = set()
        self._clear_hint()

    def forget_drawings(self) -> None:
        """Stop following the drawn layers, and hide them, as when another scenario is chosen."""
        self.stop_drawing()
        for layer, _ in self._links.values():
            layer.visible = False
        self._disconnect()

    def _disconnect(self) -> None:
        for layer, follow in self._links.values():
            layer.events.data.disconnect(follow)
            layer.events.mode.disconnect(self._on_mode)
        self._links.clear()

    def _show_hint(self, hint: str) -> None:
        self.hint = hint
        self._message.say(hint)

    def _clear_hint(self) -> None:
        if self._message.text() == self.hint:
            self._message.say("")
        self.hint = ""

    def _on_mode(self, event: Any) -> None:
        if event.source is self._drawing and not str(event.source.mode).startswith("add_"):
            self._drawing = None
            self._clear_hint()

    def _on_removed(self, event: Any) -> None:
        if event.value is self._drawing:
            self.stop_drawing()

    def _begin_drawing(self, form: ScenarioForm, location: Location, tool: str) -> None:
        layer: Any = self._links[location][0] if location in self._links else None
        if layer not in list(self._viewer.layers):
            layer = self._new_layer(_acquisition(form), f"drawn {location[-1]}")
            follow = partial(self._follow, form, location, layer)
            layer.events.data.connect(follow)
            layer.events.mode.connect(self._on_mode)
            self._links[location] = layer, follow
        self._viewer.dims.ndisplay = 2
        self._viewer.layers.selection.active, layer.visible = layer, True
        layer.mode = "add_polyline" if tool == "path" else "add_polygon"
        self._drawing = layer
        self._show_hint(_HINTS[tool])

    def _new_layer(self, acquisition: Acquisition, name: str) -> Any:
        axes = partial(placement, self._viewer, acquisition.to_data(), 2)
        rows, columns = acquisition.shape[-2:]
        if not self._viewer.layers:  # An empty canvas does not show where the field is.
            corners = np.array([[0, 0], [0, 1], [1, 1], [1, 0], [0, 0]]) * [rows, columns] - 0.5
            sides = np.stack([corners[:-1], np.diff(corners, axis=0)], axis=1)
            style = {"vector_style": "line", "edge_color": "gray", "edge_width": columns / 400}
            self._viewer.add_vectors(sides, name="field of view", **style, **axes())
        look = {"edge_color": "#ffc94d", "face_color": "transparent", "edge_width": columns / 300}
        return self._viewer.add_shapes(name=name, ndim=2, **look, **axes())

    def _follow(self, form: ScenarioForm, location: Location, layer: Any, event: Any) -> None:
        if str(event.action) not in ("added", "changed", "removed") or not layer.nshapes:
            return
        if str(event.action) == "added" and location != ("filaments",):
            self._finisher.start(0)
        found, entry = form.find(location)
        if found == location:
            editor = entry.reveal()
            form.try_action(editor, partial(self._take, editor, layer))

    def _take(self, editor: Any, layer: Any) -> None:
        field, acquisition = editor.field, _acquisition(editor.form)
        if field.holds(Filaments):
            editor.take(from_layers.filaments_from(layer, acquisition))
            return
        if not field.kinds and issubclass(field.owner, Raster):
            # The layer's scale and offset go to the fields beside the image.
            editor = editor.form.find(editor.form.location_of(editor)[:-1])[1].reveal()
            field = editor.field
        given = layer, self._viewer, acquisition
        if field.holds(Region):
            edge_um = editor.value().get("edge_um")
            editor.take(from_layers.shape_from(*given) | {"edge_um": edge_um})
        elif field.kinds:
            editor.take(from_layers.map_from(*given))
        elif field.owner is Background:
            editor.take(from_layers.background_from(*given))
        else:
            editor.take(from_layers.image_from(*given))


def _acquisition(form: ScenarioForm) -> Acquisition:
    try:
        return Acquisition.model_validate(form.data()["acquisition"])
    except ValidationError:
        raise InputError("correct the frames and field of view first") from None


def compile_shapes(_: Any) -> None:
    """Let napari compile its code for shapes off the GUI thread. Without bermuda that is slow."""
    corners = np.array([[0, 0], [0, 2], [1, 1], [2, 2], [2, 0]], float)
    Shapes([corners, corners], shape_type=["polygon", "path"])
