from itertools import combinations

import pytest

from napari_bdm.tracks.figure import OTHER_COLOURS, REGIME_COLOURS
from tests.io.test_colours import VISIONS, least_difference


@pytest.mark.parametrize("vision", VISIONS)
def test_regimes_differ_for_every_reader_on_white_and_on_naparis_grey(vision):
    main = [*REGIME_COLOURS.values(), "white", "#262930"]
    assert least_difference(combinations(main, 2), vision) > 23
    assert least_difference(combinations([*main, *OTHER_COLOURS], 2), vision) > 10
