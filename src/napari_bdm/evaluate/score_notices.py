"""Reasons to distrust a score, other than the wrong conventions that `mismatch` detects."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from napari_bdm._typing import Floats
from napari_bdm.evaluate.measures.candidates import Candidates
from napari_bdm.evaluate.measures.clear_mot import Matches
from napari_bdm.evaluate.options import ScoringOptions, names_in
from napari_bdm.evaluate.visibility import demanded
from napari_bdm.tracks.points import Spans

_FEWEST_POINTS = 20
_UNBROKEN_FRAMES = 5  # Noise is rarely linked through this many frames in a row.
_LEAST_UNMATCHED_SHARE = 0.25
_LEAST_RECALL = 0.7
_LEAST_HEIGHT_ERROR_UM = 0.1


def table_notices(
    truth: pd.DataFrame, result: pd.DataFrame, options: ScoringOptions
) -> Iterator[str]:
    """Warn of columns that suggest a mistake."""
    for name, flat, deep in (("result", result, truth), ("truth", truth, result)):
        if options.z_scale and len(flat) and "z" not in flat and "z" in deep and deep["z"].any():
            yield (
                f"only the {name} has no z, so it is taken to lie in slice 0; to score in the "
                "plane alone, set z_scale (--z-scale) to 0"
            )
    if "visible" in result and result["visible"].eq(False).any() and demanded(truth).all():
        yield (
            "only the result marks points as not visible, and they count like any other; if it "
            "is the truth, give it first"
        )
    channels = names_in(truth, "channel")
    covered = set(channels) <= set(names_in(result, "channel"))
    if len(channels) > 1 and len(result) and options.species is None and not covered:
        yield (
            f"the truth has {len(channels)} channels ({', '.join(channels)}) and all are "
            "demanded; if the result is of one, name its species (--species)"
        )


def partial_truth_notices(candidates: Candidates, matches: Matches) -> Iterator[str]:
    """Warn if the result finds the truth, and also many tracks too steady to be noise."""
    result = candidates.result
    if len(matches.detected) < max(_LEAST_RECALL * len(candidates.truth), 1):
        return
    order = np.argsort(result.track, kind="stable")
    unbroken = Spans.of(result.track[order], result.frame[order] - np.arange(len(order)))
    suspect = np.empty(len(result), bool)
    suspect[order] = unbroken.spread(unbroken.sizes >= _UNBROKEN_FRAMES)
    suspect[matches.detected.result] = False
    if suspect.sum() >= max(_LEAST_UNMATCHED_SHARE * len(result), _FEWEST_POINTS):
        yield (
            f"{suspect.mean():.0%} of the result's points lie on unbroken tracks that the truth "
            "lacks, and count as false; if the truth is annotated only in part, set partial_truth "
            "(--partial-truth)"
        )


def chance_notices(candidates: Candidates) -> Iterator[str]:
    """Warn if a real movie's own spots are near enough to stand in for added ones."""
    near = np.bincount(candidates.pairs.truth, minlength=len(candidates.truth))
    near = near[candidates.truth.counted & (near > 0)]
    if len(near) >= _FEWEST_POINTS and (share := np.mean(near > 1)) > 0.1:
        yield (
            f"{share:.0%} of the known spots have a second detection within the gate of "
            f"{candidates.gate:g} px, so other spots stand in for missed ones and the recall is "
            "too high; lower the gate (--gate), such as to 2"
        )


def height_notices(true_um: Floats, found_um: Floats, are_scored: bool) -> Iterator[str]:
    """Warn if the matched points' heights are worse than one constant height would be."""
    if len(true_um) < _FEWEST_POINTS:
        return
    error = np.sqrt(np.mean(np.square(found_um - true_um)))
    if error <= max(true_um.std(), _LEAST_HEIGHT_ERROR_UM):
        return
    if np.std(found_um + true_um) < 0.5 * np.std(found_um - true_um):
        cause = "they seem mirrored, so reverse the sign of z_um"
    else:
        cause = "check the unit and the origin of z_um"
    advice = (
        ""
        if are_scored
        else ". The other measures ignore heights unless height_scale (--height-scale) is set"
    )
    yield f"the result's heights are off by {error:.2g} µm (RMS); {cause}{advice}"
