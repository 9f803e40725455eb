"""Accepting a vector as a ket, and a matrix as a density matrix."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pulses.algebra.arrays import as_dense
from pulses.algebra.unitary import NEAR
from pulses.errors import InputError, warn
from pulses.support import checks

_ROUNDING = 1e-6  # a state that was computed in single precision needs no warning


def as_ket(value: Any, name: str, dims: Sequence[int] | None = None) -> np.ndarray:
    """A list, vector, column or `Qobj` as a 1-D array of norm 1. Its length is left to the caller to check.

    A norm within `NEAR` of 1 is put down to rounded digits, as for a gate.
    `name`, such as "the initial ket", opens a refusal. `dims` are the atoms' numbers of levels, which
    the tensor factors of a `Qobj` must match.
    """
    ket = as_state_array(as_dense(value, name, ("ket",), dims), name)
    if ket.ndim != 1:
        raise InputError(f"{name} must be a list of amplitudes or one column, but has shape {ket.shape}")
    length = np.linalg.norm(ket)
    if abs(length - 1) > NEAR:
        raise InputError(f"{name} must have norm 1, but has norm {length:.7g}: divide it by that")
    if abs(length - 1) > _ROUNDING:
        warn(f"{name} has norm {length:.7g}, and was divided by that")
    # Normalising twice must change nothing, so that a saved ket comes back equal.
    return ket.copy() if abs(length - 1) < 1e-15 else ket / length


def as_density_matrix(value: Any, name: str, dims: Sequence[int] | None = None) -> np.ndarray:
    """A matrix or `Qobj` as a Hermitian array of trace 1. The arguments and the repair are as in `as_ket`."""
    matrix = checks.array(as_dense(value, name, ("oper",), dims), name, 2)
    rows, columns = matrix.shape
    if rows != columns or np.abs(matrix - matrix.conj().T).max() > _ROUNDING:
        raise InputError(f"{name} must be square and Hermitian; a ket is a list or one column")
    matrix = (matrix + matrix.conj().T) / 2
    trace = matrix.trace().real
    weights, kets = np.linalg.eigh(matrix)
    distance = max(abs(trace - 1), -weights[weights < 0].sum())
    if distance <= _ROUNDING:
        return matrix / trace
    found = f"has trace {trace:.7g} and lowest eigenvalue {weights[0]:.3g}"
    if distance > NEAR:
        raise InputError(f"{name} needs trace 1 and no negative eigenvalue, but {found}")
    warn(f"{name} {found}: using it without negative eigenvalues, and scaled to trace 1")
    weights = weights.clip(min=0)
    return (kets * weights / weights.sum()) @ kets.conj().T


def as_state_array(value: Any, name: str) -> np.ndarray:
    """A list or a column as a 1-D array, and any other table as a 2-D one."""
    rows = checks.items(np.asarray(value) if isinstance(value, np.matrix) else value, name)
    state = checks.array(rows, name, 2 if any(map(np.iterable, rows)) else 1)
    return state.ravel() if state.shape[1:] == (1,) else state
