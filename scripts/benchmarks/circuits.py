"""What users wait on: a circuit, a long benchmark and sweeps, beside other checkouts.

Only released names are used, so that an older commit can run this file too.
"""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

import pulses as ps
from benchmarks.options import OPTIONS
from benchmarks.processes import ONE_THREAD, in_checkout
from benchmarks.report import NO_GOAL, Row, print_table, progress, show_time
from benchmarks.timing import fastest

TOLERANCE = 1e-7
WORKLOADS = {
    "circuit": "100 qutrit Cliffords, `crosstalk`",
    "benchmark": "30 sequences each of 25, 50, ..., 200 Cliffords, `crosstalk` with decay",
    "crosstalk": "sweep of 1,000 points, `crosstalk`",
    "rwa": "sweep of 1,000 points, `rwa`",
}


def run() -> None:
    print_table(
        "On `transmon`",
        ("Workload", "Checkout", "Time", "Time / ours", "Largest difference"),
        _rows(),
        f"Each is the least of repeated warm calls in a process of its own. The tolerance is {TOLERANCE:g}, and "
        "the benchmark has its default. The difference is in the propagator, the survivals or the infidelities.",
    )


def _rows() -> Iterator[Row]:
    for name, title in WORKLOADS.items():
        progress(title)
        call = partial(_measure, name)
        seconds, ours = in_checkout(Path(ps.__file__).parent.parent, call, **ONE_THREAD)
        yield title, "this one", show_time(seconds), "", "", *NO_GOAL
        for checkout in OPTIONS.against:
            if measured := in_checkout(checkout, partial(_measure_if_released, name), **ONE_THREAD):
                ratio, difference = measured[0] / seconds, np.abs(measured[1] - ours).max()
                yield "", checkout.name, show_time(measured[0]), f"{ratio:.1f}", f"{difference:.0e}", *NO_GOAL


def _measure_if_released(name: str) -> tuple[float, np.ndarray] | None:
    return _measure(name) if hasattr(ps, "randomized_benchmarking") else None


def _measure(name: str) -> tuple[float, np.ndarray]:
    transmon = ps.Atom.load("transmon")
    w = ps.compile(ps.gates.walsh_hadamard(3), transmon)
    ps.simulate(w, model="crosstalk", noise=True, engine="native")  # loads the kernels
    return fastest(_workload(name, w), patience=2)


def _workload(name: str, w: ps.Sequence) -> Callable[[], np.ndarray]:
    if name == "circuit":
        circuit = ps.concatenate([ps.compile(ps.gates.random_clifford(3, k), w.atom) for k in range(100)])
        simulate = partial(ps.simulate, circuit, model="crosstalk", engine="native", tolerance=TOLERANCE)
        return lambda: simulate().propagator.full()
    if name == "benchmark":
        benchmark = partial(ps.randomized_benchmarking, w.atom, 3, model="crosstalk", noise=True)
        return lambda: benchmark(lengths=range(25, 201, 25)).survival
    amplitude, detuning = np.linspace(-0.05, 0.05, 40), np.linspace(-1e6, 1e6, 25)
    return lambda: (
        ps.sweep(w, amplitude=amplitude, detuning=detuning, model=name, tolerance=TOLERANCE).infidelity
    )
