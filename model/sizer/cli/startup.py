"""Settings that a command may make and a library must not, since they change the whole process."""

import gc
import os
import sys
from importlib import import_module
from types import ModuleType


class _Deferred(ModuleType):
    """Stands in for a module until something in it is asked for."""

    def __getattr__(self, name: str) -> object:
        if name.startswith("__"):
            raise AttributeError(name)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), name)


def tune_process() -> None:
    """Keep BLAS to one thread, collect garbage less often, and put off an import."""
    # BLAS has only short vectors to work on, and its idle threads spin on the solver cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000, 20, 100)
    # PyPSA imports it for charts that no command draws, which takes over a second.
    sys.modules.setdefault("seaborn", _Deferred("seaborn"))
