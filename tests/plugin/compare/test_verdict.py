import pandas as pd
import pytest

import napari_bdm as bdm
from napari_bdm.plugin.compare.verdict import verdict

pytestmark = pytest.mark.filterwarnings("ignore::napari_bdm.errors.Notice")
TRUTH = pd.DataFrame({"track_id": 1, "frame": range(10), "y": 5.0, "x": 7.0})
BROKEN = TRUTH.assign(track_id=[1] * 5 + [2] * 5).iloc[1:]


@pytest.mark.parametrize(
    ("results", "says"),
    [
        ({"b": BROKEN, "a": TRUTH}, "a does best on this truth: 1.00 out of 1 (HOTA), against 0."),
        ({"b": BROKEN}, "finds 90% of the true spots, with 0 false spots and 1 identity switch."),
        ({"a": TRUTH, "b": TRUTH}, "a and b do about equally well"),
        ({"a": TRUTH.assign(x=500.0)}, "a found none of the true spots."),
        ({"a": TRUTH.drop(columns="y")}, "No tracker gave a result."),
    ],
)
def test_the_verdict(results, says):
    assert says in verdict(bdm.compare(TRUTH, results))


def test_a_truth_of_only_some_spots_claims_nothing_about_false_ones():
    text = verdict(bdm.compare(TRUTH, {"b": BROKEN}, partial_truth=True))
    assert "90% of the known spots" in text and "false" not in text
