"""Pulses as a table of complex angles, with a row for each pulse and a column for each tone.

Each pulse plays at full load, so its angles set its duration. A *mask* of the table's shape says which angles may be
other than 0. The searches for the shortest and for robust pulses share what is here, and each has its own solver.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pulses.devices.budget import NORMS

Point = TypeVar("Point")
_GAIN = 1e-3  # of the best cost: a start that gains less has gained nothing
_SAME = 1e-4  # two trials whose costs are this close have found the same minimum


class SmoothDuration:
    """The time that pulses take, with the corners of |angle| and of each maximum rounded off.

    Parameters
    ----------
    slowness : array (tones,)
        The time of a radian at full scale.
    lines : array (tones,)
        A label for each tone's line.
    budget : str
    sharpness : float
        The p of the p-norm that stands in for a maximum.
    shortest : float
        The least time of a pulse.
    """

    def __init__(
        self, slowness: np.ndarray, lines: ArrayLike, budget: str, sharpness: float, shortest: float = 0.0
    ) -> None:
        self._slowness, self._sharpness, self._shortest = slowness, sharpness, shortest
        self._on_line = np.unique(lines)[:, None] == lines
        self._norm = min(NORMS[budget], sharpness)

    def __call__(
        self, angles: np.ndarray, mask: np.ndarray, rounding: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each pulse's time, and its gradient by its angles, whose sizes are rounded over `rounding` radians."""
        sizes = np.sqrt(angles.real**2 + angles.imag**2 + rounding**2)
        loads, by_tone = _norms((sizes * self._slowness * mask)[:, None] * self._on_line, self._norm)
        if self._shortest:
            loads = np.column_stack([loads, np.full(len(loads), self._shortest)])
        times, by_line = _norms(loads, self._sharpness)
        by_size = (by_line[:, : len(self._on_line), None] * by_tone * self._on_line).sum(axis=1)
        return times, by_size * self._slowness * angles / sizes


def _norms(values: np.ndarray, p: float) -> tuple[np.ndarray, np.ndarray]:
    """The p-norms along the last axis, and their derivatives by each value."""
    if p == 1 or values.shape[-1] == 1:
        return values.sum(axis=-1), np.ones_like(values)
    scale = values.max(axis=-1, keepdims=True) + 1e-300
    norms = scale * ((values / scale) ** p).sum(axis=-1, keepdims=True) ** (1 / p)
    return norms[..., 0], (values / (norms + 1e-300)) ** (p - 1)


def take_turns(
    pulses: int, tones: int, most: int, rng: np.random.Generator, pools: list[np.ndarray] | None = None
) -> np.ndarray:
    """A mask with `most` tones in each pulse, all from one of the `pools`. Those that have waited longest go first."""
    mask = np.full((pulses, tones), most >= tones and pools is None)
    if mask.all():
        return mask
    last_used = -rng.random(tones) * tones / most
    for p in range(pulses):
        wait = p - last_used + rng.random(tones)
        picks = [pool[np.argsort(-wait[pool])[:most]] for pool in pools or [np.arange(tones)]]
        chosen = picks[int(np.argmax([wait[pick].sum() for pick in picks]))]
        mask[p, chosen], last_used[chosen] = True, p
    return mask


def random_angles(mask: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Within the mask, with real and imaginary parts of a radian's standard deviation."""
    return mask * rng.normal(size=(*mask.shape, 2)).view(complex)[..., 0]


def cut_pulses(angles: np.ndarray, pieces: np.ndarray | int) -> np.ndarray:
    """The same gate, with each resonant pulse cut into so many equal ones."""
    return np.repeat(angles / np.reshape(pieces, (-1, 1)), pieces, axis=0)


class Trial(NamedTuple, Generic[Point]):
    """Where a descent from one start has come to."""

    cost: float
    point: Point


def tournament(
    attempt: Callable[[int, Point | None], Trial[Point]],
    starts: int,
    spent: Callable[[], bool],
    patience: float = math.inf,
) -> tuple[list[Trial[Point]], str]:
    """The different trials of `attempt(number, leading point so far)`, the best first, and why there are no more."""
    trials: list[Trial[Point]] = []
    leader, idle = None, 0
    for number in range(starts):
        if spent():
            return trials, "its effort was spent"
        trial = attempt(number, leader)
        idle += 1
        if not trials or trial.cost < trials[0].cost * (1 - _GAIN):
            leader, idle = trial.point, 0
        if not any(math.isclose(trial.cost, other.cost, rel_tol=_SAME) for other in trials):
            trials = ranked([*trials, trial])
        if idle == patience:
            return trials, f"{idle} starts in a row gained nothing"
    return trials, f"it had tried {starts} starts"


def ranked(trials: list[Trial[Point]]) -> list[Trial[Point]]:
    """The best first."""
    return sorted(trials, key=lambda trial: trial.cost)
