"""The Ramsey contrast of a 137Ba+ qudit of 2 to 17 levels: measured, predicted from the lab's noise, and fitted.

    python scripts/barium_contrast.py FOLDER

The data and the noise are those of P. J. Low, N. C. F. Zutt, G. A. Tathed and C. Senko, arXiv:2507.15799, in the
repository senkolab/QuantumLogic_25Level_Qudit. FOLDER holds ba137_contrast.csv, with a row for each run and the columns
d, phi_over_pi, sensitivity_MHz_per_G, pi_time_us, pulse_level, pulse_us, pulse_phase_over_pi and counts. The last six
are lists, separated by blanks.
"""

import csv
import math
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

import pulses as ps

MAINS = [ps.Hum(60, 150e-10, -0.636), ps.Hum(180, 50e-10, -1.551)]
LORENTZIAN, CUT = 77.0, 1000.0  # Hz: the laser's half-width, and where the lab's simulator cuts that line
LASER = math.sqrt(81.6**2 + 124.9**2 + LORENTZIAN * CUT / math.atan(CUT / LORENTZIAN) - LORENTZIAN**2)
STATED = ps.Noise(
    amplitude=math.hypot(0.0177, 0.0261),
    offset=LASER,
    field=["11 uG", *MAINS],
    mean={"field": -sum(hum.amplitude * math.sin(hum.phase or 0) for hum in MAINS)},
)
SHOTS = 128

Row = dict[str, str]


def numbers(row: Row, column: str) -> list[float]:
    return [float(word) for word in row[column].split()]


def star(runs: list[Row]) -> tuple[ps.Atom, list[float]]:
    """One hub with a level for each sensitivity that was used. Under `rwa` nothing else tells the levels apart."""
    known = sorted({each for run in runs for each in numbers(run, "sensitivity_MHz_per_G")})
    levels = [ps.Level(1.7e14 + 1e7 * k, sensitivity=1e10 * each) for k, each in enumerate(known)]
    return ps.Atom([ps.Level(0), *levels], [ps.Transition((0, k + 1), 1e5) for k in range(len(known))]), known


def played(run: Row, atom: ps.Atom, known: list[float]) -> ps.Sequence:
    sensitivities, pi_times, steps = numbers(run, "sensitivity_MHz_per_G"), numbers(run, "pi_time_us"), []
    columns = (numbers(run, column) for column in ("pulse_level", "pulse_us", "pulse_phase_over_pi"))
    for level, duration, phase in zip(*columns, strict=True):
        k = int(level) - 1
        tone = ps.Tone((0, 1 + known.index(sensitivities[k])), 0.5e6 / pi_times[k], math.pi * phase)
        steps.append(ps.Pulse(1e-6 * duration, [tone]))
    return ps.Sequence(atom, steps)


def main(folder: Path) -> None:
    """The runs of each setting are pooled under the first one's pulses, and read as level 0 or any other."""
    runs: dict[tuple[int, float], list[Row]] = defaultdict(list)
    with open(folder / "ba137_contrast.csv", newline="") as stream:
        for row in csv.DictReader(stream):
            runs[int(row["d"]), float(row["phi_over_pi"])].append(row)
    settings = sorted(runs)
    atom, known = star([runs[each][0] for each in settings])
    experiment = ps.Experiment([played(runs[each][0], atom, known) for each in settings])
    by_run = [np.array([numbers(run, "counts") for run in runs[each]]) for each in settings]
    counts = np.array([[each[:, 0].sum(), each[:, 1:].sum()] for each in by_run])
    # The runs scatter by more than their counts do, so their scatter gives the errors.
    variances = np.array([np.var(each[:, 0] / each.sum(axis=1), ddof=1) / len(each) for each in by_run])
    stated = ps.fit(experiment, counts, free=[], model="rwa", noise=STATED, shots=4 * SHOTS)
    fitted = ps.fit(experiment, counts, free=["noise", "readout"], model="rwa", noise=STATED, shots=SHOTS)
    print(
        stated,
        fitted,
        "| Levels | Measured | From the stated noise | Fitted |",
        "|---|---|---|---|",
        sep="\n",
    )
    measured = counts / counts.sum(axis=1, keepdims=True)
    for k in range(0, len(settings), 2):
        lab, *ours = (each[k, 0] - each[k + 1, 0] for each in (measured, stated.predicted, fitted.predicted))
        error = math.sqrt(variances[k] + variances[k + 1])
        print(f"| {settings[k][0]} | {lab:.3f} +- {error:.3f} | {ours[0]:.3f} | {ours[1]:.3f} |")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
