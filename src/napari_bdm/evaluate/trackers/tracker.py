"""A tracker is any callable. What it is given follows from the names of its parameters."""

import inspect
import time
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cache
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from napari_bdm.errors import InputError, unknown
from napari_bdm.evaluate.trackers.detectors import detect_blobs
from napari_bdm.evaluate.trackers.inputs import Inputs
from napari_bdm.evaluate.trackers.thread_lock import tracker_lock
from napari_bdm.progress import Progress, silent
from napari_bdm.tracks.lineage import Lineage, lineage_of, with_lineage
from napari_bdm.tracks.table import as_track_table

_INPUTS = ("movie", "detections", "scenario", "progress")
_DETECTOR_SETTINGS = ("sigma_px", "threshold")
_LINEAGE_SETTINGS = ("merge_px", "split_px")
_RANGES = {
    "sigma_px": (0.3, 50.0),
    "threshold": (0.0, 1e6),
    "search_px": (0.01, 1e4),
    "step_px": (0.01, 1e4),
    "turn_px": (0.0, 1e4),
    "slice_px": (0.0, 1e4),
    "merge_px": (0.0, 1e4),
    "split_px": (0.0, 1e4),
    "memory": (0, 1000),
    "min_length": (1, 1_000_000),
}


class Tracked(NamedTuple):
    tracks: pd.DataFrame
    seconds: float
    settings: dict[str, Any]


@dataclass(frozen=True)
class Tracker:
    function: Callable[..., Any]
    settings: Mapping[str, Any] = field(default_factory=dict)
    detector: Callable[..., pd.DataFrame] = detect_blobs
    """Finds the spots for a function that asks for `detections`."""
    built_in: bool = False
    is_thread_safe: bool = False

    @property
    def detects(self) -> bool:
        return "detections" in _parameters(self.function)

    def takes(self, key: str) -> bool:
        return key in self._setting_names() or _takes_any_keyword(self.function)

    def own_defaults(self) -> dict[str, Any]:
        own = _parameters(self.function)
        return {key: own[key].default for key in own if own[key].default is not own[key].empty}

    def is_continuous(self, key: str) -> bool:
        """Tell whether a setting is known to take fractions."""
        return isinstance(self.own_defaults().get(key, _RANGES.get(key, [0])[0]), float)

    def check(self, name: str) -> None:
        """Refuse settings that nothing would take."""
        for key, value in self.settings.items():
            if not self.takes(key):
                raise InputError(
                    f"tracker {name}: {unknown('setting', key, self._setting_names())}"
                )
            if self.built_in or key in self.detector_keys:
                for number in value if key == "sigma_px" and isinstance(value, list) else [value]:
                    _check_number(name, key, number)

    def check_axes(self, name: str, ndim: int) -> None:
        """Refuse a spot size that is meant for frames with other axes."""
        sigma = self.settings.get("sigma_px")
        if self.detects and isinstance(sigma, list) and len(sigma) not in (1, ndim):
            raise InputError(
                f"tracker {name}: sigma_px has {len(sigma)} values, but a frame has {ndim} axes; "
                "give one value, or one for each axis"
            )

    def settings_for(self, inputs: Inputs) -> dict[str, Any]:
        """Return the settings that were given, and the defaults of the others."""
        detecting = self._detector_settings(inputs) if self.detector_keys else {}
        settings = {key: detecting[key] for key in self.detector_keys} | dict(self.settings)
        return settings | {
            name: inputs.get(name)
            for name, parameter in _parameters(self.function).items()
            if name not in (*_INPUTS, *self.settings)
            and parameter.default is parameter.empty
            and inputs.has(name)
        }

    @property
    def detector_keys(self) -> list[str]:
        """The detector's settings, but for any that the function names as its own."""
        own = _parameters(self.function)
        return [key for key in _DETECTOR_SETTINGS if self.detects and key not in own]

    def _setting_names(self) -> list[str]:
        own = [key for key in _parameters(self.function) if key not in _INPUTS]
        return own + self.detector_keys

    def run(self, inputs: Inputs, progress: Progress) -> Tracked:
        """Track one channel. Imports, rendering, choosing defaults and waiting are not timed."""
        with nullcontext() if self.is_thread_safe else tracker_lock(progress):
            return self._run(inputs, progress)

    def _run(self, inputs: Inputs, progress: Progress) -> Tracked:
        if self.built_in:
            _precompile(self.function)
        own = _parameters(self.function)
        if inputs.linking_only and "movie" in own and "detections" not in own:
            raise InputError("it cannot link detections: it has no parameter named detections")
        detects = "detections" in own and not inputs.linking_only
        detecting = self._detector_settings(inputs) if detects else {}
        if detects:
            inputs.warm_up(self.detector, detecting["sigma_px"])
        arguments = self._arguments(inputs, own)
        settings = detecting | {key: arguments[key] for key in arguments if key not in _INPUTS}
        # A first parameter of another name takes the movie, or the true detections.
        leading = []
        if "movie" not in own and "detections" not in own and next(iter(own), "") != "scenario":
            leading = [inputs.get("detections" if inputs.linking_only else "movie")]

        start = time.perf_counter()
        if detects:
            arguments["detections"] = inputs.detect(
                self.detector, **detecting, progress=lambda n, total: progress(n, 2 * total)
            )
        if "progress" in own:
            second_half: Progress = lambda n, total: progress(total + n, 2 * total)  # noqa: E731
            arguments["progress"] = second_half if detects else progress
        tracks = self.function(*leading, **arguments)
        seconds = time.perf_counter() - start
        return Tracked(_as_table(tracks), seconds, settings)

    def _detector_settings(self, inputs: Inputs) -> dict[str, Any]:
        given = {key: self.settings[key] for key in self.detector_keys if key in self.settings}
        sigma_px = given["sigma_px"] if "sigma_px" in given else inputs.get("sigma_px")
        if "threshold" not in given:
            given["threshold"] = inputs.threshold(self.detector, sigma_px)
        return {"sigma_px": sigma_px, "threshold": given["threshold"]}

    def _arguments(self, inputs: Inputs, own: dict[str, inspect.Parameter]) -> dict[str, Any]:
        arguments = {
            name: inputs.get(name)
            for name, parameter in own.items()
            if inputs.has(name)
            and name not in self.settings
            and (name in _INPUTS or parameter.default is parameter.empty)
        }
        return arguments | {k: v for k, v in self.settings.items() if k not in self.detector_keys}


def joined_channels(by_channel: Mapping[Any, pd.DataFrame]) -> pd.DataFrame:
    """Join the tracks of channels, with new ids if there are several, and a column `channel`."""
    parts, next_id, lineage = [], 1, Lineage()
    for channel, tracks in by_channel.items():
        if len(by_channel) > 1:
            codes, old_ids = pd.factorize(tracks["track_id"])
            new = dict(zip(old_ids.tolist(), count(next_id)))
            for child, parents in lineage_of(tracks).items():
                lineage[new[child]] = [new[parent] for parent in parents]
            tracks = tracks.assign(track_id=codes.astype(np.int64) + next_id)
            next_id += len(new)
        else:
            lineage = lineage_of(tracks)
        parts.append(tracks.assign(channel=channel) if channel else tracks)
    return with_lineage(pd.concat(parts, ignore_index=True), lineage)


@cache
def _precompile(link: Callable[..., pd.DataFrame]) -> None:
    """Link a tiny crowd, so that importing and compiling are not timed as tracking."""
    crowd = pd.DataFrame({"frame": [0, 0, 0, 1, 1, 1], "y": [0, 1, 2, 0.2, 1.1, 2.3], "x": 0.0})
    ones = {key: 1 for key in _parameters(link) if key in _RANGES and key not in _LINEAGE_SETTINGS}
    link(crowd, **ones | {"search_px": 5.0, "slice_px": 1.0}, progress=silent)


def _signature(function: Any) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # Compiled functions may have none.
        return []


def _parameters(function: Any) -> dict[str, inspect.Parameter]:
    """Those that can be given by name."""
    return {
        parameter.name: parameter
        for parameter in _signature(function)
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
    }


def _takes_any_keyword(function: Any) -> bool:
    return any(parameter.kind is parameter.VAR_KEYWORD for parameter in _signature(function))


def _check_number(tracker: str, key: str, value: Any) -> None:
    least, most = _RANGES[key]
    if type(value) not in (int, type(least)) or not least <= value <= most:
        noun = "whole number" if isinstance(least, int) else "number"
        raise InputError(
            f"tracker {tracker}: {key} is {value!r}; give a {noun} from {least:g} to {most:,.0f}"
        )


def _as_table(tracks: Any) -> pd.DataFrame:
    if isinstance(tracks, tuple) and len(tracks) == 2 and isinstance(tracks[1], Mapping):
        return _with_graph(_as_table(tracks[0]), tracks[1])
    if isinstance(tracks, np.ndarray) and tracks.ndim == 2 and tracks.shape[1] in (4, 5):
        axes = ["z", "y", "x"][5 - tracks.shape[1] :]
        tracks = pd.DataFrame(tracks, columns=["track_id", "frame", *axes])
    if not isinstance(tracks, pd.DataFrame):
        raise InputError(
            f"it returned {type(tracks).__name__}; return a DataFrame or an array with the "
            "columns track_id, frame, [z], y, x"
        )
    return as_track_table(tracks, "its result")


def _with_graph(tracks: pd.DataFrame, graph: Mapping[Any, Any]) -> pd.DataFrame:
    """Add a lineage in the form of napari's Tracks layer: each child's parent, or their list."""
    lineage = {child: np.atleast_1d(parents).tolist() for child, parents in graph.items()}
    if unknown_ids := set(lineage).union(*lineage.values()) - set(tracks["track_id"].tolist()):
        raise InputError(
            f"its graph names the track {min(unknown_ids, key=str)!r}, which its table lacks; "
            "map each child's track_id to those of its parents, as whole numbers"
        )
    return with_lineage(tracks, lineage)
