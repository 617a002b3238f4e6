import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_bdm.evaluate.trackers.catalogue import split_text, tracker_text
from napari_bdm.evaluate.tuning.optimize import maximize
from napari_bdm.evaluate.tuning.space import Choices, Range, dimension, range_in_text


def search(score, space, start, trials, scattered=0):
    tried = []
    best = maximize(
        lambda settings: tried.append(settings) or score(**settings),
        space,
        start,
        trials=trials,
        scattered=scattered,
        rng=np.random.default_rng(0),
    )
    return best, tried


def test_it_climbs_a_tilted_hill_within_its_trials_and_tries_nothing_twice():
    def score(a, b, n):
        return -(np.log(a / 3) ** 2) - (b - np.log(a) + 2) ** 2 - 0.02 * (n - 14) ** 2

    space = {"a": Range(0.5, 20.0), "b": Range(-3.0, 3.0), "n": Range(0, 20, True)}
    best, tried = search(score, space, {"a": 8.0, "b": 1.5, "n": 6}, 30)
    assert tried[0] == {"a": 8.0, "b": 1.5, "n": 6}
    assert len(set(map(repr, tried))) == len(tried) <= 30 and score(**best) > -0.05


def test_a_small_grid_is_tried_in_full_and_a_tie_keeps_the_start():
    space = {"kind": Choices(["a", "b"]), "n": Range(0, 2, True)}
    best, tried = search(lambda kind, n: 0, space, {"kind": "b", "n": 1}, 6)
    assert len(tried) == 6 and best == {"kind": "b", "n": 1}


def test_scattered_trials_find_a_peak_beside_a_flat_start():
    best = search(lambda a: max(0, 1 - abs(a - 9)), {"a": Range(0.0, 10.0)}, {"a": 1}, 20, 10)[0]
    assert best["a"] == pytest.approx(9, abs=0.3)


@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e6), st.floats(0, 1))
def test_a_range_gives_values_inside_it_near_the_place_asked_for(low, width, position):
    span = Range(low, low + width)
    assert span.low <= span.value(position) <= span.high
    assert span.position(span.value(position)) == pytest.approx(position, abs=0.04)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1..5", Range(1, 5, True)),
        ("-1.5..2", Range(-1.5, 2.0)),
        ("1e-3..1", Range(0.001, 1.0)),
        ("a|2|true", Choices(["a", 2, True])),
        ("../model.pt", None),
    ],
)
def test_ranges_are_read_from_text(text, expected):
    given = range_in_text(split_text(f"mine,key={text}")[1]["key"])
    assert (given and dimension("key", given, False)) == expected


def test_settings_survive_being_written_as_text():
    settings = {"a": [1.5, 2], "b": "true", "c": None, "d": 1e-7, "e": "my model.pt", "f": False}
    assert split_text(tracker_text("my.py:f", settings)) == ("my.py:f", settings)
