"""Envelopes as piecewise Chebyshev series that are good to rounding, so that the kernels need to know no shape."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pulses.schedule.waveform import Shape
from pulses.support import chebyshev

_COUNTS = (4, 16, 32, 256)  # of the points tried; the last is enough for the narrowest bell of an Envelope
_ROUNDING = 5e-16  # a term that adds less to an envelope's area is rounding


class Series(NamedTuple):
    """Chebyshev series of the envelopes on each smooth piece. If `slopes`, those of their slopes follow."""

    knots: np.ndarray
    coefficients: np.ndarray  # complex, (1 or batch, pieces, terms, envelopes)
    terms: np.ndarray  # (pieces,): how many of them matter
    slopes: bool
    is_complex: bool

    def values(self, pieces: list[int], u: np.ndarray) -> np.ndarray:
        """The first member's, with shape (envelopes, *u.shape). Each row of `u` lies in one of the `pieces`."""
        left, right = self.knots.take(pieces)[:, None], self.knots[1:].take(pieces)[:, None]
        angles = np.arccos(np.minimum(np.maximum((2 * u - (left + right)) / (right - left), -1), 1))
        terms = self.terms.take(pieces).max()
        basis = np.cos(angles[..., None] * np.arange(terms))
        return (basis @ self.coefficients[0, :, :terms].take(pieces, axis=0)).transpose(2, 0, 1)


def series_of(envelopes: tuple[Shape, ...], knots: np.ndarray, slopes: bool) -> Series:
    """The series of envelopes that are all smooth between the `knots`."""
    return _fit_series(envelopes, np.asarray(knots, float).tobytes(), slopes)


@lru_cache(maxsize=64)
def _fit_series(envelopes: tuple[Shape, ...], packed_knots: bytes, slopes: bool) -> Series:
    knots = np.frombuffer(packed_knots)
    widths = np.diff(knots)
    functions: list[Any] = [*envelopes, *(envelope.slope for envelope in envelopes if slopes)]

    def sample(points: np.ndarray) -> np.ndarray:
        u = knots[:-1] + widths * (1 + points[:, None]) / 2
        return np.stack([function(u) + 0j for function in functions], axis=-1)

    def matters(series: np.ndarray) -> np.ndarray:
        return np.abs(series[..., : len(envelopes)]).max(axis=-1) * widths > _ROUNDING

    series, terms = chebyshev.fit(sample, _COUNTS, matters)
    terms = np.minimum(terms + (terms > 2), len(series))  # a slope's series falls a little more slowly
    series[np.arange(len(series))[:, None] >= terms] = 0
    coefficients = np.ascontiguousarray(series[: terms.max()].swapaxes(0, 1)[None])
    return Series(knots, coefficients, terms, slopes, any(envelope.is_complex for envelope in envelopes))
