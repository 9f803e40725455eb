"""A calibration problem: the local optimization of a sequence's pulses, and an estimate of its cost."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pulses.calibration.fit import PulseFit, jacobian_model, responds_smoothly_to_time
from pulses.calibration.parameters import drive_time_of
from pulses.control.constraints import Constraints
from pulses.control.ensemble import NOMINAL, Ensemble, global_phases
from pulses.schedule import lower
from pulses.schedule.drive import drive_of
from pulses.schedule.segments import all_segments
from pulses.sequences.sequence import Sequence
from pulses.simulation.conditions import Conditions
from pulses.simulation.evolution import Evolution
from pulses.simulation.native.cost import estimate_seconds
from pulses.support.least_squares import Effort, least_squares

ALLOWANCE = 25.0  # a search's work at effort 1
_MARGIN = 0.9  # of the tolerance, so that a second engine finds it met too
_ITERATIONS = 150
_COSTLY, _LENIENCY = 2.0, 10.0  # a Jacobian of more work than this leaves out terms that many times as strong

# The work of a fit beside the engine's own estimate, in the units of `Effort`: about seconds on one core.
_SEGMENT = 5e-4  # to hand one segment to the engine
_BUILDING = 2e-3  # for each pulse of a sequence that is built, checked and taken apart again
_MEMBER, _MEMBER_ENTRY = 4e-6, 3e-8  # for each member of a batch, and for each entry of its propagator
_ENTRY = 1.5e-8  # to handle an entry of the Jacobian
_MULTIPLICATION = 3e-11  # in a product of large matrices
_SAMPLE = 16  # members of a batch, from which the time of more is scaled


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
    copies : Ensemble
        What the pulses are fitted to.
    validation : tuple of Ensemble
        Ensemble that the fit never sees. The infidelity of a result is the highest of their means, or without
        them the mean over `copies`.
    constraints : Constraints
    effort : Effort
        The work that is left. All fits of the problem draw on it.
    """

    model: str
    tolerance: float
    copies: Ensemble = NOMINAL
    validation: tuple[Ensemble, ...] = ()
    constraints: Constraints = field(default_factory=Constraints)
    effort: Effort = field(default_factory=lambda: Effort(ALLOWANCE))

    @property
    def goal(self) -> float:
        """The infidelity at which a search may stop. The mean over other random copies differs a little."""
        return self.tolerance * (_MARGIN**2 if self.validation else _MARGIN)

    def judge(self, sequence: Sequence) -> Tuned:
        """A sequence as it stands."""
        validation = self.validation or (self.copies,)
        self.effort.spend(judging_work(sequence, self.model, sum(map(len, validation))))
        means = [each.weights @ infidelities(sequence, each, self._conditions) for each in validation]
        return Tuned(sequence, float(max(means)), drive_time_of(sequence))

    def cost(self, tuned: Tuned) -> float:
        """The infidelity, and what the constraints charge for time."""
        return tuned.infidelity + self.constraints.decay_rate * tuned.sequence.duration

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
        that they need, for which the constraints should charge. The result keeps to the constraints, and has no record.
        """
        fit = self.fit_of(sequence, drive_time)
        x = np.zeros(fit.size)
        if shake is not None:
            x = shake.normal(size=fit.size) * shake.choice([0.05, 0.15, 0.3])
        x = self._descend(fit, x, iterations)
        if self.constraints.grid or self.constraints.shortest:
            fixed = replace(
                self, constraints=replace(self.constraints, durations=False, interactions=False, shortest=0.0)
            )
            fit = fixed.fit_of(fit.sequence_at(x, fit.lengths_on_grid(x)), None)
            x = self._descend(fit, np.zeros(fit.size), iterations)
        return self.judge(fit.sequence_at(x, fit.lengths(x)))

    def fit_of(self, sequence: Sequence, drive_time: float | None) -> PulseFit:
        """The least-squares problem around a sequence."""
        fit = self._fit_of(sequence, drive_time, 1.0)
        if fit.jacobian_model != "rwa" and work_of(fit).jacobian > _COSTLY:
            return self._fit_of(sequence, drive_time, _LENIENCY)
        return fit

    def _fit_of(self, sequence: Sequence, drive_time: float | None, leniency: float) -> PulseFit:
        schedule, constraints = lower(sequence), self.constraints
        cheaper = jacobian_model(schedule, self.model, leniency)
        if cheaper != self.model and not responds_smoothly_to_time(schedule):
            constraints = replace(constraints, durations=False, interactions=False)
        return PulseFit(sequence, self._conditions, cheaper, self.copies, constraints, drive_time)

    def _descend(self, fit: PulseFit, x: np.ndarray, iterations: int) -> np.ndarray:
        work = work_of(fit)
        x, _ = least_squares(
            self.effort.counting(fit.residual, work.residual),
            self.effort.counting(fit.jacobian, work.jacobian),
            fit.align_frame(x),
            goal=0 if self.constraints.decay_rate else self.goal * (0.6 if self.validation else 0.8),
            iterations=iterations,
            stall=0.99 if self.constraints.decay_rate else 0.85,
            spent=self.effort.spent,
        )
        return fit.align_frame(x)

    @property
    def _conditions(self) -> Conditions:
        """An error in the kets enters the infidelity times the root of the infidelity."""
        return Conditions(
            self.model, "native", False, float(np.clip(1e-3 * np.sqrt(self.tolerance), 1e-12, 1e-6))
        )


def infidelities(sequence: Sequence, copies: Ensemble, conditions: Conditions) -> np.ndarray:
    """Each copy's infidelity, without decoherence."""
    assert sequence.goal is not None
    wanted = copies.turn(sequence.goal.outputs)
    kets = Evolution(copies.play(lower(sequence)), conditions).carry(copies.turn(sequence.goal.inputs))
    # Taken from the overlap, the infidelity would carry the engine's error to first order.
    misses = global_phases(wanted, kets) * kets - wanted
    half_miss = (np.abs(misses) ** 2).sum(axis=(1, 2)) / (2 * wanted.shape[2])
    return half_miss * (2 - half_miss)


class Work(NamedTuple):
    """Of one residual, and of one Jacobian with the step that it leads to."""

    residual: float
    jacobian: float


def work_of(fit: PulseFit) -> Work:
    """At the fit's own drive time."""
    driven = float(fit.timeline.lengths[fit.timeline.driven].sum())
    stretch = fit.drive_time / driven if fit.drive_time and driven else 1.0
    sizes = [block.size for block in fit.parameters if block.size]
    variants = 3 + sum(sizes) / max(len(sizes), 1)
    residual = _run_seconds(fit.sequence, fit.model, len(fit.copies), stretch)
    slopes = _run_seconds(fit.sequence, fit.jacobian_model, round(len(fit.copies) * variants), stretch)
    entries, order = fit.rows * fit.size, min(fit.rows, fit.size)
    products = 4 * entries * fit.sequence.atom.n + (entries + order**2) * order
    return Work(
        residual, slopes + _SEGMENT * len(fit.parameters) + _ENTRY * entries + _MULTIPLICATION * products
    )


def judging_work(sequence: Sequence, model: str, copies: int) -> float:
    """Of building a sequence and scoring it in so many copies."""
    return _BUILDING * len(sequence.pulses) + _run_seconds(sequence, model, copies, 1.0)


def _run_seconds(sequence: Sequence, model: str, batch: int, stretch: float) -> float:
    """Of a batch on the native engine, with pulses that are longer by the factor `stretch`."""
    sample, seconds = np.zeros(min(batch, _SAMPLE), int), 0.0
    for segment in all_segments(lower(sequence)):
        if segment.is_driven:
            drive = drive_of(segment._replace(duration=segment.duration * stretch), model).members(sample)
            seconds += _SEGMENT + batch * (_MEMBER + _MEMBER_ENTRY * drive.n**2)
            seconds += estimate_seconds(drive, None, 1e-7) * batch / len(sample)
    return seconds
