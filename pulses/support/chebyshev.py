"""Interpolation at Chebyshev's nodes, for functions that are smooth on the interval from -1 to 1."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np


class Nodes(NamedTuple):
    """The roots of a Chebyshev polynomial, falling, and the matrix that takes values there to the series."""

    points: np.ndarray
    to_series: np.ndarray


@lru_cache(maxsize=128)
def nodes(count: int) -> Nodes:
    """The discrete cosine transform on `count` nodes. `numpy.polynomial.chebyshev` evaluates its series."""
    odd = 2 * np.arange(count) + 1
    multiples = np.outer(np.arange(count), odd) % (4 * count)  # whole cycles are taken off exactly
    to_series = 2 / count * np.cos(np.pi * multiples / (2 * count))
    to_series[0] /= 2
    return Nodes(np.cos(np.pi * odd / (2 * count)), to_series)


def fit(
    sample: Callable[[np.ndarray], np.ndarray],
    counts: tuple[int, ...],
    matters: Callable[[np.ndarray], np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """The series of `sample(points)` on the first of `counts` nodes whose last two terms do not matter, or on the last.

    Values and series run along the first axis, as do the flags of `matters(series)`. The second result is the number
    of terms up to the last that matters.
    """
    for count in counts:
        points, to_series = nodes(count)
        series = np.tensordot(to_series, sample(points), 1)
        needed = matters(series)
        if not needed[-2:].any():
            break
    return series, (needed.T * np.arange(count)).max(axis=-1).T + 1


def tail(series: np.ndarray) -> np.ndarray:
    """About the error of series that run along the first axis. An even or odd function has every other term 0."""
    return np.abs(series[-1]) + np.abs(series[-2]) / 10


def wave_terms(angle: float, accuracy: float, most: int) -> int:
    """The first m, up to `most`, from which the terms 2 J_m(a) of exp(i a x) are below `accuracy` for a <= `angle`.

    J_m(a) is below (a / 2)^m / m!.
    """
    count = 1
    while angle and count < most:
        if count * math.log(angle / 2) - math.lgamma(count + 1) <= math.log(accuracy / 2):
            break
        count += 1
    return count
