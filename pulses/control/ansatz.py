"""Pulses with chosen tones and free strengths, how far they are from the target, and the exact derivatives of that.

A resonant pulse is exp(X), whatever its envelope. A detuned one is cut into slices R exp(w X) R^dagger, where w is the
slice's share of the envelope's area and the diagonal R holds the phases that the detunings have reached.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from pulses.control.propagator import Operators, Propagator, dagger
from pulses.control.search import GateSearch
from pulses.support.least_squares import least_squares
from pulses.synthesis.plan import Plan

_SOLVED = 1e-25  # the sum of the mismatch's squared entries at which a plan is exact
_SOLVED_DETUNED = 1e-23  # the same, where it comes from an integration
_SLICES = 6


class Ansatz:
    """The tables within `mask`. A point x holds their free real numbers."""

    def __init__(self, search: GateSearch, mask: np.ndarray) -> None:
        self.search, self.mask = search, mask
        self._free = np.repeat(mask, 2, axis=1)
        self._free[:, 2 * search.edges :: 2] = False  # the diagonal of X is imaginary
        self._slices = _SLICES if search.detuned else 1
        self._operators = Operators.between(search.graph.n, search.entries[: search.edges], 1j / self._slices)
        degrees = list(map(len, search.graph.neighbours))
        self._hub = degrees.index(search.edges) if search.edges in degrees else None
        if search.detuned:
            # Slices of equal area, each at the time by which half of it has been played.
            u = np.linspace(0, 1, 1001)
            area = np.maximum.accumulate(search.envelope.integral(u)) / search.envelope.area
            times = np.interp((np.arange(_SLICES) + 0.5) / _SLICES, area, u) - 0.5
            # The time for which a pulse's detunings act before each of its slices, and after the last.
            self._waits = np.diff(times, prepend=0, append=0)
            self._places = _SLICES * np.arange(len(mask))[:, None] + np.arange(_SLICES + 1)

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
        whole = self._against_target(self._propagate(table).total[0])
        return Plan(self.search.layers(table), -np.angle(whole.diagonal()))

    def distance(self, table: np.ndarray) -> tuple[float, np.ndarray]:
        """The sum of the mismatch's squared entries, and its gradient as a table."""
        propagator, edges = self._propagate(table), self.search.edges
        mismatch = self._mismatch(propagator.total[0])
        pull, gradient = 2 * mismatch @ self.search.unitary, np.zeros_like(table)
        gradient[:, :edges] = propagator.gradient(pull).reshape(len(table), -1, edges).sum(axis=1)
        if self.search.detuned:
            gradient[:, edges:] = 1j * self._waits @ propagator.phase_gradient(pull)[self._places, 0]
        return float(np.vdot(mismatch, mismatch).real), gradient

    def residual(self, x: np.ndarray) -> np.ndarray:
        """The mismatch, as real numbers."""
        return self._mismatch(self._propagate(self.table(x)).total).ravel().view(float)

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        """The derivatives of `residual`, with a column for each number of x."""
        propagator, n, edges = self._propagate(self.table(x)), self.search.graph.n, self.search.edges
        rows = 2 * n**2
        self.search.effort.spend(2e-4 + len(x) * rows * (1e-8 * self._slices + 4e-11 * min(len(x), rows)))
        is_tone = self._free.nonzero()[1] < 2 * edges
        changes = np.empty((len(x), 1, n, n), complex)
        pulse, edge = self.mask[:, :edges].nonzero()
        responses = [propagator.responses(self._slices * pulse + k, edge) for k in range(self._slices)]
        changes[is_tone] = propagator.by_controls(np.sum(responses, axis=0))
        if self.search.detuned:
            pulse, level = self.mask[:, edges:].nonzero()
            changes[~is_tone] = sum(
                propagator.by_phases(places, wait * np.eye(n)[level, None])
                for places, wait in zip(self._places[pulse].T, self._waits, strict=True)
            )
        return self._mismatch(changes).reshape(len(x), -1).view(float).T

    def _against_target(self, gates: np.ndarray) -> np.ndarray:
        """Each times U^dagger, in one product."""
        return np.tensordot(gates, dagger(self.search.unitary), 1)

    def _mismatch(self, gates: np.ndarray) -> np.ndarray:
        return self.search.mismatch(self._against_target(gates))

    def _propagate(self, table: np.ndarray) -> Propagator:
        count, n, edges = len(table) * self._slices, self.search.graph.n, self.search.edges
        self.search.effort.spend(
            5e-5 + len(table) * 1.2e-7 * n**2 + count * (3e-6 + 6e-8 * n**2 + 2e-9 * n**3)
        )
        phases = None
        if self.search.detuned:
            phases = np.zeros((count + 1, 1, n))
            np.add.at(phases[:, 0], self._places, self._waits[:, None] * table[:, None, edges:].imag)
        controls = table[:, None, :edges].repeat(self._slices, axis=0)
        return Propagator(self._operators, controls, phases=phases, diagonalize=self._diagonalize)

    def _diagonalize(self, hamiltonians: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slices of one pulse are all alike."""
        distinct = hamiltonians[:: self._slices, 0]
        values, vectors = (
            np.linalg.eigh(distinct) if self._hub is None else _diagonalize_star(distinct, self._hub)
        )
        return values[:, None].repeat(self._slices, axis=0), vectors[:, None].repeat(self._slices, axis=0)

    def _true_residual(self, x: np.ndarray) -> np.ndarray:
        """The same as `residual`, with the detuned pulses integrated over their envelope."""
        from scipy.integrate import solve_ivp

        table, envelope = self.table(x), self.search.envelope
        tones, turns = np.hsplit(table, [self.search.edges])
        upper = (self._slices * tones @ self._operators.flat).reshape(-1, *self.search.unitary.shape)
        generators = -1j * (upper + dagger(upper)) / envelope.area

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


def _diagonalize_star(hamiltonians: np.ndarray, hub: int) -> tuple[np.ndarray, np.ndarray]:
    """As `eigh`, in a tenth of its time: the hub mixes with one bright state, and a reflection gives the dark ones."""
    count, n, _ = hamiltonians.shape
    spoke = (hub + 1) % n
    bright = hamiltonians[:, :, hub].copy()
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
