"""Giving freed memory back, between stages that each need much of it."""

import ctypes
import gc


def release_memory() -> None:
    """glibc keeps what one thread has freed from all the others, unless it is asked to trim."""
    gc.collect()
    try:
        ctypes.CDLL("libc.so.6").malloc_trim(0)
    except (OSError, AttributeError):
        return
