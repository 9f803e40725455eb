import multiprocessing
import os
import threading
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import numpy as np
import pytest

import pulses as ps
from pulses.experiments import runner
from pulses.experiments.runner import Task, run_tasks
from pulses.schedule import lower
from pulses.simulation.conditions import Conditions
from pulses.simulation.evolution import Evolution
from tests.systems import distance, qubit

FLIP = ps.compile(ps.gates.shift(2), qubit(), envelope="square")


def assert_right_where_finished(sweep):
    amplitudes = sweep.parameters["amplitude"][~sweep.missing]
    assert distance(sweep.infidelity[~sweep.missing], np.sin(np.pi * amplitudes / 2) ** 2) < 1e-8


@pytest.fixture
def one_point_in_a_task(monkeypatch):
    monkeypatch.setattr("pulses.experiments.runner._LONGEST", 1e-9)
    monkeypatch.setattr("pulses.experiments.interpolation._SHARE", 0)


class Cancelling(ThreadPoolExecutor):
    """Once it has 20 tasks, its worker shuts it down in the middle of the third."""

    def __init__(self):
        super().__init__(1)
        self.tasks, self.full = 0, threading.Event()

    def submit(self, function, *arguments):
        self.tasks += 1
        future = super().submit(self.run, self.tasks, partial(function, *arguments))
        if self.tasks == 20:
            self.full.set()
        return future

    def run(self, number, task):
        if number == 3:
            self.full.wait(60)
            self.shutdown(wait=False, cancel_futures=True)
        return task()


@pytest.mark.usefixtures("one_point_in_a_task")
def test_a_pool_that_cancels_its_tasks_ends_the_sweep():
    with (
        Cancelling() as pool,
        pytest.warns(ps.PulsesWarning, match=r"numbers 3-19\): the executor cancelled"),
    ):
        sweep = ps.sweep(FLIP, amplitude=np.linspace(0, 0.1, 20), executor=pool)
    assert_right_where_finished(sweep)


@pytest.mark.usefixtures("one_point_in_a_task")
def test_a_dask_client_that_closes_leaves_the_finished_points():
    distributed = pytest.importorskip("distributed")

    class Closing(distributed.Client):
        submitted = 0

        def submit(self, *arguments, **options):
            self.submitted += 1
            if self.submitted == 530:  # beyond the first 512, so some have come back
                self.close()
            return super().submit(*arguments, **options)

    local = {"processes": False, "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with (
        distributed.LocalCluster(1, threads_per_worker=1, **local) as cluster,
        Closing(cluster, set_as_default=False) as client,
        pytest.warns(ps.PulsesWarning, match="ClosedClientError"),
    ):
        sweep = ps.sweep(FLIP, amplitude=np.linspace(0, 0.1, 600), executor=client)
    assert 18 <= (~sweep.missing).sum() < 530
    assert_right_where_finished(sweep)


def test_a_closed_client_is_not_waited_for():
    class Silent:
        status = "closed"

        def submit(self, function, *arguments):
            return Future()

    with pytest.warns(ps.PulsesWarning, match="the executor was closed"):
        assert ps.sweep(FLIP, amplitude=[0.1], executor=Silent()).missing.all()


def test_a_sweep_runs_inside_a_multiprocessing_pool():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        sweep = pool.apply(ps.sweep, [FLIP], {"amplitude": [0.1, 0.2], "engine": "qutip"})
    assert not sweep.missing.any()
    assert_right_where_finished(sweep)


@pytest.mark.parametrize(("platform", "processes"), [("win32", 61), ("linux", 128)])
def test_windows_gets_at_most_61_processes(platform, processes, monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 128)
    monkeypatch.setattr(runner, "sys", type("System", (), {"platform": platform}))
    asked = []

    class Recording(ThreadPoolExecutor):
        def __init__(self, count):
            asked.append(count)
            super().__init__(1)

    monkeypatch.setattr(runner, "ProcessPoolExecutor", Recording)
    assert_right_where_finished(ps.sweep(FLIP, amplitude=[0.1], engine="qutip"))
    assert asked == [processes]


@pytest.mark.parametrize(
    "experiment",
    [
        lambda: ps.sweep(FLIP, detuning=[0, 1e5]),
        lambda: ps.scan(lambda k: FLIP * k, k=[1, 2], model="lab"),
        lambda: ps.randomized_benchmarking(FLIP.atom, model="lab"),
    ],
    ids=["sweep", "scan", "benchmark"],
)
def test_the_kernel_is_first_built_where_ctrl_c_is_heard(experiment, monkeypatch):
    threads = []

    def interrupted():
        threads.append(threading.current_thread())
        raise KeyboardInterrupt

    monkeypatch.setattr("pulses.simulation.native.collocation.kernel", interrupted)
    with suppress(KeyboardInterrupt, ps.PulsesWarning):
        experiment()
    assert threads == [threading.main_thread()]


def test_a_long_task_ends_with_its_interrupted_run():
    schedule, started, ended = lower(FLIP), threading.Event(), threading.Event()

    def long_task():
        started.set()
        try:
            for _ in range(10**6):
                Evolution(schedule, Conditions("rwa", "native", False, 1e-9), runner.keep_going).gate()
        except CancelledError:
            ended.set()

    def tasks():
        yield Task(np.arange(1), long_task, ())
        started.wait(60)
        raise KeyboardInterrupt

    assert run_tasks(tasks(), (1, 1), None, "native", "").failures == ("interrupted",)
    assert ended.wait(60)
