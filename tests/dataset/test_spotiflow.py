import os

import pytest
import tifffile

import napari_bdm as bdm
from tests.saving_support import contents, same, small_scenario


def make(folder, count=3, formats=("spotiflow",), split=(0.4, 0.3, 0.3), **options):
    scenario = small_scenario(frames=2)
    return bdm.make_dataset(
        scenario, folder, count=count, split=split, formats=formats, workers=1, **options
    )


@pytest.mark.parametrize("has_links", [True, False])
def test_each_movie_is_whole_in_the_split_of_the_manifest(tmp_path, monkeypatch, has_links):
    def refuse(*_):
        raise OSError

    if not has_links:
        monkeypatch.setattr(os, "link", refuse)
    make(tmp_path, count=2)
    (tmp_path / "movie-000000/spotiflow/val/t000001-c0.tif").write_bytes(b"damaged")
    manifest = make(tmp_path)
    assert len(list(tmp_path.glob("spotiflow/*/*.csv"))) == 6
    for row in manifest.itertuples():
        images = sorted(tmp_path.glob(f"spotiflow/*/{row.folder}-*.tif"))
        assert {image.parent.name for image in images} == {row.split.replace("idation", "")}
        movie = bdm.load_run(tmp_path / row.folder).movie[:, 0]
        assert same([tifffile.imread(image) for image in images], movie)


def test_overwriting_leaves_no_earlier_image_and_keeps_the_users_files(tmp_path):
    make(tmp_path)
    (model := tmp_path / "spotiflow/model.pt").write_bytes(b"mine")
    with pytest.warns(bdm.Notice, match="needs a movie in both train and val"):
        make(tmp_path, count=1, overwrite=True)
    assert len(list(tmp_path.glob("spotiflow/*/*"))) == 4 and model.read_bytes() == b"mine"
    model.unlink()
    make(tmp_path, count=1, formats=(), overwrite=True)
    assert not (tmp_path / "spotiflow").exists()


def test_a_foreign_folder_or_too_many_files_are_refused_before_any_work(tmp_path):
    make(tmp_path, count=1, formats=())
    with pytest.raises(bdm.InputError, match="800,000 files"):
        make(tmp_path, count=200_000, overwrite=True)
    (tmp_path / "spotiflow").mkdir()
    (tmp_path / "spotiflow/mine.csv").write_text("y,x")
    before = contents(tmp_path)
    with pytest.raises(bdm.InputError, match="spotiflow is not empty"):
        make(tmp_path, overwrite=True)
    assert contents(tmp_path) == before
