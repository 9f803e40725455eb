"""Fitting the two decays of randomized benchmarking, and the errors of the fit.

After m random gates and the one that undoes them, on n encoded levels,

    leaked population                    = c + L (1 - q^m) / (1 - q)
    survival - (1 - leaked) / n          = A p^m

L is the leakage in one gate, and q also counts what comes back. The second line has no constant term, since each
sequence is closed onto a random level. The process fidelity of one gate is then ((n^2 - 1) p + 1 - L) / n^2.

The closing gate alone makes c about L. A larger c is leakage that came and went before the lengths could show it.
Its share of L is unknown, but at most that excess, and all of L is at most 1 - p.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

LEAST_LENGTHS = 3  # the leakage's curve has three parameters
LEAST_SEQUENCES = 3  # of each length, to tell their scatter
CONFIDENCE = 0.95
_SLOWEST, _FASTEST = 1e-15, 5.0  # decay rates, for each gate
_SIGNIFICANT = 3  # standard errors

Curves = Callable[[np.ndarray, float], np.ndarray]  # (lengths, rate) -> a column for each linear parameter


@dataclass(frozen=True)
class Estimate:
    """A fitted value, and how far it is moved by the first sequences of all lengths, the second ones, and so on.

    Those shifts are independent of each other. They add like the values, so the standard error of a sum
    counts the correlation between its terms.
    """

    value: float
    shifts: np.ndarray

    @property
    def standard_error(self) -> float:
        """From the scatter of the sequences."""
        return float(np.linalg.norm(self.shifts))


class Decay(NamedTuple):
    """The fitted curves. `p_value` is the chance that scatter alone takes the survival so far from its curve."""

    n: int
    p: Estimate
    leakage: Estimate
    amplitude: float
    leaked_offset: float
    leakage_rate: float  # -log q
    unseen_leakage: float  # the most that L may lack
    p_value: float

    def signal(self, lengths: np.ndarray) -> np.ndarray:
        """A p^m."""
        return self.amplitude * self.p.value**lengths

    def leaked(self, lengths: np.ndarray) -> np.ndarray:
        """The fitted population outside the encoded levels."""
        return _saturating(lengths, self.leakage_rate) @ [self.leaked_offset, self.leakage.value]

    def survival(self, lengths: np.ndarray) -> np.ndarray:
        """The fitted population of the level that a sequence should end in."""
        return self.signal(lengths) + (1 - self.leaked(lengths)) / self.n


def fit_decay(
    n: int, lengths: np.ndarray, survival: np.ndarray, leaked: np.ndarray, floor: float
) -> Decay | None:
    """Fit populations of shape (lengths, sequences), which are good to `floor`. None if too many are NaN."""
    usable = (~np.isnan(survival)).sum(axis=1) >= LEAST_SEQUENCES
    if usable.sum() < LEAST_LENGTHS:
        return None
    lengths, survival, leaked = lengths[usable], survival[usable], leaked[usable]
    signal = _fit(_exponential, lengths, survival - (1 - leaked) / n, _FASTEST, floor)
    # What comes back before the second length cannot be told from the constant c, and shows in p.
    fastest_return = 1 / lengths[1]
    loss = _fit(_saturating, lengths, leaked, fastest_return, floor)
    p = float(np.exp(-signal.rate))
    offset, leakage = loss.linear.tolist()
    excess = Estimate(offset - leakage, loss.shifts[0] - loss.shifts[1])
    quick = loss.rate > 0.99 * fastest_return or excess.value > _SIGNIFICANT * excess.standard_error
    unseen = excess.value if quick and excess.value > floor else 0.0
    return Decay(
        n,
        p=Estimate(p, -p * signal.shifts[-1]),
        leakage=Estimate(leakage, loss.shifts[1]),
        amplitude=float(signal.linear[0]),
        leaked_offset=offset,
        leakage_rate=loss.rate,
        unseen_leakage=max(min(unseen, 1 - p - leakage), 0.0),
        p_value=signal.p_value,
    )


def remove_reference(interleaved: Decay, reference: Decay) -> tuple[Estimate, Estimate]:
    """p and L of the interleaved gate alone: decays multiply, and leakages add."""
    both, alone = interleaved.p, reference.p
    ratio = both.value / alone.value
    leakage = Estimate(
        interleaved.leakage.value - reference.leakage.value,
        interleaved.leakage.shifts - reference.leakage.shifts,
    )
    return Estimate(ratio, (both.shifts - ratio * alone.shifts) / alone.value), leakage


def gate_error(n: int, p: Estimate, leakage: Estimate) -> Estimate:
    """1 - the average fidelity of a gate."""
    return Estimate(((n - 1) * (1 - p.value) + leakage.value) / n, (leakage.shifts - (n - 1) * p.shifts) / n)


def process_infidelity(n: int, p: Estimate, leakage: Estimate) -> float:
    """1 - the process fidelity of a gate."""
    return ((n**2 - 1) * (1 - p.value) + leakage.value) / n**2


def confidence_factor(sequences: int) -> float:
    """The half-width of the confidence interval in standard errors, by Student's t."""
    return float(special.stdtrit(sequences - 1, (1 + CONFIDENCE) / 2))


def _exponential(lengths: np.ndarray, rate: float) -> np.ndarray:
    return np.exp(-rate * lengths)[:, None]


def _saturating(lengths: np.ndarray, rate: float) -> np.ndarray:
    return np.column_stack([np.ones(len(lengths)), np.expm1(-rate * lengths) / np.expm1(-rate)])


class _Fit(NamedTuple):
    linear: np.ndarray
    rate: float
    shifts: np.ndarray  # (the linear parameters and then the rate, sequences)
    p_value: float


def _fit(curves: Curves, lengths: np.ndarray, samples: np.ndarray, fastest: float, floor: float) -> _Fit:
    """Weighted least squares on each length's mean."""
    counts = (~np.isnan(samples)).sum(axis=1)
    means = np.nanmean(samples, axis=1)
    deviations = np.nan_to_num(samples - means[:, None]) / np.sqrt(counts * (counts - 1))[:, None]
    scatter = np.maximum(np.linalg.norm(deviations, axis=1), floor)
    # A length whose sequences happen to lose little also scatters little. Weighted by its own scatter it would
    # pull the error down, so the weights follow a power law through all the lengths.
    logs = np.log(lengths + 1)
    smooth = np.exp(np.polyval(np.polyfit(logs, np.log(scatter * np.sqrt(counts)), 1), logs)) / np.sqrt(
        counts
    )

    def solve(rate: float) -> tuple[np.ndarray, np.ndarray]:
        columns = curves(lengths, rate)
        linear = np.linalg.lstsq(columns / smooth[:, None], means / smooth)[0]
        return linear, columns @ linear - means

    rate = _best_rate(lambda rate: float(np.sum((solve(rate)[1] / smooth) ** 2)), fastest)
    linear, residuals = solve(rate)
    step = 1e-4 / lengths[-1]
    slope = (curves(lengths, rate + step) - curves(lengths, rate)) @ linear / step
    jacobian = np.column_stack([curves(lengths, rate), slope]) / smooth[:, None]
    sizes = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-300)
    shifts = np.linalg.pinv(jacobian / sizes) @ (deviations / smooth[:, None]) / sizes[:, None]
    # Where the curve fits worse than the scatter explains, the errors grow in proportion.
    chi_square = np.sum((residuals / np.maximum(scatter, smooth)) ** 2)
    freedom = max(len(lengths) - jacobian.shape[1], 1)
    widening = np.sqrt(max(chi_square / freedom, 1))
    return _Fit(linear, rate, shifts * widening, float(special.chdtrc(freedom, chi_square)))


def _best_rate(cost: Callable[[float], float], fastest: float) -> float:
    """The least of `cost` on a coarse grid over all decades, and then between that point's neighbours."""
    grid = np.geomspace(_SLOWEST, fastest, 50)
    best = int(np.argmin([cost(rate) for rate in grid]))
    low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    return float(optimize.minimize_scalar(cost, bounds=(low, high), options={"xatol": 1e-7 * low}).x)
