"""The result of a calibration, and its report."""

import textwrap
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from napari_bdm.calibration.fit_log import Estimate, FitLog
from napari_bdm.calibration.from_tracks import TrackFit
from napari_bdm.calibration.validation.check import DescriptorCheck, check_descriptors, is_of_motion
from napari_bdm.calibration.validation.movie_figure import LookAlike
from napari_bdm.calibration.validation.observation import observe
from napari_bdm.errors import InputError
from napari_bdm.model.rng import stream
from napari_bdm.scenario import Scenario
from napari_bdm.tracks.description import Description, plain
from napari_bdm.tracks.description_text import Key, center_of, grouped, number
from napari_bdm.tracks.points import to_points
from napari_bdm.tracks.table import as_track_table, position_columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
_ENOUGH_SEEDS = 5
Table = tuple[list[str], dict[Key, Sequence[str]]]


@dataclass(frozen=True, repr=False)
class Calibration:
    """The result of `calibrate`. Printing it gives the report.

    Attributes
    ----------
    scenario : Scenario
        The fitted scenario.
    estimates : dict
        The fitted values, keyed as "species/regime/quantity". Each has a `value`, and the `low`
        and `high` ends of its 95% interval.
    check : tuple
        One row for each descriptor, with its `group`, `descriptor` and `real` value, the
        simulations' `mean` and `sd`, and whether it is `reproduced`.
    notices : tuple of str
        The warnings that were given during the fit.

    Examples
    --------
    >>> import napari_bdm as bdm
    >>> fit = bdm.calibrate(bdm.simulate("brownian", seed=1).tracks, seeds=0)
    >>> fit.verdict
    'The scenario was not checked against the tracks.'
    >>> fit.to_dict()["seeds"]
    0
    """

    scenario: Scenario
    estimates: dict[str, Estimate]
    check: tuple[DescriptorCheck, ...]
    notices: tuple[str, ...]
    _seeds: int
    _tracks: TrackFit | None = field(compare=False)
    _look_alikes: tuple[LookAlike, ...] = field(compare=False)

    def observe(self, tracks: pd.DataFrame, *, seed: int = 0) -> pd.DataFrame:
        """Give simulated tracks the real tracker's localisation error, gaps and minimum length.

        Parameters
        ----------
        tracks : pandas.DataFrame
            True tracks from the fitted scenario.
        seed : int
            The seed of the errors and gaps.

        Returns
        -------
        pandas.DataFrame
            The rows that the tracker would keep, with their errors added.

        Raises
        ------
        InputError
            If no tracks were fitted, or these have other species, regimes or axes.
        """
        if self._tracks is None:
            raise InputError("observe mimics your tracker, so it needs a calibration on tracks")
        table, acquisition = as_track_table(tracks), self.scenario.acquisition
        depth = acquisition.voxel_um[0] / acquisition.pixel_um
        points = to_points(table, z_scale=depth)
        marks = set(zip(points.species.tolist(), points.regime.tolist(), strict=True))
        named = {(points.species_names[s], points.regimes[r]) for s, r in marks}
        if points.ndim != acquisition.ndim or not named <= set(self.scenario.marks):
            raise InputError("observe takes tracks of the scenario's own species, regimes and axes")
        seen, rows = (
            observe(points, self._tracks.trackers, stream(seed, "tracker"))
            if marks
            else (points, [])
        )
        table = table.iloc[rows].reset_index(drop=True)
        table[position_columns(table)] = seen.position / (depth, 1, 1)[-points.ndim :]
        return table

    def figure(self) -> "Figure":
        """Plot the real movie beside a simulated one, or else the tracks' descriptors.

        Returns
        -------
        matplotlib.figure.Figure
        """
        if self._look_alike:
            return self._look_alike.figure()
        return self._descriptions[0].figure(*self._descriptions[1:])

    def to_dict(self) -> dict[str, Any]:
        """Give the report as plain data.

        Returns
        -------
        dict
            Mappings, lists and numbers only, ready for JSON.
        """
        trackers = self._tracks.trackers if self._tracks else {}
        parts = {"estimates": self.estimates, "tracker": trackers, "check": self.check}
        report = {"seeds": self._seeds, "notices": self.notices, "cannot_tell": self._limits}
        return {"version": FORMAT_VERSION, **plain(parts | report)}

    @property
    def verdict(self) -> str:
        """A text that lists the descriptors which the simulations do not reproduce."""
        if not self.check:
            data = "movie" if self._look_alike else "tracks"
            return f"The scenario was not checked against the {data}."
        missed = [row for row in self.check if not row.reproduced]
        lines = [
            f"- {row.group}: {row.descriptor} is {number(row.real)}, simulated {number(row.mean)}"
            for row in missed
        ]
        if missed:
            head = f"do not reproduce {len(missed)} of {len(self.check)} descriptors:"
        else:
            head = f"reproduce all {len(self.check)} descriptors."
        if (seeds := self._seeds) < _ENOUGH_SEEDS:
            lines.append(f"With only {seeds} simulations, large differences can pass for chance.")
        quality = ""
        if self._look_alike:
            is_poor = any(each.check.is_poor for each in self._look_alikes)
            misfit = max(each.check.misfit for each in self._look_alikes)
            quality = (
                f"The look-alike is {'poor' if is_poor else 'usable'}: {misfit:.0%} of the "
                "fitted image statistics differ clearly from the movie's. "
            )
        return "\n".join([f"{quality}The simulations {head}", *lines])

    @property
    def _look_alike(self) -> LookAlike | None:
        return self._look_alikes[0] if self._look_alikes else None

    @property
    def _limits(self) -> tuple[str, ...]:
        """What the movie cannot tell."""
        return tuple(dict.fromkeys(line for each in self._look_alikes for line in each.limits))

    @property
    def _descriptions(self) -> tuple[Description, ...]:
        return (self._tracks.real, *self._tracks.simulated[:1]) if self._tracks else ()

    def _estimate_rows(self) -> Table:
        return ["estimate", "from", "to"], {
            key.rpartition("/")[::2]: [number(value) for value in astuple(own)]
            for key, own in sorted(self.estimates.items(), key=lambda item: item[0].split("/")[0])
        }

    def _check_rows(self) -> Table:
        return ["real", "simulated", "sd", "alike"], {
            (row.group, row.descriptor): [
                *map(number, (row.real, row.mean, row.sd)),
                "yes" if row.reproduced else "NO",
            ]
            for row in self.check
        }

    def __repr__(self) -> str:
        parts = [
            "Estimates, with 95% intervals. Those of single particles are medians.",
            grouped(*self._estimate_rows()),
        ]
        if self.check:
            text = f"The real data beside {self._seeds} simulations."
            if self._look_alike:
                text += " The fit aimed at the fitted measures, but never saw the independent ones."
            if self._tracks:
                text += (
                    " Simulated tracks were given the fitted localisation error, gaps and minimum "
                    f"length. Radial motion is about the {center_of(self._tracks.real)}."
                )
            parts += [textwrap.fill(text, 80), grouped(*self._check_rows())]
        if self._limits:
            lines = (
                textwrap.fill(f"- {line}", 80, subsequent_indent="  ") for line in self._limits
            )
            parts.append("\n".join(["What the movie cannot tell:", *lines]))
        return "\n\n".join([*parts, self.verdict])


def calibration_of(
    scenario: Scenario,
    tracks: TrackFit | None,
    look_alikes: list[LookAlike],
    fit_log: FitLog,
    seeds: int,
) -> Calibration:
    rows = check_descriptors(tracks.real, tracks.simulated) if tracks else ()
    if look_alikes:
        # The movie has overruled the tracks on how many particles there are, and for how long.
        of_movie = (row for each in look_alikes for row in each.check.rows)
        rows = (*of_movie, *filter(is_of_motion, rows))
    if any(each.check.is_poor for each in look_alikes):
        fit_log.notice(
            "the look-alike is poor: it differs clearly from the movie, so do not trust "
            "what it says about trackers; see the report, and try a crop with one kind of spot"
        )
    if rows:
        count = sum(row.reproduced for row in rows)
        alike = f"As fitted, it reproduced {count} of {len(rows)} descriptors."
        scenario = scenario.model_copy(update={"description": f"{scenario.description} {alike}"})
    notices = tuple(fit_log.notices)
    return Calibration(scenario, fit_log.estimates, rows, notices, seeds, tracks, (*look_alikes,))
