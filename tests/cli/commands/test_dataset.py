import os
import signal

import pandas as pd
import psutil
import pytest

import napari_bdm as bdm
from tests.saving_support import contents, finish, small_scenario, start_python, wait_until


@pytest.fixture
def command(tmp_path):
    bdm.save_scenario(small_scenario(), tmp_path / "small.yaml")
    return "dataset", tmp_path / "small.yaml", "--vary", "imaging.snr=2..10"


def test_it_states_the_size_first_and_then_makes_what_is_missing(cli, command, tmp_path):
    options = *command, "-o", tmp_path / "set", "--workers", 1, "--split", "0,0,1", "--frames", 2
    assert cli(*options, "--count", 1).err.startswith("Making 1 movie: about ")
    outcome = cli(*options, "--count", 3)
    assert outcome.err.startswith("Making 2 movies (1 done already)")
    assert outcome.out == f"{tmp_path / 'set' / 'manifest.csv'}: 3 movies\n"
    manifest = pd.read_csv(tmp_path / "set/manifest.csv")
    assert manifest["imaging.snr"].between(2, 10).all() and set(manifest["split"]) == {"test"}
    assert len(bdm.load_run(tmp_path / "set/movie-000002").movie) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--count", 0], "--count is 0"),
        (["--count", 1, "--vary", "imaging.snr"], "KEY=VALUES"),
        (["--count", 1, "--vary", "imaging.snr=1,2"], "only once"),
        (["--count", 1, "--split", "0.8,0.3,0"], "sum to 1"),
        (["--count", 1, "--workers", 0], "--workers is 0"),
    ],
)
def test_a_mistake_is_one_message_and_no_folder(cli, command, tmp_path, options, message):
    outcome = cli(*command, "-o", tmp_path / "set", *options)
    assert outcome.code == 2 and message in outcome.err and outcome.err.count("\n") == 1
    assert not (tmp_path / "set").exists()


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
@pytest.mark.slow
def test_ctrl_c_ends_the_workers_and_leaves_whole_movies(cli, command, tmp_path):
    folder, code = tmp_path / "set", "from napari_bdm.cli.app import main; main()"
    process = start_python(
        *("-c", code, *command, "-o", folder, "--count", 1000, "--workers", 2),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_until(lambda: len(list(folder.glob("movie-*"))) > 2 or process.poll())
    workers = psutil.Process(process.pid).children()
    process.send_signal(signal.SIGINT)
    out, err = finish(process)
    assert process.returncode == 130 and not out and "Traceback" not in err
    assert len(workers) == 2 and not any(worker.is_running() for worker in workers)
    assert not list(folder.rglob(".*")) and not (folder / "manifest.csv").exists()
    count = 1 + max(int(movie.name[-6:]) for movie in folder.glob("movie-*"))
    for place in (folder, tmp_path / "unbroken"):
        assert cli(*command, "-o", place, "--count", count, "--workers", 1).code == 0
    assert contents(folder) == contents(tmp_path / "unbroken")
