"""Fit the Ramsey and T1 curves of LLNL's tantalum transmon, from a guess that is 200 kHz off.

    python scripts/llnl.py FOLDER

The data are those of Z. Peng, D. Appelo, N. A. Petersson, M. Motamed, F. Garcia and Y. Cho, "Deterministic and Bayesian
Characterization of Quantum Computing Devices" (2023), in the repository appelo/GLOQ.jl (MIT licence). FOLDER holds them
as llnl_ramsey.csv and llnl_t1.csv, with the columns experiment, time_ns, shots, p0, p1 and p2.
"""

import csv
import sys
import time
from pathlib import Path

import numpy as np

import pulses as ps

OSCILLATORS = (3445495118.0, 3237426519.0)  # Hz, for 0-1 and 1-2
PI_TIME = 152e-9
RAMSEY_DETUNING = -1e6
GLITCHES = {"ramsey01": 1, "t1_1": 7}  # first points, which the authors drop
AUTHORS = {
    "frequency 0-1": 3.445488402e9,
    "frequency 1-2": 3.237450124e9,
    "parity 2": 122.9e3,
    "t1 1": 169.1e-6,
    "t1 2": 85.79e-6,
    "coherence 0-1": 13.3e-6,
    "coherence 1-2": 15.5e-6,
}
FREE = ["frequency", "t1", "coherence", "parity 2", "readout"]


def guess(error: float) -> ps.Atom:
    """Both transitions lie `error` above their oscillators, and the lifetimes are round numbers."""
    first, second = (frequency + error for frequency in OSCILLATORS)
    levels = [ps.Level(0), ps.Level(first, t1=1e-4, t2=2e-5), ps.Level(first + second, t1=5e-5, t2=1e-5)]
    return ps.Atom(levels, [ps.Transition((k, k + 1), 1e7 * (k + 1) ** 0.5) for k in range(2)], name="LLNL")


def played(atom: ps.Atom, name: str, wait: float) -> ps.Sequence:
    """One point of a curve, in square pulses from oscillators that keep running."""

    def pulse(lower: int, share: float, detuning: float = 0.0) -> ps.Pulse:
        detuning += OSCILLATORS[lower] - atom.frequency(lower, lower + 1)
        return ps.Pulse(
            share * PI_TIME, [ps.Tone((lower, lower + 1), 0.5 / PI_TIME, 0, detuning, running=True)]
        )

    if name.startswith("t1"):
        return ps.Sequence(atom, [*(pulse(k, 1) for k in range(int(name[-1]))), ps.Delay(wait)])
    lower = int(name[len("ramsey")])
    half = pulse(lower, 0.5, RAMSEY_DETUNING)
    return ps.Sequence(atom, [*(pulse(k, 1) for k in range(lower)), half, ps.Delay(wait), half])


def read(folder: Path) -> dict[str, np.ndarray]:
    """Each curve as rows of its wait and its three counts."""
    curves: dict[str, list[list[float]]] = {}
    for file in ("llnl_ramsey.csv", "llnl_t1.csv"):
        with open(folder / file, newline="") as stream:
            for row in csv.DictReader(stream):
                counts = [float(row["shots"]) * float(row[f"p{k}"]) for k in range(3)]
                curves.setdefault(row["experiment"], []).append([1e-9 * float(row["time_ns"]), *counts])
    return {name: np.array(rows[GLITCHES.get(name, 0) :]) for name, rows in curves.items()}


def compare(curves: dict[str, np.ndarray]) -> None:
    atom = guess(200e3)
    experiment = ps.Experiment([played(atom, name, row[0]) for name, rows in curves.items() for row in rows])
    start = time.perf_counter()
    fit = ps.fit(experiment, np.vstack([rows[:, 1:] for rows in curves.values()]), free=FREE)
    print(f"\n{', '.join(curves)}", fit, f"The fit took {time.perf_counter() - start:.0f} s.", sep="\n")
    for name, theirs in AUTHORS.items():
        print(f"{name}: {fit.values[name]:.10g} +- {fit.errors[name]:.2g}; the authors have {theirs:.10g}")


def main(folder: Path) -> None:
    """The Ramsey curves of 4 us and those of 80 us do not have the same frequencies, so each is fitted alone."""
    curves = read(folder)
    for ramseys in (("ramsey01", "ramsey12"), ("ramsey01_long", "ramsey12_long")):
        compare({name: curves[name] for name in (*ramseys, "t1_1", "t1_2")})


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
