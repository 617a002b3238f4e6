"""Births, deaths and populations of `langerin-rab11`, beside what the paper's parameters imply.

The implied rows come from the counting process alone, written out below from Section 3.2 of
Balsollier et al. (arXiv:2303.06951). It uses neither the preset nor the engine.
"""

import numpy as np
import pandas as pd

import napari_bdm as bdm

SEEDS, COUNTING_RUNS = 100, 10_000
MARK = ["species", "regime"]

# Rows are Langerin and Rab11. Columns are the Brownian, superdiffusive and subdiffusive regimes.
FRAMES, INTERVAL_S, AT_START, COLOCALISED = 1199, 0.14, (37, 23), 0.07
SHARES = np.array([[603, 78, 66], [393, 24, 84]]) / [[747], [501]]
BIRTHS_PER_S = np.array([[747], [501]]) / 167.86
DEATHS_PER_PARTICLE_S = np.array([[0.17, 0.14, 0.07], [0.21, 0.25, 0.08]])
TRANSFORMATIONS_PER_S = np.array([[15], [1]]) / 167.86
NEXT_REGIME = np.array([[0, 0.25, 0.75], [0.5, 0, 0.5], [1, 0, 0]])


def jump_rates(present):
    """Return each run's rates of 6 births, 6 deaths and 18 transformations."""
    totals = present.sum(axis=2, keepdims=True)
    regimes = present / totals.clip(1)
    newborn = np.tile(SHARES, (len(present), 1, 1))
    # A colocalised Langerin particle takes the regime of its Rab11 partner, if there is one.
    newborn[:, 0] += COLOCALISED * (regimes[:, 1] - SHARES[0]) * (totals[:, 1] > 0)
    transformations = (TRANSFORMATIONS_PER_S * regimes)[..., None] * NEXT_REGIME
    rates = BIRTHS_PER_S * newborn, DEATHS_PER_PARTICLE_S * present, transformations
    return np.hstack([part.reshape(len(present), -1) for part in rates])


def implied(runs, rng):
    """Run Gillespie's algorithm on the six counts, for all runs at once."""
    present = rng.multinomial(AT_START, SHARES, (runs, 2)).reshape(runs, 6)
    unit = np.eye(6, dtype=int).reshape(2, 3, 6)
    switches = unit[:, None] - unit[:, :, None]
    changes = np.vstack([part.reshape(-1, 6) for part in (unit, -unit, switches)])
    jumps, exposure = np.zeros((runs, len(changes)), int), np.zeros(present.shape)
    left_s = np.full(runs, duration_s := (FRAMES - 1) * INTERVAL_S)
    while left_s.any():
        rates = jump_rates(present.reshape(runs, 2, 3)).cumsum(axis=1)
        wait_s = np.minimum(rng.exponential(1 / rates[:, -1]), left_s)
        exposure += present * wait_s[:, None]
        left_s -= wait_s
        jump = (rates > rng.uniform(0, rates[:, -1])[:, None]).argmax(axis=1)
        jumps[np.arange(runs), jump] += left_s > 0
        present += changes[jump] * (left_s > 0)[:, None]
    return {"births": jumps[:, :6], "deaths": jumps[:, 6:12], "present": exposure / duration_s}


def counts(run):
    events = run.events
    return {
        "births": events[events.event == "birth"].value_counts(MARK),
        "deaths": events[events.event == "death"].value_counts(MARK),
        "present": run.tracks.value_counts(MARK) / run.scenario.acquisition.frames,
    }


def print_row(name, table, decimals):
    table = pd.DataFrame(table)
    cells = (f"{table[i].mean():.{decimals}f} ± {table[i].sem():.{decimals}f}" for i in table)
    print(f"| {name} |", " | ".join(cells), "|")


def main():
    scenario = bdm.load_scenario("langerin-rab11")
    expected = implied(COUNTING_RUNS, np.random.default_rng(0))
    runs = [counts(bdm.simulate(scenario, seed=seed)) for seed in range(SEEDS)]
    print("| mean ± standard error |", " | ".join(map(" ".join, scenario.marks)), "|")
    for name, decimals in (("births", 1), ("deaths", 1), ("present", 2)):
        ours = [[run[name].get(mark, 0) for mark in scenario.marks] for run in runs]
        print_row(name, ours, decimals)
        print_row("implied", expected[name], decimals)


if __name__ == "__main__":
    main()
