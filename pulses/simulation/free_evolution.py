"""Free evolution: a segment with no tone, on either engine.

The Hamiltonian or Liouvillian is then constant, and is exponentiated: a solver would crawl through a wait of
many cycles or lifetimes.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pulses.schedule.drive import Drive
from pulses.simulation.lindblad import diagonal_angles, dissipator
from pulses.support.exponentials import exponentials
from pulses.support.graphs import components


def wait(
    drive: Drive, jumps: list[np.ndarray] | None, start: np.ndarray, fractions: np.ndarray
) -> np.ndarray:
    """`start` (batch, rows, columns) at the `fractions` of the wait, as (batch, fractions, rows, columns)."""
    angles = diagonal_angles(drive.shifts, jumps is not None)
    if not jumps:
        return turn(start[:, None], angles, fractions)
    decay = dissipator(jumps).tocoo()
    return _exponentiate(decay, drive.duration, -1j * angles, start, fractions)


def turn(states: np.ndarray, angles: np.ndarray, fractions: np.ndarray) -> np.ndarray:
    """`states` (batch, fractions or 1, rows, columns), turned back by those fractions of each row's angle."""
    return np.exp(-1j * fractions[:, None, None] * angles[:, None, :, None]) * states


def _exponentiate(
    decay: Any, duration: np.ndarray, diagonal: np.ndarray, state: np.ndarray, fractions: np.ndarray
) -> np.ndarray:
    """exp(u L) state for each fraction u, where each member's L is its duration times `decay`, plus its `diagonal`."""
    # Only populations feed each other, so even a pair's Liouvillian falls apart into small blocks.
    labels = components(decay.shape[0], list(zip(*decay.nonzero(), strict=True)))
    sizes, order, decay = np.bincount(labels)[labels], np.argsort(labels, kind="stable"), decay.tocsr()
    result = np.empty((len(state), len(fractions), *state.shape[1:]), complex)
    for size in np.unique(sizes):
        groups = order[sizes[order] == size].reshape(-1, size)
        rows, columns = np.broadcast_arrays(groups[:, :, None], groups[:, None, :])
        blocks = np.asarray(decay[rows.ravel(), columns.ravel()]).reshape(rows.shape)
        blocks = duration[:, None, None, None] * blocks + diagonal[:, groups, None] * np.eye(size)
        part = state[:, groups]
        channels: dict[float, np.ndarray] = {}
        for k, interval in enumerate(np.diff(fractions, prepend=0).round(14)):
            if interval not in channels:
                channels[interval] = (np.exp if size == 1 else exponentials)(interval * blocks)
            part = channels[interval] @ part
            result[:, k, groups] = part
    return result
