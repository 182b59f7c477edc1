"""Compiling the kernel's functions with numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Its machine code is kept on disk, if there is a folder that can be written."""
    # Without checks for division by zero, numba can drop its reference counting from the loop.
    try:
        return cast("_Function", njit(cache=True, error_model="numpy")(function))
    except RuntimeError:
        return cast("_Function", njit(error_model="numpy")(function))
