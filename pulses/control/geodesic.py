"""The geodesic distance of a unitary from a goal, and the generator of that geodesic.

If U = target exp(-i L), a change dU = -i U G changes L by about G, however large L is. So Newton's method on the
logarithm L converges from much further away than on the entries of U. With guard levels, the polar factor of the
encoded block takes the place of target^dagger U, and the principal angles between the subspaces count the leakage.
The global phase and the guard levels' own block are left free.
"""

from __future__ import annotations

import numpy as np

from pulses.control.propagator import dagger
from pulses.sequences.goal import Goal


class Geodesic:
    """Real residuals, whose sum of squares is the infidelity where that is small. `outputs` may be changed."""

    def __init__(self, goal: Goal) -> None:
        self.outputs, self._size = goal.outputs, goal.inputs.shape[1]
        guard = np.linalg.svd(goal.inputs)[0][:, self._size :]
        self._basis = np.hstack([goal.inputs, guard])

    def residuals(self, unitaries: np.ndarray) -> np.ndarray:
        """(members, residuals), for unitaries (members, n, n)."""
        rows = dagger(self.outputs) @ unitaries @ self._basis
        left, cosines, right = np.linalg.svd(rows[..., : self._size])
        values, vectors = np.linalg.eig(left @ right)
        inside = (vectors * -_closest_angles(values)[:, None]) @ np.linalg.inv(vectors)
        stretch = 1 / np.sinc(np.arccos(cosines.clip(0, 1)) / np.pi)
        leakage = 1j * dagger(right) @ (stretch[..., None] * dagger(left)) @ rows[..., self._size :]
        return self._as_reals(inside, leakage)

    def slopes(self, generators: np.ndarray) -> np.ndarray:
        """What the residuals gain by each Hermitian G, which stand along the last two axes."""
        rows = dagger(self._basis[:, : self._size]) @ generators @ self._basis
        return self._as_reals(rows[..., : self._size], rows[..., self._size :])

    def _as_reals(self, inside: np.ndarray, leakage: np.ndarray) -> np.ndarray:
        """A Hermitian matrix is known from the sum of its real and imaginary parts, which has the same norm."""
        reals = inside.real + inside.imag
        reals -= np.trace(reals, axis1=-2, axis2=-1)[..., None, None] * (np.eye(self._size) / self._size)
        parts = np.concatenate([reals, leakage.real, leakage.imag], axis=-1)
        return parts.reshape(*parts.shape[:-2], -1) / np.sqrt(self._size)


def _closest_angles(values: np.ndarray) -> np.ndarray:
    """The angles of numbers (members, n), with the circle cut where that leaves them closest together."""
    angles = np.angle(values)
    branches = (angles[:, None, :] - angles[:, :, None]) % (2 * np.pi)
    return branches[np.arange(len(values)), branches.var(axis=2).argmin(axis=1)]
