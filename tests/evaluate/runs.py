"""Small simulated runs for the tests of trackers."""

from functools import cache

import napari_bdm as bdm


@cache
def small_run(preset="brownian", frames=8):
    return bdm.simulate(bdm.load_scenario(preset).with_values({"acquisition.frames": frames}))


def own_tracks(run):
    return run.tracks[run.tracks.visible][["track_id", "frame", "y", "x"]]
