"""The Lindblad equation on density matrices with stacked columns: its dissipator, and how phases turn its rows."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np


def dissipator(jumps: list[np.ndarray]) -> Any:
    """The sum of L rho L^dagger - {L^dagger L, rho} / 2 over the jumps, in 1/s, as a sparse array. Do not change it."""
    return _dissipator(len(jumps[0]), np.array(jumps, float).tobytes())


@lru_cache(maxsize=8)
def _dissipator(n: int, packed_jumps: bytes) -> Any:
    from scipy import sparse

    jumps = np.frombuffer(packed_jumps).reshape(-1, n, n)
    loss = (jumps * jumps).sum(axis=(0, 1))  # L^dagger L is diagonal: see `devices/device.py`
    rows, columns, values = [np.arange(n * n)], [np.arange(n * n)], [-np.add.outer(loss, loss).ravel() / 2]
    for jump in jumps:
        to, origin = jump.nonzero()
        rows.append(np.add.outer(to * n, to).ravel())
        columns.append(np.add.outer(origin * n, origin).ravel())
        values.append(np.outer(jump[to, origin], jump[to, origin]).ravel())
    return sparse.csr_array(
        (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))), (n * n, n * n)
    )


def diagonal_angles(angles: np.ndarray, mixed: bool) -> np.ndarray:
    """What the levels' `angles` (batch, levels) turn each row by: of a ket or, if `mixed`, of a density matrix."""
    return (angles[:, None, :] - angles[:, :, None]).reshape(len(angles), -1) if mixed else angles


def jump_angles(jumps: list[np.ndarray] | None, angles: np.ndarray) -> np.ndarray:
    """How far the levels' `angles` (batch, levels) turn each entry of a jump against its first, as (batch, entries).

    Where that is 0, the jump only gains a phase, and the dissipator stays as it is.
    """
    differences = [np.zeros((len(angles), 0))]
    for rows, columns in map(np.nonzero, jumps or ()):
        if len(rows) > 1:
            turns = angles[:, rows] - angles[:, columns]
            differences.append(turns - turns[:, :1])
    return np.hstack(differences)
