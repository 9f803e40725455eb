"""Fewer and shorter pulses, driven phases and BB1, and the time that each search takes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.linalg import expm

import pulses as ps
from benchmarks.report import Row, goal, print_table, show_time
from benchmarks.timing import timed
from benchmarks.workloads import HHH, ladder

_MOST_PULSES = {4: 2, 5: 3, 6: 4, 7: 4, 8: 5, 10: 6, 16: 10}
# The best of 40 long searches on 48 to 64 equal slices, in seconds.
_BEST_KNOWN = {"amplitude": 409.0e-6, "power": 233.1e-6}
# Seifert et al., arXiv:2206.14975, figure 7, read to 1 ns, for n = 2 to 6.
_SEIFERT = {"shift": (35, 55, 75, 102, 131), "Fourier": (33, 55, 76, 97, 129)}
_SEIFERT_INFIDELITY = 1e-3


def run() -> None:
    print_table(
        'Fewest pulses, with `optimize="count"`',
        ("Gate", "Atom", "Most tones", "Pulses", "Error", "Search"),
        _count_rows(),
        "With no limit on tones, one pulse may drive every transition. A Rotation of the paper has n - 1 tones.",
        "The errors are from QuTiP, under `rwa`.",
    )
    print_table(
        'Shortest H x H x H on `ba137`, with square pulses and `optimize="time"`',
        ("Budget", "Most tones", "Direct", "Pulses", "Duration", "Error", "Search"),
        [
            *(_duration_row(budget, None, 1.01 * best) for budget, best in _BEST_KNOWN.items()),
            _duration_row("amplitude", 1, 500e-6),
        ],
        "The first two goals lie 1% above the best of 40 long searches on 48 to 64 equal slices.",
    )
    print_table(
        "Driven phases, beside the optimal control of Seifert et al. (arXiv:2206.14975)",
        ("Gate", "n", "Pulses", "Compiled", "Calibrated", "Infidelity", "Searches"),
        (_seifert_row(name, n, limit) for name, row in _SEIFERT.items() for n, limit in enumerate(row, 2)),
        "Their device: a Duffing ladder at 4.914 GHz with an anharmonicity of -330 MHz and two guard levels, and a "
        "0-1 Rabi frequency of at most 40 MHz.",
        "The goal is their duration, at an infidelity of 1e-3 with no free phases.",
        'Ours are `phases="driven", optimize="time", effort=0.25`, then calibrated under `crosstalk` with the frame '
        "fixed. The infidelity is from a separate QuTiP run.",
        "In our favour: their pulses take about 15 ns to rise, and our flat tops rise in a fifth of a pulse, which is "
        "5 ns at most. So ours need far more bandwidth, and spend more of their time at full scale.",
    )
    print_table(
        "BB1 on W_5, on the ideal atom at a 2% amplitude error",
        ("Plain infidelity", "BB1 infidelity", "Gain", "Plain duration", "BB1 duration"),
        [_bb1_row()],
    )


def _error(sequence: ps.Sequence) -> float:
    error = ps.simulate(sequence, tolerance=1e-11).error
    assert error is not None
    return error


def _count_rows() -> Iterator[Row]:
    for n, most in _MOST_PULSES.items():
        gate, atom = ps.gates.walsh_hadamard(n), ps.Atom.ideal(n)
        yield f"W_{n}", "ideal", *_count_cells(gate, atom, None, 1)
        yield f"W_{n}", "ideal", *_count_cells(gate, atom, n - 1, most)
    raising = np.diag(np.sqrt(np.arange(1, 8) * np.arange(7, 0, -1)), -1)
    yield (
        "spin 7/2 by pi/2",
        "ladder",
        *_count_cells(expm(-0.25j * np.pi * (raising + raising.T)), ladder(8), None, 1),
    )


def _count_cells(gate: np.ndarray, atom: ps.Atom, max_tones: int | None, most: int) -> Row:
    seconds, sequence = timed(partial(ps.compile, gate, atom, optimize="count", max_tones=max_tones))
    count, error = len(sequence.pulses), _error(sequence)
    verdict = goal(f"at most {most}, error 1e-9", count <= most and error <= 1e-9)
    return str(max_tones or "any"), str(count), f"{error:.1e}", show_time(seconds), *verdict


def _duration_row(budget: str, max_tones: int | None, longest: float) -> Row:
    atom = replace(ps.Atom.load("ba137"), budget=budget)
    direct = partial(ps.compile, HHH, atom, envelope="square", max_tones=max_tones)
    seconds, sequence = timed(partial(direct, optimize="time"))
    error = _error(sequence)
    return (
        budget,
        str(max_tones or "any"),
        f"{direct().duration * 1e6:.1f} us",
        str(len(sequence.pulses)),
        f"{sequence.duration * 1e6:.1f} us",
        f"{error:.1e}",
        show_time(seconds),
        *goal(
            f"{longest * 1e6:.1f} us, error 1e-9, within 10 s",
            sequence.duration <= longest and error <= 1e-9 and seconds <= 10,
        ),
    )


def seifert_ladder(n: int) -> ps.Atom:
    """Their device, with two guard levels."""
    levels = [ps.Level(k * 4.914e9 - k * (k - 1) / 2 * 330e6) for k in range(n + 2)]
    return ps.Atom(levels, [ps.Transition((k - 1, k), 40e6 * k**0.5) for k in range(1, n + 2)])


def _seifert_row(name: str, n: int, nanoseconds: int) -> Row:
    atom = seifert_ladder(n)
    gate = ps.gates.shift(n) if name == "shift" else ps.gates.walsh_hadamard(n).conj()
    compiling, plain = timed(partial(ps.compile, gate, atom, phases="driven", optimize="time", effort=0.25))
    tuning, tuned = timed(
        partial(
            ps.calibrate, plain, "crosstalk", tolerance=_SEIFERT_INFIDELITY, phases="driven", engine="native"
        )
    )
    infidelity = ps.simulate(tuned, model="crosstalk", tolerance=1e-7).infidelity
    assert infidelity is not None
    met = tuned.duration <= nanoseconds * 1e-9 and infidelity <= _SEIFERT_INFIDELITY and not tuned.frame.any()
    durations = map(show_time, (plain.duration, tuned.duration))
    cells = str(len(tuned.pulses)), *durations, f"{infidelity:.1e}", show_time(compiling + tuning)
    return name, str(n), *cells, *goal(f"{nanoseconds} ns", met)


def _bb1_row() -> Row:
    plain, robust = (ps.compile(ps.gates.walsh_hadamard(5), robust=method) for method in ("none", "bb1"))
    before, after = (
        ps.sweep(each, amplitude=0.02, tolerance=1e-12).infidelity[0] for each in (plain, robust)
    )
    times = map(show_time, (plain.duration, robust.duration))
    verdict = goal("a gain of 1,000", before >= 1000 * after)
    return f"{before:.2e}", f"{after:.2e}", f"{before / after:,.0f}", *times, *verdict
