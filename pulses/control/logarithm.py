"""A gate that is one resonant pulse, such as a spin's rotation, found from its logarithm.

The principal logarithm will not do: the eigenvalues of a large spin's generator wrap round, and the closing phases are
unknown. But if U = A_0 exp(X), then U X U^dagger = A_0 X A_0^dagger has the same tones as X. That is linear in X,
and leaves few directions. A scan of those and of the length gives starts for least squares.
"""

from __future__ import annotations

import numpy as np

from pulses.control.ansatz import Ansatz
from pulses.control.search import GateSearch
from pulses.synthesis.plan import Plan

_DIRECTIONS = 64
_POLISHED = 4  # of the closest directions
_STEP = 0.05  # of the scan, in radians on the fastest eigenvector


def find_single_pulse(search: GateSearch) -> Plan | None:
    """The plan, or None if the gate does not seem to be one pulse on a graph that lacks some transitions."""
    graph = search.graph
    if graph.complete or not search.unrestricted:
        return None
    a, b = np.array(list(graph.transitions)).T
    upper = np.zeros((len(a), 2, graph.n, graph.n), complex)
    upper[np.arange(len(a)), :, a, b] = 1, 1j
    basis = (upper - upper.conj().swapaxes(2, 3)).reshape(-1, graph.n, graph.n)
    off_graph = (search.unitary @ basis @ search.unitary.conj().T)[:, graph.rabi == 0]
    left, sizes, _ = np.linalg.svd(np.hstack([off_graph.real, off_graph.imag]))
    allowed = left[:, np.count_nonzero(sizes > 1e-9) :]
    if not allowed.size:
        return None
    directions = _directions(search, allowed, graph.rabi[a, b] / graph.rabi.max())
    scans = [(*_scan(search, np.tensordot(each, basis, 1)), each) for each in directions]
    for _, length, direction in sorted(scans, key=lambda scan: scan[0])[:_POLISHED]:
        table = np.zeros((1, len(search.entries)), complex)
        table[0, : search.edges] = (length * direction).view(complex)
        ansatz = Ansatz(search, np.abs(table) > 1e-9)
        if (solved := ansatz.solve(table)) is not None:
            return ansatz.plan(solved)
    return None


def _directions(search: GateSearch, allowed: np.ndarray, rabi: np.ndarray) -> list[np.ndarray]:
    """Combinations of the columns of `allowed`. A spin's turn by pi/2 has two columns, and one by pi has many."""
    count = allowed.shape[1]
    if count == 1:
        return [np.ascontiguousarray(allowed[:, 0])]
    if count == 2:
        angles = np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS
        return list(np.column_stack([np.cos(angles), np.sin(angles)]) @ allowed.T)
    # The atom's own matrix elements are the likeliest.
    natural = np.array([rabi + 0j, 1j * rabi]).view(float) @ allowed
    mixtures = np.vstack([natural, search.rng.normal(size=(_DIRECTIONS // 8, count))])
    return [allowed @ each for each in mixtures if np.linalg.norm(each) > 1e-6]


def _scan(search: GateSearch, generator: np.ndarray) -> tuple[float, float]:
    """How close exp(t X) comes to the gate, and the least t at which it nearly does, up to a whole turn of a spin."""
    values, vectors = np.linalg.eigh(1j * generator)
    steps = np.arange(_STEP, np.pi * len(values), _STEP) / np.abs(values).max()
    lengths = np.column_stack([steps, -steps]).ravel()
    # The diagonal of exp(t X) U^dagger.
    diagonals = np.exp(-1j * np.outer(lengths, values)) @ (vectors * (search.unitary @ vectors).conj()).T
    if search.fixed_frame:
        misses = 1 - np.abs(diagonals[:, : search.graph.encoded].mean(axis=1)) ** 2
    else:
        misses = 1 - (np.abs(diagonals) ** 2).mean(axis=1)
    first = np.argmax(misses < misses.min() + _STEP**2)
    return float(misses[first]), float(lengths[first])
