"""Scans, randomized benchmarking and joining: their times, and what benchmarking recovers."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

import pulses as ps
from benchmarks.report import NO_GOAL, Row, goal, print_table, progress, show_time
from benchmarks.timing import fastest, timed
from pulses.algebra.clifford import all_cliffords

Compiler = Callable[[np.ndarray], ps.Sequence]

TRANSMON = ps.Atom.load("transmon")
QUBIT = ps.Atom.ideal(2)
CLIFFORDS = all_cliffords(3)
W = ps.gates.walsh_hadamard(3)
SHORT, SEQUENCES, SEEDS = [1, 4, 10], 20, 20
LEAST_COVERED = 17  # of the seeds: true 95% intervals fall short of this once in 63 times


def run() -> None:
    print_table("Times", ("Task", "Result"), _times(), "Kernels are compiled before the clock starts.")
    print_table(
        "What benchmarking recovers",
        ("Error, on `transmon` under `rwa`", "From the channels", "Benchmarking", "Intervals that hold it"),
        _recoveries(),
        "Each figure is 1 - the average fidelity. Benchmarking's is the mean over the seeds, each with "
        f"{SEQUENCES} sequences of each of the lengths {SHORT}, and a 95% interval of its own.",
        "A detuned tone's error partly undoes that of the gate before it. Benchmarking shows what a circuit "
        "loses, which is then not the mean of its gates' errors.",
    )


def _times() -> Iterator[Row]:
    progress("chevron")
    detunings, durations = np.linspace(-5e6, 5e6, 101), np.linspace(1e-9, 3e-6, 101)
    seconds, scan = fastest(partial(ps.scan, _rabi, detuning=detunings, duration=durations), patience=2)
    rates = np.hypot(1e6, detunings)[:, None]
    error = np.abs(scan.populations[..., 1] - (1e6 / rates * np.sin(np.pi * rates * durations)) ** 2).max()
    result = f"{show_time(seconds)}, within {error:.0e} of Rabi's formula"
    yield "a chevron of 101 x 101 points", result, *goal("3 s, 1e-8", seconds < 3 and error < 1e-8)

    progress("joining")
    gates = [ps.compile(gate, TRANSMON) for gate in CLIFFORDS]
    row = [gates[k] for k in np.random.default_rng(0).integers(len(gates), size=10_000)]
    # Ten short rows take as long as the long one, and the two take turns, so a busy machine slows both alike.
    short = long = np.inf
    for _ in range(8):
        short = min(
            short, timed(lambda: [ps.concatenate(row[k : k + 1000]) for k in range(0, 10_000, 1000)])[0] / 10
        )
        long = min(long, timed(partial(ps.concatenate, row))[0])
    result = f"{show_time(long)} against {show_time(short)}: {long / short:.1f} times"
    yield "joining 10,000 gates, against 1,000", result, *goal("12 times", long <= 12 * short)


def _recoveries() -> Iterator[Row]:
    progress("decay")
    plain = _compiler()
    runs = _benchmarks(plain, noise=True, interleaved=W)
    references = [each.reference for each in runs if each.reference]
    yield _compare("decay alone", _mean_error(plain, CLIFFORDS, noise=True), references)
    yield _compare("decay, W_3 interleaved", _mean_error(plain, W[None], noise=True), runs)
    progress("coherent errors")
    weak, detuned = _compiler(scale=0.98), _compiler(detuning=200e3)
    yield _compare("every Rabi frequency 2% low", _mean_error(weak, CLIFFORDS), _benchmarks(weak))
    row = _compare("every tone 200 kHz high", _mean_error(detuned, CLIFFORDS), _benchmarks(detuned, 5))
    yield *row[:-2], *NO_GOAL


def _rabi(detuning: float, duration: float) -> ps.Sequence:
    return ps.Sequence(QUBIT, [ps.Pulse(duration, [ps.Tone((0, 1), 1e6, detuning=detuning)])])


def _compiler(scale: float = 1.0, detuning: float = 0.0) -> Compiler:
    """Compiles each gate once for all the seeds, with these errors in its tones."""

    @cache
    def compile(entries: bytes) -> ps.Sequence:
        sequence = ps.compile(np.frombuffer(entries, complex).reshape(3, 3), TRANSMON)
        steps = []
        for pulse in sequence.pulses:
            tones = [replace(tone, rabi=scale * tone.rabi, detuning=detuning) for tone in pulse.tones]
            steps.append(ps.Pulse(pulse.duration, tones, pulse.envelope))
        return sequence.replace(steps=steps)

    return lambda gate: compile(gate.tobytes())


def _benchmarks(compile: Compiler, seeds: int = SEEDS, **options: Any) -> list[ps.Benchmark]:
    options |= {"compile": compile, "lengths": SHORT, "sequences": SEQUENCES}
    return [ps.randomized_benchmarking(TRANSMON, 3, seed=seed, **options) for seed in range(seeds)]


def _mean_error(compile: Compiler, gates: np.ndarray, noise: bool = False) -> float:
    results = [ps.simulate(compile(gate), engine="native", noise=noise) for gate in gates]
    return 1 - float(np.mean(np.array([result.average_fidelity for result in results])))


def _compare(name: str, direct: float, runs: list[ps.Benchmark]) -> Row:
    covered = sum(abs(each.gate_error - direct) <= each.uncertainty for each in runs)
    mean = np.mean([each.gate_error for each in runs])
    cells = (name, f"{direct:.3e}", f"{mean:.3e}", f"{covered} of {len(runs)}")
    return *cells, *goal(f"{LEAST_COVERED} or more", covered >= LEAST_COVERED)
