"""Running points: in this process, on a local cluster or on one that is there already."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import Any

from sizer.errors import InputError, SolveError, excerpt
from sizer.inputs import Inputs
from sizer.solve.monitor import usable_cores
from sizer.solve.tuning import MAX_THREADS
from sizer.studies.sweep.points import code_digest
from sizer.studies.sweep.work import Figures, failure, solve_batch, solved_in_turn

Jobs = Iterator[dict[str, Inputs]]
"""Batches of points by their keys. Those of one batch differ in costs or finance alone."""
Outcomes = Iterator[tuple[str, Figures]]
_CONNECT_S = 20
_IN_FLIGHT_PER_WORKER, _LEAST_IN_FLIGHT = 3, 32


def in_turn(jobs: Jobs, options: Mapping[str, Any], lanes: int = 1) -> Outcomes:
    """Each point's key and outcome, with no cluster."""
    for batch in jobs:
        yield from zip(batch, solved_in_turn(list(batch.values()), options, lanes), strict=True)


def on_cluster(
    jobs: Jobs,
    options: Mapping[str, Any],
    scheduler: str | None,
    workers: int | None,
    say: Callable[[str], None],
) -> Outcomes:
    """Each point's key and outcome, as they finish. One batch alone needs no local cluster."""
    cores = workers or usable_cores()
    waiting = list(islice(jobs, cores))
    if not waiting or (scheduler is None and len(waiting) == 1 < cores):
        yield from in_turn(iter(waiting), options, lanes=min(cores, MAX_THREADS))
        return
    from distributed import as_completed

    with _client(scheduler, len(waiting)) as client:
        if not client.nthreads():
            say(f"Waiting for workers to join {scheduler}")
        running, keys = as_completed(loop=client.loop), dict[str, list[str]]()
        while True:
            # Inputs travel with each task, so a lost worker takes nothing with it.
            room = max(_IN_FLIGHT_PER_WORKER * len(client.nthreads()), _LEAST_IN_FLIGHT) - len(keys)
            for batch in [*waiting, *islice(jobs, max(room - len(waiting), 0))]:
                # Batches share their first point, so the last one names the task.
                points, name = list(batch.values()), f"point-{next(reversed(batch))}"
                future = client.submit(solve_batch, points, options, code_digest(), key=name)
                keys[future.key], waiting = list(batch), []
                running.add(future)
            if not keys:
                return
            future = next(running)
            try:
                found = future.result()
            except Exception as error:
                if future.status != "error":
                    raise SolveError(
                        "The scheduler was lost. The finished points are kept; run the sweep again."
                    ) from None
                found = [failure(error)] * len(keys[future.key])
            yield from zip(keys.pop(future.key), found, strict=True)


@contextmanager
def _client(scheduler: str | None, workers: int) -> Iterator[Any]:
    import dask
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        # Solvers hold memory that dask cannot spill, and one point may need more than its share.
        actions = ("spill", "pause", "target", "terminate")
        settings = {f"distributed.worker.memory.{action}": False for action in actions}
        stack.enter_context(
            dask.config.set(settings | {"distributed.worker.profile.enabled": False})
        )
        address: Any = scheduler or stack.enter_context(
            LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                memory_limit=0,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            client = Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError, TypeError):
            raise InputError(
                f"scheduler: {excerpt(scheduler)} does not answer. Start `dask scheduler`, "
                "and give its address, such as tcp://127.0.0.1:8786."
            ) from None
        try:
            yield stack.enter_context(client)
        except (KeyboardInterrupt, GeneratorExit):
            # Closing cancels the client's own tasks, and each would log a traceback.
            for name in ("distributed", "tornado", "asyncio"):
                logging.getLogger(name).setLevel(logging.CRITICAL)
            raise
