"""A drive and its noise as the linear equation dX/du = A(u) X, in the arrays that the kernels read."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pulses.schedule.drive import Drive
from pulses.simulation.lindblad import diagonal_angles, dissipator, jump_angles
from pulses.simulation.native.pattern import Pattern, Places, drive_pattern
from pulses.simulation.native.series import Series, series_of


class Equation(NamedTuple):
    """A batch of equations. The numbers are those of a `Drive`, but `strength` includes the -i of -iH.

    If the signals are real, the carrier turns each tone forwards and each coupling backwards, and its phase at
    u = 0 is in `amplitude` and `strength`.
    """

    pattern: Pattern
    series: Series
    amplitude: np.ndarray  # (batch, tones)
    drag: np.ndarray
    frequency: np.ndarray
    chirp: np.ndarray
    strength: np.ndarray  # (batch, couplings)
    beat: np.ndarray
    carrier: np.ndarray  # (batch, signals)
    constants: np.ndarray  # (batch, constants)

    @property
    def batch(self) -> int:
        """The number of members."""
        return len(self.amplitude)

    def members(self, chosen: Any) -> Equation:
        """A batch of the members with these indices, which may repeat."""
        series = self.series
        if len(series.coefficients) > 1:
            series = series._replace(coefficients=series.coefficients[chosen])
        return Equation(self.pattern, series, *(numbers[chosen] for numbers in self[2:]))


def equation_of(drive: Drive, jumps: list[np.ndarray] | None) -> tuple[Equation, np.ndarray | None]:
    """Schroedinger's equation or, with `jumps`, Lindblad's; and the angle by which each row turns besides.

    In the picture of the shifted levels a shift is only a beat, however large it is. The solution's rows must
    then be turned by exp(-i angles u). If nothing is shifted, or the noise forbids that picture, there are none.
    """
    angles = None
    if np.count_nonzero(drive.shifts) and np.abs(jump_angles(jumps, drive.shifts)).max(initial=0) < 1e-13:
        angles, (lower, upper) = drive.shifts, zip(*drive.levels, strict=True)
        drive = replace(drive, beat=drive.beat + (angles[:, upper] - angles[:, lower]), shifts=0 * angles)
        angles = diagonal_angles(angles, jumps is not None)
    entries, constants = constant_part(drive, jumps)
    tones = tuple(zip(drive.shape.tolist(), drive.signal.tolist(), strict=True))
    couplings = tuple(zip(drive.levels, drive.source.tolist(), strict=True))
    pattern = drive_pattern(drive.n, tones, couplings, entries, jumps is not None, drive.real)
    amplitude, strength = drive.amplitude, -1j * drive.strength
    if drive.real:
        phasors = np.exp(1j * drive.carrier_phase)
        amplitude = amplitude * phasors.take(drive.signal, axis=1)
        strength /= phasors.take(drive.source, axis=1)
    series = series_of(drive.envelopes, drive.knots, bool(np.count_nonzero(drive.drag)))
    numbers = (amplitude, drive.drag, drive.frequency, drive.chirp, strength, drive.beat, drive.carrier)
    return Equation(pattern, series, *numbers, constants), angles


def constant_part(drive: Drive, jumps: list[np.ndarray] | None) -> tuple[Places, np.ndarray]:
    """The places and values (batch, entries) of what the shifts and jumps put into the Liouvillian."""
    if jumps is None:
        return (), np.empty((len(drive.duration), 0), complex)
    n = drive.n
    on_diagonal, places, rates = _decay_rates(n, np.array(jumps, float).tobytes())
    diagonal = drive.duration[:, None] * on_diagonal - 1j * diagonal_angles(drive.shifts, mixed=True)
    used = np.flatnonzero(diagonal.any(axis=0))
    values = np.concatenate([diagonal.take(used, axis=1), drive.duration[:, None] * rates], axis=1)
    return (*((k, k) for k in used.tolist()), *places), values


@lru_cache(maxsize=4)
def _decay_rates(n: int, packed_jumps: bytes) -> tuple[np.ndarray, Places, np.ndarray]:
    """The jumps' part of the Liouvillian, in 1/s: its diagonal, and the places and values of its other entries."""
    if not packed_jumps:
        return np.zeros(n * n), (), np.zeros(0)
    rates = dissipator(list(np.frombuffer(packed_jumps).reshape(-1, n, n))).tocoo()
    off = rates.row != rates.col
    return (
        rates.diagonal(),
        tuple(zip(rates.row[off].tolist(), rates.col[off].tolist(), strict=True)),
        rates.data[off],
    )
