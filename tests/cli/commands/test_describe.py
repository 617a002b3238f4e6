import json

import pandas as pd
import pytest

TABLE = "track_id,frame,y,x,regime\n1,0,0,0,free\n1,1,0,3,free\n2,1,5,5,held\n2,2,5,6,held\n"


@pytest.fixture
def spots(tmp_path):
    (path := tmp_path / "spots.csv").write_text(TABLE)
    return path


def test_one_file_gives_an_object_and_needs_no_scales(cli, spots):
    data = json.loads(cli("describe", spots, "--json").out)
    assert (data["births"], data["deaths"]) == ({"free": 0, "held": 1}, {"free": 1, "held": 0})


def test_several_files_stand_side_by_side(cli, spots):
    assert len(json.loads(cli("describe", spots, spots, "--json").out)) == 2
    lines = [line.split() for line in cli("describe", spots, spots).out.splitlines()]
    assert ["median", "step", "(px)", "3", "3"] in lines


def test_a_plot_is_not_overwritten_unasked(cli, spots, tmp_path):
    picture = tmp_path / "out.svg"
    assert cli("describe", spots, "--plot", picture).code == 0
    assert "Lifetimes" in picture.read_text(encoding="utf-8")
    assert "--overwrite" in cli("describe", spots, "--plot", picture).err
    assert ".png" in cli("describe", spots, "--plot", tmp_path / "out.doc").err


def test_the_real_tracks_give_the_papers_table(cli, real_data):
    data = json.loads(cli("describe", real_data / "rab11" / "data-Rab11.csv", "--json").out)
    assert data["births"] == {"brownian": 393, "superdiffusive": 24, "subdiffusive": 84}
    assert data["deaths"] == {"brownian": 395, "superdiffusive": 26, "subdiffusive": 93}


def test_the_estimates_of_several_files_are_saved_as_one_table(cli, tmp_path):
    (spots := tmp_path / "spots.csv").write_text(
        TABLE.replace("free", "brownian").replace("held", "superdiffusive")
    )
    out = tmp_path / "estimates.csv"
    scales = ("--pixel-um", 0.1, "--interval-s", 0.5)
    assert cli("describe", spots, spots, "--estimates", out, *scales).code == 0
    saved = pd.read_csv(out)
    assert saved.name.tolist() == ["spots 1", "spots 1", "spots 2", "spots 2"]
    assert (saved.diffusion_um2_s[0], saved.speed_um_s[1]) == pytest.approx((0.3**2 / 2, 0.2))
    assert "--overwrite" in cli("describe", spots, "--estimates", out).err


def test_micrometres_need_no_pixel_size(cli, spots, tmp_path):
    (path := tmp_path / "um.csv").write_text(TABLE.replace("y,x", "y (um),x (um)"))
    outcome = cli("describe", path)
    assert ["median", "step", "(µm)", "3"] in [line.split() for line in outcome.out.splitlines()]
    assert "lengths are given in µm" in outcome.err
    assert cli("describe", path, spots).code == 2
    (twins := tmp_path / "twins.csv").write_text("track,t,x,y,x_um,y_um\n1,0,2,4,1,2\n1,1,4,4,2,2")
    first, _ = json.loads(cli("describe", path, twins, "--json").out)
    assert (first["pixel_um"], first["step_px"]["free"]["median"]) == (0.5, 6)
