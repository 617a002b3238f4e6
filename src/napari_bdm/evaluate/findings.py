"""Where a tracker fails: each error, and the results for each kind of true point."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from napari_bdm.evaluate.measures.clear import Matches
from napari_bdm.evaluate.measures.pairs import neighbour_distances
from napari_bdm.evaluate.measures.points import Points
from napari_bdm.evaluate.measures.scene import Scene
from napari_bdm.model.spec import Floats, Ints

ERROR_KINDS = ("miss", "false detection", "switch")
_SNR_EDGES = (2, 4, 7)
_CROWDING_EDGES_PX = (2, 5, 10)


def error_table(
    scene: Scene, matches: Matches, truth: pd.DataFrame, result: pd.DataFrame, axes: list[str]
) -> pd.DataFrame:
    """A row for each miss, false detection and identity switch, in order of time."""
    missed = np.delete(scene.truth.row, matches.detected.truth)
    false = np.delete(scene.result.row, matches.detected.result)
    switches = matches.tracked[matches.switched]
    switched = scene.truth.row[switches.truth]
    previous = scene.result.row[matches.previous[matches.switched]]

    def rows(table: pd.DataFrame, which: Ints, **ids: pd.arrays.IntegerArray) -> pd.DataFrame:
        places = table.reindex(columns=["frame", *axes], fill_value=0.0).iloc[which]
        return places.assign(**ids)

    true_ids, found_ids = (table["track_id"].astype("Int64").array for table in (truth, result))
    parts = [
        rows(truth, missed, truth_id=true_ids[missed]),
        rows(result, false, result_id=found_ids[false]),
        rows(
            truth,
            switched,
            truth_id=true_ids[switched],
            result_id=found_ids[scene.result.row[switches.result]],
            previous_id=found_ids[previous],
        ),
    ]
    errors = pd.concat(parts, ignore_index=True)
    kinds = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    errors.insert(0, "error", pd.Categorical.from_codes(kinds, ERROR_KINDS))
    errors.attrs = {}
    return errors.sort_values("frame", kind="stable", ignore_index=True)


def breakdown_table(
    scene: Scene, matches: Matches, truth: pd.DataFrame, visible: Points
) -> pd.DataFrame:
    """Recall, localisation error, links and switches by species, regime, SNR and crowding."""
    tallies = _tallies(scene, matches)
    parts = []
    for by, groups in _groupings(scene.truth.row, truth, visible).items():
        known, size = groups.codes >= 0, len(groups.categories)
        points, found, squared, links, kept, switches = (
            np.bincount(groups.codes[known], tally[known], size) for tally in tallies
        )
        with np.errstate(invalid="ignore"):
            part = {
                "by": by,
                "group": groups.categories.astype(str),
                "truth_points": points.astype(int),
                "recall": found / points,
                "localisation_error": np.sqrt(squared / found),
                "link_recall": kept / links,
                "switches": switches.astype(int),
            }
        parts.append(pd.DataFrame(part)[points > 0])
    return pd.concat(parts, ignore_index=True)


def _tallies(scene: Scene, matches: Matches) -> Floats:
    """What each true point adds to its group. A link belongs to the point where it ends."""
    tallies = np.zeros((6, len(scene.truth)))
    points, found, squared, links, kept, switches = tallies
    points[:] = 1
    found[matches.detected.truth] = 1
    squared[matches.detected.truth] = matches.detected.distance**2
    switches[matches.tracked.truth] = matches.switched
    partner = np.full(len(scene.truth), -1)
    partner[matches.tracked.truth] = scene.result.track[matches.tracked.result]
    before, after = scene.truth.steps()
    links[after] = 1
    kept[after] = (partner[after] >= 0) & (partner[after] == partner[before])
    return tallies


def _groupings(rows: Ints, truth: pd.DataFrame, visible: Points) -> dict[str, pd.Categorical]:
    groups = {
        name: pd.Categorical(truth[name])[rows] for name in ("species", "regime") if name in truth
    }
    if "snr" in truth:
        snr = pd.to_numeric(truth["snr"], errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        groups["snr"] = _binned(snr[rows], _SNR_EDGES, "")
    # Any spot that shows in the channel crowds, whether or not its species is being scored.
    if "channel" in truth:
        visible = replace(visible, channel=pd.factorize(truth["channel"])[0][visible.row])
    nearest = np.empty(len(truth))
    nearest[visible.row] = neighbour_distances(visible, _CROWDING_EDGES_PX[-1])
    groups["crowding"] = _binned(nearest[rows], _CROWDING_EDGES_PX, " px")
    return groups


def _binned(values: Floats, edges: tuple[int, ...], unit: str) -> pd.Categorical:
    names = [
        f"below {edges[0]}{unit}",
        *(f"{low} to {high}{unit}" for low, high in pairwise(edges)),
        f"{edges[-1]}{unit} or more",
    ]
    return pd.Categorical.from_codes(
        np.where(np.isnan(values), -1, np.digitize(values, edges)), names
    )
