"""A comparison's outcome in a sentence or two."""

import math

from napari_bdm.evaluate.comparison import Comparison
from napari_bdm.evaluate.scoring import Score

_NEAR_TIE = 0.01


def verdict(comparison: Comparison) -> str:
    """Name the tracker with the highest HOTA, and say what it got right and wrong."""
    scores = {name: trial.score for name, trial in comparison.trials.items() if trial.score}
    ranked = [(name, score) for name, score in scores.items() if not math.isnan(score.hota)]
    ranked.sort(key=lambda pair: -pair[1].hota)
    if not scores:
        return "No tracker gave a result."
    if not ranked or not ranked[0][1].truth_points:
        return "There is no verdict, because the truth has no visible spot."
    (name, best), *others = ranked
    if not best.hota:
        return f"{'No tracker found any' if others else f'{name} found none'} of the true spots."
    if not others:
        return f"{name} scores {best.hota:.2f} out of 1 (HOTA). It {_record(best)}."
    rival, second = others[0]
    if best.hota - second.hota < _NEAR_TIE:
        return (
            f"{name} and {rival} do about equally well on this truth: {best.hota:.3f} and "
            f"{second.hota:.3f} out of 1 (HOTA). {name} {_record(best)}."
        )
    return (
        f"{name} does best on this truth: {best.hota:.2f} out of 1 (HOTA), against "
        f"{second.hota:.2f} for {rival}. It {_record(best)}."
    )


def _record(score: Score) -> str:
    found = "over 99%" if score.misses and score.recall > 0.99 else f"{score.recall:.0%}"
    switches = _count(score.switches, "identity switch", "es")
    if score.partial_truth:  # A found spot that the truth lacks may well be real.
        return f"finds {found} of the known spots, with {switches}"
    false = _count(score.false_detections, "false spot")
    return f"finds {found} of the true spots, with {false} and {switches}"


def _count(number: int, noun: str, plural: str = "s") -> str:
    return f"{number:,} {noun}{plural * (number != 1)}"
