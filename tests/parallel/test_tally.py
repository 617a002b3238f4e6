import time

import pytest
from distributed import LocalCluster

import napari_bdm as bdm
from napari_bdm.parallel import run_tasks
from napari_bdm.progress import Cancelled
from tests.evaluate.runs import tiny_scenario


@pytest.fixture(scope="module")
def scheduler():
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **options) as cluster:
        yield cluster.scheduler_address


def test_a_task_on_a_cluster_reports_its_steps_and_stops_when_cancelled(scheduler, tmp_path):
    def endless(item, report):
        try:
            for _ in range(3000):
                report(3, 10)
                time.sleep(0.01)
        except Cancelled:
            (tmp_path / "stopped").touch()

    def cancel(done, total):
        if (done, total) == (30, 100):
            raise Cancelled

    with pytest.raises(Cancelled):
        list(run_tasks(endless, [1], scheduler=scheduler, progress=cancel, steps=100))
    deadline = time.monotonic() + 20
    while not (tmp_path / "stopped").exists():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_tuning_on_a_cluster_gives_what_it_gives_here(scheduler, monkeypatch):
    monkeypatch.setattr("napari_bdm.evaluate.tuning.search.MOST_SEARCH_MOVIES", 1)
    options = {"trackers": ["kalman", "kalman,memory=0"], "trials": 2, "seeds": 2}
    here = bdm.tune(tiny_scenario(), **options, workers=1)
    assert bdm.tune(tiny_scenario(), **options, scheduler=scheduler).to_dict() == here.to_dict()
