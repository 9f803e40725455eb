"""The initial state, and states as the columns that are carried through a schedule."""

import math
import numbers
from typing import Any

import numpy as np

from pulses.algebra.arrays import as_dense
from pulses.algebra.kets import as_density_matrix, as_ket, as_state_array
from pulses.devices.device import local_encodings, sizes
from pulses.errors import InputError
from pulses.sequences.sequence import Sequence
from pulses.support import checks


def initial_state(sequence: Sequence, initial: Any) -> np.ndarray:
    """A ket (1-D) or density matrix (2-D) on all the levels."""
    device, encoding = sequence.atom, list(sequence.encoding)
    if initial is None and sequence.goal and sequence.initial is not None:
        return sequence.goal.inputs[:, 0]
    if isinstance(initial, tuple | list) and len(initial) == len(device.atoms) > 1:
        a, b = (
            checks.integer(k, "an initial level", 0, atom.n - 1)
            for k, atom in zip(initial, device.atoms, strict=True)
        )
        initial = a * device.atoms[-1].n + b
    if initial is None or isinstance(initial, numbers.Number | str):
        level = encoding[0] if initial is None else initial
        state = np.zeros(device.n, complex)
        state[checks.integer(level, "the initial level", 0, device.n - 1)] = 1
        return state
    given = _ket_or_density_matrix(initial, sequence)
    if len(given) == device.n:
        return given
    if len(given) != len(encoding):
        raise InputError(
            f"the initial state has {len(given)} levels, but must have the atom's {device.n} "
            f"or the encoding's {len(encoding)}"
        )
    state = np.zeros((device.n,) * given.ndim, complex)
    state[np.ix_(*[encoding] * given.ndim)] = given
    return state


def _ket_or_density_matrix(initial: Any, sequence: Sequence) -> np.ndarray:
    name = "the initial state"
    state = as_state_array(as_dense(initial, name, ("ket", "oper")), name)
    dims = sizes(sequence.atom)
    if len(state) != sequence.atom.n:
        dims = tuple(map(len, local_encodings(sequence.atom, sequence.encoding)))
    given = initial if hasattr(initial, "dims") else state
    if state.ndim == 1:
        return as_ket(given, "the initial ket", dims)
    return as_density_matrix(given, "the initial density matrix", dims)


def starting_columns(state: np.ndarray, mixed: bool) -> np.ndarray:
    """A ket or density matrix as the columns that an `Evolution` carries. A mixture is several weighted kets."""
    if mixed:
        density = np.outer(state, state.conj()) if state.ndim == 1 else state
        return density.T.reshape(-1, 1)
    if state.ndim == 1:
        return state[:, None]
    weights, kets = np.linalg.eigh(state)
    return kets[:, weights > 0] * np.sqrt(weights[weights > 0])


def density_matrices(columns: np.ndarray, mixed: bool) -> np.ndarray:
    """Such columns (..., rows, columns) as density matrices (..., levels, levels)."""
    if not mixed:
        return columns @ columns.conj().mT
    n = math.isqrt(columns.shape[-2])
    return columns.reshape(*columns.shape[:-2], n, n).mT


def populations_of(columns: np.ndarray, mixed: bool) -> np.ndarray:
    """Their diagonals (..., levels)."""
    if not mixed:
        return (np.abs(columns) ** 2).sum(axis=-1)
    return columns[..., :: math.isqrt(columns.shape[-2]) + 1, 0].real
