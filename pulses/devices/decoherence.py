"""An atom's lifetimes and coherence times, as jump operators of the Lindblad equation.

A diagonal jump diag(v) dephases the levels j and k at the rate |v_j - v_k|^2 / 2. A measured coherence time T_jk
leaves the rate g_jk = 1 / T_jk - (1 / T1_j + 1 / T1_k) / 2 to dephasing. So the levels must be placed as points with
|v_j - v_k|^2 = 2 g_jk, and each coordinate of those points is one jump.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from pulses.devices.levels import Level
from pulses.errors import InputError
from pulses.support import checks, units
from pulses.support.graphs import potentials

Coherence = dict[tuple[int, int], float]

_ROUNDING = 1e-9  # of a rate


def checked_coherence(given: Any, levels: tuple[Level, ...]) -> Coherence:
    """Coherence times in seconds, by pairs of levels in rising order."""
    if not isinstance(given, Mapping | None):
        raise InputError(
            f"coherence gives pairs of levels their times, as in {{(0, 1): 13e-6}}, but is {checks.shown(given)}"
        )
    coherence: Coherence = {}
    for pair, time in (given or {}).items():
        a, b = sorted(checks.level_pair(pair, "a coherence time"))
        name = f"the coherence time of levels {a}-{b}"
        if b >= len(levels):
            raise InputError(f"{name} names unknown level {b}: the atom has levels 0 to {len(levels) - 1}")
        if (a, b) in coherence:
            raise InputError(f"{name} is given twice: keep one")
        coherence[a, b] = checks.positive(units.if_text(time, "s", name), name)
        if coherence[a, b] * decay_rate(levels, (a, b)) > 1 + _ROUNDING:
            raise InputError(
                f"{name} is {units.show(coherence[a, b], 's')}, but their t1 alone limit it to "
                f"{units.show(1 / decay_rate(levels, (a, b)), 's')}"
            )
    _level_points(levels, coherence)
    return dict(sorted(coherence.items()))


def decay_rate(levels: tuple[Level, ...], pair: tuple[int, int]) -> float:
    """The rate at which two levels' lifetimes alone end their coherence, in 1/s."""
    return sum(0.5 / t1 for k in pair if (t1 := levels[k].t1))


def dephasing_rate(jumps: list[np.ndarray], pair: tuple[int, int]) -> float:
    """The rate that the diagonal jumps add to that."""
    a, b = pair
    return float(sum((jump[a, a] - jump[b, b]) ** 2 / 2 for jump in jumps))


def atom_jumps(levels: tuple[Level, ...], coherence: Coherence) -> list[np.ndarray]:
    """sqrt(ratio / t1) |end><k| for each decay of a level k, and then the dephasing.

    A level with a t2 and no measured coherence time has sqrt(2 / t2 - 1 / t1) |k><k|.
    """
    basis, jumps = np.eye(len(levels)), []
    measured = {k for pair in coherence for k in pair}
    for k, level in enumerate(levels):
        decay = 1 / level.t1 if level.t1 else 0.0
        jumps += [np.sqrt(decay * ratio) * np.outer(basis[end], basis[k]) for end, ratio in level.decays_to]
        if level.t2 and 2 / level.t2 > decay and k not in measured:
            jumps.append(np.sqrt(2 / level.t2 - decay) * np.outer(basis[k], basis[k]))
    return jumps + [np.diag(coordinate) for coordinate in _level_points(levels, coherence)]


def _level_points(levels: tuple[Level, ...], coherence: Coherence) -> np.ndarray:
    """The points v as (coordinates, levels).

    The pairs of a spanning forest each have a noise of their own. They are correlated as little as any further
    pairs allow.
    """
    if not coherence:
        return np.zeros((0, len(levels)))
    pairs = sorted(coherence)
    squares = np.array([2 * max(1 / coherence[pair] - decay_rate(levels, pair), 0) for pair in pairs])
    paths = potentials(len(levels), pairs, np.eye(len(pairs)))  # which pairs' noises each level has
    across = np.array([paths[:, b] - paths[:, a] for a, b in pairs])
    covariance = np.diag(squares * paths.any(axis=1))
    terms = (across[:, :, None] * across[:, None, :]).reshape(len(pairs), -1)
    missing = squares - terms @ covariance.ravel()
    if missing.any():
        covariance += np.linalg.lstsq(terms, missing)[0].reshape(covariance.shape)
    variances, directions = np.linalg.eigh(covariance)
    if variances[0] < -_ROUNDING * squares.max():
        raise InputError(
            "no dephasing gives all these coherence times: around a loop of levels, the root of one pair's "
            "dephasing rate cannot exceed the sum of the others'. Check them, or leave one of the loop out"
        )
    kept = variances > _ROUNDING * squares.max()
    return (directions[:, kept] * np.sqrt(variances[kept])).T @ paths
