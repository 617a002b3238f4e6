import numpy as np
import pandas as pd
import pytest
import tifffile

import napari_bdm as bdm
from tests.saving_support import same, small_run, small_scenario, visible


@pytest.mark.parametrize(
    ("case", "held_out"),
    [("3d-two-channels", [3]), ("blinking", [10, 11]), ("one-frame", []), ("no-particles", [3])],
)
def test_each_image_has_the_visible_spots_of_its_frame_and_channel(tmp_path, case, held_out):
    run = small_run(case)
    folder = run.save(tmp_path, formats=["spotiflow"]) / "spotiflow"
    movie, spots, axes = np.asarray(run.movie), visible(run), run.scenario.acquisition.axes
    # Spotiflow pairs the files by their sorted order.
    images, tables = (sorted(folder.glob(f"*/*.{ending}")) for ending in ("tif", "csv"))
    for (frame, channel), image, table in zip(
        np.ndindex(movie.shape[:2]), images, tables, strict=True
    ):
        assert image.parent.name == ("val" if frame in held_out else "train")
        assert same(tifffile.imread(image), movie[frame, channel])
        points = pd.read_csv(table, dtype=str).astype(float)
        own = (spots["frame"] == frame) & (spots["channel"] == run.channel_names[channel])
        assert tuple(points) == axes and same(points, spots.loc[own, list(axes)])


def test_a_real_movies_own_spots_are_said_to_be_unlabelled(tmp_path):
    run = bdm.simulate(small_scenario(), add_to=small_run("no-particles").movie[:, 0])
    with pytest.warns(bdm.Notice, match="spotiflow can mark only the added spots"):
        run.save(tmp_path, formats=["spotiflow"])
