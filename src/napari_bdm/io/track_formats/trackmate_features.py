"""The edge and track features of TrackMate's built-in analyzers.

TrackMate computes no feature when it loads a file, so its tables, filters and colours have only
those that the file holds. Keys, names and definitions are TrackMate's own.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_bdm._typing import Floats, Ints


class Feature(NamedTuple):
    name: str
    dimension: str = "NONE"
    is_int: bool = False


EDGE_FEATURES = {
    "SPOT_SOURCE_ID": Feature("Source spot ID", is_int=True),
    "SPOT_TARGET_ID": Feature("Target spot ID", is_int=True),
    "LINK_COST": Feature("Edge cost", "COST"),
    "DIRECTIONAL_CHANGE_RATE": Feature("Directional change rate", "ANGLE_RATE"),
    "SPEED": Feature("Speed", "VELOCITY"),
    "DISPLACEMENT": Feature("Displacement", "LENGTH"),
    "EDGE_TIME": Feature("Edge time", "TIME"),
    **{f"EDGE_{axis}_LOCATION": Feature(f"Edge {axis}", "POSITION") for axis in "XYZ"},
}
TRACK_FEATURES = {
    "TRACK_INDEX": Feature("Track index", is_int=True),
    "TRACK_ID": Feature("Track ID", is_int=True),
    "NUMBER_SPOTS": Feature("Number of spots in track", is_int=True),
    "NUMBER_GAPS": Feature("Number of gaps", is_int=True),
    "NUMBER_SPLITS": Feature("Number of split events", is_int=True),
    "NUMBER_MERGES": Feature("Number of merge events", is_int=True),
    "NUMBER_COMPLEX": Feature("Number of complex points", is_int=True),
    "LONGEST_GAP": Feature("Longest gap", is_int=True),
    "TRACK_DURATION": Feature("Track duration", "TIME"),
    "TRACK_START": Feature("Track start", "TIME"),
    "TRACK_STOP": Feature("Track stop", "TIME"),
    "TRACK_DISPLACEMENT": Feature("Track displacement", "LENGTH"),
    **{f"TRACK_{axis}_LOCATION": Feature(f"Track mean {axis}", "POSITION") for axis in "XYZ"},
    **{
        f"TRACK_{statistic.upper()}_SPEED": Feature(f"Track {statistic} speed", "VELOCITY")
        for statistic in ("mean", "max", "min", "median", "std")
    },
    "TRACK_MEAN_QUALITY": Feature("Track mean quality", "QUALITY"),
    "TOTAL_DISTANCE_TRAVELED": Feature("Total distance traveled", "LENGTH"),
    "MAX_DISTANCE_TRAVELED": Feature("Max distance traveled", "LENGTH"),
    "CONFINEMENT_RATIO": Feature("Confinement ratio"),
    "MEAN_STRAIGHT_LINE_SPEED": Feature("Mean straight line speed", "VELOCITY"),
    "LINEARITY_OF_FORWARD_PROGRESSION": Feature("Linearity of forward progression"),
    "MEAN_DIRECTIONAL_CHANGE_RATE": Feature("Mean directional change rate", "ANGLE_RATE"),
}
# A file that names the analyzers has its features kept up to date while the user edits tracks.
ANALYZERS = {
    "Spot": (),
    "Edge": ("Directional change", "Edge speed", "Edge target", "Edge location"),
    "Track": (
        *("Branching analyzer", "Track duration", "Track index", "Track location"),
        *("Track speed", "Track quality", "Track motility analysis"),
    ),
}
_XYZ = ["POSITION_X", "POSITION_Y", "POSITION_Z"]


def edge_features(spots: pd.DataFrame, pairs: Ints) -> pd.DataFrame:
    """Return a row for each edge. `pairs` are row numbers in `spots`, the earlier spot first."""
    sources, targets = pairs.T
    position, time = spots[_XYZ].to_numpy(float), spots["POSITION_T"].to_numpy(float)
    steps, durations = position[targets] - position[sources], time[targets] - time[sources]
    lengths = np.linalg.norm(steps, axis=1)
    middles = position[sources] + steps / 2
    return pd.DataFrame(
        {
            "SPOT_SOURCE_ID": sources,
            "SPOT_TARGET_ID": targets,
            "LINK_COST": 0,
            "DIRECTIONAL_CHANGE_RATE": _turning_angles(len(spots), pairs, steps) / durations,
            "SPEED": lengths / durations,
            "DISPLACEMENT": lengths,
            "EDGE_TIME": time[sources] + durations / 2,
            **{f"EDGE_{axis}_LOCATION": middles[:, n] for n, axis in enumerate("XYZ")},
        }
    )


def track_features(spots: pd.DataFrame, edges: pd.DataFrame, spot_tracks: Ints) -> pd.DataFrame:
    """Return a row for each track that has an edge, indexed by its id, in rising order."""
    sources, targets = edges["SPOT_SOURCE_ID"].to_numpy(), edges["SPOT_TARGET_ID"].to_numpy()
    frames = spots["FRAME"].to_numpy()
    edges = edges.assign(track=spot_tracks[sources], gap=frames[targets] - frames[sources] - 1)
    leaving, arriving = (np.bincount(ends, minlength=len(spots)) for ends in (sources, targets))
    linked = spots[["POSITION_T", "QUALITY", *_XYZ]].assign(
        track=spot_tracks, forks=leaving > 1, joins=arriving > 1
    )[leaving + arriving > 0]
    tracks = pd.DataFrame(_spot_statistics(linked) | _edge_statistics(edges))
    straight_speed = tracks["TRACK_DISPLACEMENT"] / tracks["TRACK_DURATION"]
    return tracks.assign(
        TRACK_INDEX=np.arange(len(tracks)),
        TRACK_ID=tracks.index,
        CONFINEMENT_RATIO=tracks["TRACK_DISPLACEMENT"] / tracks["TOTAL_DISTANCE_TRAVELED"],
        MEAN_STRAIGHT_LINE_SPEED=straight_speed,
        LINEARITY_OF_FORWARD_PROGRESSION=straight_speed / tracks["TRACK_MEAN_SPEED"],
    )[list(TRACK_FEATURES)]


def _turning_angles(spot_count: int, pairs: Ints, steps: Floats) -> Floats:
    """Return each edge's angle to the edge before it, or NaN unless there is exactly one."""
    sources, targets = pairs.T
    arrival = np.full((spot_count, 3), np.nan)
    arrival[targets] = steps
    arrival[np.bincount(targets, minlength=spot_count) > 1] = np.nan
    before = arrival[sources]
    return np.arctan2(np.linalg.norm(np.cross(before, steps), axis=1), (before * steps).sum(axis=1))


def _spot_statistics(spots: pd.DataFrame) -> dict[str, pd.Series]:
    spots = spots.sort_values("POSITION_T", kind="stable")
    track = spots["track"]
    own = spots.groupby(track)
    start, stop = own["POSITION_T"].first(), own["POSITION_T"].last()
    from_start = np.linalg.norm(spots[_XYZ] - own[_XYZ].transform("first"), axis=1)
    distances = pd.Series(from_start, spots.index).groupby(track)
    return {
        "NUMBER_SPOTS": own.size(),
        "NUMBER_SPLITS": (spots["forks"] & ~spots["joins"]).groupby(track).sum(),
        "NUMBER_MERGES": (spots["joins"] & ~spots["forks"]).groupby(track).sum(),
        "NUMBER_COMPLEX": (spots["forks"] & spots["joins"]).groupby(track).sum(),
        "TRACK_DURATION": stop - start,
        "TRACK_START": start,
        "TRACK_STOP": stop,
        "TRACK_DISPLACEMENT": distances.last(),
        "MAX_DISTANCE_TRAVELED": distances.max(),
        "TRACK_MEAN_QUALITY": own["QUALITY"].mean(),
        **{f"TRACK_{axis}_LOCATION": own[f"POSITION_{axis}"].mean() for axis in "XYZ"},
    }


def _edge_statistics(edges: pd.DataFrame) -> dict[str, pd.Series]:
    own = edges.groupby("track")
    speeds = own["SPEED"]
    return {
        "NUMBER_GAPS": (edges["gap"] > 0).groupby(edges["track"]).sum(),
        "LONGEST_GAP": own["gap"].max(),
        "TRACK_MEAN_SPEED": speeds.mean(),
        "TRACK_MAX_SPEED": speeds.max(),
        "TRACK_MIN_SPEED": speeds.min(),
        "TRACK_MEDIAN_SPEED": speeds.quantile(0.5, interpolation="higher"),  # As TrackMate does.
        "TRACK_STD_SPEED": speeds.std(),
        "TOTAL_DISTANCE_TRAVELED": own["DISPLACEMENT"].sum(),
        "MEAN_DIRECTIONAL_CHANGE_RATE": own["DIRECTIONAL_CHANGE_RATE"].mean(),
    }
