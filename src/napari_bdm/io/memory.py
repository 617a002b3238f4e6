"""Giving freed memory back to the system."""

import ctypes
import sys

import pyarrow


def release_memory() -> None:
    """Allocators keep what one stage of work has freed, and the next would come on top of it."""
    pyarrow.default_memory_pool().release_unused()
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "malloc_trim"):
        libc.malloc_trim(0)
