"""The best flat top of one tone for one rotation.

Such a pulse has too few parameters to cancel what it does to each neighbouring transition. Its spectrum must nearly
vanish at their beats, and where it does depends on the ramp and the width. The infidelity has many narrow dips
in those two. So they are sampled, with the tone fitted at each sample, and the best few dips are followed down.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pulses.calibration.fit import nearest_beat
from pulses.calibration.parameters import turn_down
from pulses.calibration.problem import Problem, Tuned
from pulses.control.constraints import Constraints
from pulses.devices.instrument import Instrument
from pulses.schedule import lower
from pulses.sequences.envelope import Envelope
from pulses.sequences.grid import round_up
from pulses.sequences.sequence import Sequence
from pulses.sequences.steps import Pulse
from pulses.support.least_squares import Effort
from pulses.synthesis.headroom import load_ceiling

_SPARE = 1.002  # of the width at full scale, so that the fit has room to correct the area
_LONGEST = 40.0  # times that width
_NEAR_ENOUGH = 1.06  # times that width: a pulse this short leaves nothing to search for
_CYCLE_RANGE = (0.02, 4.0)  # times that width: the ramps follow the nearest beat only this far
_FALL = 6.0  # the infidelity falls about as the duration to this power
_SAMPLES, _FINALISTS, _HALVINGS = 40, 3, 3
_COLD, _WARM, _POLISH = 7, 3, 30  # iterations of a fit: from a plain pulse, from a neighbour, and at the end
_AMPLE = 1e6  # work for one fit, so that none is cut short
_MOVES = ((-1, 0), (0, -1), (1, -1), (-1, 1), (1, 0), (0, 1))  # of the width and the ramp


class Objective(NamedTuple):
    """The shortest pulse within `tolerance` or, with a `decay_rate` for each second, the least total error."""

    model: str
    tolerance: float
    decay_rate: float
    instrument: Instrument | None


class _Shape(NamedTuple):
    """A flat top's width at half height and the time of each ramp, in seconds. It lasts their sum."""

    width: float
    ramp: float


def tune_rotation(
    plain: Sequence, objective: Objective, effort: Effort, samples: float, rng: np.random.Generator
) -> Tuned:
    """The best pulse for the target of `plain`, which is one resonant tone at full scale.

    `samples` scales the number of shapes that are tried. A pulse within the tolerance is sought first, whatever
    the `effort`, which then bounds the search for a better one.
    """
    search = _Search(plain, objective, effort)
    search.lengthen()
    if search.cycle and search.best().drive_time > _NEAR_ENOUGH * search.least_width:
        search.sample(round(_SAMPLES * samples), rng)
        for shape in search.ranking()[:_FINALISTS]:
            search.descend(shape)
    best = search.best()
    polished = search.solve(best.sequence, _POLISH)
    return polished if polished.infidelity < best.infidelity else best


class _Search:
    """The shapes that have been tried, each with its fitted pulse.

    `cycle` is the period of the nearest beat, or 0 if the tone moves no other transition.
    """

    def __init__(self, plain: Sequence, objective: Objective, effort: Effort) -> None:
        self.plain = plain
        self.objective = objective
        self.effort = effort
        (pulse,) = plain.pulses
        self.least_width = _SPARE * pulse.duration * abs(pulse.envelope.area)
        self.cycle = 0.0
        if objective.model != "rwa" and (nearest := nearest_beat(lower(plain).tones, plain.encoding)):
            self.cycle = float(np.clip(1 / nearest, *(self.least_width * bound for bound in _CYCLE_RANGE)))
        self.tried: dict[_Shape, Tuned] = {}

    def lengthen(self) -> None:
        """Ever gentler pulses, until one is good enough or no longer one could be better."""
        width, ramp = self.least_width, 1.5 * self.cycle or self.least_width / 4
        while width + ramp <= _LONGEST * self.least_width or not self.tried:
            self.attempt(_Shape(width, ramp))
            if width + ramp >= self.bound() * (1 - 1e-9) or self.is_settled():
                return
            ramp *= 1.3 if self.cycle else 1.04
            width = max(1.04 * width, ramp)

    def sample(self, count: int, rng: np.random.Generator) -> None:
        """Random shapes that are short enough to be better, with up to half of the effort that is left."""
        reserve, least_ramp = self.effort.left / 2, 0.7 * self.cycle
        shortest = max(self.least_width, least_ramp) + least_ramp
        for _ in range(count):
            longest = min(self.bound(), _LONGEST * self.least_width)
            if self.effort.left <= reserve or longest <= shortest:
                return
            duration = shortest + (longest - shortest) * np.sqrt(rng.uniform())
            most_ramp = min(duration / 2, duration - self.least_width)
            ramp = least_ramp * (most_ramp / least_ramp) ** rng.uniform()
            self.attempt(_Shape(duration - ramp, ramp))

    def descend(self, shape: _Shape) -> None:
        """A compass search from `shape`, in steps that start at a fraction of the beat's period."""
        for step in self.cycle / 5 / 2 ** np.arange(_HALVINGS):
            moved = True
            while moved:
                moved = False
                for wider, gentler in _MOVES:
                    if self.effort.spent():
                        return
                    other = self.attempt(
                        _Shape(shape.width + wider * step, shape.ramp + gentler * step), shape
                    )
                    if self.merit(self.tried[other]) < self.merit(self.tried[shape]):
                        shape, moved = other, True
                        break

    def attempt(self, wanted: _Shape, neighbour: _Shape | None = None) -> _Shape:
        """Fit the nearest shape that can be played, from a `neighbour` or else a plain tone, and give that shape."""
        ramp = max(wanted.ramp, self.cycle / 4)
        duration = max(wanted.width, self.least_width, ramp) + ramp
        duration = float(f"{duration:.4g}")
        if self.objective.instrument:
            duration = round_up(duration, self.objective.instrument)
        envelope = Envelope("flat_top", min(float(f"{ramp / duration:.3g}"), 0.5))
        shape = _Shape(duration * abs(envelope.area), duration * (1 - abs(envelope.area)))
        if shape not in self.tried:
            source = self.tried[neighbour].sequence if neighbour else self.plain
            start = _reshape(source, duration, envelope)
            self.tried[shape] = self.solve(start, _WARM if neighbour else _COLD)
        return shape

    def solve(self, start: Sequence, iterations: int) -> Tuned:
        """The fit goes far below the tolerance if it can, since errors in a rotation's angle add up coherently."""
        instrument = self.objective.instrument
        constraints = Constraints(
            durations=False, ceiling=load_ceiling(start, instrument) if instrument else 1.0
        )
        ample = Effort(_AMPLE)
        problem = Problem(
            self.objective.model,
            max(self.objective.tolerance / 100, 1e-14),
            constraints=constraints,
            effort=ample,
        )
        tuned = problem.solve(start, None, iterations=iterations)
        if instrument:
            # The fitted DRAG term and detuning change the headroom a little.
            ceiling = load_ceiling(tuned.sequence, instrument)
            steps = [turn_down(start.atom, step, ceiling) for step in tuned.sequence.steps]
            tuned = problem.judge(tuned.sequence.replace(steps=steps))
        self.effort.spend(_AMPLE - ample.left)
        return tuned

    def merit(self, tuned: Tuned) -> float:
        """The total error; or the duration at which a pulse like this one would be within the tolerance."""
        if self.objective.decay_rate:
            return tuned.infidelity + self.objective.decay_rate * tuned.drive_time
        return tuned.drive_time * max(tuned.infidelity / self.objective.tolerance, 1) ** (1 / _FALL)

    def ranking(self) -> list[_Shape]:
        """The shapes by their merit."""
        return sorted(self.tried, key=lambda shape: self.merit(self.tried[shape]))

    def best(self) -> Tuned:
        """If no pulse is within the tolerance, the one that comes closest."""
        if self.objective.decay_rate:
            return min(self.tried.values(), key=self.merit)
        return min(
            self.tried.values(), key=lambda t: (max(t.infidelity, self.objective.tolerance), t.drive_time)
        )

    def is_settled(self) -> bool:
        """Whether some pulse is within the tolerance, where that is the objective."""
        return not self.objective.decay_rate and self.best().infidelity <= self.objective.tolerance

    def bound(self) -> float:
        """No pulse that lasts longer can be better than the best so far."""
        if self.objective.decay_rate:
            return self.merit(self.best()) / self.objective.decay_rate
        return self.best().drive_time if self.is_settled() else np.inf


def _reshape(sequence: Sequence, duration: float, envelope: Envelope) -> Sequence:
    """Its one pulse with the same area and the same phase in its middle, as far as the budget allows."""
    (pulse,) = sequence.pulses
    (tone,) = pulse.tones
    rabi = tone.rabi * abs(pulse.duration * pulse.envelope.area / (duration * envelope.area))
    phase = tone.phase + np.pi * tone.detuning * (pulse.duration - duration)
    reshaped = Pulse(duration, [replace(tone, rabi=rabi, phase=phase)], envelope)
    return sequence.replace(steps=[turn_down(sequence.atom, reshaped, 1.0)])
