"""The loop from counts to a gate, on atoms that are hidden from the fit."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

import pulses as ps
from benchmarks.report import Row, goal, print_table, progress, show_time
from benchmarks.timing import timed
from pulses.support.graphs import potentials

COUNTS, RABI_ERROR, READOUT_ERROR = 200_000, 0.05, 0.03
# Each preset with its levels, how far off each frequency may be, and how many atoms are hidden.
CASES = (("transmon", 3, 1e6, 20), ("nv", 3, 1e6, 3), ("ba137", 5, 500.0, 1))


def run() -> None:
    header = (
        "Atoms",
        "Portable W for the guess",
        "For the fit",
        "Intervals that hold",
        "Cautions",
        "Slowest fit",
    )
    print_table(
        f"{COUNTS:,} counts for each atom",
        header,
        _rows(),
        f"Rabi frequencies are off by up to {RABI_ERROR:.0%} and lifetimes by up to a factor of 2, and each level is "
        f"misread {READOUT_ERROR:.0%} of the time. The infidelities are the median and the worst, on the hidden atoms "
        "under `crosstalk`. An interval is 1.96 standard errors to each side of a fitted parameter.",
    )


def _rows() -> Iterator[Row]:
    for name, levels, frequency_error, count in CASES:
        guess = ps.Atom.load(name)
        experiment = ps.Experiment.characterize(guess, levels, frequency_error=frequency_error)
        unfitted, cautions = _portable_w(guess, levels), 0
        before, after, held, times = [], [], [], []
        for seed in range(count):
            progress(f"{name} {seed}")
            atom, readout = hidden(guess, levels, frequency_error, np.random.default_rng(seed))
            counts = ps.measure(
                experiment, atom, repetitions=COUNTS // len(experiment), readout=readout, seed=seed
            )
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ps.PulsesWarning)
                seconds, fit = timed(partial(ps.fit, experiment, counts))
            before.append(_infidelity(unfitted, atom))
            after.append(_infidelity(_portable_w(fit.atom, levels), atom))
            held += [
                abs(v - truth(key, atom, readout)) <= 1.96 * fit.errors[key] for key, v in fit.values.items()
            ]
            cautions += len(fit.cautions)
            times.append(seconds)
        spans = (f"{np.median(each):.1e}; {max(each):.1e}" for each in (before, after))
        cells = (
            f"{count} of `{name}`, {levels} levels",
            *spans,
            f"{sum(held)} of {len(held)}",
            str(cautions),
        )
        met = max(after) < 1e-5 and np.mean(held) >= 0.9 and max(times) <= 15
        yield (
            *cells,
            show_time(max(times)),
            *(goal("1e-5, 9 in 10, 15 s", bool(met)) if name == "transmon" else ("", "")),
        )


def hidden(guess: ps.Atom, levels: int, error: float, rng: np.random.Generator) -> tuple[ps.Atom, np.ndarray]:
    """An atom near the guess, and its readout."""
    pairs = [transition.levels for transition in guess.transitions]
    moves = potentials(guess.n, pairs, rng.uniform(-error, error, len(pairs)))
    factors = 2 ** rng.uniform(-1, 1, guess.n)
    moved = [
        replace(level, energy=level.energy + move, t1=level.t1 and level.t1 * f, t2=level.t2 and level.t2 * f)
        for level, move, f in zip(guess.levels, moves, factors, strict=True)
    ]
    transitions = [
        replace(t, max_rabi=t.max_rabi * (1 + RABI_ERROR * rng.uniform(-1, 1))) for t in guess.transitions
    ]
    wrong = rng.random((levels, levels)) * (1 - np.eye(levels))
    readout = (1 - READOUT_ERROR) * np.eye(levels) + READOUT_ERROR * wrong / wrong.sum(axis=1, keepdims=True)
    return ps.Atom(moved, transitions, name=guess.name), readout


def truth(name: str, atom: ps.Atom, readout: np.ndarray) -> float:
    """The hidden value of a fit's parameter."""
    kind, subject = name.split()
    a, b, *_ = (*map(int, subject.split("-")), 0)
    if kind == "coherence":
        return 1 / sum(1 / time for k in (a, b) if (time := atom.levels[k].t2))
    if kind == "t1":
        return atom.levels[a].t1 or np.inf
    if kind == "readout":
        return readout[a, b]
    return atom.frequency(a, b) if kind == "frequency" else atom.transition(a, b).max_rabi


def _portable_w(atom: ps.Atom, levels: int) -> ps.Sequence:
    return ps.calibrate(ps.compile(ps.gates.walsh_hadamard(levels), atom), portable=True, engine="native")


def _infidelity(gate: ps.Sequence, atom: ps.Atom) -> float:
    return ps.simulate(gate.on(atom), model="crosstalk", engine="native").infidelity or 0.0
