"""Whether any waveforms make a target: it must lie in the group of the Lie algebra that the Hamiltonian generates.

The algebra is that of all nested commutators (Schirmer, Fu and Solomon, Phys. Rev. A 63, 063410, 2001). If it is
smaller than su(n), Newton's method looks for the target within its group, from many random elements.
"""

from __future__ import annotations

import numpy as np

from pulses.control.effective_hamiltonian import EffectiveHamiltonian
from pulses.control.geodesic import Geodesic
from pulses.control.propagator import dagger
from pulses.sequences.goal import Goal

_NEW = 1e-5  # of a unit generator: a smaller new direction is the rounding of an atom's numbers
_NO_SHIFT = 1e-6  # of the strongest coupling: likewise for the drift
_BATCHES, _STARTS = 24, 8  # about one start in twenty finds a given rotation of a spin 9/2
_NEWTON_STEPS = 16
_NEAR = 1e-3  # an infidelity from which the search itself may go on


def missing_control(
    hamiltonian: EffectiveHamiltonian, closing: np.ndarray, goal: Goal, tolerance: float
) -> int | None:
    """The algebra's dimension if the goal is out of its reach, or else None. `closing` is the frame's rate in rad/s."""
    n, rng = hamiltonian.operators.n, np.random.default_rng(0)
    shifts = (hamiltonian.rotation, hamiltonian.static, closing - hamiltonian.rotation)
    drifts = [np.diag(own) for own in shifts if np.ptp(own) > _NO_SHIFT * hamiltonian.strongest]
    couplings = hamiltonian.operators.flat.reshape(-1, n, n)
    halves = np.array([*drifts, *couplings, *(1j * couplings)])
    algebra = lie_algebra(halves + dagger(halves), rng)
    if len(algebra) == n * n - 1:
        return None
    geodesic = Geodesic(goal)
    inverse = np.linalg.pinv(geodesic.slopes(algebra), 1e-6)
    for _ in range(_BATCHES):
        unitaries, steps = np.eye(n), rng.normal(0, 3 * n, (_STARTS, len(algebra)))
        for _ in range(_NEWTON_STEPS):
            values, vectors = np.linalg.eigh(np.tensordot(steps, algebra, 1))
            unitaries = unitaries @ (vectors * np.exp(-1j * values)[:, None]) @ dagger(vectors)
            residuals = geodesic.residuals(unitaries)
            if (residuals**2).sum(axis=1).min() < max(_NEAR, 2 * tolerance):
                return None
            steps = -residuals @ inverse
    return len(algebra)


def lie_algebra(generators: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """An orthonormal basis of traceless Hermitian matrices. Commutators of random elements extend it."""
    n = generators.shape[-1]
    # Each matrix is held as its real part plus its imaginary part. The identity is dropped last.
    basis = np.eye(n).reshape(1, -1) / np.sqrt(n)
    found = generators - np.trace(generators, axis1=1, axis2=2)[:, None, None] * np.eye(n) / n
    norms = np.linalg.norm(found, axis=(1, 2))
    kept = norms > 1e-12 * norms.max()
    found = found[kept] / norms[kept, None, None]
    while True:
        flat = (found.real + found.imag).reshape(len(found), -1)
        _, sizes, directions = np.linalg.svd(flat - flat @ basis.T @ basis, full_matrices=False)
        basis = np.vstack([basis, directions[sizes > _NEW]])[: n * n]
        reals = basis[1:].reshape(-1, n, n)
        algebra = ((1 + 1j) * reals + (1 - 1j) * reals.swapaxes(1, 2)) / 2
        if sizes[0] <= _NEW or len(basis) == n * n:
            return algebra
        weights = rng.normal(
            0, len(algebra) ** -0.5, (2, min(len(basis), n * n - len(basis)) + 4, len(algebra))
        )
        first, second = np.tensordot(weights, algebra, 1)
        found = 1j * (first @ second - second @ first)
