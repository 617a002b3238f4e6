import threading
import time

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from napari_bdm.io import stack as module
from napari_bdm.io.stack import Stack, one_thread


def counting(frames, made):
    def frame(index):
        made.append(threading.current_thread())
        return np.full((1, 2, 3), index)

    scales = {"voxel_um": (1, 1), "interval_s": 1, "channel_names": ("a",)}
    return Stack(frame=frame, shape=(frames, 1, 2, 3), dtype=np.dtype(int), **scales)


@given(st.integers(1, 150))
def test_each_frame_comes_once_and_in_order(frames):
    made = []
    assert [frame[0, 0, 0] for frame in counting(frames, made).frames()] == [*range(frames)]
    assert len(made) == frames


def test_threads_stay_only_a_little_ahead_of_a_slow_writer(monkeypatch):
    monkeypatch.setattr(module, "core_count", lambda: 2)
    made = []
    frames = counting(10_000, made).frames()
    next(frames)
    time.sleep(0.1)
    assert 1 < len(made) <= 32 and threading.current_thread() not in made


def test_a_worker_uses_no_other_thread(monkeypatch):
    monkeypatch.setattr(module, "core_count", lambda: 2)
    made = []
    with one_thread():
        list(counting(50, made).frames())
    assert set(made) == {threading.current_thread()}
