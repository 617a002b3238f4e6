"""Specs are built at their first use."""

import sys
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

from pydantic import create_model

from napari_bdm.model.spec import Positive, Spec


def test_threads_may_use_a_class_for_the_first_time_together():
    barrier, interval = Barrier(4), sys.getswitchinterval()

    def use(spec):
        barrier.wait()
        return spec.model_validate({"size": 2}).size

    specs = [create_model("Fresh", __base__=Spec, size=(Positive, 1.0)) for _ in range(150)]
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert {size for spec in specs for size in pool.map(use, [spec] * 4)} == {2}
    finally:
        sys.setswitchinterval(interval)
