"""The benchmarks are run by hand, so a change could break one unseen."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from benchmarks import paper_table
from benchmarks.timing import seconds, spread
from tests.engine.test_paper_cell import IMPLIED

FOLDER = Path(__file__).parent.parent / "benchmarks"
NEEDS_TORCH = "network.py"


@pytest.mark.parametrize(
    "name", sorted({path.name for path in FOLDER.glob("*.py")} - {NEEDS_TORCH})
)
def test_a_benchmark_finds_what_it_imports(name):
    assert runpy.run_path(str(FOLDER / name))["__doc__"]


def test_works_are_timed_in_turns():
    now = [0]

    def takes(*durations):
        left = list(durations)
        return lambda: now.append(now[-1] + left.pop(0))

    ours, baseline = seconds(takes(2, 9, 3), takes(1, 3, 2), rounds=3, clock=lambda: now[-1])
    assert now == [0, 2, 3, 12, 15, 18, 20]
    assert spread(ours / baseline) == "2 (1.5 to 3)"


def test_the_counting_process_agrees_with_another_program():
    for name, runs in paper_table.implied(300, np.random.default_rng(0)).items():
        error = runs.std(axis=0) * np.sqrt(1 / 300 + 1 / 2000)
        # The other program made 2,000 runs, and its means are rounded.
        assert (abs(runs.mean(axis=0) - IMPLIED[name]) < 4 * error + 0.05).all()
