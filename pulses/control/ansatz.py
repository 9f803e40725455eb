"""Pulses with chosen tones and free strengths, how far they are from the target, and the exact derivatives of that.

A resonant pulse is exp(X), whatever its envelope. A detuned one is cut into slices R exp(w X) R^dagger, where w is the
slice's share of the envelope's area and the diagonal R holds the phases that the detunings have reached.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pulses.control.search import GateSearch
from pulses.support.least_squares import least_squares
from pulses.synthesis.plan import Plan

_SOLVED = 1e-25  # the sum of the mismatch's squared entries at which a plan is exact
_SOLVED_DETUNED = 1e-23  # the same, where it comes from an integration
_SLICES = 6


class _Forward(NamedTuple):
    """The first axis of each array counts the pulses, and the second the slices or the times between them."""

    vectors: np.ndarray  # of each pulse's X, with no axis for slices
    angles: np.ndarray  # the eigenvalues of i w X
    rotated: np.ndarray  # (R vectors)^dagger, times all that came before
    products: np.ndarray  # all that came before each slice, from U^dagger on
    whole: np.ndarray


class Ansatz:
    """The tables within `mask`. A point x holds their free real numbers."""

    def __init__(self, search: GateSearch, mask: np.ndarray) -> None:
        self.search, self.mask = search, mask
        self._free = np.repeat(mask, 2, axis=1)
        self._free[:, 2 * search.edges :: 2] = False  # the diagonal of X is imaginary
        self._a, self._b = np.array(search.entries[: search.edges]).T
        degrees = list(map(len, search.graph.neighbours))
        self._hub = degrees.index(search.edges) if search.edges in degrees else None
        self._shares, self._times = np.ones(1), np.zeros(1)
        if search.detuned:
            # Slices of equal area, each at the time by which half of it has been played.
            u = np.linspace(0, 1, 1001)
            area = np.maximum.accumulate(search.envelope.integral(u)) / search.envelope.area
            self._shares = np.full(_SLICES, 1 / _SLICES)
            self._times = np.interp((np.arange(_SLICES) + 0.5) / _SLICES, area, u) - 0.5

    def table(self, x: np.ndarray) -> np.ndarray:
        """The table of a point."""
        numbers = np.zeros(self._free.shape)
        numbers[self._free] = x
        return numbers.view(complex)

    def point(self, table: np.ndarray) -> np.ndarray:
        """The point of a table."""
        return table.view(float)[self._free]

    def solve(self, table: np.ndarray) -> np.ndarray | None:
        """An exact table near this one, if least squares finds one."""
        x, spent = self.point(table), self.search.effort.spent
        x, cost = least_squares(self.residual, self.jacobian, x, goal=1e-28, iterations=400, spent=spent)
        if cost >= _SOLVED:
            return None
        if self.mask[:, self.search.edges :].any():
            # The slices are good to a percent, which is enough for the derivatives but not for the answer.
            x, cost = least_squares(
                self._true_residual, self.jacobian, x, goal=_SOLVED, iterations=40, damping=1e-4
            )
        return self.table(x) if cost < _SOLVED_DETUNED else None

    def plan(self, table: np.ndarray) -> Plan:
        """The layers of an exact table, with the closing phases that they need."""
        if self.search.fixed_frame:
            return Plan(self.search.layers(table), np.zeros(self.search.graph.n))
        return Plan(self.search.layers(table), -np.angle(self._forward(table).whole.diagonal()))

    def distance(self, table: np.ndarray) -> tuple[float, np.ndarray]:
        """The sum of the mismatch's squared entries, and its gradient as a table."""
        forward, edges = self._forward(table), self.search.edges
        mismatch = self.search.mismatch(forward.whole)
        pull = mismatch.conj().T @ forward.whole
        inner = (forward.rotated @ pull @ _dagger(forward.rotated)).swapaxes(2, 3) * self._weights(forward)
        by_entry = forward.vectors.conj() @ inner.sum(axis=1) @ forward.vectors.swapaxes(1, 2)
        gradient = np.zeros_like(table)
        gradient[:, :edges] = by_entry[:, self._a, self._b].conj() - by_entry[:, self._b, self._a]
        if self.search.detuned:
            bounds, jumps = self._boundaries(forward)
            gradient[:, edges:] = -1j * np.einsum("j,pjab,pjab->pa", jumps, bounds @ pull, bounds.conj()).imag
        return float(np.vdot(mismatch, mismatch).real), 2 * gradient

    def residual(self, x: np.ndarray) -> np.ndarray:
        """The mismatch, as real numbers."""
        return self.search.mismatch(self._forward(self.table(x)).whole).ravel().view(float)

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        """The derivatives of `residual`, with a column for each number of x."""
        forward, n = self._forward(self.table(x)), self.search.graph.n
        rows = 2 * n**2
        self.search.effort.spend(
            2e-4 + len(x) * rows * (1e-8 * len(self._shares) + 4e-11 * min(len(x), rows))
        )
        pulse, column = np.nonzero(self._free)
        entry, imaginary = np.divmod(column, 2)
        tone = entry < self.search.edges
        p, a, b = pulse[tone], self._a[entry[tone]], self._b[entry[tone]]
        up = forward.vectors[p, a].conj()[:, :, None] * forward.vectors[p, b][:, None, :]
        up[imaginary[tone] == 1] *= 1j
        change, weights = up - _dagger(up), self._weights(forward)
        columns = np.empty((len(x), n, n), complex)
        columns[tone] = sum(
            _dagger(forward.rotated[p, k]) @ (change * weights[p, k]) @ forward.rotated[p, k]
            for k in range(len(self._shares))
        )
        if self.search.detuned:
            bounds, jumps = self._boundaries(forward)
            row = bounds[pulse[~tone], :, entry[~tone] - self.search.edges]
            columns[~tone] = _dagger(row) @ (1j * jumps[:, None] * row)
        return self.search.mismatch(forward.whole @ columns).reshape(len(x), -1).view(float).T

    def _hamiltonians(self, table: np.ndarray) -> np.ndarray:
        """The upper triangle of each pulse's i X, without the detunings."""
        upper = np.zeros((len(table), self.search.graph.n, self.search.graph.n), complex)
        upper[:, self._a, self._b] = 1j * table[:, : self.search.edges]
        return upper

    def _forward(self, table: np.ndarray) -> _Forward:
        count, n = len(table) * len(self._shares), self.search.graph.n
        self.search.effort.spend(
            5e-5 + len(table) * 1.2e-7 * n**2 + count * (3e-6 + 6e-8 * n**2 + 2e-9 * n**3)
        )
        upper = self._hamiltonians(table)
        values, vectors = (
            np.linalg.eigh(upper, "U") if self._hub is None else _diagonalize_star(upper, self._hub)
        )
        angles, turned = self._shares[:, None] * values[:, None], vectors[:, None]
        if self.search.detuned:
            turned = np.exp(self._times[:, None] * table[:, None, self.search.edges :])[..., None] * turned
        inverse = _dagger(turned)
        slices = ((turned * np.exp(-1j * angles)[:, :, None]) @ inverse).reshape(count, n, n)
        products = np.empty((count + 1, n, n), complex)
        products[0] = self.search.unitary.conj().T
        for one, before, after in zip(slices, products, products[1:], strict=False):
            one.dot(before, out=after)
        earlier = products[:-1].reshape(inverse.shape)
        return _Forward(vectors, angles, inverse @ earlier, earlier, products[-1])

    def _weights(self, forward: _Forward) -> np.ndarray:
        """A change dX changes the whole by whole rotated^dagger (weights * V^dagger dX V) rotated, for each slice."""
        half_gaps = (forward.angles[..., :, None] - forward.angles[..., None, :]) / 2
        half = np.exp(0.5j * forward.angles)
        turns = half[..., :, None] * half[..., None, :].conj()
        return turns * (self._shares[:, None, None] * np.sinc(half_gaps / np.pi))

    def _boundaries(self, forward: _Forward) -> tuple[np.ndarray, np.ndarray]:
        """The products at the ends of each pulse's slices, and the time by which R steps back at each."""
        ends = np.concatenate([forward.products[1:, 0], forward.whole[None]])
        jumps = -np.diff(self._times, prepend=0, append=0)
        return np.concatenate([forward.products, ends[:, None]], axis=1), jumps

    def _true_residual(self, x: np.ndarray) -> np.ndarray:
        """The same as `residual`, with the detuned pulses integrated over their envelope."""
        from scipy.integrate import solve_ivp

        table, envelope = self.table(x), self.search.envelope
        upper, turns = self._hamiltonians(table), table[:, self.search.edges :]
        generators = -1j * (upper + _dagger(upper)) / envelope.area

        def slope(u: float, flat: np.ndarray) -> np.ndarray:
            self.search.effort.spend(2e-5 + 1e-8 * upper.size)
            phases = np.exp((u - 0.5) * turns)[:, :, None]
            return (envelope(u) * phases * (generators @ (phases.conj() * flat.reshape(upper.shape)))).ravel()

        flat = (np.eye(upper.shape[1]) + 0 * upper).ravel()
        for piece in pairwise(envelope.knots):
            flat = solve_ivp(slope, piece, flat, "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]
        whole = self.search.unitary.conj().T
        for pulse in flat.reshape(upper.shape):
            whole = pulse @ whole
        return self.search.mismatch(whole).ravel().view(float)


def exact_plan(search: GateSearch, table: np.ndarray, faint: float) -> Plan | None:
    """An exact plan near `table`: without its tones and detunings below `faint` if that can be done."""
    for least in (faint, 0):
        mask = np.abs(table) > least
        sounding = mask[:, : search.edges].any(axis=1)
        if sounding.any():
            ansatz = Ansatz(search, mask[sounding])
            if (solved := ansatz.solve(table[sounding])) is not None:
                return ansatz.plan(solved)
    return None


def _diagonalize_star(upper: np.ndarray, hub: int) -> tuple[np.ndarray, np.ndarray]:
    """As `eigh`, in a tenth of its time: the hub mixes with one bright state, and a reflection gives the dark ones."""
    count, n, _ = upper.shape
    spoke = (hub + 1) % n
    bright = upper[:, :, hub] + upper[:, hub].conj()
    beta = np.linalg.norm(bright, axis=1)
    bright[beta == 0, spoke] = 1
    bright /= np.where(beta == 0, 1, beta)[:, None]
    normal = bright.copy()
    normal[:, spoke] += np.exp(1j * np.angle(bright[:, spoke]))
    vectors = np.eye(n) - normal[:, :, None] * (normal.conj() / np.abs(normal[:, spoke, None]))[:, None]
    values = np.zeros((count, n))
    for column, sign in ((hub, 1), (spoke, -1)):
        values[:, column] = sign * beta
        vectors[:, :, column] = (np.eye(n)[hub] + sign * bright) / np.sqrt(2)
    return values, vectors


def _dagger(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)
