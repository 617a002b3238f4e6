"""Progress through work that has several stages."""

from napari_bdm.progress import Progress

_STEPS = 1000  # Steps of progress in each stage.


def stage(progress: Progress, index: int, stages: int) -> Progress:
    """Return the callback for one of several equal stages."""
    return lambda done, total: progress(
        index * _STEPS + done * _STEPS // max(total, 1), stages * _STEPS
    )
