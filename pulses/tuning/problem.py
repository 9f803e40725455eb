"""A tuning problem: it takes a sequence, and gives a better one of the same pulses."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pulses.schedule import lower
from pulses.sequences.sequence import Sequence
from pulses.simulation.conditions import Conditions
from pulses.simulation.evolution import Evolution
from pulses.support.least_squares import Effort, least_squares
from pulses.tuning.copies import NOMINAL, Copies
from pulses.tuning.fit import Fit
from pulses.tuning.rules import Rules
from pulses.tuning.sensitivity import jacobian_model, responds_smoothly_to_time
from pulses.tuning.timeline import drive_time_of
from pulses.tuning.work import judging_work, work_of

ALLOWANCE = 25.0  # a search's work at effort 1
_MARGIN = 0.9  # of the tolerance, so that a second engine finds it met too
_ITERATIONS = 150
_COSTLY, _LENIENCY = 2.0, 10.0  # a Jacobian of more work than this leaves out terms that many times as strong


class Tuned(NamedTuple):
    """A playable sequence, its infidelity as the problem judges it, and the seconds for which its pulses play."""

    sequence: Sequence
    infidelity: float
    drive_time: float


@dataclass(frozen=True)
class Problem:
    """Find pulses that make their sequence's goal in every one of `copies`.

    Attributes
    ----------
    model : {"rwa", "crosstalk", "lab"}
    tolerance : float
        The mean infidelity that is good enough.
    copies : Copies
        What the pulses are fitted to.
    judges : tuple of Copies
        Copies that the fit never sees. The infidelity of a result is the highest of their means, or without
        them the mean over `copies`.
    rules : Rules
    effort : Effort
        The work that is left. All fits of the problem draw on it.
    """

    model: str
    tolerance: float
    copies: Copies = NOMINAL
    judges: tuple[Copies, ...] = ()
    rules: Rules = field(default_factory=Rules)
    effort: Effort = field(default_factory=lambda: Effort(ALLOWANCE, lambda share: None))

    @property
    def goal(self) -> float:
        """The infidelity at which a search may stop. The mean over other random copies differs a little."""
        return self.tolerance * (_MARGIN**2 if self.judges else _MARGIN)

    def judge(self, sequence: Sequence) -> Tuned:
        """A sequence as it stands."""
        judges = self.judges or (self.copies,)
        self.effort.spend(judging_work(sequence, self.model, sum(map(len, judges))))
        means = [each.weights @ infidelities(sequence, each, self._settings) for each in judges]
        return Tuned(sequence, float(max(means)), drive_time_of(sequence))

    def cost(self, tuned: Tuned) -> float:
        """The infidelity, and what the rules charge for time."""
        return tuned.infidelity + self.rules.decay_rate * tuned.sequence.duration

    def solve(
        self,
        sequence: Sequence,
        drive_time: float | None,
        *,
        shake: np.random.Generator | None = None,
        iterations: int = _ITERATIONS,
    ) -> Tuned:
        """The local optimum next to `sequence`, or with `shake` next to a random neighbour of it.

        The pulses share out `drive_time` seconds, or on a grid at most that. With None they take the time
        that they need, for which the rules should charge. The result keeps to the rules, and has no record.
        """
        fit = self.fit_of(sequence, drive_time)
        x = np.zeros(fit.size)
        if shake is not None:
            x = shake.normal(size=fit.size) * shake.choice([0.05, 0.15, 0.3])
        x = self._descend(fit, x, iterations)
        if self.rules.grid or self.rules.shortest:
            fixed = replace(
                self, rules=replace(self.rules, durations=False, interactions=False, shortest=0.0)
            )
            fit = fixed.fit_of(fit.sequence_at(x, fit.lengths_on_grid(x)), None)
            x = self._descend(fit, np.zeros(fit.size), iterations)
        return self.judge(fit.sequence_at(x, fit.lengths(x)))

    def fit_of(self, sequence: Sequence, drive_time: float | None) -> Fit:
        """The least-squares problem around a sequence."""
        fit = self._fit_of(sequence, drive_time, 1.0)
        if fit.jacobian_model != "rwa" and work_of(fit).jacobian > _COSTLY:
            return self._fit_of(sequence, drive_time, _LENIENCY)
        return fit

    def _fit_of(self, sequence: Sequence, drive_time: float | None, leniency: float) -> Fit:
        schedule, rules = lower(sequence), self.rules
        cheaper = jacobian_model(schedule, self.model, leniency)
        if cheaper != self.model and not responds_smoothly_to_time(schedule):
            rules = replace(rules, durations=False, interactions=False)
        return Fit(sequence, self._settings, cheaper, self.copies, rules, drive_time)

    def _descend(self, fit: Fit, x: np.ndarray, iterations: int) -> np.ndarray:
        work = work_of(fit)

        def residual(x: np.ndarray) -> np.ndarray:
            self.effort.spend(work.residual)
            return fit.residual(x)

        def jacobian(x: np.ndarray) -> np.ndarray:
            self.effort.spend(work.jacobian)
            return fit.jacobian(x)

        x, _ = least_squares(
            residual,
            jacobian,
            fit.align_frame(x),
            goal=0 if self.rules.decay_rate else self.goal * (0.6 if self.judges else 0.8),
            iterations=iterations,
            stall=0.99 if self.rules.decay_rate else 0.85,
            spent=self.effort.spent,
        )
        return fit.align_frame(x)

    @property
    def _settings(self) -> Conditions:
        """An error in the kets enters the infidelity times the root of the infidelity."""
        return Conditions(
            self.model, "native", False, float(np.clip(1e-3 * np.sqrt(self.tolerance), 1e-12, 1e-6))
        )


def infidelities(sequence: Sequence, copies: Copies, settings: Conditions) -> np.ndarray:
    """Each copy's infidelity, without decoherence."""
    assert sequence.goal is not None
    wanted = copies.turn(sequence.goal.outputs)
    kets = Evolution(copies.play(lower(sequence)), settings).carry(copies.turn(sequence.goal.inputs))
    # Taken from the overlap, the infidelity would carry the engine's error to first order.
    phases = np.exp(1j * np.angle((wanted.conj() * kets).sum(axis=(1, 2), keepdims=True)))
    half_miss = (np.abs(kets - phases * wanted) ** 2).sum(axis=(1, 2)) / (2 * wanted.shape[2])
    return half_miss * (2 - half_miss)
