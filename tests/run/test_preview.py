import numpy as np
import pytest
from PIL import Image, ImageColor

import napari_bdm as bdm
from napari_bdm.io.colours import BLUE
from tests.saving_support import small_run, small_scenario


@pytest.mark.parametrize("case", ["3d-two-channels", "one-frame", "no-particles"])
def test_both_previews_play_every_frame(tmp_path, case):
    from imageio_ffmpeg import read_frames

    run = small_run(case)
    run.save(tmp_path, formats=["mp4", "gif"])
    stated, *pictures = read_frames(str(tmp_path / "preview.mp4"))
    assert (stated["codec"], stated["fps"], stated["size"]) == ("h264", 20, (900, 656))
    with Image.open(tmp_path / "preview.gif") as gif:
        assert gif.n_frames == len(pictures) == len(run.movie)
        assert (gif.info["duration"], gif.info["loop"]) == (50, 0)


def test_a_ring_in_the_regimes_colour_is_centred_on_its_spot(tmp_path):
    start = {"kind": "positions", "positions_um": {"a/free": [[1.0, 4.0]]}}
    scenario = small_scenario(frames=1).with_values({"start": start})
    bdm.simulate(scenario).save(tmp_path, formats=["gif"])
    with Image.open(tmp_path / "preview.gif") as gif:
        field = np.asarray(gif.convert("RGB"))[28:-28]
    ring = np.argwhere((field == ImageColor.getrgb(BLUE)).all(axis=-1)).mean(axis=0)
    spot = np.argwhere(field.min(axis=-1) > 200).mean(axis=0)
    expected = (np.array([1.0, 4.0]) / 0.16 + 0.5) * 600 / 36 - 0.5
    assert ring == pytest.approx(expected, abs=1)
    assert spot == pytest.approx(expected, abs=3)


def test_a_long_gif_is_cut_with_a_notice(tmp_path, monkeypatch):
    monkeypatch.setattr("napari_bdm.run.writers.GIF_FRAMES", 3)
    with pytest.warns(bdm.Notice, match="first 3 frames"):
        small_run().save(tmp_path, formats=["gif"])
    with Image.open(tmp_path / "preview.gif") as gif:
        assert gif.n_frames == 3
