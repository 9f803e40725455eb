"""Interpolation at Chebyshev's nodes, for functions that are smooth on the interval from -1 to 1."""

from __future__ import annotations

import math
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
