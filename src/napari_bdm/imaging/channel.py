"""One channel of the microscope: where it sees the particles, and its frames."""

import numpy as np
from numpy.typing import NDArray

from napari_bdm._typing import Floats
from napari_bdm.imaging.background.render import BackgroundRenderer
from napari_bdm.imaging.emitters.light import MAX_PHOTONS, Light
from napari_bdm.imaging.emitters.rods import comets_as_rods
from napari_bdm.imaging.kernels import Pixels
from napari_bdm.imaging.psf.optics import Spots, rods_as_points
from napari_bdm.imaging.readout import Readout
from napari_bdm.imaging.settings import Imaging
from napari_bdm.imaging.stage import Stage, with_axes
from napari_bdm.imaging.truth.photometry import Photometer
from napari_bdm.model.world import World


class ChannelView:
    """The optics, background and camera of one channel, set up for an acquisition."""

    def __init__(self, imaging: Imaging, world: World, stage: Stage, name: str, index: int) -> None:
        _, background, offset_um = imaging.channel_settings(name)
        self.name, self.index = name, index
        self.offset_um = with_axes(offset_um, world.ndim)
        self.photometer = Photometer(imaging, world.acquisition, name)
        self.optics = self.photometer.optics
        self.background = BackgroundRenderer(background, world, stage, self.offset_um, index)
        self.owns_mark = np.array([imaging.channel_of(m.species) == name for m in world.marks])
        leaks = [imaging.emitter_of(m.species).bleed_through.get(name, 0.0) for m in world.marks]
        self._is_comet = np.array([imaging.emitter_of(m.species).comet for m in world.marks])
        self._share_of_mark = np.where(self.owns_mark, 1.0, leaks)
        self._readout = Readout(imaging.camera, world.acquisition.shape, world.seed, index)
        self._acquisition = world.acquisition
        self._voxel_um = np.array(world.acquisition.voxel_um)[:, None]
        self._focus_um = stage.focus_um

    def spots(self, light: Light) -> Spots:
        """Convert light to spots on this channel's pixels."""
        axes = len(self._voxel_um)
        position_um = light.position_um + self.offset_um
        photons, defocus_um = light.photons, np.zeros(len(light.photons))
        if self._acquisition.depth_um is not None:
            defocus_um = position_um[0] - self._focus_um
            photons = photons * self.optics.transmission(defocus_um)
        rod = None if light.rod_um is None else light.rod_um[-axes:] / self._voxel_um
        return Spots(position_um[-axes:] / self._voxel_um, photons, defocus_um, light.size_um, rod)

    def background_at(self, frame: np.ndarray, position: Floats) -> Floats | float:
        """Return the background's photons at (axes, n) positions, each in its own frame."""
        return self.background.at(frame, position)

    def typical_background(self) -> float:
        """Return the background's photons in a typical pixel of the cell."""
        return self.background.level_in_cell()

    def photons_for_snr(self, snr: Floats, size_um: Floats, length_um: Floats) -> Floats:
        """Return the photons that give particles this SNR in the cell, at rest and in focus."""
        peak = self.photometer.peak_photons(snr, self.typical_background())
        return peak / np.maximum(self.photometer.resting_share(size_um, length_um), 1 / MAX_PHOTONS)

    def clean(self, frame: int, light: Light) -> Pixels:
        """Render the mean counts of a frame."""
        return self._readout.clean(self._electrons(frame, light))

    def noisy(self, frame: int, light: Light) -> NDArray[np.uint16]:
        """Render the counts of a frame, with shot noise and the camera's noise."""
        return self._readout.noisy(self._electrons(frame, light), frame)

    def _electrons(self, frame: int, light: Light) -> Pixels:
        return self.photometer.electrons(self._with_spots(self.background.frame(frame), light))

    def _with_spots(self, photons: Pixels, light: Light) -> Pixels:
        """Draw the light onto an image of photons, and return that."""
        light = light.dimmed(self._share_of_mark[light.mark])
        spots = self.spots(comets_as_rods(light, self._is_comet[light.mark]))
        points = rods_as_points(spots[spots.photons > 0], self.optics)
        self.optics.draw(photons.reshape(-1, *photons.shape[-2:]), points)
        return photons
