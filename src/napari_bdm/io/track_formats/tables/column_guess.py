"""Guesses the roles of columns from their values, to suggest them where the names do not tell.

The id and the frame are the two columns that together differ in every row, such that the frame
mostly advances by one step within a track. Positions then change little along a track.
"""

from collections.abc import Mapping
from contextlib import suppress
from itertools import permutations

import numpy as np
import pandas as pd

from napari_bdm.io.track_formats import cells
from napari_bdm.io.track_formats.raw_tracks import BadFile
from napari_bdm.io.track_formats.tables.sheets import Sheet

_ROWS, _COLUMNS = 3000, 16


def guess_roles(sheet: Sheet, known: Mapping[str, int]) -> dict[str, int]:
    """Add to the `known` roles those that the first rows suggest."""
    values = _numeric_columns(sheet)
    times = [known[role] for role in ("frame", "time_s") if role in known][:1]
    free = [place for place in values if place not in known.values()]
    whole = [place for place in free if not (values[place] % 1).any()]
    ids = [known["track_id"]] if "track_id" in known else whole
    pairs = [
        pair for pair in permutations(values, 2) if pair[0] in ids and pair[1] in (times or free)
    ]
    rated = [rating for pair in pairs if (rating := _rating(values, pair, known))]
    if not rated:
        return dict(known)
    _, track, time, axes = min(rated)
    is_whole = not (values[time] % 1).any()
    # napari's arrays and u-track's tables are in the order id, frame, [z], y, x.
    has_flat_z = axes[0] == 3 and 2 in values and not np.ptp(values[2])
    if (track, time) == (0, 1) and (has_flat_z or sheet.language == "NumPy"):
        axes = axes[::-1]
    guess = {"track_id": track, "frame" if is_whole else "time_s": time, "x": axes[0], "y": axes[1]}
    taken = set(known.values())
    return {role: place for role, place in guess.items() if place not in taken} | dict(known)


def _numeric_columns(sheet: Sheet) -> dict[int, np.ndarray]:
    values = {}
    for place in sheet.cells.columns[:_COLUMNS]:
        with suppress(BadFile):
            values[place] = cells.numbers(sheet.cells[place].iloc[:_ROWS])
    table = pd.DataFrame(values)
    table = table.where(table.abs() < 2**53).dropna(axis=1, how="all")
    return {place: column.to_numpy() for place, column in table.dropna().items()}


def _rating(
    values: Mapping[int, np.ndarray], pair: tuple[int, ...], known: Mapping[str, int]
) -> tuple[float, int, int, list[int]] | None:
    """Rate two columns as the id and the time, and find the positions. Lower is better."""
    track, time = pair
    order = np.lexsort((values[time], values[track]))
    linked = np.diff(values[track][order]) == 0
    advances = np.diff(values[time][order])[linked]
    if len(advances) < len(order) / 4 or not len(advances) or not advances.all():
        return None
    regular = np.isclose(advances, np.median(advances), rtol=0.05).mean()
    roughness = {
        place: np.abs(np.diff(column[order])[linked]).mean() / column.std()
        for place, column in values.items()
        if place not in pair and np.diff(column[order])[linked].any()
    }
    if {"x", "y"} <= set(known):
        axes = [known["x"], known["y"]]
    else:  # Positions stand side by side.
        sides = [[place, place + 1] for place in roughness if place + 1 in roughness]
        axes = min(sides, key=lambda two: sum(map(roughness.__getitem__, two)), default=[])
    if not axes:
        return None
    is_unit_step = np.median(advances) == 1
    cost = (
        sum(roughness.get(place, 0.0) for place in axes)
        + 2 * (1 - regular)
        + (not is_unit_step) / 2
    )
    return cost, track, time, axes
