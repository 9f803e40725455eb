"""Time and memory at large sizes, and the cost of a first call."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from tempfile import TemporaryDirectory

import pulses as ps
from benchmarks import probes
from benchmarks.options import OPTIONS
from benchmarks.processes import in_checkout, in_fresh_process
from benchmarks.report import NO_GOAL, Row, goal, print_table, show_time
from benchmarks.timing import fastest
from benchmarks.workloads import star, transmon_w

_MEMORY_NOISE = 1.02  # two runs of one program differ by less


def run() -> None:
    print_table(
        "Size and start-up",
        ("Task", "Time", "Peak memory"),
        chain(_first_call_rows(), _long_pulse_rows(), _large_rows(), _quick_rows()),
        "Peak memory is that of a whole fresh process. A first call includes its imports, and the commands "
        "include starting Python.",
        "The first calls and the pulse's lengths are on the ladder of 4 under `lab`. dynamiqs compiles in each new "
        "process, unless JAX's persistent cache is switched on.",
    )


def _cells(cost: probes.Cost) -> Row:
    return show_time(cost.seconds), f"{cost.megabytes:.0f} MB"


def _first_call_rows() -> Iterator[Row]:
    other = None
    for checkout in OPTIONS.against:
        with TemporaryDirectory() as cache:
            other = in_checkout(checkout, probes.first_call, NUMBA_CACHE_DIR=cache)
        yield "first native call of the other checkout, Numba's disk cache empty", *_cells(other), *NO_GOAL
    with TemporaryDirectory() as cache:
        cost, verdict = in_fresh_process(probes.first_call, NUMBA_CACHE_DIR=cache), NO_GOAL
        if other:
            verdict = goal(
                f"a third of that; is {cost.seconds / other.seconds:.2f}", 3 * cost.seconds <= other.seconds
            )
        yield "first native call, Numba's disk cache empty", *_cells(cost), *verdict
        cost = in_fresh_process(probes.first_call, NUMBA_CACHE_DIR=cache)
        yield "first native call, Numba's disk cache filled", *_cells(cost), *NO_GOAL
        cost = in_fresh_process(probes.first_far_call, NUMBA_CACHE_DIR=cache)
        yield (
            "then the first call with far terms, on barium, which compiles their kernel",
            *_cells(cost),
            *NO_GOAL,
        )
    if OPTIONS.dynamiqs:
        cost = in_fresh_process(probes.first_dynamiqs_call)
        yield "first dynamiqs call, with its jit", *_cells(cost), *NO_GOAL


def _long_pulse_rows() -> Iterator[Row]:
    in_fresh_process(probes.first_far_call)  # compiling must not count towards the memory below
    durations = (100e-9, 1e-6, 10e-6)
    costs = [in_fresh_process(partial(probes.warm_pulse, duration)) for duration in durations]
    for duration, short, long in zip(durations, costs, costs[1:], strict=False):
        ratio = long.seconds / short.seconds
        yield (
            f"a pulse of {show_time(duration)}, then one ten times as long",
            f"{show_time(short.seconds)}, {show_time(long.seconds)}: {ratio:.1f} times",
            f"{short.megabytes:.0f} MB, {long.megabytes:.0f} MB",
            *goal(
                "12 times, no more memory", ratio <= 12 and long.megabytes <= _MEMORY_NOISE * short.megabytes
            ),
        )


def _large_rows() -> Iterator[Row]:
    cost = in_fresh_process(probes.large_sweep)
    yield (
        "sweep of 100,000 points, W_3 under `crosstalk`",
        *_cells(cost),
        *goal("500 MB", cost.megabytes < 500),
    )
    cost = in_fresh_process(probes.large_gate)
    met = cost.seconds < 2 and cost.megabytes < 500
    yield "compile W_32 and simulate it on QuTiP, after the imports", *_cells(cost), *goal("2 s, 500 MB", met)
    cost = in_fresh_process(probes.large_pair)
    yield (
        "compile `csum:20` and simulate it on QuTiP, likewise",
        *_cells(cost),
        *goal("3 s", cost.seconds < 3),
    )


def _populations_row() -> Row:
    simulate = partial(ps.simulate, transmon_w(3), model="crosstalk")
    simulate()  # the imports
    alone, with_history = (fastest(call, 0.5)[0] for call in (simulate, lambda: simulate().populations))
    reading = with_history - alone
    cell = f"{show_time(reading)}: {reading / alone:.1f} simulations"
    return (
        "reading `populations` of W_3 on `transmon`, on QuTiP",
        cell,
        "",
        *goal("under 8", reading < 8 * alone),
    )


def _quick_rows() -> Iterator[Row]:
    walsh = ps.gates.walsh_hadamard
    yield _populations_row()
    yield _time_row("decompose W_256", partial(ps.decompose, walsh(256)), 0.2)
    yield _time_row("compile W_25 on a star of 25 levels", partial(ps.compile, walsh(25), star(25)), 2)
    yield _time_row("`pulses --help`", partial(_command, "--help"), 0.3)
    yield _time_row("`pulses run exchange:6`", partial(_command, "run", "exchange:6"), 10)


def _time_row(task: str, call: Callable[[], object], limit: float) -> Row:
    seconds, _ = fastest(call)
    return task, show_time(seconds), "", *goal(show_time(limit), seconds < limit)


def _command(*arguments: str) -> None:
    subprocess.run([sys.executable, "-m", "pulses", *arguments], check=True, stdout=subprocess.DEVNULL)
