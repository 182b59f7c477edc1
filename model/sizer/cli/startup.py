"""Settings that a command may make and a library must not, since they change the whole process."""

import gc
import os


def tune_process() -> None:
    """Keep BLAS to one thread, and collect garbage less often."""
    # BLAS has only short vectors to work on, and its idle threads spin on the solver cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000, 20, 100)
