"""From the light of the samples to one row for each particle and frame."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from napari_bdm._arrays import run_starts
from napari_bdm._typing import Bools, Floats
from napari_bdm.imaging.channel import ChannelView
from napari_bdm.imaging.emitters.light import Light
from napari_bdm.imaging.psf.optics import Spots, share_at
from napari_bdm.imaging.settings import Imaging
from napari_bdm.model.acquisition import Acquisition
from napari_bdm.model.history import BIRTH, DEATH, History


@dataclass(frozen=True)
class SpotRows:
    """The track table's rows in one channel. `row` indexes them among those of all channels.

    `columns` holds what only the table needs.
    """

    row: slice | NDArray[np.intp]
    track_id: NDArray[np.int32]
    frame: NDArray[np.int32]
    spots: Spots
    visible: Bools
    columns: dict[str, Any]


class SpotMeter:
    """Measures what each channel shows of the particles."""

    def __init__(
        self,
        imaging: Imaging,
        acquisition: Acquisition,
        history: History,
        channels: list[ChannelView],
    ) -> None:
        self._imaging, self._acquisition, self._channels = imaging, acquisition, channels
        self._lives = None if history.events.share is None else history.lives

    def measure(self, light: Light, for_table: bool = True) -> list[SpotRows]:
        """Reduce samples to rows, by channel. A row belongs to the mark that it holds longest."""
        held: dict[str, np.ndarray] = {"mark": light.mark} | (
            {} if light.running is None else {"running": light.running}
        )
        if light.weight is not None:
            starts = run_starts(light.track_id, light.frame)
            row_of_sample = np.cumsum(starts) - 1
            for name, state in held.items():
                held[name] = _longest_held(state + 1, light.weight, starts, row_of_sample) - 1
        found = []
        for channel in self._channels:
            owns_row = channel.owns_mark.take(held["mark"])
            row = samples = _index_of(owns_row)
            if light.weight is not None:
                samples = _index_of(owns_row[row_of_sample] & channel.owns_mark.take(light.mark))
            found.append(self._rows(channel, row, light[samples], for_table))
            found[-1].columns.update({name: state[row] for name, state in held.items()})
        return found

    def _rows(
        self, channel: ChannelView, row: slice | NDArray[np.intp], light: Light, for_table: bool
    ) -> SpotRows:
        photometer, imaging = channel.photometer, self._imaging
        spots, peak, blur = channel.spots(light), None, None
        if light.weight is not None:
            light, spots, peak, blur = _over_exposure(light, spots, channel)
        background = channel.background_at(light.frame, spots.position)
        columns: dict[str, Any] = {"spread_um": light.spread_um}
        # The ratios are rounded, so that a spot made to lie on a threshold is not lost to one bit.
        if for_table or imaging.min_snr is not None:
            peak = spots.photons * share_at(spots, channel.optics) if peak is None else peak
            columns["snr"] = photometer.snr(peak, background).round(6)
            columns["saturated"] = photometer.saturates(peak + background)
        if for_table or imaging.min_snr is None:
            columns["matched_snr"] = photometer.matched_snr(spots, background, blur).round(6)
        if imaging.min_snr is None:
            visible = columns["matched_snr"] >= imaging.min_matched_snr
        else:
            visible = columns["snr"] >= imaging.min_snr
        visible &= spots.photons > 0
        for along, size in zip(spots.position, self._acquisition.shape, strict=True):
            visible &= (along >= -0.5) & (along <= size - 0.5)
        if blur is not None:
            visible &= self._is_shown_generation(light)
        return SpotRows(row, light.track_id, light.frame, spots, visible, columns)

    def _is_shown_generation(self, rows: Light) -> Bools | bool:
        """Of the parents and children in one exposure, only those alive at its middle count."""
        lives, track = self._lives, rows.track_id - 1
        if lives is None:
            return True
        middle_s = rows.frame * self._acquisition.interval_s + self._acquisition.exposure_s / 2
        has_begun = (lives.origin[track] == BIRTH) | (lives.birth_s[track] <= middle_s)
        return has_begun & ((lives.fate[track] == DEATH) | (lives.death_s[track] > middle_s))


def _index_of(mask: Bools) -> slice | NDArray[np.intp]:
    """Return an index that selects the true entries, without a copy if all are true."""
    return slice(None) if mask.all() else np.flatnonzero(mask)


def _longest_held(
    state: np.ndarray, weight: Floats, starts: Bools, row: NDArray[np.intp]
) -> np.ndarray:
    """Return the state, a small whole number, that has the largest total weight in each row."""
    held = state[starts]
    mixed = np.unique(row[state != held[row]])
    if len(mixed):
        inside = np.flatnonzero(np.isin(row, mixed, kind="table"))
        shares = np.zeros((len(mixed), state.max() + 1))
        cell = np.searchsorted(mixed, row[inside]), state[inside]
        np.add.at(shares, cell, weight[inside] + 1e-300)
        held[mixed] = shares.argmax(axis=1)
    return held


def _over_exposure(
    light: Light, spots: Spots, channel: ChannelView
) -> tuple[Light, Spots, Floats, Floats]:
    """Reduce the samples of each row to one, at the centroid of their light.

    Also return the photons in the centroid's pixel, and the covariance of the path around it.
    """
    assert light.weight is not None
    first = np.flatnonzero(run_starts(light.track_id, light.frame))
    counts = np.diff(first, append=len(light.frame))
    photons = np.add.reduceat(spots.photons, first)
    # A dark particle still has a place: its mean over time.
    weight = np.where(np.repeat(photons > 1e-200, counts), spots.photons, light.weight + 1e-200)
    weight /= np.repeat(np.add.reduceat(weight, first), counts)

    def mean(values: Floats) -> Floats:
        return np.add.reduceat(values * weight, first, axis=-1)

    position = mean(spots.position)
    offset = spots.position - np.repeat(position, counts, axis=1)
    peak = np.add.reduceat(spots.photons * share_at(spots, channel.optics, offset), first)
    rows = light[first]
    merged = replace(
        spots[first], position=position, photons=photons, defocus_um=mean(spots.defocus_um)
    )
    if light.spread_um is not None:
        rows = replace(rows, spread_um=np.sqrt(mean(light.spread_um**2)))
        merged = replace(merged, size_um=np.sqrt(mean(spots.size_um**2)))
    return rows, merged, peak, mean(offset[:, None] * offset)
