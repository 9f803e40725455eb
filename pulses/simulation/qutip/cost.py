"""About how long the QuTiP engine takes. Its timing constants stand here alone, and this does not load QuTiP."""

from __future__ import annotations

import numpy as np

from pulses.schedule.drive import Drive

# Seconds, on a core of about 3 GHz.
_SEGMENT = 1.5e-3  # to set one up
_PIECE = 1e-4  # to restart the solver
_TERM = 3e-6  # for each term of H, in one step of the solver
_ENTRY = 2e-8  # for each product of two entries in such a step


def estimate_seconds(drive: Drive, jumps: list[np.ndarray] | None, tolerance: float = 1e-9) -> float:
    """For the first member's propagator or channel, at any `tolerance`.

    vern9 takes about a step for each radian of a beat, three for each of a rotation, and one in four lifetimes.
    """
    rotation = np.abs(drive.amplitude[0]).sum() * np.abs(drive.strength[0]).max() + np.ptp(drive.shifts[0])
    decay = drive.duration[0] * np.sum([(jump * jump).sum(axis=0) for jump in jumps or ()], axis=0).max()
    pieces = len(drive.knots) - 1
    steps = drive.fastest[0] + 3 * rotation + decay / 4 + 6 * pieces
    terms = 1 if drive.resonant else 2 * len(drive.levels)
    rows, filled = drive.n, 2 * len(drive.levels)
    if jumps is not None:
        rows, filled = rows**2, filled * 2 * drive.n
    return float(_SEGMENT + _PIECE * pieces + steps * (_TERM * terms + _ENTRY * rows * (filled + 10 * rows)))


def most_seconds(steps: float, couplings: int, rows: int) -> float:
    """A bound on the time of so many steps of the solver."""
    return steps * couplings * (2 * _TERM + 14 * _ENTRY * rows**2)
