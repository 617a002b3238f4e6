"""The user's movie: a layer or a file, and one of its channels."""

from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Image
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QFileDialog, QLabel, QWidget

from napari_bdm.errors import InputError
from napari_bdm.io.movie_readers.movie import open_movie
from napari_bdm.io.movie_readers.sources import read_source
from napari_bdm.plugin.layers.metadata import is_side_by_side, run_of
from napari_bdm.plugin.layers.units import stated_scales
from napari_bdm.plugin.movie.layer import COPY_OF
from napari_bdm.plugin.qt.controls import (
    MenuButton,
    Message,
    column,
    drop_down,
    follow_layers,
    offer_choices,
    row,
)
from napari_bdm.plugin.qt.jobs import Job, Runner, error_text, run_quietly

_NO_MOVIE, _ALL_IMAGES = "none", "all images, as channels"
_ANY_CHANNEL = "automatic"
AXES_CONTROL = "Part of the movie › Order of axes"


class MovieFacts(NamedTuple):
    frames: int
    shape: tuple[int, ...]
    channels: tuple[str, ...]
    scales: dict[str, float]
    axes: str
    given_axes: str | None
    """The `axes` for `open_movie`: those that were typed, or those of a layer's file."""


class _Same:
    """Is equal only to a wrapper of the very same array."""

    def __init__(self, array: Any) -> None:
        self._array = array

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other._array is self._array

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Same":
        """napari copies the metadata of a layer that is duplicated, and they may hold this."""
        return self


@dataclass(frozen=True, eq=False)
class MovieSource:
    """A copy of the user's choice, which any thread may read.

    `pixels` is a path or an array. `file` is where a layer was read from. `identity` is equal for
    two copies of the same choice.
    """

    pixels: Any
    name: str
    identity: tuple[Any, ...]
    layers: tuple[Any, ...] = ()
    layer_scales: dict[str, float] = field(default_factory=dict)
    file: str | None = None

    def facts(self, axes: str | None = None) -> MovieFacts:
        """Open the movie for its size, channels and scales, without reading it."""
        axes = axes or self._axes_in_file()
        with open_movie(self.pixels, axes=axes) as movie:
            scales = self._scales_in_file(movie.shape) | movie.scales | self.layer_scales
            if len(movie.shape) == 2:
                scales.pop("slice_um", None)
            return MovieFacts(movie.frames, movie.shape, movie.channels, scales, movie._axes, axes)

    def _axes_in_file(self) -> str | None:
        """napari's own reader drops the names of the axes, and those of length 1."""
        if self.file is None or len(self.layers) != 1:
            return None
        with suppress(InputError), ExitStack() as resources:
            stored = read_source(self.file, resources)[1]
            sizes = {a: n for a, n in zip(stored.axes, stored.pixels.shape, strict=True) if n > 1}
            is_named = set("tyx") <= sizes.keys() <= set("tczyxs")
            if is_named and tuple(sizes.values()) == tuple(self.pixels.shape):
                return "".join(sizes)
        return None

    def _scales_in_file(self, shape: tuple[int, ...]) -> dict[str, float]:
        """napari's own reader drops the scales that a TIFF states."""
        if self.file is None:
            return {}
        try:
            with open_movie(self.file) as stored:
                return stored.scales if stored.shape[-2:] == shape[-2:] else {}
        except InputError:  # Another plugin has read a format that we do not know.
            return {}


class MovieInput(QWidget):
    """A movie that the user opens is chosen.

    `facts` describes the chosen movie once it has been opened, and `changed` follows.
    """

    changed = Signal()

    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self._viewer, self._files = viewer, list[Path]()
        self.facts: MovieFacts | None = None
        self.axes: str | None = None
        self._known: list[Any] = []
        self.list, self.channel = drop_down([_NO_MOVIE]), drop_down([_ANY_CHANNEL])
        self.channel.tooltip = "Automatic is the first channel, or those that the tracks lie on."
        offers = {"A file…": self._ask_for_file, "A folder of frames…": self._ask_for_folder}
        self.message, self._inspector, self._channel_label = (
            Message(),
            Runner(self),
            QLabel("Channel"),
        )
        top = row(QLabel("Movie"), self.list, MenuButton("Open", lambda: offers), stretch=(0, 1))
        channel = row(self._channel_label, self.channel, stretch=(0, 1))
        self.setLayout(column(top, self.message, channel))
        self.message.controls = {"axes": AXES_CONTROL}
        self.list.changed.connect(self._inspect)
        follow_layers(self, viewer, self._refresh)
        self._show_facts(None)
        self._refresh()

    @property
    def busy(self) -> bool:
        return self._inspector.job is not None

    @property
    def layers(self) -> list[Any]:
        """The chosen layers. There are none for a file."""
        chosen = self.list.value
        return self._channels() if chosen == _ALL_IMAGES else [chosen] * isinstance(chosen, Image)

    @property
    def chosen_channel(self) -> str | None:
        return None if self.channel.value == _ANY_CHANNEL else self.channel.value

    def source(self) -> MovieSource | None:
        if isinstance(path := self.list.value, Path):
            changed = path.stat().st_mtime_ns if path.exists() else None
            return MovieSource(path, path.name.partition(".")[0] or path.name, (path, changed))
        if not (layers := self.layers):
            return None
        first, identity = layers[0], tuple(_Same(_pixels(layer)) for layer in layers)
        scales, file = stated_scales(first), first.source.path
        return MovieSource(_stacked(layers), first.name, identity, tuple(layers), scales, file)

    def wait_for_facts(self) -> MovieFacts:
        """Return the facts now. A layer may have been changed since. Raises `InputError`."""
        source, axes = self.source(), self.axes
        assert source is not None, "a movie is chosen"
        if self.facts is not None and not source.layers:
            return self.facts
        return run_quietly(lambda _: source.facts(axes))

    def set_axes(self, text: str) -> None:
        self.axes = text.strip() or None
        self._inspect()

    def add_file(self, path: Path) -> None:
        self._files = [*(other for other in self._files if other != path), path]
        self._refresh()
        self.list.value = path

    def _images(self) -> list[Any]:
        """Return the movies, but for those layers that only show one that is listed already."""
        images = (one for one in self._viewer.layers if isinstance(one, Image) and one.ndim >= 3)
        return [one for one in images if not is_side_by_side(one) and COPY_OF not in one.metadata]

    def _channels(self) -> list[Any]:
        """Return the images that make up one movie: the user's own, or else a simulation's."""
        images = [layer for layer in self._images() if not run_of(layer)] or self._images()
        are_alike = len({_pixels(layer).shape for layer in images}) == 1
        return images if are_alike and len(images) > 1 else []

    def _refresh(self) -> None:
        offers = [(_NO_MOVIE, _NO_MOVIE), *((layer.name, layer) for layer in self._images())]
        offers += [(_ALL_IMAGES, _ALL_IMAGES)] * bool(self._channels())
        offers += [(f"{path.name} (in {path.parent})", path) for path in self._files]
        own = [layer for layer in self._images() if not run_of(layer)]
        is_gone = self.list.value not in [value for _, value in offers]
        fitting = own if is_gone else [layer for layer in own if layer not in self._known]
        self._known = own
        offer_choices(self.list, offers, fitting[-1] if fitting else None)

    def _inspect(self, *_: Any) -> None:
        self._inspector.cancel()
        self._show_facts(None)
        if (source := self.source()) is not None:
            axes = self.axes
            self._inspector.start(lambda _: source.facts(axes), self._take_facts)

    def _take_facts(self, job: Job) -> None:
        self._show_facts(job.result)
        if job.error is not None:
            self.message.say(error_text(job.error), "error")

    def _show_facts(self, facts: MovieFacts | None) -> None:
        self.facts, channels = facts, facts.channels if facts else ()
        offer_choices(self.channel, [(name, name) for name in (_ANY_CHANNEL, *channels)])
        for control in (self._channel_label, self.channel.native):
            control.setVisible(len(channels) > 1)
        size = " × ".join(map(str, facts.shape)) if facts else ""
        self.message.say(f"{facts.frames} frames of {size} pixels." if facts else "")
        self.changed.emit()

    def _ask_for_file(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Choose a movie")[0]:
            self.add_file(Path(name))

    def _ask_for_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Choose a folder of frames, or OME-Zarr"):
            self.add_file(Path(name))


def _pixels(layer: Any) -> Any:
    return layer.data[0] if layer.multiscale else layer.data


def _stacked(layers: list[Any]) -> Any:
    """Return the pixels of one layer, or of several as channels, without copying them."""
    import dask.array as da

    channels = [_pixels(layer) for layer in layers]
    if len(channels) == 1:
        return channels[0]
    lazy = [
        da.from_array(c, name=False) if isinstance(c, np.ndarray) else da.asarray(c)
        for c in channels
    ]
    return da.stack(lazy, axis=1)
