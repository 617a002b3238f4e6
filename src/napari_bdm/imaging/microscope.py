"""A history seen through a microscope: its tables, frames and labels."""

import operator
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from napari_bdm._arrays import run_starts
from napari_bdm._typing import Floats
from napari_bdm.errors import InputError
from napari_bdm.imaging.batches import whole_tracks
from napari_bdm.imaging.cameras import Pixels
from napari_bdm.imaging.channel import ChannelView
from napari_bdm.imaging.checks import ExposureCheck, warn_if_undersampled
from napari_bdm.imaging.emitters.light import Light
from napari_bdm.imaging.emitters.sources import LightSources
from napari_bdm.imaging.random_draws import Draws
from napari_bdm.imaging.real_channel import RealChannel
from napari_bdm.imaging.real_movie import RealMovie
from napari_bdm.imaging.settings import Imaging
from napari_bdm.imaging.stage import Stage
from napari_bdm.imaging.truth.labels import LabelShapes
from napari_bdm.imaging.truth.rows import SpotMeter, SpotRows
from napari_bdm.model.history import History
from napari_bdm.model.world import World

if TYPE_CHECKING:
    import pandas as pd

    from napari_bdm.imaging.truth.tables import TrackTables

# Up to this size, measuring all samples at once costs about as much as measuring a few frames.
_SAMPLES_OF_A_CLIP = 8192
# Each batch of rows reads the frames of a real movie again, so there these are large.
_SAMPLES_FOR_EACH_READING = 2**20


class Microscope:
    """Turns a history into frames and ground truth.

    Frames have the axes (c, [z], y, x), and are the same in any order and on any thread. Tables
    are built when they are first asked for; frames do not need them.

    `draws` holds random numbers of an earlier microscope, to use again. `blur` stands in for paths
    that a history has lost: for each sample, a standard deviation and then a streak, in µm.
    With `real`, the spots are added to that movie.
    """

    def __init__(
        self,
        imaging: Imaging,
        world: World,
        history: History,
        draws: Draws | None = None,
        blur: Floats | None = None,
        real: RealMovie | None = None,
    ) -> None:
        self._imaging, self._history, self._acquisition = imaging, history, world.acquisition
        self.channel_names = imaging.channel_names(mark.species for mark in history.marks)
        if real is not None and (count := real.pairs.shape[2]) != len(self.channel_names):
            raise InputError(
                f"the spots were added to {count} of the channels of {real.name}, and these "
                f"settings give {len(self.channel_names)}; add them to the movie again"
            )
        self.label_dtype = np.dtype(np.uint16 if history.track_count < 2**16 else np.uint32)
        self.draws, self._is_added = draws or Draws(), real is not None
        self._stage = Stage(imaging, world.acquisition, world.seed, self.draws)
        self._channels = [
            ChannelView(imaging, world, self._stage, name, index)
            if real is None
            else RealChannel(imaging, world, self._stage, name, index, real)
            for index, name in enumerate(self.channel_names)
        ]
        channels = dict(zip(self.channel_names, self._channels, strict=True))
        for_snr = {s: channels[imaging.channel_of(s)].photons_for_snr for s, _ in history.marks}
        self._sources = LightSources(
            imaging, world, history, self._stage, for_snr, self.draws, blur
        )
        self._meter = SpotMeter(imaging, world.acquisition, history, self._channels)
        warn_if_undersampled(self._channels, self._sources.samples, world.acquisition)

    @cached_property
    def tracks(self) -> "pd.DataFrame":
        """A row for each particle and frame."""
        samples, check = self._sources.samples, ExposureCheck(self._imaging)
        count = np.count_nonzero(run_starts(samples.track_id, samples.frame))
        table = self._track_tables.build(map(check.count, self._batches()), int(count))
        check.warn()
        return table

    def track_parts(self, warn: bool = True) -> Iterator["pd.DataFrame"]:
        """Yield `tracks` in one or more parts of whole tracks, without keeping any."""
        check = ExposureCheck(self._imaging)
        for batch in map(check.count, self._batches()):
            yield self._track_tables.build([batch], sum(len(rows.frame) for rows in batch))
        if warn:
            check.warn()

    @cached_property
    def events(self) -> "pd.DataFrame":
        """A row for each birth, death and transformation, and for each link of the lineage."""
        from napari_bdm.imaging.truth.tables import event_table

        return event_table(self._history, self._channels, self._stage, self._acquisition)

    @cached_property
    def particles(self) -> "pd.DataFrame":
        """A row for each particle and stay in a regime, with the values that it drew."""
        from napari_bdm.imaging.truth.particles import particle_table

        return particle_table(self._history, self._sources, self._imaging, self._acquisition)

    @cached_property
    def filaments(self) -> "pd.DataFrame":
        """A row for each node of each filament."""
        from napari_bdm.imaging.truth.tables import filament_table

        return filament_table(self._history, self._acquisition)

    def movie(self, frame: int) -> NDArray[np.uint16]:
        """Render the camera's counts."""
        light = self._light_in(frame)
        return _stacked([channel.noisy(frame, light) for channel in self._channels])

    def clean(self, frame: int) -> Pixels:
        """Render the mean counts, without noise."""
        light = self._light_in(frame)
        return _stacked([channel.clean(frame, light) for channel in self._channels])

    def labels(self, frame: int) -> NDArray[Any]:
        """Paint the track ids of the visible spots, each in its own channel."""
        self._check_frame(frame)
        shapes = self._labels_of_clip or self._label_shapes(
            self._meter.measure(self._sources.light_in(frame), for_table=False)
        )
        labels = np.zeros((len(shapes), *self._acquisition.shape), self.label_dtype)
        for channel, image in zip(shapes, labels, strict=True):
            channel.paint(frame, image)
        return labels

    def _label_shapes(self, found: list[SpotRows]) -> list[LabelShapes]:
        return [
            LabelShapes(rows, channel.optics, self._imaging.label_sigmas, self._acquisition)
            for rows, channel in zip(found, self._channels, strict=True)
        ]

    def _light_in(self, frame: int) -> Light:
        self._check_frame(frame)
        return self._sources.light_in(frame)

    def _check_frame(self, frame: int) -> None:
        if not 0 <= operator.index(frame) < self._acquisition.frames:
            raise IndexError(f"no frame {frame}: frames are 0 to {self._acquisition.frames - 1}")

    def _batches(self) -> Iterator[list[SpotRows]]:
        if self._rows_of_clip:
            yield self._rows_of_clip
        else:
            size = _SAMPLES_FOR_EACH_READING if self._is_added else None
            for part in whole_tracks(self._sources.samples.track_id, size):
                yield self._meter.measure(self._sources.light(part))

    @cached_property
    def _rows_of_clip(self) -> list[SpotRows] | None:
        """All rows of a short movie, which its table and all its labels share."""
        if len(self._sources.samples.frame) > _SAMPLES_OF_A_CLIP:
            return None
        return self._meter.measure(self._sources.light(slice(None)))

    @cached_property
    def _labels_of_clip(self) -> list[LabelShapes] | None:
        return self._label_shapes(self._rows_of_clip) if self._rows_of_clip else None

    @cached_property
    def _track_tables(self) -> "TrackTables":
        from napari_bdm.imaging.truth.tables import TrackTables

        return TrackTables(
            self._sources, self._channels, self._acquisition, self._stage.focus_um, self._is_added
        )


def _stacked(planes: list[NDArray[Any]]) -> NDArray[Any]:
    return planes[0][None] if len(planes) == 1 else np.stack(planes)
