"""The propagator of a piecewise constant Hamiltonian in each member of an ensemble, with its exact derivatives.

In slice k the Hamiltonian times the slice's length is H_k = drift + sum over j of (c_kj A_j + h.c.), with complex
controls c. Between the slices the levels may gather phases, as in a wait or a change of frame:

    U = D_K exp(-i H_(K-1)) ... D_1 exp(-i H_0) D_0,    D_k = exp(-i diag(phases_k))

Any small change gives dU = -i U G with a Hermitian *generator* G. With H_k = V diag(e) V^dagger, B the product of all
that comes before slice k, and Q = V^dagger B, a change of H_k has

    G = Q^dagger (W * V^dagger dH V) Q,    W_ab = exp(i (e_a - e_b) / 2) sinc((e_a - e_b) / 2)

where * is taken entry by entry (Machnes et al., Phys. Rev. A 84, 022305, 2011).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


class Operators:
    """Sparse operators on `n` levels: A_j is the sum over e of values[j, e] |rows[j, e]><columns[j, e]|.

    One with fewer entries than the others is filled up with values of 0.
    """

    def __init__(self, n: int, rows: np.ndarray, columns: np.ndarray, values: ArrayLike) -> None:
        self.n, self.rows, self.columns = n, rows, columns
        self.values = np.broadcast_to(values, rows.shape)
        self.flat = np.zeros((len(rows), n * n), complex)
        np.add.at(self.flat, (np.arange(len(rows))[:, None], n * rows + columns), self.values)

    @classmethod
    def between(cls, n: int, pairs: Sequence[Any] | np.ndarray, value: complex = 1) -> Operators:
        """`value` |a><b| for each pair of levels (a, b)."""
        ends = np.array(pairs, int).reshape(-1, 2)
        return cls(n, ends[:, :1], ends[:, 1:], value)


class Propagator:
    """U, and its derivatives. The leading axes of its arrays count the slices and then the members.

    Parameters
    ----------
    operators : Operators
    controls : array (slices, members, operators)
        In radians.
    drift : array, optional
        Hermitian, in radians. It is broadcast against (slices, members, n, n).
    phases : array (slices + 1, members, n), optional
        What the levels lose before each slice, and after the last.
    diagonalize : callable
        Takes the place of `numpy.linalg.eigh` for Hamiltonians that have a quicker way.

    Attributes
    ----------
    slices : array (slices, members, n, n)
        Each exp(-i H_k), and then the phases that follow it.
    total : array (members, n, n)
    """

    def __init__(
        self,
        operators: Operators,
        controls: np.ndarray,
        drift: np.ndarray | None = None,
        phases: np.ndarray | None = None,
        diagonalize: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]] = np.linalg.eigh,
    ) -> None:
        self._operators, n = operators, operators.n
        drive = np.tensordot(controls, operators.flat, 1).reshape(*controls.shape[:2], n, n)
        hamiltonians = drive + dagger(drive)
        self._energies, self._vectors = diagonalize(hamiltonians if drift is None else hamiltonians + drift)
        self._inverses = dagger(self._vectors)
        self.slices = (self._vectors * np.exp(-1j * self._energies)[..., None, :]) @ self._inverses
        self._before = np.empty((len(self.slices) + 1, *self.slices.shape[1:]), complex)
        self._before[0] = np.eye(n)
        if phases is not None:
            turns = np.exp(-1j * phases)[..., None]
            self._before[0] *= turns[0]
            self.slices *= turns[1:]
        for one, before, after in zip(self.slices, self._before, self._before[1:], strict=False):
            np.matmul(one, before, out=after)
        self.total = self._before[-1]

    def responses(self, slices: np.ndarray, operators: np.ndarray) -> np.ndarray:
        """The R for which a change dc of one control has G = dc R + h.c., as (controls, members, n, n).

        The controls are given by the numbers of their slices and operators. Where controls are linear in some
        complex parameters, as samples between knots are, their responses add up to those of the parameters.
        """
        every, vectors = self._operators, self._vectors.swapaxes(1, 2)
        rows, columns = (vectors[slices[:, None], ends[operators]] for ends in (every.rows, every.columns))
        rows = every.values[operators, :, None, None] * rows.conj()
        return self._generators(slices, rows.transpose(0, 2, 3, 1) @ columns.swapaxes(1, 2))

    def by_controls(self, responses: np.ndarray) -> np.ndarray:
        """The Jacobian of U by each control's real and then its imaginary part, as (2 controls, members, n, n)."""
        forward, backward = self.total @ responses, self.total @ dagger(responses)
        changes = np.empty((len(responses), 2, *self.total.shape), complex)
        changes[:, 0], changes[:, 1] = -1j * (forward + backward), forward - backward
        return changes.reshape(-1, *self.total.shape)

    def by_drift(self, shifts: np.ndarray) -> np.ndarray:
        """The change of U if one slice's drift gains the diagonal `shifts` (slices, members, n), for each slice."""
        in_eigenbasis = self._inverses @ (shifts[..., None] * self._vectors)
        return -1j * self.total @ self._generators(slice(None), in_eigenbasis)

    def by_phases(self, places: np.ndarray | slice, changes: np.ndarray) -> np.ndarray:
        """The change of U if the phases at one of `places` gain `changes` (places, members, n), for each place."""
        before = self._before[places]
        return -1j * self.total @ (dagger(before) @ (changes[..., None] * before))

    def gradient(self, pull: np.ndarray) -> np.ndarray:
        """Of a cost that changes by Re Tr(pull^dagger dU), summed over members, by the adjoint method.

        It is shaped as the controls. Its real and imaginary parts are the derivatives by theirs.
        """
        inner = self._rotated @ self._costate(pull) @ dagger(self._rotated) * self._weights.conj()
        by_entry, every = self._vectors @ inner @ self._inverses, self._operators
        return 2 * (by_entry[..., every.rows, every.columns] * every.values.conj()).sum(axis=-1)

    def phase_gradient(self, pull: np.ndarray) -> np.ndarray:
        """The same cost's derivatives by the phases."""
        return (self._before @ self._costate(pull) * self._before.conj()).real.sum(axis=-1)

    def _costate(self, pull: np.ndarray) -> np.ndarray:
        """The Hermitian S for which the cost changes by Tr(S G)."""
        half = -0.5j * dagger(pull) @ self.total
        return half + dagger(half)

    def _generators(self, slices: np.ndarray | slice, in_eigenbasis: np.ndarray) -> np.ndarray:
        rotated = self._rotated[slices]
        return dagger(rotated) @ (self._weights[slices] * in_eigenbasis) @ rotated

    @cached_property
    def _rotated(self) -> np.ndarray:
        """Q of each slice."""
        return self._inverses @ self._before[:-1]

    @cached_property
    def _weights(self) -> np.ndarray:
        """W of each slice. NumPy's sinc is sin(pi x) / (pi x)."""
        gaps, half = (
            self._energies[..., :, None] - self._energies[..., None, :],
            np.exp(0.5j * self._energies),
        )
        return half[..., :, None] * half[..., None, :].conj() * np.sinc(gaps / (2 * np.pi))


def dagger(matrices: np.ndarray) -> np.ndarray:
    """The conjugate transpose along the last two axes."""
    return matrices.conj().swapaxes(-1, -2)
