"""Are five levels or more realistic? W against n, on barium under a lab's noise and on a transmon whose charge drifts.

It needs the extra `scqubits`. docs/paper.md has the sources and the assumptions.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import scqubits
from scipy.special import voigt_profile

import pulses as ps

ION_SIZES, TRANSMON_SIZES = range(2, 9), range(2, 6)  # the transmon keeps its top level as a guard
TUNED_AT, DRIFTED_TO = 0.25, (0.24, 0.2, 0.0)  # offset charges, in Cooper pairs
MAINS = [(60, 255e-10, -0.575), (180, 90e-10, -1.455)]  # Hz, tesla, radians
ORANGE, BLUE, GREEN, PINK, YELLOW = "#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00"

Row = tuple[str, int, float, float]  # a label, n, the infidelity and the duration
Curves = dict[str, list[tuple[int, float, float]]]


def barium_and_noise(with_laser: bool) -> tuple[ps.Atom, ps.Noise]:
    """The Senko group's figures, in place of the preset's illustrative T2."""
    mains = [ps.Hum(frequency, peak, phase) for frequency, peak, phase in MAINS]
    # The lab triggers on the mains, and tunes to the field of that moment.
    at_trigger = sum(peak * math.sin(phase) for _, peak, phase in MAINS)
    noise = ps.Noise(
        amplitude=math.hypot(0.0177, 0.0261),
        field=[14.4e-10, *mains],
        offset=[laser_width(), 124.9] if with_laser else 0,
        mean={"field": -at_trigger},
    )
    preset = ps.Atom.load("ba137")
    return replace(preset, levels=tuple(replace(level, t2=None) for level in preset.levels)), noise


def laser_width() -> float:
    """The standard deviation, in Hz, of the laser's Voigt line, which the lab's simulator cuts at 1 kHz."""
    frequencies = np.linspace(-1e3, 1e3, 2001)
    return math.sqrt(np.average(frequencies**2, weights=voigt_profile(frequencies, 81.6, 77.0)))


def barium_rows() -> Iterator[Row]:
    """The figures are the record's: means over shots that the search did not use."""
    for with_laser, case in [(True, "measured noise"), (False, "quiet laser")]:
        atom, noise = barium_and_noise(with_laser)
        for n in ION_SIZES:
            gate = ps.gates.walsh_hadamard(n)
            plain, robust = ps.compile(gate, atom), ps.compile(gate, atom, robust=noise, effort=0.7)
            record: Any = robust.robustness
            yield f"plain, {case}", n, record.plain_infidelity, plain.duration
            yield f"robust, {case}", n, record.infidelity, robust.duration


def cosine_transmon(duffing: ps.Atom, offset_charge: float) -> ps.Atom:
    """With the two lowest frequencies, the Rabi frequency and the coherence times of the Duffing ladder."""
    f01, f12 = duffing.frequency(0, 1) / 1e9, duffing.frequency(1, 2) / 1e9
    josephson, charging = scqubits.Transmon.find_EJ_EC(f01, f12 - f01, ng=TUNED_AT)
    qubit = scqubits.Transmon(EJ=josephson, EC=charging, ng=offset_charge, ncut=30)
    atom = ps.Atom.from_scqubits(qubit, duffing.n, duffing.transition(0, 1).max_rabi, noise_channels=[])
    levels = [replace(old, energy=new.energy) for old, new in zip(duffing.levels, atom.levels, strict=True)]
    return replace(atom, levels=tuple(levels))


def transmon_rows() -> Iterator[Row]:
    """The pulses are calibrated at one offset charge, and played unchanged at the others."""
    duffing = ps.Atom.load("transmon")
    cosine = {charge: cosine_transmon(duffing, charge) for charge in (TUNED_AT, *DRIFTED_TO)}
    for n in TRANSMON_SIZES:
        gate = ps.gates.walsh_hadamard(n)
        tuned = ps.calibrate(ps.compile(gate, cosine[TUNED_AT]))
        sequences = {"Duffing ladder": ps.calibrate(ps.compile(gate, duffing))}
        sequences |= {f"cosine, $n_g$ = {charge:g}": tuned.on(atom) for charge, atom in cosine.items()}
        for label, sequence in sequences.items():
            result: Any = ps.simulate(sequence, model="crosstalk", engine="native", noise=True)
            yield label, n, result.infidelity, sequence.duration


def collect(rows: Iterator[Row]) -> Curves:
    """Print the rows as they come, and gather them into a curve for each label."""
    curves: Curves = {}
    for label, n, infidelity, duration in rows:
        print(f"{label}, n = {n}: infidelity {infidelity:.2e} in {duration:.3g} s", flush=True)
        curves.setdefault(label, []).append((n, infidelity, duration))
    return curves


def draw(barium: Curves, transmon: Curves) -> None:
    figure, axes = plt.subplots(
        2, 2, figsize=(10, 7.5), sharex="col", height_ratios=(2, 1), layout="constrained"
    )
    filled, hollow = {"marker": "o"}, {"marker": "s", "ls": "--", "mfc": "none", "ms": 9}
    ion_styles: list[dict] = [{"c": colour, **kind} for kind in (filled, hollow) for colour in (ORANGE, BLUE)]
    transmon_styles: list[dict] = [
        {"c": "black", **hollow},
        *({"c": c, **filled} for c in (GREEN, YELLOW, PINK, ORANGE)),
    ]
    panels = [
        ("Barium", barium, ion_styles, 1e6, "µs"),
        (f"Transmon, calibrated at $n_g$ = {TUNED_AT}", transmon, transmon_styles, 1e9, "ns"),
    ]
    for (title, curves, styles, scale, unit), (top, bottom) in zip(panels, axes.T, strict=True):
        drawn = []
        for (label, points), style in zip(curves.items(), styles, strict=True):
            sizes, infidelities, durations = zip(*points, strict=True)
            top.semilogy(sizes, infidelities, label=label, **style)
            if durations not in drawn:
                bottom.plot(sizes, [scale * duration for duration in durations], **style)
                drawn.append(durations)
        top.set(title=title, ylabel="infidelity of W", ylim=(1e-6, 1.5))
        top.legend(loc="lower right")
        bottom.set(xlabel="levels n", ylabel=f"duration ({unit})", xticks=sizes, ylim=0)
    figure.savefig("figures/five_levels.png", dpi=110)


if __name__ == "__main__":
    draw(collect(barium_rows()), collect(transmon_rows()))
