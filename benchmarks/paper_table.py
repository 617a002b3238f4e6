"""Births, deaths and populations of `langerin-rab11` over 100 seeds, as a Markdown table.

Run: python benchmarks/paper_table.py
"""

import pandas as pd

import napari_bdm as bdm

SEEDS = 100
MARK = ["species", "regime"]


def counts(run):
    events = run.events
    return {
        "births": events[events.event == "birth"].value_counts(MARK),
        "deaths": events[events.event == "death"].value_counts(MARK),
        "present": run.tracks.value_counts(MARK) / run.scenario.acquisition.frames,
    }


def main():
    scenario = bdm.load_scenario("langerin-rab11")
    runs = [counts(bdm.simulate(scenario, seed=seed)) for seed in range(SEEDS)]
    print("| mean ± standard error |", " | ".join(map(" ".join, scenario.marks)), "|")
    for name in runs[0]:
        table = pd.DataFrame([[run[name].get(mark, 0) for mark in scenario.marks] for run in runs])
        cells = (f"{table[mark].mean():.1f} ± {table[mark].sem():.2g}" for mark in table)
        print(f"| {name} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
