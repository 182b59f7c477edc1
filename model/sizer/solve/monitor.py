"""Progress, the time limit and Ctrl-C, for solvers that hold the thread they run in."""

import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, wait
from typing import Any, TypeVar

import highspy

from sizer.errors import TimeLimitError
from sizer.progress import Status
from sizer.solve import tuning

T = TypeVar("T")
Progress = Callable[[str], None]


def usable_cores() -> int:
    """The cores that this process may run on, which on a cluster are fewer than the machine's."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class Monitor:
    """One optimisation's progress, warnings, time limits and threads."""

    def __init__(
        self,
        time_limit_s: float | None = None,
        progress: Progress | None = None,
        lanes: int = 0,
        stop_after_s: float | None = None,
    ) -> None:
        self.lanes = lanes or min(usable_cores(), tuning.MAX_THREADS)
        """How many solves run at once."""
        self.warnings: list[str] = []
        self.is_stopping = False
        self.stopped_early = False
        """Whether any work was left undone for being late."""
        self._time_limit_s, self._stop_after_s = time_limit_s, stop_after_s
        self._progress, self._started = progress, time.monotonic()
        self._status, self._said_at_s = Status(""), 0.0

    def restart(self) -> None:
        """Begin a further run on the same solvers, with its own time limits and warnings."""
        self._started, self.warnings, self.stopped_early = time.monotonic(), [], False

    @property
    def elapsed_s(self) -> float:
        """Time since the start."""
        return time.monotonic() - self._started

    @property
    def is_late(self) -> bool:
        """Whether to finish with what there is. Ask only where that leaves work undone."""
        if self._stop_after_s is not None and self.elapsed_s > self._stop_after_s:
            self.stopped_early = True
        return self.stopped_early

    def say(self, stage: str, done: float | None = None) -> None:
        """Report the stage, and the share of the whole run that is done."""
        self.report(stage=stage, done=max(done or 0.0, self._status.done))

    def found(self, npv: float, is_checked: bool) -> None:
        """Show an NPV if it is the best so far. A checked one replaces any estimate."""
        known = self._status
        if known.npv is None or (is_checked, npv) > (known.is_checked, known.npv):
            self.report(npv=npv, is_checked=is_checked, gap=None)

    def forget_estimate(self, even_checked: bool = False) -> None:
        """Stop showing the best NPV, as later ones will not be comparable with it."""
        if even_checked:
            self._status = Status(self._status.stage, currency=self._status.currency)
        elif not self._status.is_checked:
            self._status = self._status.changed(npv=None)

    def report(self, **changes: Any) -> None:
        """Change some fields of the `Status`, and pass it on."""
        self._status, self._said_at_s = self._status.changed(**changes), self.elapsed_s
        if self._progress:
            self._progress(self._status)

    def warn(self, message: str) -> None:
        """Keep a warning for the summary."""
        if message not in self.warnings:
            self.warnings.append(message)

    def check(self) -> None:
        """Raise if the run should not go on."""
        if self._time_limit_s is not None and self.elapsed_s > self._time_limit_s:
            raise TimeLimitError(
                f"The time limit of {self._time_limit_s:g} s ran out before an optimum was found, "
                "so there is no result. Raise the limit, or shrink the problem with a coarser "
                "`resolution_minutes`, fewer free sizes or a wider gap."
            )
        if self.is_stopping:
            raise KeyboardInterrupt

    def share(self, jobs: Sequence[Callable[[], T]], cancel: Callable[[], object]) -> list[T]:
        """Run any number of jobs on all lanes, each lane taking the next that is waiting."""
        waiting, found = deque(enumerate(jobs)), dict[int, T]()

        def work() -> None:
            while not self.is_stopping:
                try:
                    index, job = waiting.popleft()
                except IndexError:
                    return
                found[index] = job()

        self.run([work] * min(self.lanes, len(jobs)), cancel)
        return [found[index] for index in range(len(jobs))]

    def run(
        self, jobs: Sequence[Callable[[], T]], cancel: Callable[[], object] = lambda: None
    ) -> list[T]:
        """Run jobs side by side while this thread stays free for signals and the time limit."""
        self.check()
        futures: list[Future[T]] = [Future() for _ in jobs]
        for job, future in zip(jobs, futures, strict=True):
            # Daemon threads, so that a solver that cannot be cancelled never holds up an exit.
            threading.Thread(target=_fulfil, args=(job, future), daemon=True).start()
        try:
            while True:
                done, waiting = wait(futures, tuning.POLL_INTERVAL_S, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                if not waiting:
                    return [future.result() for future in futures]
                self.check()
                if self.elapsed_s - self._said_at_s > tuning.PROGRESS_INTERVAL_S:
                    self.report()
        except BaseException:
            if not all(future.done() for future in futures):
                self.is_stopping = True
                cancel()
                wait(futures, tuning.CANCEL_WAIT_S)
            raise


def _fulfil(job: Callable[[], T], future: Future[T]) -> None:
    try:
        future.set_result(job())
    except BaseException as error:
        future.set_exception(error)
    finally:
        # A thread that ends with HiGHS's workers still attached can deadlock on Windows.
        if sys.platform == "win32":
            highspy.Highs.resetGlobalScheduler(False)
