import json

from tests.io.track_samples import SAMPLES


def test_it_prints_the_reading_and_the_first_rows(cli):
    outcome = cli("inspect", SAMPLES / "two_movies.csv", "--part", "cell_b")
    lines = [line.split() for line in outcome.out.splitlines()]
    assert (outcome.code, outcome.err) == (0, "")
    assert ["points", "3,", "in", "2D"] in lines and ["cell_a", "1", "0", "10", "20"] in lines


def test_an_open_question_is_printed_with_what_is_known(cli):
    outcome = cli("inspect", SAMPLES / "result_thunderstorm_swift.csv", "--json")
    data = json.loads(outcome.out)
    assert (data["program"], data["unit"], data["questions"]) == (
        "ThunderSTORM",
        "nm",
        ["pixel_um"],
    )
    assert outcome.code == 2 and "--pixel-um" in outcome.err
