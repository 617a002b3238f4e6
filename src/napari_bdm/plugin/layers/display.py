"""Keeping one whole run on screen, in line with the user's layers."""

import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np
from napari.layers import Layer, Tracks, Vectors

from napari_bdm.plugin import compat
from napari_bdm.plugin.layers.alignment import align, index_in_view, point_in_world, snap_sliders
from napari_bdm.plugin.layers.display_settings import carry_look, look_of
from napari_bdm.plugin.layers.metadata import (
    RESULT,
    LayerData,
    derived_layers,
    origin_of,
    origins_in,
    role_of,
    run_of,
    shown_run,
)
from napari_bdm.plugin.layers.status_bar import Readout, readout_text
from napari_bdm.plugin.layers.tails import draw_only_tails
from napari_bdm.plugin.layers.units import micrometres_per_unit
from napari_bdm.plugin.layers.view import look_at
from napari_bdm.plugin.layers.visibility import is_set_aside, label_sliders, return_to_run

# Seen from straight above, a stack looks flat.
_TILTED_VIEW = {"view_direction": (-0.77, -0.64, 0), "up_direction": (0.64, -0.77, 0)}
_displays: "weakref.WeakKeyDictionary[Any, RunDisplay]" = weakref.WeakKeyDictionary()


def show_run(viewer: Any, layers: list[LayerData]) -> None:
    """Show what `run_layers` gave, in place of the run on screen. A failure changes nothing."""
    new = [Layer.create(*layer) for layer in layers]
    display_of(viewer).show(new)


def look_at_run(viewer: Any) -> None:
    """Bring the run back into view, if a movie of the user's has taken its place."""
    if shown_run(viewer) is not None and return_to_run(viewer):
        display_of(viewer).fit_view()


def adopt_run(viewer: Any) -> None:
    """Take on the topmost run, if napari added its layers while no display was listening."""
    origins = origins_in(viewer.layers)
    if origins and origins[-1].layer is None:
        display_of(viewer).show([one for one in viewer.layers if run_of(one) is origins[-1].run])


def display_of(viewer: Any) -> "RunDisplay":
    """Return the viewer's display, which from now on follows its layers."""
    viewer = compat.unwrapped(viewer)
    if viewer not in _displays:
        _displays[viewer] = RunDisplay(viewer)
    return _displays[viewer]


class RunDisplay:
    """Listens to a viewer for as long as it has a layer of a run, with or without the dock."""

    def __init__(self, viewer: Any) -> None:
        self._viewer_ref = weakref.ref(viewer)
        self._is_changing = self._has_shown_run = False
        self._insertion, self._readout = ExitStack(), Readout()
        for emitter, callback in self._connections():
            emitter.connect(callback)

    @property
    def _viewer(self) -> Any:
        return self._viewer_ref()

    def show(self, new: list[Any]) -> None:
        """Make these the layers of the only run. They may be in the viewer already.

        If the field is the same, the view and the frame stay, and each layer takes the place of
        its counterpart. A locked layer of the earlier run is kept, and becomes the user's.
        """
        viewer, run = self._viewer, run_of(new[0])
        earlier = [layer for layer in viewer.layers if role_of(layer) and layer not in new]
        derived = derived_layers(viewer.layers)
        leaving = [one for one in earlier + derived if not getattr(one, "locked", False)]
        is_same_field = bool(earlier) and _field(run_of(earlier[0])) == _field(run)
        index, active = self._index_in_view(), viewer.layers.selection.active
        with self._playback_resumed(), self._changing():
            was_away = return_to_run(viewer)  # Only what the user has hidden is to stay hidden.
            for layer in new:
                _prepare(layer, earlier)
            order = _order_with(list(viewer.layers), leaving, new, is_same_field)
            with self._undone_on_failure():
                # A change of the view draws at once, and napari would warn of mixed units.
                align(viewer, run, arriving=new)
                if not is_same_field:
                    viewer.dims.ndisplay = 2
                _set_layers(viewer, order)
            for layer in earlier + derived:
                _give_to_user(layer, is_renamed=layer not in leaving)
            for layer in new:
                layer.name = role_of(layer)
            align(viewer, run)
            if is_same_field and index is not None:
                self._go_to([min(index[0], _last_index(run)[0]), *index[1:]])
            else:
                self._frame_run(run)
            # napari scrolls its list to the active layer, so the truth on top comes into sight.
            is_drawing = active in order and getattr(active, "mode", "pan_zoom") != "pan_zoom"
            viewer.layers.selection.active = active if is_drawing else new[-1]
        if was_away or not is_same_field:
            self.fit_view()
        viewer.update_status_from_cursor()

    def swap(self, old: list[Any], new: list[Any]) -> None:
        """Replace layers that are not the run's own. A failure changes nothing."""
        viewer, names = self._viewer, [layer.name for layer in new]
        with self._changing(), self._undone_on_failure():
            align(viewer, shown_run(viewer), arriving=new)
            _set_layers(viewer, [layer for layer in viewer.layers if layer not in old] + new)
            for layer, name in zip(new, names, strict=True):
                layer.name = name

    def fit_view(self) -> None:
        """Fill the canvas with the run. napari's own fit would take in hidden layers too."""
        viewer, layer = self._viewer, self._reference()
        viewer.reset_view()
        if viewer.dims.ndisplay == 3:
            compat.camera_of(viewer).set_view_direction(**_TILTED_VIEW)
            compat.fit_to_view(viewer, list(filter(run_of, viewer.layers)))
        elif layer is not None:
            rows, columns = _last_index(run_of(layer))[-2:] + 1
            look_at(viewer, layer, self._index_in_view()[:-2], (0, rows, 0, columns))

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """Ignore the viewer's events meanwhile, and catch up with them at the end."""
        self._is_changing = True
        try:
            with compat.batched(self._viewer):
                yield
        finally:
            self._is_changing = False
            self._catch_up()

    def _connections(self) -> list[tuple[Any, Any]]:
        viewer = self._viewer
        return [
            (viewer.layers.events.inserting, self._on_inserting),
            (viewer.layers.events.inserted, self._on_inserted),
            (viewer.layers.events, self._on_layer_event),
            (viewer.dims.events.range, self._snap_sliders),
            (viewer.dims.events.point, self._write_readout),
            (viewer.dims.events.ndisplay, self._write_readout),
            (viewer.cursor.events.position, self._write_readout),
        ]

    def _on_inserting(self, _: Any) -> None:
        """Hold the canvas back, or it would warn of mixed units before we can line them up."""
        if not self._is_changing:
            self._insertion.close()
            self._insertion.enter_context(compat.batched(self._viewer))

    def _on_inserted(self, event: Any) -> None:
        if self._is_changing:
            return
        with self._insertion:
            origin = origin_of(event.value)
            if origin is not None and origin.is_last and origin.layer is None:
                adopt_run(self._viewer)
            else:
                self._realign()

    def _on_layer_event(self, event: Any) -> None:
        if event.type == "visible":
            self._write_readout()
        if self._is_changing or event.type not in ("removed", "scale", "units"):
            return
        self._realign()
        if event.type == "removed":
            self._catch_up()

    def _realign(self) -> None:
        viewer, before = self._viewer, self._reference()
        index = self._index_in_view()
        self._is_changing = True
        try:
            has_moved = align(viewer, shown_run(viewer))
        finally:
            self._is_changing = False
        if has_moved and before is not None:
            self._go_to(index)
            viewer.fit_to_view()
            self._catch_up()
        self._snap_sliders()

    def _catch_up(self) -> None:
        viewer, layer = self._viewer, self._reference()
        self._snap_sliders()
        self._write_readout()
        if layer is not None:
            self._has_shown_run = True
            pixel_um = shown_run(viewer).scenario.acquisition.pixel_um  # type: ignore[union-attr]
            compat.label_scale_bar(viewer, micrometres_per_unit(layer, [pixel_um])[0])
        elif shown_run(viewer) is None and _displays.get(viewer) is self:
            del _displays[viewer]
            self._readout.remove()
            if self._has_shown_run:
                compat.label_scale_bar(viewer, None)
                label_sliders(viewer, viewer.layers)
            for emitter, callback in self._connections():
                emitter.disconnect(callback)

    def _reference(self) -> Any:
        """Return a layer of the run that has all of the movie's axes, if one is left."""
        if (run := shown_run(self._viewer)) is None:
            return None
        ndim = 1 + len(run.scenario.acquisition.shape)
        fitting = (one for one in self._viewer.layers if run_of(one) is run and one.ndim == ndim)
        return next(fitting, None)

    def _snap_sliders(self, _: Any = None) -> None:
        if not self._is_changing and (layer := self._reference()) is not None:
            snap_sliders(self._viewer, layer)

    def _write_readout(self, _: Any = None) -> None:
        if not self._is_changing:
            viewer, layer = self._viewer, self._reference()
            if layer is None or is_set_aside(layer):
                self._readout.write(viewer, "")
            elif layer.ndim <= viewer.dims.ndim:
                self._readout.write(viewer, readout_text(viewer, layer))

    def _index_in_view(self) -> Any:
        layer = self._reference()
        return None if layer is None else np.rint(index_in_view(self._viewer, layer))

    def _go_to(self, index: Any) -> None:
        if index is not None and (layer := self._reference()) is not None:
            snap_sliders(self._viewer, layer)
            self._viewer.dims.point = tuple(point_in_world(self._viewer, layer, index))

    def _frame_run(self, run: Any) -> None:
        """Show a stack in 3D, unless a flat movie of the user's has its time where z is."""
        viewer, acquisition = self._viewer, run.scenario.acquisition
        has_flat_movie = any(one.ndim == 3 and not role_of(one) for one in viewer.layers)
        self._go_to(_last_index(run) // 2)
        viewer.dims.ndisplay = 3 if acquisition.is_stack and not has_flat_movie else 2
        compat.scale_bar_of(viewer).visible = True
        compat.label_axes(viewer, self._reference())

    @contextmanager
    def _playback_resumed(self) -> Iterator[None]:
        """napari goes on playing the old range of frames, or stops when the axes change."""
        viewer = self._viewer
        if was_playing := compat.is_playing(viewer):
            compat.stop_playing(viewer)
        try:
            yield
        finally:
            if was_playing and (layer := self._reference()) is not None:
                compat.play(viewer, viewer.dims.ndim - layer.ndim)

    @contextmanager
    def _undone_on_failure(self) -> Iterator[None]:
        viewer, camera = self._viewer, compat.camera_of(self._viewer)
        layers, selection = list(viewer.layers), set(viewer.layers.selection)
        run, ndisplay, point = shown_run(viewer), viewer.dims.ndisplay, viewer.dims.point
        view = {name: getattr(camera, name) for name in ("center", "zoom", "angles")}
        try:
            yield
        except BaseException:
            _set_layers(viewer, layers, errors=Exception)
            align(viewer, run)
            viewer.layers.selection = selection
            viewer.dims.ndisplay, viewer.dims.point = ndisplay, point
            camera.update(view)
            raise


def _prepare(layer: Any, earlier: list[Any]) -> None:
    """Mark a new layer as the run's own, and give it the look of its counterpart."""
    origin = origin_of(layer)
    assert origin is not None
    origin.layer, origin.first_look = weakref.ref(layer), look_of(layer)
    draw_only_tails(layer)
    for old in earlier:
        if (was := origin_of(old)) and was.role == origin.role and type(old) is type(layer):
            carry_look(old, was, layer, origin)


def _give_to_user(layer: Any, is_renamed: bool) -> None:
    layer.metadata.pop(RESULT, None)
    if origin := origin_of(layer):
        origin.role = None
    if is_renamed:
        layer.name = f"{layer.name} (earlier run)"


def _order_with(
    layers: list[Any], leaving: list[Any], new: list[Any], is_same_field: bool
) -> list[Any]:
    """Return the next layer list. What the user has put above the run's images stays above."""
    by_role = {role_of(layer): layer for layer in new}
    layers = [layer for layer in layers if layer not in new]
    if is_same_field and {role_of(layer) for layer in leaving} >= by_role.keys():
        order = (by_role.get(role_of(one)) if one in leaving else one for one in layers)
        return [layer for layer in order if layer is not None]
    return [layer for layer in layers if layer not in leaving] + new


def _set_layers(viewer: Any, wanted: list[Any], errors: Any = ()) -> None:
    """Make the layer list hold `wanted`, going on past any of `errors`.

    New layers go in first, because napari resets its sliders when the list is empty.
    """
    layers = viewer.layers
    for index, layer in enumerate(wanted):
        if layer not in layers:
            with suppress(errors):
                # napari does not slice a hidden layer, and then cannot draw its vectors in 3D.
                is_visible, layer.visible = (
                    layer.visible,
                    layer.visible or isinstance(layer, Vectors),
                )
                layers.insert(layers.index(wanted[index - 1]) + 1 if index else 0, layer)
                layer.visible = is_visible
        if isinstance(layer, Tracks):  # napari's check box for this starts unticked.
            with suppress(errors):
                layer.events.hide_completed_tracks()
    for layer in [layer for layer in layers if layer not in wanted][::-1]:
        with suppress(errors):
            layers.remove(layer)


def _last_index(run: Any) -> np.ndarray:
    acquisition = run.scenario.acquisition
    return np.array([acquisition.frames, *acquisition.shape]) - 1


def _field(run: Any) -> tuple[Any, ...]:
    acquisition = run.scenario.acquisition
    return acquisition.shape, acquisition.voxel_um
