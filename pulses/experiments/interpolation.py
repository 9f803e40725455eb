"""A sweep's gates at many points, from a Chebyshev series in the control errors.

The propagator is an entire function of each error, and turns no faster than the largest angle by which that error can
turn a level. So its series dies out after a few terms, and a small grid of nodes gives all the points.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from pulses.schedule import Schedule
from pulses.schedule.errors import ControlErrors
from pulses.simulation.conditions import Conditions
from pulses.simulation.noise.quadrature import largest_angle
from pulses.support import chebyshev

_TYPICAL = 0.25  # of the largest angle, which is a bound for the worst pair of levels: what a gate turns by
_GROWTH = 1.5  # of the nodes along an error whose series has not died out
_SHARE = 1 / 3  # of the points: the most nodes that are worth running
_NODES_ACCURACY = 0.25  # of the tolerance, since interpolation multiplies the nodes' own errors a few times
_MOST_ENTRIES = 2**22  # held at once


class _Axis(NamedTuple):
    """One error: the `distinct` values that the points have, and how many nodes to take if those are more."""

    distinct: np.ndarray
    order: int

    @property
    def is_exact(self) -> bool:
        return len(self.distinct) <= self.order

    @property
    def nodes(self) -> np.ndarray:
        if self.is_exact:
            return self.distinct
        low, high = self.distinct[[0, -1]]
        return (high + low + (high - low) * chebyshev.nodes(self.order).points) / 2

    def weights(self, values: np.ndarray) -> np.ndarray:
        """What each node adds at each of `values`, as (values, nodes)."""
        if self.is_exact:
            return values[:, None] == self.distinct
        low, high = self.distinct[[0, -1]]
        basis = chebvander((2 * values - high - low) / (high - low), self.order - 1)
        return basis @ chebyshev.nodes(self.order).to_series

    def error(self, gates: np.ndarray) -> float:
        """About that of the interpolation, for gates with the nodes along their first axis."""
        if self.is_exact:
            return 0.0
        last = chebyshev.nodes(self.order).to_series[-2:] @ gates.reshape(self.order, -1)
        return float(chebyshev.tail(last).max())


def interpolated_gates(
    gates_at: Callable[[np.ndarray, float], np.ndarray],
    schedule: Schedule,
    conditions: Conditions,
    points: np.ndarray,
    width: int,
) -> Iterator[np.ndarray] | None:
    """The gates at `points` (errors, points) in blocks of rows, or None if that would save little.

    `gates_at(errors, tolerance)` simulates some points, and gives a row of `width` real numbers for each.
    """
    tolerance, budget = conditions.tolerance, _SHARE * points.shape[1]
    if _NODES_ACCURACY * tolerance < 1e-13:
        return None
    axes = []
    for source, values in zip(ControlErrors._fields, points, strict=True):
        distinct = np.unique(values) if values.any() else values[:1]
        reach = (distinct[-1] - distinct[0]) / 2
        angle = reach and reach * largest_angle(schedule, source, conditions.drive_model)
        axes.append(_Axis(distinct, 2 + chebyshev.wave_terms(_TYPICAL * angle, 5 * tolerance, len(distinct))))
    while True:
        shape = [len(axis.nodes) for axis in axes]
        budget -= math.prod(shape)
        if budget < 0 or math.prod(shape) * width > _MOST_ENTRIES:
            return None
        nodes = np.reshape(np.meshgrid(*(axis.nodes for axis in axes), indexing="ij"), (len(axes), -1))
        gates = gates_at(nodes, _NODES_ACCURACY * tolerance)
        grid = gates.reshape(*shape, -1)
        # A node that was not finished is NaN. That is not rough, and leaves every point missing.
        rough = [axis.error(grid.swapaxes(0, k)) > tolerance for k, axis in enumerate(axes)]
        if not any(rough):
            return _evaluate(axes, gates, points)
        for k in np.flatnonzero(rough):
            axes[k] = axes[k]._replace(order=math.ceil(_GROWTH * axes[k].order))


def _evaluate(axes: list[_Axis], gates: np.ndarray, points: np.ndarray) -> Iterator[np.ndarray]:
    size = max(_MOST_ENTRIES // max(gates.shape), 1)
    for first in range(0, points.shape[1], size):
        block = points[:, first : first + size]
        weights = np.ones((1, block.shape[1]))
        for axis, values in zip(axes, block, strict=True):
            if len(axis.distinct) > 1:
                weights = (weights[:, None] * axis.weights(values).T).reshape(-1, len(values))
        yield weights.T @ gates
