"""Many small closed systems as one, with a block for each, so that QuTiP's solver is set up once for them all."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from pulses.schedule.drive import Drive
from pulses.simulation.qutip.terms import qutip, vern9_solver

FEWEST = 16  # members for which one solver in Python's time beats a compiled one for each
_INSIDE = 2e-12  # from a piece's ends: more than knots are rounded by when a pulse is cut
_ORIGIN = 1.0  # of the solver's clock: see `vern9_solver`


def evolve_together(drive: Drive, start: np.ndarray, fractions: np.ndarray, tolerance: float) -> np.ndarray:
    """`start` (batch, levels, columns) at the `fractions` of a segment, as (batch, fractions, levels, columns)."""
    batch, n, columns = start.shape
    hamiltonian = _BlockHamiltonian(drive)
    cycle = 2 * np.pi / max(drive.fastest.max(), 2 * np.pi)
    # The solver holds the mean square of the error, in which one member could hide among the others.
    solver = vern9_solver(qutip.QobjEvo(hamiltonian.at), tolerance / np.sqrt(batch), 1.0, cycle)
    state = qutip.Qobj(np.array(start.reshape(batch * n, columns), complex, order="F"))
    result = np.empty((batch, len(fractions), n, columns), complex)
    for left, right in pairwise(drive.knots):
        hamiltonian.piece = (left + _INSIDE, right - _INSIDE)
        solver.start(state, _ORIGIN + left)
        now = left
        for place in np.flatnonzero((left < fractions) & (fractions <= right)):
            if fractions[place] - now > 1e-14:  # less is the rounding of a sample's time
                now = fractions[place]
                state = solver.step(_ORIGIN + now)
            result[:, place] = state.full().reshape(start.shape)
        if right - now > 1e-14:
            state = solver.step(_ORIGIN + right)
    return result


class _BlockHamiltonian:
    """The sparse H of the whole batch. Times are held within `piece`, since an envelope may jump at its ends."""

    def __init__(self, drive: Drive) -> None:
        self.drive, self.piece = drive, (0.0, 1.0)
        batch, n = drive.shifts.shape
        lower, upper = np.array(drive.levels).T
        rows, columns = np.concatenate([lower, upper, range(n)]), np.concatenate([upper, lower, range(n)])
        self.order = np.lexsort((columns, rows))
        index_type = qutip.core.data.base.idxint_dtype
        self.columns = np.add.outer(n * np.arange(batch), columns[self.order]).ravel().astype(index_type)
        self.row_starts = np.concatenate([[0], np.tile(np.bincount(rows), batch).cumsum()]).astype(index_type)

    def at(self, t: float) -> qutip.Qobj:
        u = min(max(t - _ORIGIN, self.piece[0]), self.piece[1])
        couplings = self.drive.couplings(slice(None), np.array([u]))
        values = np.concatenate([couplings, couplings.conj(), self.drive.shifts], axis=1)[:, self.order]
        size = len(self.row_starts) - 1
        matrix = qutip.data.CSR((values.ravel(), self.columns, self.row_starts), shape=(size, size))
        return qutip.Qobj(matrix, copy=False)
