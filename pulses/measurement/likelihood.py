"""The multinomial likelihood of counts, through the simulator, and the search for its maximum.

With n counts where mu are expected, the deviance is D = 2 sum of n ln(n / mu). Its minimum is found by Fisher scoring:
Gauss-Newton steps with the weights 1 / mu, damped as by Levenberg and Marquardt, and kept within the bounds.
"""

from __future__ import annotations

import math
from copy import copy
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from pulses.devices.noise import Noise
from pulses.errors import InputError
from pulses.measurement.parameters import Parameters
from pulses.measurement.readout import final_populations, outcome_probabilities
from pulses.schedule import Schedule
from pulses.sequences.sequence import Sequence
from pulses.simulation.conditions import Conditions
from pulses.simulation.evolution import Evolution
from pulses.simulation.states import populations_of, starting_columns

_FLOOR = 1e-6  # the least probability, so that one impossible count does not outweigh all others
_BLUR = 0.02  # the least probability on the way to the optimum
_STEP = 2e-3  # of what a parameter needs to change the longest sequence, for its derivative
_WORTHWHILE = 0.03  # of the deviance: a large scatter may be the parameters' own fault
_TRIES = 8  # dampings, before a step is given up


class Optimum(NamedTuple):
    """A point with its probabilities, and the Fisher information and score there, in units of `scales`."""

    x: np.ndarray
    probabilities: np.ndarray
    scales: np.ndarray
    information: np.ndarray
    score: np.ndarray
    converged: bool

    @property
    def covariance(self) -> np.ndarray:
        """Of x, if the model is right."""
        return np.linalg.inv(self.information) * np.outer(self.scales, self.scales)


class Likelihood:
    """Of the `counts` of some sequences, each with its schedule on the guess."""

    def __init__(
        self,
        sequences: list[Sequence],
        schedules: list[Schedule],
        counts: np.ndarray,
        parameters: Parameters,
        conditions: Conditions,
    ) -> None:
        self.sequences, self.counts, self.parameters, self.conditions = (
            sequences,
            counts,
            parameters,
            conditions,
        )
        self.totals = counts.sum(axis=1, keepdims=True)
        self.longest = max(sequence.duration for sequence in sequences)
        self._evolution = Evolution(schedules, conditions)
        self._simulated = np.array([each.kind != "readout" for each in parameters.free], bool)
        self._floor = _FLOOR
        self._latest: tuple[bytes, np.ndarray] | None = None

    def blurred(self) -> Likelihood:
        """The same with a little of every outcome mixed into both the counts and the model.

        Where a probability passes through 0 the true likelihood has a wall, behind which a rough guess would be caught.
        """
        other = copy(self)
        other._floor = _BLUR
        other.counts = (self.counts + _BLUR * self.totals) / (1 + _BLUR * self.counts.shape[1])
        return other

    def probabilities(self, x: np.ndarray) -> np.ndarray:
        """Of each sequence's outcomes. Other readouts of the same populations need no new simulation."""
        key = x[self._simulated].tobytes()
        if self._latest is None or self._latest[0] != key:
            self._latest = key, self._populations(x)
        exact = outcome_probabilities(self._latest[1], self.parameters.readout_at(x))
        return (exact + self._floor) / (1 + self._floor * exact.shape[1])

    def _populations(self, x: np.ndarray) -> np.ndarray:
        atom, noise, conditions = self.parameters.atom_at(x), self.parameters.noise_at(x), self.conditions
        if isinstance(noise, Noise) and conditions.has_errors:
            conditions = replace(conditions, noise=noise)
            return final_populations(
                [conditions.schedule_of(each.on(atom)) for each in self.sequences], conditions
            )
        start = starting_columns(np.eye(atom.n, dtype=complex)[0], conditions.mixed)
        return populations_of(self._evolution.on(atom).carry(start), conditions.mixed)

    def deviances(self, probabilities: np.ndarray) -> np.ndarray:
        """Each sequence's share of the deviance."""
        from scipy.special import rel_entr

        return np.maximum(2 * rel_entr(self.counts, self.totals * probabilities).sum(axis=1), 0)

    def freedom(self, probabilities: np.ndarray) -> np.ndarray:
        """What each share would be by chance: the outcomes less 1, and less still for outcomes that are rare."""
        means, table = _chance_deviance()
        return np.maximum(np.interp(np.log(self.totals * probabilities), means, table).sum(axis=1) - 1, 0)

    def scatter(self, probabilities: np.ndarray) -> float:
        """The deviance for each degree of freedom, which is about 1 if the model is right."""
        freedom = max(self.freedom(probabilities).sum() - len(self.parameters.free), 1)
        return float(self.deviances(probabilities).sum() / freedom)

    def maximum(self, x: np.ndarray, trust: float, enough: float, iterations: int) -> Optimum:
        """Step until the deviance could fall by less than `enough` times the scatter.

        A Gaussian prior of weight `trust` holds each parameter within its spread of the guess where the counts do not.
        """
        free, guess = self.parameters.free, self.parameters.guess
        scales, least = self.scales(), np.array([each.least for each in free])
        spreads = np.array([each.spread if math.isfinite(each.spread) else 1 / self.longest for each in free])
        probabilities, damping = self.probabilities(x), 1e-6
        for iteration in range(iterations + 1):
            scatter = max(self.scatter(probabilities), 1)
            prior = trust * scatter / spreads**2
            information, score = self._fisher(x, probabilities, scales)
            curvature, slope = information + np.diag(prior * scales**2), score - prior * scales * (x - guess)
            step = _bounded_step(curvature, slope, (least - x) / scales)
            gain, deviance = 2 * slope @ step - step @ curvature @ step, self.deviances(probabilities).sum()
            converged = gain < min(enough * scatter, max(enough, _WORTHWHILE * deviance))
            if converged or iteration == iterations:
                break
            cost = deviance + prior @ (x - guess) ** 2
            for _ in range(_TRIES):
                step = _bounded_step(
                    curvature + damping * np.diag(curvature.diagonal()), slope, (least - x) / scales
                )
                trial = np.where(scales * step <= (least - x) * (1 - 1e-9), least, x + scales * step)
                tried = self._probabilities_if_physical(trial)
                if tried is not None and self.deviances(tried).sum() + prior @ (trial - guess) ** 2 < cost:
                    x, probabilities, damping = trial, tried, damping / 10
                    break
                damping = max(10 * damping, 1e-2)
            else:
                converged = True  # no step gains anything, to the accuracy of the derivatives
                break
        return Optimum(x, probabilities, scales, curvature, slope, bool(converged))

    def scales(self) -> np.ndarray:
        """About what each parameter needs to change the counts by a good part."""
        cycle = 1 / (math.tau * self.longest)
        by_kind = {"frequency": cycle, "parity": cycle}
        return np.array([by_kind.get(each.kind, each.spread) for each in self.parameters.free])

    def _fisher(
        self, x: np.ndarray, probabilities: np.ndarray, scales: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The information and the score, by forward differences."""
        # A float holds an optical frequency only to 0.03 Hz, so that steps by whole units of its last digit.
        last_digit = np.spacing(max(abs(level.energy) for level in self.parameters.atom.levels))
        slopes = np.empty((len(x), probabilities.size))
        self.probabilities(x)
        # The readout comes first, while the populations are at hand.
        for k in np.argsort(self._simulated, kind="stable"):
            step = _STEP * scales[k]
            if self.parameters.free[k].kind == "frequency":
                step = last_digit * math.ceil(step / last_digit)
            moved = self._probabilities_if_physical(x + step * np.eye(len(x))[k])
            if moved is None:
                step = -step
                moved = self.probabilities(x + step * np.eye(len(x))[k])
            slopes[k] = (moved - probabilities).ravel() * (scales[k] / step)
        weighted = slopes * (self.totals / probabilities).ravel()
        return weighted @ slopes.T, weighted @ (self.counts / self.totals - probabilities).ravel()

    def _probabilities_if_physical(self, x: np.ndarray) -> np.ndarray | None:
        """None for a point that is no atom, readout or noise."""
        try:
            self.parameters.atom_at(x), self.parameters.readout_at(x), self.parameters.noise_at(x)
        except InputError:
            return None
        return self.probabilities(x)


def _bounded_step(curvature: np.ndarray, slope: np.ndarray, least: np.ndarray) -> np.ndarray:
    """The step d >= `least` that makes the most of 2 slope d - d curvature d."""
    from scipy.optimize import lsq_linear

    if not len(slope):
        return slope
    sizes = np.sqrt(curvature.diagonal())
    root = np.linalg.cholesky(curvature / np.outer(sizes, sizes) + 1e-12 * np.eye(len(slope)))
    wanted = np.linalg.solve(root, slope / sizes)
    return lsq_linear(root.T, wanted, (least * sizes, np.inf), method="bvls").x / sizes


@cache
def _chance_deviance() -> tuple[np.ndarray, np.ndarray]:
    """ln mu, and the mean deviance of a Poisson count of mean mu. It tends to 1."""
    from scipy.special import gammaln, kl_div

    means, counts = np.geomspace(1e-6, 300, 120)[:, None], np.arange(500)
    chances = np.exp(counts * np.log(means) - means - gammaln(counts + 1))
    return np.log(means[:, 0]), 2 * (chances * kl_div(counts, means)).sum(axis=1)
