"""Scores as text for people."""

from collections.abc import Iterator, Sequence
from numbers import Integral
from typing import Any

import pandas as pd

from napari_bdm.evaluate.comparison import Comparison
from napari_bdm.evaluate.scoring import MEASURES, Score, relevant_measures

_PARTIAL = "the truth is partial, so no found point counts as false"


def cell_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return "undefined"
    return f"{value:,}" if isinstance(value, Integral) else f"{value:.3f}"


def score_text(score: Score) -> str:
    """The measures with their meanings, then the breakdown."""
    keys = relevant_measures(pd.DataFrame([score.to_dict()]))
    values = aligned([[key, getattr(score, key)] for key in keys])
    meanings = [MEASURES[key]["meaning"] for key in keys]
    depth = f", a slice counts as {score.z_scale:g} px (--z-scale)" if "z" in score.errors else ""
    lines = [
        f"{score.truth_points:,} true points, {score.result_points:,} found, "
        f"gate {score.gate:g} px{depth}",
        *_option_lines(score),
        "",
        *map("  ".join, zip(values, meanings, strict=True)),
    ]
    if len(score.breakdown):
        groups = [list(score.breakdown), *score.breakdown.itertuples(index=False)]
        lines += ["", *aligned(groups, text_columns=2)]
    return "\n".join(lines)


def _option_lines(score: Score) -> Iterator[str]:
    if score.height_scale:
        yield f"1 µm of height counts as {score.height_scale:g} px (--height-scale)"
    if score.partial_truth:
        yield _PARTIAL
    if score.true_merges or score.found_merges or score.true_splits or score.found_splits:
        yield (
            f"merges: {score.true_merges:,} true, {score.found_merges:,} found; "
            f"splits: {score.true_splits:,} true, {score.found_splits:,} found; "
            f"matched within {score.event_window} frames (--event-window)"
        )


def comparison_text(comparison: Comparison) -> str:
    """A column for each tracker that gave a result, then the settings of each."""
    trials = {name: trial for name, trial in comparison.trials.items() if trial.score}
    rows: list[list[Any]] = [["", *trials]]
    rows += [
        [key, *(getattr(trial.score, key) for trial in trials.values())]
        for key in relevant_measures(comparison.table)
    ]
    rows += [["seconds", *(f"{t.seconds:.1f}" if t.seconds else "-" for t in trials.values())]]
    notes = [_PARTIAL] if any(t.score and t.score.partial_truth for t in trials.values()) else []
    return "\n".join([*aligned(rows), "", *notes, *settings_lines(comparison)]).rstrip()


def settings_lines(comparison: Comparison) -> list[str]:
    return [
        f"{name}{f' on {channel}' * (len(trial.settings) > 1)}: "
        + ", ".join(
            f"{key}={list(value) if isinstance(value, tuple) else value}"
            for key, value in settings.items()
        )
        for name, trial in comparison.trials.items()
        for channel, settings in trial.settings.items()
        if settings
    ]


def summary_rows(means: pd.DataFrame, margins: pd.DataFrame, sign: str = "±") -> list[list[str]]:
    """Each row's index, then its means with their margins."""

    def cell(mean: float, margin: float) -> str:
        return cell_text(mean) + ("" if pd.isna(margin) else f" {sign} {margin:.3f}")

    labels = means.index.to_frame().astype(str).to_numpy().tolist()
    return [
        [*label, *map(cell, mean, margin)]
        for label, mean, margin in zip(labels, means.to_numpy(), margins.to_numpy(), strict=True)
    ]


def aligned(rows: Sequence[Sequence[Any]], text_columns: int = 1) -> list[str]:
    """Lines with the first columns to the left and the others to the right."""
    cells = [[cell_text(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if index < text_columns else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in cells
    ]
