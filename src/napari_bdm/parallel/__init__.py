"""Many independent tasks, on this machine's cores or on a Dask cluster."""

from napari_bdm.parallel.tasks import run_tasks

__all__ = ["run_tasks"]
