"""Sharing an experiment's points among workers, with a progress bar, and keeping what they finish.

Sweeps, scans and benchmarks all run here. Each cuts its points into tasks, whose size does not depend on the
workers, so neither do the numbers.
"""

from __future__ import annotations

import math
import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

import numpy as np

from pulses.errors import InputError
from pulses.simulation.native.engine import build_kernels
from pulses.simulation.noise.shots import Shots, check_shots, shots_seconds
from pulses.support import checks
from pulses.support.progress import progress_bar

TOLERANCE = 1e-8  # by default, in sweeps and benchmarks
INTERRUPTED = "interrupted"  # among the failures, after Ctrl-C
# Seconds that a task's points would take one by one: enough to repay handing it over, and little to lose.
_SHORTEST, _LONGEST = 0.2, 0.5
_QUTIP_BATCH, _QUTIP_FEWEST = 5.0, 32  # seconds one by one, and the fewest points, in a batch for QuTiP
_MOST_ENTRIES = 2**19  # of all the states in a task
_IN_FLIGHT = 512  # tasks handed to the executor at a time
_PATIENCE = 0.2  # seconds of waiting between looks at the executor; on Windows, between chances to interrupt
_WINDOWS_PROCESSES = 61  # the most that ProcessPoolExecutor allows there
_own_thread = threading.local()  # in a thread of our own pools, `abandoned` is that pool's event


class Task(NamedTuple):
    """`function(*arguments)` runs on a worker, and gives one row of numbers for each of `points`."""

    points: np.ndarray
    function: Callable[..., np.ndarray]
    arguments: tuple[Any, ...]


class Outcome(NamedTuple):
    """A row of `values` for each point, NaN where it was not finished, and the reasons for that."""

    values: np.ndarray
    failures: tuple[str, ...]


def run_tasks(
    tasks: Iterable[Task],
    shape: tuple[int, int],
    executor: Any,
    engine: str,
    title: str,
    work: np.ndarray | None = None,
) -> Outcome:
    """Run tasks on `executor`, or on all cores, to fill an array of `shape` (points, numbers for each).

    `tasks` is read in the caller's thread, as there is room for them, and what it raises is passed on.
    Ctrl-C, a task that fails and an executor that stops only leave points unfinished. The progress bar takes
    the points as equal, unless `work` gives their relative times.
    """
    shares = np.broadcast_to(1 / shape[0] if work is None else work / work.sum(), shape[:1])
    with _open_workers(executor, engine) as workers, progress_bar(title) as advance:
        run = _Run(shape, lambda points: advance(shares[points].sum()), lambda: _has_closed(executor))
        try:
            for task in tasks:
                if not run.submit(task, workers):
                    break
                run.collect(leave=_IN_FLIGHT - 1)
            run.collect(leave=0)
        except KeyboardInterrupt:
            run.failures.append(INTERRUPTED)
        finally:
            run.stop()
    return Outcome(run.values, tuple(dict.fromkeys(run.failures)))


def prepare_run(hardest: Shots) -> float:
    """Refuse a point that would take hours, and build the kernels that it needs. Returns about how long it takes.

    That is done before the workers start, since only the main thread hears Ctrl-C.
    """
    check_shots(hardest)
    build_kernels(hardest.typical(), hardest.conditions)
    return shots_seconds(hardest)


def points_per_task(count: int, seconds: float, entries: int, engine: str) -> int:
    """How many of `count` points to run as one batch, if each takes about `seconds` and carries `entries`."""
    seconds = max(seconds, 1e-6)  # an empty sequence is estimated at none
    wanted = min(max(count / 256, _SHORTEST / seconds), _LONGEST / seconds)
    if engine == "qutip":  # it gains only from large batches
        wanted = min(count / 4, _QUTIP_BATCH / seconds)
        if wanted < _QUTIP_FEWEST:
            return 1
    size = max(1, min(wanted, _MOST_ENTRIES / entries))
    tasks = 2 ** max(math.ceil(math.log2(count / size)), 0)  # a power of two shares out evenly
    size = math.ceil(count / tasks)
    return size if size < 5 else 8 * math.ceil(size / 8)  # the kernel takes up to eight points at a time


class _Run:
    """The tasks that the workers have, and what has come of the others."""

    def __init__(
        self, shape: tuple[int, int], advance: Callable[[np.ndarray], object], closed: Callable[[], bool]
    ) -> None:
        self.values = np.full(shape, np.nan)
        self.failures: list[str] = []
        self._advance = advance
        self._closed = closed
        self._running: dict[Future, np.ndarray] = {}
        # `concurrent.futures.wait` never hears of a task that a pool cancels as it shuts down. A callback does.
        self._ended: SimpleQueue[Future] = SimpleQueue()

    def submit(self, task: Task, workers: Executor) -> bool:
        """Hand over a task. False if the executor takes no more."""
        try:
            future = workers.submit(task.function, *task.arguments)
        except Exception as error:  # each kind of executor has its own errors for being broken or closed
            self.failures.append(_describe(error))
            return False
        self._running[future] = task.points
        future.add_done_callback(self._ended.put)
        return True

    def collect(self, leave: int) -> None:
        """Record the tasks that have ended, and wait until at most `leave` have not."""
        while len(self._running) > leave or not self._ended.empty():
            try:
                self._record(self._ended.get(timeout=_PATIENCE))
            except Empty:
                if self._closed():
                    self.failures.append("the executor was closed")
                    return

    def stop(self) -> None:
        """Withdraw the tasks that have not begun, and keep any that ended in the meantime."""
        for future in list(self._running):
            try:
                if not future.cancel() and future.done() and not future.exception():
                    self._record(future)
            except KeyboardInterrupt:  # a second Ctrl-C must not lose the finished points
                return

    def _record(self, future: Future) -> None:
        points = self._running[future]
        if future.cancelled():
            self.failures.append("the executor cancelled its tasks")
        else:
            try:
                self.values[points] = future.result()
            except Exception as error:  # whatever a worker meets, the other points are kept
                self.failures.append(_describe(error))
        del self._running[future]
        self._advance(points)


def _describe(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"


@contextmanager
def _open_workers(executor: Any, engine: str) -> Iterator[Executor]:
    """Gives the user's executor, which stays open, or else a pool of our own that suits the engine."""
    if executor is None:
        abandoned = threading.Event()
        pool = _local_pool(engine, abandoned)
        try:
            yield pool
        finally:
            abandoned.set()
            # Processes are waited for, so that none is left behind. Threads end at their next `keep_going`.
            pool.shutdown(wait=isinstance(pool, ProcessPoolExecutor), cancel_futures=True)
    elif hasattr(executor, "get_executor"):
        # A Dask client. Pure tasks would be hashed, and shared with any other run that has the same ones.
        yield executor.get_executor(pure=False)
    elif hasattr(executor, "submit") and not isinstance(executor, type):
        yield executor
    else:
        raise InputError(
            "executor must be a concurrent.futures.Executor, such as ProcessPoolExecutor(4), "
            f"or a Dask Client, but is {checks.shown(executor)}"
        )


def _has_closed(executor: Any) -> bool:
    """Whether `executor` is a Dask client that has closed, and so may never answer for its tasks."""
    client = getattr(executor, "_client", executor)  # the Executor of a client has no status of its own
    return getattr(client, "status", None) == "closed"


def keep_going(share: float = 0.0) -> None:
    """An `Evolution`'s `advance`. It ends a task that nobody waits for any more, since no thread hears Ctrl-C."""
    abandoned = getattr(_own_thread, "abandoned", None)
    if abandoned is not None and abandoned.is_set():
        raise CancelledError


def _local_pool(engine: str, abandoned: threading.Event) -> Executor:
    """Threads for the native kernel, which needs no interpreter lock, and processes for QuTiP."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    watch = partial(setattr, _own_thread, "abandoned", abandoned)
    if engine == "native":
        return ThreadPoolExecutor(cores, initializer=watch)
    if multiprocessing.current_process().daemon:  # a worker of a multiprocessing.Pool may start no process
        return ThreadPoolExecutor(1, initializer=watch)
    return ProcessPoolExecutor(min(cores, _WINDOWS_PROCESSES) if sys.platform == "win32" else cores)
