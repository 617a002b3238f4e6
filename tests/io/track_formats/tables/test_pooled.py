import pandas as pd
import pytest

from napari_bdm.io.track_files import inspect_tracks
from napari_bdm.tracks.lineage import lineage_of
from tests.io.track_samples import SAMPLES, points, saved, walks

MOVIES = [walks(1, 300, seed=seed) for seed in range(4)]


@pytest.fixture
def inspect(tmp_path):
    return lambda table, **options: inspect_tracks(
        saved(tmp_path, table.to_csv(index=False)), **options
    )


def pooled(**columns):
    rows = pd.DataFrame(columns).to_dict("records")
    return pd.concat([movie.assign(**row) for movie, row in zip(MOVIES, rows, strict=False)])


def test_a_track_does_not_jump_from_one_movie_to_the_next():
    reading = inspect_tracks(SAMPLES / "two_movies.csv")
    assert reading.tracks.groupby("track_id")["x"].diff().dropna().tolist() == [1] * 4
    assert "going by file" in reading.notices[0]
    assert (reading.parts, reading.doubts) == (("cell_a", "cell_b"), ("part",))


@pytest.mark.parametrize(
    ("columns", "second"),
    [
        ({"Filename": ["a.tif", "b.tif"]}, "b.tif"),
        ({"Zelle": [7, 9]}, "9"),
        ({"drug": ["no", "no", "yes", "yes"], "cell": [1, 2, 1, 2]}, "no, 2"),
    ],
)
def test_ids_that_start_again_are_kept_apart_and_one_movie_can_be_chosen(inspect, columns, second):
    table = pooled(**columns)
    expected = [points(inspect(movie).tracks) for movie in MOVIES[: len(table) // 72]]
    whole = inspect(table).tracks
    assert [point[1:] for point in points(whole)] == [p[1:] for one in expected for p in one]
    assert whole["track_id"].nunique() == 6 * len(expected)
    chosen = inspect(table, part=second)
    assert (points(chosen.tracks), chosen.part, chosen.notices) == (expected[1], second, ())
    assert inspect(table, part="other").questions == ("part",)


@pytest.mark.parametrize("frames_in_a_file", [1, 4])
def test_one_movie_in_several_files_stays_whole(inspect, frames_in_a_file):
    reading = inspect(MOVIES[0].assign(file=MOVIES[0]["frame"] // frames_in_a_file))
    assert (reading.tracks["track_id"].nunique(), reading.notices) == (6, ())


def test_parents_stay_in_their_own_movie(inspect):
    table = pooled(movie=["a", "b"])
    table["parent_track_id"] = table["particle"].map({2: 1}).fillna(-1)
    assert lineage_of(inspect(table).tracks) == {2: [1], 8: [7]}


def test_a_part_of_a_file_that_has_none_is_refused(inspect):
    assert "no part 'a'" in inspect(MOVIES[0], part="a").problem
