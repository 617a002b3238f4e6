import threading
import time
import warnings

import pytest
from qtpy.QtCore import QEvent
from qtpy.QtWidgets import QApplication

import napari_bdm as bdm
from napari_bdm.plugin.qt.jobs import JobBar


class Endless:
    def __init__(self):
        self.stopped = threading.Event()

    def __call__(self, progress):
        try:
            while True:
                progress(1, 4)
                time.sleep(0.002)
        finally:
            self.stopped.set()


@pytest.fixture
def bar(qtbot):
    qtbot.addWidget(bar := JobBar())
    return bar


def test_work_is_off_the_gui_thread_and_its_result_is_on_it(bar, finish):
    threads = []
    here = threading.current_thread
    bar.start("Work", lambda _: here(), lambda worker: threads.extend([worker, here()]))
    finish(bar)
    assert threads[0] is not threading.main_thread() and threads[1] is threading.main_thread()


def test_progress_shows_and_cancel_stops_the_work(bar, qtbot):
    bar.start("Work", work := Endless(), pytest.fail)
    qtbot.waitUntil(lambda: bar.progress_bar.text() == "Work… 25%")
    bar.cancel_button.click()
    assert work.stopped.wait(10) and not bar.busy


def test_cancel_is_not_offered_while_the_result_is_shown(bar, finish):
    offered = []
    bar.start("Work", lambda _: 1, lambda _: offered.append(bar.cancel_button.isEnabled()))
    finish(bar)
    assert offered == [False] and bar.cancel_button.isEnabled()


def test_a_newer_job_replaces_the_one_before(bar, finish):
    results = []
    bar.start("Old", work := Endless(), pytest.fail)
    bar.start("New", lambda _: 1, results.append)
    finish(bar)
    assert work.stopped.wait(10) and results == [1]


def test_deleting_the_bar_stops_the_work(qapp):
    bar = JobBar()
    bar.start("Work", work := Endless(), pytest.fail)
    bar.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert work.stopped.wait(10)


def test_a_mistake_and_a_notice_are_shown_in_place(bar, finish):
    bar.start("Work", lambda _: bdm.load_scenario("brownain"), pytest.fail)
    finish(bar)
    assert "did you mean 'brownian'" in bar.message.text() and bar.message.tone == "error"
    for _ in range(2):
        bar.start("Work", lambda _: warnings.warn("Dim", bdm.Notice, stacklevel=1), lambda _: None)
        finish(bar)
        assert (bar.message.text(), bar.message.tone) == ("Dim", "notice")


def test_a_bug_is_not_hidden(bar, finish, qtbot):
    with qtbot.captureExceptions() as raised:
        bar.start("Work", lambda _: 1 / 0, pytest.fail)
        finish(bar)
    assert raised[0][0] is ZeroDivisionError and "ZeroDivisionError" in bar.message.text()
