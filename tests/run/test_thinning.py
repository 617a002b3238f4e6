import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import napari_bdm as bdm
from napari_bdm.run.run import Run, source_of
from napari_bdm.run.source import Simulation
from napari_bdm.run.thinning import thinned
from tests.saving_support import rich_scenario, small_scenario


@settings(max_examples=6)
@given(st.floats(0.05, 0.7), st.integers(0, 100))
def test_kept_particles_have_all_their_events_partners_and_values(share, seed):
    whole = source_of(bdm.simulate(rich_scenario(), seed=seed))
    history = thinned(whole.history, share, np.random.default_rng(seed))
    part = Run(Simulation(whole.scenario, history))
    assert history.track_count < whole.history.track_count

    def ids_by_path(history):
        ids, starts = np.unique(history.samples.track_id, return_index=True)
        return pd.Series(ids, np.add.reduceat(history.samples.position_um[:, -1], starts))

    new = ids_by_path(history)
    old = ids_by_path(whole.history)[new.index]
    old_id = dict(zip(new, old, strict=True))
    light = ["photons", "diameter_um", "partner_id"]
    for name in ("events", "particles"):
        kept, before = getattr(part, name), whole.table(name)
        kept = kept[kept["track_id"].isin(new)].assign(track_id=lambda t: t["track_id"].map(old_id))
        before = before[before["track_id"].isin(old)]
        columns = kept.columns.difference(light)
        assert kept[columns].to_csv(index=False) == before[columns].to_csv(index=False)
        assert before["partner_id"].gt(0).tolist() == kept["partner_id"].gt(0).tolist()
        has_rows = kept["partner_id"].isin(new).to_numpy()
        assert kept["partner_id"][has_rows].map(old_id).tolist() == [
            *before["partner_id"][has_rows]
        ]


def test_every_particle_has_the_same_chance():
    history = source_of(bdm.simulate(small_scenario(count=13))).history
    rng, trials = np.random.default_rng(0), 300
    places = history.samples.position_um[:, 0]
    kept = [np.isin(places, thinned(history, 0.3, rng).samples.position_um) for _ in range(trials)]
    chance = round(0.3 * history.track_count) / history.track_count
    assert np.abs(np.mean(kept, axis=0) - chance).max() < 4.5 * (0.21 / trials) ** 0.5
