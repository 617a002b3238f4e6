"""The few values that matter most, each as a slider and a number."""

from __future__ import annotations

import math
import secrets
from statistics import fmean
from typing import TYPE_CHECKING, Any

from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QGridLayout, QLabel, QSlider, QWidget

from napari_bdm.errors import InputError
from napari_bdm.model.acquisition import MAX_FRAMES
from napari_bdm.plugin.numbers import parse_number, rounded_text
from napari_bdm.plugin.qt.controls import Message, TextBox, push_button, tooltip
from napari_bdm.scenario import Scenario

if TYPE_CHECKING:
    from napari_bdm.plugin.simulate.forecast import MovieForecast

_STEPS_PER_DECADE = 50
_MAX_SEED = 2**63 - 1


class LogSlider(QSlider):
    """A logarithmic slider with a box, which also takes values past the slider's ends."""

    chosen = Signal(float)
    refused = Signal(str)

    def __init__(self, low: float, high: float) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setRange(_position(low), _position(high))
        self.setPageStep(_STEPS_PER_DECADE // 5)
        self.setTracking(False)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.box = TextBox("", self._typed)
        self._shown = ""
        self.sliderMoved.connect(lambda at: self.box.show_text(rounded_text(_value(at))))
        self.valueChanged.connect(lambda at: self.chosen.emit(_value(at)))

    def show_value(self, value: float | None) -> None:
        """None is for a value that is not known."""
        self._shown = "" if value is None else rounded_text(value)
        if self.isSliderDown() or self.box.is_being_edited:
            return
        self.box.show_text(self._shown)
        self.blockSignals(True)
        self.setValue(_position(value) if value else self.minimum())
        self.blockSignals(False)

    def wheelEvent(self, event: Any) -> None:
        event.ignore()

    def _typed(self) -> None:
        try:
            if (value := parse_number(self.box.text())) <= 0:
                raise InputError(f"type a number above 0, not {value}")
        except InputError as error:
            self.refuse(str(error))
        else:
            self.chosen.emit(value)

    def refuse(self, reason: str) -> None:
        """Go back to the value that holds, and say why."""
        self.box.show_text(self._shown)
        stays = f" It stays at {self._shown}." if self._shown else ""
        self.refused.emit(f"“{self.accessibleName()}”: {reason}.{stays}")


class Sliders(QWidget):
    """Each slider emits the scenario's changed data, so the form holds the whole scenario."""

    changed = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.length, self.density = LogSlider(10, 5000), LogSlider(1, 2000)
        self.mobility, self.snr = LogSlider(0.05, 20), LogSlider(0.5, 50)
        self.seed = TextBox("", self._seed_typed)
        self.new_seed = push_button("Another", self._draw_seed, "Draw a new seed.")
        self.error = Message()
        self._data: dict[str, Any] = {}
        self._scenario: Scenario | None = None
        self._forecast: MovieForecast | None = None
        self.length.chosen.connect(self._set_length)
        self.density.chosen.connect(self._set_density)
        self.mobility.chosen.connect(lambda value: self._adjust(self.mobility, value))
        self.snr.chosen.connect(lambda value: self._adjust(self.snr, value))
        self._anchor: tuple[LogSlider, Scenario, float] | None = None
        self._made: Scenario | None = None
        self._lay_out()

    def show_data(self, data: dict[str, Any], scenario: Scenario | None) -> None:
        """`scenario` is None while the data are not valid."""
        self._data, self._scenario = data, scenario
        frames = data["acquisition"].get("frames")
        self.length.show_value(frames if isinstance(frames, int) and frames > 0 else None)
        self.seed.show_text(str(data["seed"]))
        self.error.say("")
        for slider in (self.density, self.mobility, self.snr):
            slider.setEnabled(scenario is not None)
            slider.box.setEnabled(scenario is not None)

    def show_forecast(self, forecast: MovieForecast | None) -> None:
        self._forecast = forecast
        if forecast is None:
            for slider in (self.density, self.mobility, self.snr):
                slider.show_value(None)
            return
        self.density.show_value(round(forecast.particles, int(forecast.particles < 10)))
        self.mobility.show_value(forecast.step_px)
        self.snr.show_value(fmean(forecast.snr.values()))

    def _lay_out(self) -> None:
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(5)
        for index, (name, unit, tip) in enumerate(_ROWS):
            slider = getattr(self, name.lower())
            slider.refused.connect(lambda text: self.error.say(text, "error"))
            slider.setAccessibleName(name)
            slider.box.setFixedWidth(58)
            for place, part in enumerate([QLabel(name), slider, slider.box, QLabel(unit)]):
                part.setToolTip(tooltip(tip))
                grid.addWidget(part, index, place)
        self.seed.setToolTip(tooltip("The same seed gives the same movie."))
        grid.addWidget(QLabel("Seed"), len(_ROWS), 0)
        grid.addWidget(self.seed, len(_ROWS), 1, 1, 2)
        grid.addWidget(self.new_seed.native, len(_ROWS), 3)
        grid.addWidget(self.error, len(_ROWS) + 1, 0, 1, 4)
        grid.setColumnStretch(1, 1)

    def _set_length(self, frames: float) -> None:
        if frames % 1 or frames > MAX_FRAMES:
            self.length.refuse(f"type a whole number up to {MAX_FRAMES}, not {frames:g}")
            return
        changed = {"frames": int(frames)}
        self.changed.emit(self._data | {"acquisition": self._data["acquisition"] | changed})

    def _set_density(self, particles: float) -> None:
        if self._scenario and particles > (most := self._scenario.engine.max_particles):
            self.density.refuse(f"a run holds up to {most:,} particles, not {particles:,.0f}")
        else:
            self._adjust(self.density, particles)

    def _seed_typed(self) -> None:
        text = self.seed.text().strip()
        if text.isdecimal() and len(text) < 20 and int(text) <= _MAX_SEED:
            self.changed.emit(self._data | {"seed": int(text)})
        else:
            self.seed.show_text(str(self._data["seed"]))
            self.error.say(f"“Seed”: type a whole number from 0 up, not {text!r}.", "error")

    def _draw_seed(self) -> None:
        self.changed.emit(self._data | {"seed": secrets.randbelow(1_000_000)})

    def _adjust(self, slider: LogSlider, value: float) -> None:
        from napari_bdm.plugin.simulate.adjustments import with_density, with_mobility, with_snr
        from napari_bdm.plugin.simulate.forecast import density_factor

        try:
            if self._anchor is None or self._anchor[0] is not slider or not self._is_last_made():
                self._anchor = self._new_anchor(slider)
            _, scenario, before = self._anchor
            if slider is self.snr:
                self._made = with_snr(scenario, value)
            elif slider is self.mobility:
                self._made = with_mobility(scenario, value / before)
            else:
                self._made = with_density(scenario, density_factor(scenario, value / before))
        except InputError as error:
            self._anchor = None
            self.show_data(self._data, self._scenario)
            self.show_forecast(self._forecast)
            self.error.say(str(error), "error")
        else:
            self.changed.emit(self._made.to_data())

    def _is_last_made(self) -> bool:
        """Return whether the form holds what a slider last made, which has an older description."""
        made, now = self._made, self._scenario
        if made is None or now is None:
            return False
        return made.model_copy(update={"description": now.description}) == now

    def _new_anchor(self, slider: LogSlider) -> tuple[LogSlider, Scenario, float]:
        """Successive moves of a slider start from one scenario, so that roundings do not add up."""
        from napari_bdm.plugin.simulate.forecast import forecast_movie

        assert self._scenario is not None, "the sliders are disabled without one"
        if slider is self.snr:
            return slider, self._scenario, 1.0
        forecast = self._forecast
        if forecast is None or forecast.scenario != self._scenario:
            forecast = forecast_movie(self._scenario)
        before = forecast.particles if slider is self.density else forecast.step_px
        if before < 1e-9:
            what = "no particle; add a birth" if slider is self.density else "no motion; set one"
            raise InputError(f"There is {what} in the sections below.")
        return slider, self._scenario, before


_ROWS = (
    ("Length", "frames", "Number of frames in the movie."),
    ("Density", "particles", "Particles in a frame. Scales the births and the first counts."),
    ("Mobility", "px/frame", "A typical step. Scales all diffusion coefficients and speeds."),
    ("SNR", "", "Signal-to-noise ratio of a typical spot. Scales the brightness of all."),
)


def _position(value: float) -> int:
    return round(math.log10(value) * _STEPS_PER_DECADE)


def _value(position: int) -> float:
    return float(f"{10 ** (position / _STEPS_PER_DECADE):.2g}")
