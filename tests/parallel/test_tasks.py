import json
import os
import socket
import warnings
from contextlib import ExitStack

import psutil
import pytest

import napari_bdm as bdm
from napari_bdm.parallel import run_tasks
from napari_bdm.parallel.tasks import prestart_workers
from tests.saving_support import contents, finish, small_scenario, start_python, wait_until

SCRIPT = """
import asyncio, os, pathlib, psutil, threadpoolctl, sys
import napari_bdm as bdm
from napari_bdm.parallel import run_tasks

class Seven(bdm.Distribution, kind="seven"):
    def draw(self, rng, count):
        return [7.0] * count

def task(item):
    if item == 1 and not os.path.exists("died"):
        pathlib.Path("died").touch()
        os._exit(1)
    family = [psutil.Process(), psutil.Process().parent()]
    hosts = {link.laddr.ip for process in family for link in process.net_connections()}
    threads = {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
    own = bdm.Distribution.model_validate({"kind": "seven"}).typical()
    return own, *hosts, *threads, "qtpy" in sys.modules

async def notebook_cell():
    return sorted(run_tasks(task, range(3), workers=2))

print("started")
print(asyncio.run(notebook_cell()), psutil.Process().children())
"""


def test_one_worker_is_this_process_and_reports_progress():
    seen = []
    results = run_tasks(
        lambda _: os.getpid(), "ab", workers=1, progress=lambda *at: seen.append(at)
    )
    assert list(results) == [("a", os.getpid()), ("b", os.getpid())]
    assert seen == [(0, 2), (1, 2), (2, 2)]


def doubt(item):
    warnings.warn(f"{item}% of the spots saturate", bdm.Notice, stacklevel=1)


def test_each_kind_of_notice_comes_once():
    with pytest.warns(bdm.Notice) as caught:
        list(run_tasks(doubt, [10, 20, 30], workers=1))
    assert [str(notice.message) for notice in caught] == ["10% of the spots saturate"]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"workers": 0}, "from 1 to"), ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "not both")],
)
def test_a_wrong_choice_of_workers_is_refused(options, message):
    with pytest.raises(bdm.InputError, match=message):
        list(run_tasks(abs, [1], **options))


@pytest.mark.slow
def test_an_unguarded_script_with_its_own_kind_outlives_a_lost_worker(tmp_path, monkeypatch):
    """Its workers have one thread and no Qt, listen on loopback only, and end with it."""
    pytest.importorskip("threadpoolctl")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")  # The workers must not inherit it.
    (tmp_path / "script.py").write_text(SCRIPT)
    out, err = finish(start_python("script.py", cwd=tmp_path))
    expected = [(item, (7.0, "127.0.0.1", 1, False)) for item in range(3)]
    assert (out, err) == (f"started\n{expected} []\n", "")
    assert (tmp_path / "died").exists()


@pytest.mark.slow
def test_a_task_that_kills_every_worker_ends_in_one_message():
    before = set(psutil.Process().children())
    with pytest.raises(bdm.InputError, match="killed each worker"):
        list(run_tasks(lambda item: item and os._exit(1), [0, 1], workers=2))
    assert set(psutil.Process().children()) == before


def test_a_head_start_leaves_a_core_free_and_no_process_behind(monkeypatch):
    monkeypatch.setattr("napari_bdm.parallel.tasks.core_count", lambda: 2)
    before = set(psutil.Process().children())
    with prestart_workers(100, None, None, ()):
        (worker,) = set(psutil.Process().children()) - before
    assert not worker.is_running()


@pytest.mark.slow
def test_busy_workers_end_when_their_parent_is_killed(tmp_path):
    code = (
        "import os, time; from napari_bdm.parallel import run_tasks\n"
        "list(run_tasks(lambda _: (os.mkdir(str(os.getpid())), time.sleep(200)), 'ab', workers=2))"
    )
    parent = start_python("-c", code, cwd=tmp_path)
    try:
        busy = wait_until(lambda: contents(tmp_path), seconds=90)
    finally:
        parent.kill()
    finish(parent, seconds=30)  # The workers hold its pipes open for as long as they live.
    assert str(parent.pid) not in busy


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr("napari_bdm.parallel.dispatch.CONNECT_S", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(bdm.InputError, match=f"cannot reach a Dask scheduler at {address}"):
            list(run_tasks(abs, [1], scheduler=address))


@pytest.mark.slow
def test_a_real_cluster(tmp_path, monkeypatch):
    """One test for its whole life, since starting one takes seconds."""

    def start(*arguments):
        private = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        link = "--scheduler-file", tmp_path / "scheduler.json"
        process = start_python("-m", "dask", *arguments, *private, *link, stdout=log, stderr=log)
        cleanup.callback(lambda: (process.kill(), process.wait()))
        return process

    def make(name, **options):
        vary = {"imaging.snr": (2, 9)}
        bdm.make_dataset(small_scenario(), tmp_path / name, count=6, vary=vary, **options)
        return contents(tmp_path / name)

    with ExitStack() as cleanup:
        log = cleanup.enter_context((tmp_path / "log").open("w"))
        scheduler, file = start("scheduler", "--port", "0"), tmp_path / "scheduler.json"
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with monkeypatch.context() as patch, pytest.raises(bdm.InputError, match="no worker"):
            patch.setattr("napari_bdm.parallel.dispatch.PATIENCE_S", 0.1)
            list(run_tasks(abs, [1], scheduler=address))

        alone = "--no-nanny", "--nthreads", "2", "--local-directory", tmp_path
        doomed, _ = (start("worker", *alone) for _ in range(2))
        lost = make("far", scheduler=address, progress=lambda done, _: done and doomed.kill())
        assert lost == make("near", workers=1)
        assert doomed.wait() and not psutil.pid_exists(doomed.pid)

        with pytest.raises(bdm.InputError, match="unknown preset"):
            list(run_tasks(bdm.load_scenario, ["nothing"], scheduler=address))
        with pytest.raises(RecursionError):
            list(run_tasks(lambda _: (lambda f: f(f))(lambda f: f(f)), [0], scheduler=address))
        with pytest.raises(FileNotFoundError):
            list(run_tasks(os.stat, [tmp_path / "nothing"], scheduler=address))
        with pytest.warns(bdm.Notice, match="far away"):
            list(run_tasks(warnings.warn, [bdm.Notice("far away")], scheduler=address))
        with pytest.raises(bdm.InputError, match="lost the scheduler"):
            for _ in run_tasks(abs, range(1000), scheduler=address):
                scheduler.kill()
