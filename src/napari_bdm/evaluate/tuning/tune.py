"""Finding the tracker and the settings that do best on a scenario."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

from napari_bdm.errors import InputError, Notice, unknown
from napari_bdm.evaluate.options import ScoringOptions
from napari_bdm.evaluate.trackers.catalogue import (
    BUILT_IN,
    named_trackers,
    runnable_trackers,
    split_text,
    tracker_text,
    with_absolute_path,
)
from napari_bdm.evaluate.trackers.tracker import Tracker
from napari_bdm.evaluate.tuning.result import TunedTracker, Tuning, are_level, margin
from napari_bdm.evaluate.tuning.scripts import script_for
from napari_bdm.evaluate.tuning.search import Entry, Outcome, Search
from napari_bdm.evaluate.tuning.space import dimension, range_in_text
from napari_bdm.parallel import run_tasks
from napari_bdm.progress import Progress, silent
from napari_bdm.run.simulation import ScenarioLike, as_scenario
from napari_bdm.scenario import Scenario
from napari_bdm.tracks.points import whole_number

MAX_TRIALS, MAX_SEEDS = 10_000, 1_000
_STEPS = 100  # Of progress, for each tracker.


def tune(
    scenario: ScenarioLike,
    trackers: Any = None,
    *,
    ranges: Mapping[str, Any] | None = None,
    species: str | None = None,
    gate: float = 5.0,
    z_scale: float = 1.0,
    trials: int = 40,
    seeds: int = 5,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Tuning:
    """Search each tracker's settings for the best HOTA, and score them on fresh seeds.

    A tracker that fails gives a `Notice`, and the others go on.

    Parameters
    ----------
    scenario
        A scenario, a preset's name, or the path of a scenario file.
    trackers : list or dict, optional
        Names or callables, as for `compare`. Default: the built-in ones. After a name,
        `KEY=VALUE` fixes a setting, `KEY=LOW..HIGH` gives its range, and `KEY=A|B` its choices.
    ranges : dict, optional
        By setting, a tuple `(low, high)` or a list of choices, for each tracker that takes it.
    species : str, optional
        Tune for this species, in its channel. Default: all that are in the first channel.
    gate, z_scale
        As for `score`.
    trials : int
        The most settings to try for each tracker.
    seeds : int
        The fresh movies on which the best settings are scored.
    seed : int, optional
        Replaces the scenario's seed. The same seed gives the same result.
    workers : int, optional
        Local processes, each of which tunes one tracker. Default: one for each core.
    scheduler : str, optional
        The address of a Dask cluster to use instead.
    progress : callable, optional
        Called with `(done, total)`. An exception that it raises stops the work.

    Returns
    -------
    Tuning

    Raises
    ------
    InputError
        If a tracker, a setting or a range is wrong, no particle is visible, or all trackers fail.

    Examples
    --------
    >>> import napari_bdm as bdm
    >>> short = bdm.load_scenario("brownian").with_values({"acquisition.frames": 3})
    >>> bdm.tune(short, "kalman", trials=2, seeds=2).hota > 0.9
    True
    """
    scenario = as_scenario(scenario, seed)
    options = ScoringOptions(gate, species, z_scale)
    options.check_ranges()
    _check_count("trials", trials, 1, MAX_TRIALS)
    _check_count("seeds", seeds, 2, MAX_SEEDS)
    ndim = len(scenario.acquisition.shape)
    entries = _entries(_installed() if trackers is None else trackers, ranges or {}, ndim)
    channel = _channel(scenario, species)
    search = Search(scenario=scenario, channel=channel, options=options, trials=trials, seeds=seeds)
    done = run_tasks(
        search.run, entries, workers=workers, scheduler=scheduler, progress=progress, steps=_STEPS
    )
    outcomes = {entry.name: outcome for entry, outcome in done}
    return _ranked([(entry, outcomes[entry.name]) for entry in entries], search, ndim)


def _check_count(name: str, value: int, least: int, most: int) -> None:
    whole_number(name, value, least)
    if value > most:
        raise InputError(f"{name} is {value:,}, past the limit of {most:,}")


def _installed() -> list[str]:
    names = [name for name in BUILT_IN if name == "kalman" or find_spec(name)]
    if missing := [name for name in BUILT_IN if name not in names]:
        message = f"left out {' and '.join(missing)}; install the 'all' extra to tune every tracker"
        warnings.warn(message, Notice, stacklevel=3)
    return names


def _channel(scenario: Scenario, species: str | None) -> str:
    if species is not None:
        if species not in scenario.species:
            raise InputError(unknown("species", species, scenario.species))
        return scenario.imaging.channel_of(species)
    first, *others = dict.fromkeys(map(scenario.imaging.channel_of, scenario.species))
    if others:
        warnings.warn(
            f"the scenario has {len(others) + 1} channels, and the first, {first}, was tuned; "
            f"choose another with species, from {', '.join(scenario.species)}",
            Notice,
            stacklevel=3,
        )
    return first


def _entries(trackers: Any, ranges: Mapping[str, Any], ndim: int) -> list[Entry]:
    if not isinstance(ranges, Mapping):
        raise InputError(f"ranges is {ranges!r}; give a dict, such as {{'search_px': (1.0, 5.0)}}")
    named = named_trackers(trackers)
    # The settings in a tracker's text change, so its bare name serves wherever that is unique.
    bare = {_bare(name, source): source for name, source in named.items()}
    named = bare if len(bare) == len(named) else named
    if not named:
        raise InputError(f"name at least one tracker, such as {', '.join(BUILT_IN)}")
    entries = [_entry(name, source, ranges, ndim) for name, source in named.items()]
    if unused := [key for key in ranges if not any(key in entry.space for entry in entries)]:
        raise InputError(f"ranges: no tracker has a setting {unused[0]!r} that is free to change")
    return entries


def _bare(name: str, source: Any) -> str:
    return split_text(name)[0] if isinstance(source, str) and source == name else name


def _entry(name: str, source: Any, shared: Mapping[str, Any], ndim: int) -> Entry:
    own = {}
    if isinstance(source, str):
        head, settings = split_text(source)
        own = {key: found for key in settings if (found := range_in_text(settings[key]))}
        source = tracker_text(head, {key: settings[key] for key in settings if key not in own})
    [tracker] = runnable_trackers({name: source}).values()
    tracker.check_axes(name, ndim)
    free = [key for key in shared if tracker.takes(key) and key not in tracker.settings]
    ranges = {key: shared[key] for key in free} | own
    space = {key: dimension(key, ranges[key], tracker.is_continuous(key)) for key in ranges}
    for key in space:
        for value in space[key].extremes:
            replace(tracker, settings={key: value}).check(name)
    if isinstance(source, str):
        return Entry(name, source, with_absolute_path(source), space)
    return Entry(name, tracker, tracker, space)


def _ranked(outcomes: list[tuple[Entry, Outcome]], search: Search, ndim: int) -> Tuning:
    failures = {entry.name: outcome.failure for entry, outcome in outcomes if outcome.failure}
    messages = [f"{name} failed: {failure}" for name, failure in failures.items()]
    scored = [(entry, each, each.scores) for entry, each in outcomes if each.scores is not None]
    if not scored:
        raise InputError("; ".join(messages))
    for message in messages:
        warnings.warn(message, Notice, stacklevel=3)
    scored.sort(key=lambda item: -item[2]["hota"].mean())
    results = {}
    for entry, outcome, scores in scored:
        hota, reach = float(scores["hota"].mean()), margin(scores["hota"])
        tracker, code = _tuned(entry.source, outcome.settings, ndim)
        results[entry.name] = TunedTracker(
            tracker=tracker,
            settings=outcome.settings,
            hota=hota,
            recall=float(scores["recall"].mean()),
            precision=float(scores["precision"].mean()),
            interval=(max(hota - reach, 0.0), min(hota + reach, 1.0)),
            is_level=are_level(scored[0][2]["hota"], scores["hota"]),
            biology=outcome.biology,
            code=code,
        )
    results |= {name: TunedTracker(failure=failure) for name, failure in failures.items()}
    return Tuning(results, tuple(search.fresh_seeds), scored[0][1].frames)


def _tuned(source: str | Tracker, settings: dict[str, Any], ndim: int) -> tuple[Any, str | None]:
    """Return the tracker with its settings, and its script if it has one."""
    if isinstance(source, Tracker):
        return replace(source, settings=settings), None
    head = split_text(source)[0]
    return tracker_text(head, settings), script_for(head, settings, ndim)
