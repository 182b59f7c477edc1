"""Giving freed memory back, between stages that each need much of it."""

import ctypes
import gc


def release_memory() -> None:
    """Free what nothing refers to, and give it back."""
    gc.collect()
    trim_memory()


def trim_memory() -> None:
    """glibc keeps what one thread has freed from all the others, unless it is asked to trim."""
    try:
        ctypes.CDLL("libc.so.6").malloc_trim(0)
    except (OSError, AttributeError):
        return
