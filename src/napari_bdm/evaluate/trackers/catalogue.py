"""Resolves the names, callables and files that a user gives as trackers."""

import importlib
import importlib.util
import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from napari_bdm.errors import InputError, unknown
from napari_bdm.evaluate.trackers.detectors import detect_with_trackpy
from napari_bdm.evaluate.trackers.kalman import link_with_kalman
from napari_bdm.evaluate.trackers.linkers import link_with_laptrack, link_with_trackpy
from napari_bdm.evaluate.trackers.tracker import Tracker
from napari_bdm.io.scenario_file import parse_value

ENTRY_POINT_GROUP = "napari_bdm.trackers"
BUILT_IN = {
    "trackpy": Tracker(link_with_trackpy, detector=detect_with_trackpy, built_in=True),
    "laptrack": Tracker(link_with_laptrack, built_in=True, is_thread_safe=True),
    "kalman": Tracker(link_with_kalman, built_in=True, is_thread_safe=True),
}
DEFAULT_TRACKERS = ("trackpy", "laptrack")
"""Those that are compared when none is named."""

TrackSource: TypeAlias = Tracker | pd.DataFrame | Path
"""A tracker to run, or what one found: a table or a track file."""


def tracker_names() -> list[str]:
    """The built-in trackers, then those of installed packages."""
    return list(dict.fromkeys([*BUILT_IN, *sorted(entry_points(group=ENTRY_POINT_GROUP).names)]))


def resolve_trackers(trackers: Any) -> dict[str, TrackSource]:
    """Name and check each of: one tracker, a list of them, or a mapping from names to them."""
    if not (named := named_trackers(trackers)):
        raise InputError(f"name at least one tracker, such as {' or '.join(DEFAULT_TRACKERS)}")
    found = {name: _track_source(tracker) for name, tracker in named.items()}
    for name, source in found.items():
        if isinstance(source, Tracker):
            source.check(name)
    return found


def runnable_trackers(trackers: Any) -> dict[str, Tracker]:
    """Resolve trackers, and refuse a finished result in the place of one."""
    runnable = {}
    for name, source in resolve_trackers(trackers).items():
        if not isinstance(source, Tracker):
            raise InputError(f"{name} is one result, but this needs a tracker to run")
        runnable[name] = source
    return runnable


def on_this_worker(trackers: Mapping[str, Any]) -> dict[str, Tracker]:
    try:
        return runnable_trackers(trackers)
    except InputError as error:
        raise InputError(
            f"a worker lacks a tracker that this computer has; install it there, or put its "
            f"script at the same path ({error})"
        ) from error


def split_text(text: str) -> tuple[str, dict[str, Any]]:
    """Split `NAME,KEY=VALUE,...` into the name and the settings."""
    name, *pairs = re.split(r",\s*(?=\w+\s*=)", text.strip())
    split = (pair.partition("=") for pair in pairs)
    return name, {key.strip(): parse_value(value) for key, _, value in split}


def tracker_text(name: str, settings: Mapping[str, Any]) -> str:
    """Write a tracker in the form that `split_text` reads."""
    return ",".join([name, *(f"{key}={_value_text(value)}" for key, value in settings.items())])


def _value_text(value: Any) -> str:
    if isinstance(value, str) and value.isidentifier() and parse_value(value) == value:
        return value
    return json.dumps(value, separators=(",", ":"), default=str)


def with_absolute_path(text: str) -> str:
    """Return the tracker with an absolute path to its script, for workers in another folder."""
    script = re.fullmatch(r"(.+?\.py)(:\w+(?:,.*)?)", text.strip())
    return f"{Path(script[1]).resolve()}{script[2]}" if script else text


def unused_name(name: str, taken: Mapping[str, Any]) -> str:
    numbered = (f"{name} ({number})" for number in range(2, len(taken) + 3))
    return next(choice for choice in (name, *numbered) if choice not in taken)


def named_trackers(trackers: Any) -> dict[str, Any]:
    if isinstance(trackers, Mapping):
        return {str(name): tracker for name, tracker in trackers.items()}
    single = isinstance(trackers, str | pd.DataFrame) or not isinstance(trackers, Iterable)
    named: dict[str, Any] = {}
    for tracker in [trackers] if single else trackers:
        named[unused_name(_name(tracker), named)] = tracker
    return named


def _name(tracker: Any) -> str:
    if isinstance(tracker, str | os.PathLike):
        return str(tracker)
    if isinstance(tracker, pd.DataFrame):
        return "table"
    if isinstance(tracker, Tracker):
        return _name(tracker.function)
    return getattr(getattr(tracker, "func", tracker), "__name__", type(tracker).__name__)


def _track_source(tracker: Any) -> TrackSource:
    if isinstance(tracker, Tracker | pd.DataFrame):
        return tracker
    if isinstance(tracker, os.PathLike):
        return Path(tracker)
    if isinstance(tracker, str):
        return _from_text(tracker)
    if callable(tracker):
        return Tracker(tracker)
    raise InputError(f"{tracker!r} is no tracker; give a name, a function, a table or a track file")


def _from_text(text: str) -> TrackSource:
    """NAME, `module:function` or `file.py:function`, then `,key=value` for each setting."""
    if text not in tracker_names() and os.path.exists(text):  # noqa: PTH110 (never raises)
        if text.endswith(".py"):
            raise InputError(f"tracker {text}: name the function too, as {text}:FUNCTION")
        return Path(text)
    name, settings = split_text(text)
    if name in BUILT_IN:
        return replace(BUILT_IN[name], settings=settings)
    if points := entry_points(group=ENTRY_POINT_GROUP, name=name):
        return _loaded(next(iter(points)).load, settings)
    if place := re.fullmatch(r"(.+\.py|[\w.]+):(\w+)", name):
        return _loaded(lambda: _function(*place.groups()), settings)
    raise InputError(
        f"{unknown('tracker', name, tracker_names())} (other forms: NAME,KEY=VALUE; "
        "FILE.py:FUNCTION; MODULE:FUNCTION; a track file that exists)"
    )


def _loaded(load: Callable[[], Any], settings: dict[str, Any]) -> Tracker:
    """Load a tracker. If loading fails, the tracker raises that error when it is run."""
    try:
        return Tracker(load(), settings)
    except InputError:
        raise
    except (Exception, SystemExit) as error:

        def broken(*_: Any, cause: BaseException = error) -> None:
            raise cause

        return Tracker(broken)


def _function(source: str, name: str) -> Any:
    module = _script(Path(source)) if source.endswith(".py") else importlib.import_module(source)
    functions = [key for key, value in vars(module).items() if callable(value)]
    if not callable(getattr(module, name, None)):
        raise InputError(f"{source}: {unknown('function', name, functions)}")
    return getattr(module, name)


def _script(path: Path) -> Any:
    spec = importlib.util.spec_from_file_location(f"_napari_bdm_tracker_{path.stem}", path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise InputError(f"there is no file {path}; give the tracker as FILE.py:FUNCTION")
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)  # As for any script, the modules beside it can be imported.
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
