"""The effective Hamiltonian of free waveforms, in the rotating frame of their carriers.

Each coupling of `schedule/drive.py` is a term h exp(i w t) times an envelope or its conjugate. Slow terms are kept.
Fast ones act in pairs, as light shifts and two-photon couplings (James and Jerke, Can. J. Phys. 85, 625, 2007):

    H = -sum over k, l of h_k h_l exp(i (w_k + w_l) t) / w_l,    wherever w_k + w_l is slow

In the frame exp(i D t), with D_b - D_a = -w for the slowest terms |a><b|, those stand still beside the drift D.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pulses.control.carriers import Carrier
from pulses.control.propagator import Operators
from pulses.devices.device import Device
from pulses.schedule.drive import drive_of
from pulses.schedule.segments import Segment
from pulses.schedule.waveform import SQUARE, Waveform
from pulses.support.graphs import potentials

SLOW = 2.0  # cycles for each sample: an envelope has about 1% of its amplitude beyond that
_STRONG = 6.0  # a term that turns less than so many times its size is too strong for the second order
_FAINT = 1e-6  # radians for each sample: a second-order term below this is left to the correction


class Term(NamedTuple):
    """value exp(i frequency t) |row><column|, in rad/s, times two `factors`.

    Those are places in a list of each carrier's envelope, then each one's conjugate, and last the number 1.
    """

    row: int
    column: int
    value: complex
    frequency: float
    factors: tuple[int, int]


class EffectiveHamiltonian:
    """H = diag(`rotation` + `static`) + sum over j of (c_j(t) A_j + h.c.), in rad/s.

    A_j are the `operators`, and c_j is exp(i frequencies[j] t) times the two `factors[j]`. `fastest` and
    `strongest` are the highest frequency of any term before the change of frame, and the largest value.
    A term is slow if it turns by at most `cycles` between two samples.
    """

    def __init__(
        self, device: Device, carriers: list[Carrier], model: str, sample_time: float, cycles: float = SLOW
    ) -> None:
        limit = 2 * np.pi * cycles / sample_time
        slow: list[Term] = []
        fast: list[Term] = []
        for term in _terms(device, carriers, model):
            is_slow = abs(term.frequency) <= max(limit, _STRONG * abs(term.value))
            (slow if is_slow else fast).append(term)
        slow.sort(key=lambda term: abs(term.frequency))
        slow += _second_order(fast, len(carriers), limit, _FAINT / sample_time)
        links = [term for term in slow if term.row != term.column]
        self.rotation = potentials(
            device.n, [term[:2] for term in links], [-term.frequency for term in links]
        )
        self.static = 2 * np.pi * device.static
        self.fastest = max(abs(term.frequency) for term in slow)
        self.strongest = max(abs(term.value) for term in slow)
        groups = defaultdict(list)
        for term in slow:
            left = term.frequency + self.rotation[term.column] - self.rotation[term.row]
            groups[term.factors, round(left * sample_time, 8) + 0].append(term[:3])
        self.factors = np.array([factors for factors, _ in groups])
        self.frequencies = np.array([angle for _, angle in groups]) / sample_time
        matrices = np.zeros((len(groups), device.n, device.n), complex)
        for matrix, entries in zip(matrices, groups.values(), strict=True):
            for row, column, value in entries:
                matrix[row, column] += value
        flat = matrices.reshape(len(groups), -1)
        places = np.argsort(flat == 0, kind="stable")[:, : np.count_nonzero(flat, axis=1).max()]
        self.operators = Operators(
            device.n, *np.divmod(places, device.n), np.take_along_axis(flat, places, 1)
        )

    def controls(self, envelopes: np.ndarray) -> np.ndarray:
        """Each c_j without its oscillation, from each carrier's envelope, both along the last axis."""
        factors = np.concatenate([envelopes, envelopes.conj(), np.ones((*envelopes.shape[:-1], 1))], axis=-1)
        return factors[..., self.factors[:, 0]] * factors[..., self.factors[:, 1]]


def _terms(device: Device, carriers: list[Carrier], model: str) -> Iterator[Term]:
    """Those of each carrier at full scale. The drive of one second is in rad/s."""
    one = 2 * len(carriers)
    for k, (line, transition) in enumerate(carriers):
        tone = Waveform(line, transition, 0.0, 1.0, SQUARE, transition.max_rabi, transition.phase)
        drive = drive_of(Segment(device, None, 0.0, 1.0, (tone,), (0,), {}, 1), model)
        values = drive.strength[0] * drive.amplitude.item()
        for (a, b), value, beat in zip(drive.levels, values, drive.beat[0], strict=True):
            yield Term(a, b, value, -beat, (k, one))
            if drive.real:
                yield Term(a, b, value, -beat - 2 * drive.carrier.item(), (k + len(carriers), one))


def _second_order(fast: list[Term], carriers: int, limit: float, least: float) -> Iterator[Term]:
    """Half of each pair's term, since its adjoint is added."""
    one, by_row = 2 * carriers, defaultdict(list)
    adjoints = [
        Term(t.column, t.row, t.value.conjugate(), -t.frequency, ((t.factors[0] + carriers) % one, one))
        for t in fast
    ]
    for term in fast + adjoints:
        by_row[term.row].append(term)
    for later in fast + adjoints:
        for earlier in by_row[later.column]:
            value = -later.value * earlier.value / (2 * earlier.frequency)
            frequency = later.frequency + earlier.frequency
            if abs(frequency) <= limit and abs(value) > least:
                first, second = sorted((later.factors[0], earlier.factors[0]))
                yield Term(later.row, earlier.column, value, frequency, (first, second))
