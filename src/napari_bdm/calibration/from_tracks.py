"""Fits motions and rates to tracks, and checks the result against them."""

from dataclasses import dataclass
from typing import Any

from napari_bdm.calibration.build_scenario import assemble
from napari_bdm.calibration.dynamics import scenario_parts
from napari_bdm.calibration.dynamics.msd_matching import match_msd
from napari_bdm.calibration.dynamics.short_tracks import without_short_tracks
from napari_bdm.calibration.dynamics.species import fit_all_species
from napari_bdm.calibration.fit_log import Job, Stages
from napari_bdm.calibration.inputs.field import Cell
from napari_bdm.calibration.validation import check
from napari_bdm.calibration.validation.observation import ObservationModel
from napari_bdm.scenario import Scenario
from napari_bdm.tracks.description import Description, describe_points, mean_start
from napari_bdm.tracks.points import Points


@dataclass(frozen=True)
class TrackFit:
    """A scenario with the default microscope, and the real tracks beside its simulations."""

    scenario: Scenario
    trackers: dict[str, ObservationModel]
    real: Description
    simulated: tuple[Description, ...]


def fit_tracks(
    points: Points,
    cell: Cell,
    tested: list[str],
    min_length: int | None,
    birth_density: bool,
    job: Job,
    stages: Stages,
) -> TrackFit:
    """The species in `tested` have no regimes of their own, and are classified."""
    acquisition, poll = cell.acquisition, stages.check_cancelled
    fit_log, exposure_s = job.fit_log, job.scales.get("exposure_s")
    points, min_lengths = without_short_tracks(points, min_length, fit_log)
    points = check.with_classified_regimes(points, tested, poll)
    stages.advance()
    options: dict[str, Any] = {"tested": tested, "min_lengths": min_lengths, "fit_log": fit_log}
    blur, fitted = None if exposure_s is None else exposure_s / acquisition.interval_s, []
    for species in fit_all_species(points, cell, blur=blur, check_cancelled=poll, **options):
        fitted.append(match_msd(species, cell, fit_log, poll))
        stages.advance(3)
    scenario = assemble(fitted, cell, birth_density, fit_log)
    trackers = {species.name: scenario_parts.tracker(species) for species in fitted}
    real = describe_points(
        points,
        name="real",
        center=mean_start(points) if job.mask is None else cell.center_px,
        pixel_um=acquisition.pixel_um,
        interval_s=acquisition.interval_s,
        labelled=not tested,
    )
    simulated: list[Description] = []
    for truth in check.simulations(scenario, job.seeds, len(points), poll):
        simulated.append(check.describe_like(truth, real, trackers, tested, len(simulated), poll))
        stages.advance()
    return TrackFit(scenario, trackers, real, tuple(simulated))
