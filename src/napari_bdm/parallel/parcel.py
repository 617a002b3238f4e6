"""A task's function as it travels to a worker, and its result and notices as they come back."""

import pickle
from collections.abc import Callable
from functools import cache
from typing import Any

import cloudpickle

from napari_bdm.errors import InputError
from napari_bdm.io.stack import one_thread
from napari_bdm.model.spec import Kind
from napari_bdm.parallel.notices import divert_notices, gathered
from napari_bdm.version import __version__

# For good, since `catch_warnings` is not safe on a worker with several threads.
_divert_once = cache(divert_notices)


def pack(function: Callable[[Any], Any]) -> bytes:
    """With the user's own kinds, which a worker must know by name."""
    kinds = {}
    for family in Kind.__subclasses__():
        for name, member in family.kinds().items():
            if not member.__module__.startswith("napari_bdm."):
                kinds[family, name] = _if_it_travels(member)
    try:
        return cloudpickle.dumps((kinds, function))
    except Exception as error:  # Each object refuses in its own way.
        raise InputError(
            f"the work cannot be sent to other processes ({error}); use one worker (--workers 1)"
        ) from error


def perform(version: str, parcel: bytes, item: Any) -> tuple[Any, list[str]]:
    """Runs on a worker. The parcel comes from the user's own client, never from a file."""
    if version != __version__:
        raise InputError(
            f"a worker has napari-bdm {__version__} and this program {version}; "
            "install the same on all"
        )
    function = _unpack(parcel)
    _divert_once()
    with one_thread(), gathered() as notices:
        return function(item), notices


def _if_it_travels(member: type) -> bytes | None:
    try:
        return cloudpickle.dumps(member)
    except Exception:  # It may be of no use to this task; if it is, that fails in its turn.
        return None


def _unpack(parcel: bytes) -> Callable[[Any], Any]:
    try:
        kinds, function = pickle.loads(parcel)
    except ImportError as error:
        raise InputError(f"a worker lacks a module ({error}); install it on all") from error
    for (family, name), member in kinds.items():
        try:
            family._registry[name] = pickle.loads(member)
        except (ImportError, AttributeError, TypeError):
            continue
    return function
