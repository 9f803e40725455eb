"""One far-detuned pulse on two levels: a bright state, and the excited level that shifts it.

Time is counted in `cycles` of the detuning, and the peak Rabi frequency is `ratio` times the detuning. The two
are chosen to give the bright state its phase, and to end at an instant when the excited level is empty.

A pulse has thousands of cycles and needs no derivative. So it is solved here in the dressed basis, where the slices
need not follow the cycles as those of a `Propagator` would.
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from pulses.errors import InputError
from pulses.sequences.envelope import Envelope

_FEWEST_CYCLES = 8.0  # in fewer the atom does not follow the ramps, and scatters more
_LEFT_BEHIND = 1e-11  # the population that may stay in the excited level
_MOST_STRETCH = 200
_SLICES = 2048


class Shift(NamedTuple):
    """A pulse's duration times its detuning, and its peak Rabi frequency over its detuning."""

    cycles: float
    ratio: float


class TwoLevels:
    """The two-level problem under one envelope, for a positive detuning.

    It is solved in the basis of the dressed states, on slices in which their energies and the rate at which they
    turn are constant. So neither the work nor the error grows with the number of cycles.
    """

    def __init__(self, envelope: Envelope) -> None:
        if envelope.held:
            raise InputError(
                "Raman pulses cannot be designed under held samples, since each step lifts population to the "
                "excited level: leave out held=True, or take a smooth envelope"
            )
        self.envelope, knots = envelope, envelope.knots
        inside = np.linspace(0, 1, max(_SLICES // (len(knots) - 1), 8), endpoint=False)
        edges = np.append(knots[:-1, None] + np.diff(knots)[:, None] * inside, 1.0)
        self._widths = np.diff(edges)
        gauss_points = edges[:-1] + self._widths * (0.5 + np.array([[-0.5], [0.5]]) / math.sqrt(3))
        self._at_edges, self._squares = envelope(edges), envelope(gauss_points) ** 2
        self.mean_square = float(self._squares.mean(axis=0) @ self._widths)

    def design(self, angle: float, highest_ratio: float) -> Shift:
        """The shortest pulse that gives the bright state the phase -`angle`, and leaves nothing behind."""
        cycles = max(angle / self._light_shifts(highest_ratio).sum(), _FEWEST_CYCLES)
        longest = _MOST_STRETCH * cycles
        cycles = max(cycles * angle / self._evolve(Shift(cycles, highest_ratio))[0], _FEWEST_CYCLES)
        while cycles < longest:
            if shift := self._find_empty_end(angle, cycles * (1 + 1e-9), highest_ratio):
                return shift
            cycles *= 1.5
        raise InputError(
            f"with the envelope {self.envelope}, a Raman pulse leaves population in the excited level, even if it "
            f"is {_MOST_STRETCH} times as long: take one that is symmetric, or that starts and ends gently"
        )

    def _find_empty_end(self, angle: float, first: float, highest_ratio: float) -> Shift | None:
        """Look within two cycles. Under a symmetric envelope, what is left behind changes sign once in each."""
        from scipy.optimize import brentq

        def along(cycles: float, direction: complex) -> float:
            return (self._evolve(self._with_angle(angle, cycles))[1] / direction).real

        last, earlier = first, 0j
        for end in (first + np.arange(7) / 3).tolist():
            shift = self._with_angle(angle, end)
            amplitude = least = self._evolve(shift)[1]
            if abs(amplitude) ** 2 > _LEFT_BEHIND and (amplitude * earlier.conjugate()).real < 0:
                shift = self._with_angle(angle, brentq(along, last, end, (earlier,), xtol=1e-8))
                least = self._evolve(shift)[1]
            if shift.ratio <= highest_ratio and abs(least) ** 2 <= _LEFT_BEHIND:
                return shift
            last, earlier = end, amplitude
        return None

    def _with_angle(self, angle: float, cycles: float) -> Shift:
        """The pulse of this length that has the angle, which is nearly proportional to the ratio squared."""
        ratio = math.sqrt(2 * angle / (math.pi * cycles * self.mean_square))
        for _ in range(40):
            reached = self._evolve(Shift(cycles, ratio))[0]
            ratio *= math.sqrt(angle / reached)
            if abs(reached - angle) < 1e-10 * angle:
                break
        return Shift(cycles, ratio)

    def _light_shifts(self, ratio: float) -> np.ndarray:
        """The phase that each slice gives the dressed bright state, for a pulse of one cycle."""
        squares = ratio**2 * self._squares
        return math.pi * self._widths * (squares / (1 + np.sqrt(1 + squares))).mean(axis=0)

    def _evolve(self, shift: Shift) -> tuple[float, complex]:
        """The bright state's angle, and the amplitude that it leaves in the excited level."""
        shifts = shift.cycles * self._light_shifts(shift.ratio)
        half_gaps = math.pi * shift.cycles * self._widths + shifts
        mixing = np.arctan(shift.ratio * self._at_edges) / 2
        turns = np.diff(mixing)
        split = np.hypot(half_gaps, turns)
        repulsion = turns**2 / (split + half_gaps)
        # Each slice is exp(-i (shift + repulsion)) times the matrix below, whose first entry stays near 1.
        beat = np.exp(2j * split) - 1
        share, across = repulsion / (2 * split), 0.5j * turns / split
        slices = np.array([[1 + share * beat, -across * beat], [across * beat, 1 + (1 - share) * beat]])
        first, last = mixing[0], mixing[-1]
        dressed = _multiply(slices) @ [math.cos(first), -math.sin(first)]
        bright = math.cos(last) * dressed[0] - math.sin(last) * dressed[1]
        excited = math.sin(last) * dressed[0] + math.cos(last) * dressed[1]
        angle = float((shifts + repulsion).sum()) - cmath.phase(bright)
        return angle, complex(excited) * cmath.exp(-1j * split.sum())


def _multiply(matrices: np.ndarray) -> np.ndarray:
    """The product of 2 x 2 matrices that lie along the last axis in time order."""
    while (count := matrices.shape[-1]) > 1:
        earlier, later = matrices[..., : count - 1 : 2], matrices[..., 1::2]
        pairs = later[:, :1] * earlier[0] + later[:, 1:] * earlier[1]
        matrices = np.concatenate([pairs, matrices[..., count - count % 2 :]], axis=-1)
    return matrices[..., 0]
