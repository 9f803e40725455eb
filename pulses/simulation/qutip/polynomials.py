"""A drive's coefficients as piecewise polynomials, which QuTiP evaluates without calling back into Python.

The solver gets a clock of its own, on which each polynomial lasts from one whole number to the next. The smooth
pieces of the drive are parted by one idle interval that holds the last value, so that a solver which looks at a
piece's very end does not see the jump to the next.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from pulses.schedule.drive import Drive
from pulses.support import chebyshev

_NODES = 16
_ROOTS, _TO_SERIES = chebyshev.nodes(_NODES)
_TO_POWERS = np.array(  # of the time into an interval, the highest first
    [
        np.pad(Chebyshev.basis(k, [0, 1]).convert(kind=Polynomial).coef, (0, _NODES - 1 - k))[::-1]
        for k in range(_NODES)
    ]
).T
_VALUES = 2**14  # polynomials held at once
_HALVINGS = 12  # enough for the narrowest bell that an Envelope allows


class Table(NamedTuple):
    """Polynomials for some smooth pieces. Piece k runs from `edges[k]` to `edges[k + 1]` in u, and on the
    solver's clock for `counts[k]` from `firsts[k]`. `widths` is du/dt on each interval, which `powers` include."""

    edges: np.ndarray
    firsts: np.ndarray
    counts: np.ndarray
    widths: np.ndarray
    powers: np.ndarray  # (nodes, intervals, coefficients)


def tables(
    drive: Drive, values: Callable[[np.ndarray], np.ndarray], count: int, accuracy: float
) -> Iterator[Table]:
    """The `count` coefficients that `values(u)` gives, in time order, to within `accuracy` radians in all.

    The drive is a batch of one.
    """
    rate = float(drive.fastest[0])
    size = float(np.abs(drive.amplitude[0]).sum() * np.abs(drive.strength[0]).max())
    # No fit can beat the rounding of the phases.
    accuracy = max(accuracy, 4e-16 * size * (100 + rate + float(np.abs(drive.frequency[0]).max())))
    # On an interval of 4 x radians, a wave's last Chebyshev coefficient is 2 x^15 / 15!.
    radians = 4 * min(math.factorial(_NODES - 1) * accuracy / (8 * size + 1e-300), 1e4) ** (1 / (_NODES - 1))
    most = max(_VALUES // count, 16)
    cuts = np.linspace(0, 1, 2 + int(rate / radians / most))[1:-1]
    edges = np.union1d(drive.knots, cuts)
    counts = 1 + (np.diff(edges) * rate / radians).astype(int)
    groups = np.flatnonzero(np.diff(np.cumsum(counts) // most, prepend=-1))
    for first, end in zip(groups, [*groups[1:], len(counts)], strict=True):
        yield _fit(values, edges[first : end + 1], counts[first:end], accuracy)


def _fit(
    values: Callable[[np.ndarray], np.ndarray], edges: np.ndarray, counts: np.ndarray, accuracy: float
) -> Table:
    """Interpolate at Chebyshev's nodes, and halve the intervals of each piece whose series has not died out."""
    for halving in range(_HALVINGS + 1):
        piece = np.repeat(np.arange(len(counts)), counts)
        starts = np.cumsum(counts) - counts
        widths = (np.diff(edges) / counts)[piece]
        lefts = edges[piece] + (np.arange(len(piece)) - starts[piece]) * widths
        samples = values((lefts + np.outer((1 + _ROOTS) / 2, widths)).ravel()).reshape(_NODES, -1)
        series = _TO_SERIES @ samples
        tails = chebyshev.tail(series)
        floor = 1e-14 * np.abs(samples).max()
        rough = np.maximum.reduceat(tails.reshape(len(piece), -1).max(axis=1), starts) > max(accuracy, floor)
        if not rough.any() or halving == _HALVINGS or len(piece) > 4 * _VALUES:
            break
        counts = np.where(rough, 2 * counts, counts)
    places, lasts = np.arange(len(piece)) + piece, starts + counts - 1
    powers = np.zeros((_NODES, len(piece) + len(counts), samples.shape[1] // len(piece)), complex)
    powers[:, places] = (_TO_POWERS @ series).reshape(_NODES, len(piece), -1) * widths[:, None]
    powers[-1, places[lasts] + 1] = powers[:, places[lasts]].sum(axis=0)
    return Table(edges, places[starts], counts, np.repeat(np.diff(edges) / counts, counts + 1), powers)
