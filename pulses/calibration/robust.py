"""The search for the least mean infidelity under a noise, among pulses that make their gate without it.

New pulses are drafted where that is possible, and the plain ones are a start too. The engine's ensemble fit finishes
each, a last fit restores the gate without noise, and fresh shots decide whether any beats the plain pulses.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pulses import limits
from pulses.calibration.fit import nearest_beat
from pulses.calibration.parameters import drive_time_of, is_far_detuned
from pulses.calibration.problem import Problem, Tuned, work_of
from pulses.calibration.request import Request, Stop
from pulses.calibration.search import find_shortest, instrument_constraints, leave_headroom
from pulses.calibration.starts import portable_starts
from pulses.calibration.validation import ACCURACY, Verdict, judge
from pulses.control.constraints import Constraints
from pulses.control.draft_fit import ControlSet, TimePenalty
from pulses.control.drafting import Drafting
from pulses.control.ensemble import Ensemble, in_random_frames, noise_ensemble, with_exact_gate
from pulses.devices.atom import Atom
from pulses.devices.device import Device
from pulses.devices.noise import Noise, checked_noise, has_decay
from pulses.errors import InputError
from pulses.schedule import lower
from pulses.sequences.grid import round_up
from pulses.sequences.records import Robustness
from pulses.sequences.sequence import Sequence
from pulses.sequences.steps import Pulse
from pulses.sequences.timing import placed_pulses
from pulses.sequences.tracks import change_tracks, count_tracks, with_steps
from pulses.simulation.conditions import TOLERANCE, Conditions
from pulses.simulation.evolution import Evolution
from pulses.support import checks
from pulses.support.least_squares import Effort
from pulses.support.progress import progress_bar
from pulses.synthesis.headroom import load_ceiling
from pulses.synthesis.options import Options

_ALLOWANCE = 30.0  # of work, at effort 1
_DRAFTING, _FITTING, _RESTORING = 0.6, 0.14, 0.06  # its shares; the last two are for each of two starts
_LEAST_PRICE = 1e-3  # of the plain pulses' infidelity, for each time that their duration is added
_EXACT = 10.0  # the weight of the gate without noise
_WALL = 30.0  # times the plain pulses' infidelity, that twice the longest time would cost
_ITERATIONS, _FEWEST_ITERATIONS = 40, 3
_UNDER = 0.998  # of the ceiling: the engine's fit keeps a little below it
_SPARE_TIME = 0.98  # of the longest time, for a draft: the fits that follow may need a little more
_CEILING_KEPT = 0.92  # of the plain pulses' ceiling, that the briefest new pulse must allow
_BEAT_CYCLES = 3.0  # of the nearest other transition, that a portable pulse lasts at least
_TRIFLE = 5.0  # work that is never refused
_REDRAWN = "The pulses were drawn afresh, to make them robust."

_NO_BETTER = "it found nothing better than the pulses it began with, and kept them"
_SPENT = "its effort was spent"
_LONGEST = "the pulses are as long as they may be"
_LEAST = "it found no smaller mean infidelity that was worth its time"
_SAME_PULSES = "it tuned the pulses it began with, and found no smaller mean infidelity"

_STRETCH = 4.0  # times as long as the plain pulses, that compiled ones may be
_PI_PULSES = 6  # or as long as so many, since a small rotation needs whole turns to be robust
_ALLOWED_MISS = 1e-12  # the infidelity without noise that compiled pulses may have
_AIM = 1e-20  # and that the fit aims at


class Found(NamedTuple):
    """A playable sequence with no record, how it fares under the noise, and why the search ended there."""

    sequence: Sequence
    verdict: Verdict
    reason: str

    def record(self, noise: Noise, plain: Verdict) -> Robustness:
        """For the sequence's `robustness`."""
        return Robustness(
            "search",
            against=str(noise),
            infidelity=self.verdict.infidelity,
            plain_infidelity=plain.infidelity,
            reason=self.reason,
        )


@dataclass(frozen=True)
class RobustSearch:
    """Pulses to take the place of `plain`.

    Attributes
    ----------
    plain : Sequence
        With a target, and perhaps an instrument.
    noise : Noise
    exact : Problem
        What the pulses must solve without noise. It gives the model and the constraints, and says if they are portable.
    tolerance : float
        The infidelity without noise that a result may have, as `exact` validation it.
    longest : float
        The most seconds for which pulses may play.
    max_tones : int
        In one new pulse.
    seed : int
    effort : float
    advance : callable
        Hears of each share of the work that gets done.
    """

    plain: Sequence
    noise: Noise
    exact: Problem
    tolerance: float
    longest: float
    max_tones: int
    seed: int
    effort: float
    advance: Callable[[float], object]

    def best(self) -> Found:
        """The plain pulses themselves, unless others are clearly better."""
        best = Found(self.plain, self.plain_verdict, _NO_BETTER)
        if not self.plain.pulses or self.plain_verdict.infidelity < ACCURACY:
            return best
        self._check_effort()
        for tuned, reason in self._candidates(np.random.default_rng([self.seed, 1])):
            if tuned and tuned.infidelity <= self.tolerance and tuned.drive_time <= self.longest * (1 + 1e-9):
                verdict = self.judge(tuned.sequence)
                if verdict.beats(best.verdict):
                    best = Found(tuned.sequence.replace(instrument=self.plain.instrument), verdict, reason)
            if best.verdict.infidelity < self.plain_verdict.infidelity / 4:
                break  # the plain pulses have too few numbers to come near that
        return best

    def could_use_more_time(self, found: Found) -> bool:
        """Whether `found` gains little, though twice the longest time would cost far less than it still loses."""
        left = found.verdict.infidelity
        if (
            found.reason == _SPENT
            or not self.plain.pulses
            or left < max(self.plain_verdict.infidelity / 20, ACCURACY)
        ):
            return False
        return self._rate * 2 * self.longest < left / 4

    def judge(self, sequence: Sequence) -> Verdict:
        """Under the noise, and the model of `exact`."""
        return judge(sequence, self.noise, self.exact.model, self.seed)

    @cached_property
    def plain_verdict(self) -> Verdict:
        """How the plain pulses fare."""
        return self.judge(self.plain)

    def _candidates(self, rng: np.random.Generator) -> Iterator[tuple[Tuned | None, str]]:
        draft, reason = self._draft(rng)
        if draft.steps != self.plain.steps:
            yield self._finish_draft(draft.replace(notes=[*draft.notes, _REDRAWN]), rng), reason
        fitting = self._ensemble(self.exact.constraints, self._coarse, rng)
        tuned = fitting.solve(self.plain, None, iterations=2 * _ITERATIONS)
        if tuned.drive_time > self.longest:
            tuned = fitting.solve(tuned.sequence, self.longest, iterations=_ITERATIONS)
        yield (
            self._restore(tuned, fitting.constraints, rng),
            _SPENT if fitting.effort.spent() else _SAME_PULSES,
        )

    def _draft(self, rng: np.random.Generator) -> tuple[Sequence, str]:
        """New pulses for the gate or, on a pair, for each one-atom gate within it; and why their search ended."""
        constraints = replace(self._draft_constraints, ceiling=_UNDER * self.exact.constraints.ceiling)
        nearest = nearest_beat(lower(self.plain).tones)
        if self.exact.validation and self.exact.model != "rwa" and nearest:
            # Each pulse of a portable gate must spare its line's other transitions.
            resolved = min(_BEAT_CYCLES / nearest, self.plain.duration / 2)
            constraints = replace(constraints, shortest=max(constraints.shortest, resolved))
        stretch, tracks = _SPARE_TIME * self.longest / drive_time_of(self.plain), count_tracks(self.plain)
        infidelity, reasons = self.plain_verdict.infidelity, {_LEAST}

        def redraw(part: Sequence) -> Sequence:
            if not can_be_redrawn(part) or not (aimed := with_own_target(part)):
                return part
            sources = self.noise.sources
            controls = ControlSet(
                aimed, constraints, graded="detuning" in sources, for_offset="offset" in sources
            )
            penalty = TimePenalty(self._rate, stretch * part.duration, _WALL * infidelity)
            effort = self._effort(_DRAFTING / max(tracks, 1))
            drafting = Drafting(
                controls, self._coarse, self._fine, penalty, infidelity, self.max_tones, effort
            )
            draft = drafting.best(rng) or part
            if drafting.cut_short:
                reasons.add(_SPENT)
            if draft.duration > 0.99 * penalty.longest:
                reasons.add(_LONGEST)
            return draft

        draft = with_steps(self.plain, *change_tracks(self.plain, redraw)) if tracks else redraw(self.plain)
        return draft, next(reason for reason in (_SPENT, _LONGEST, _LEAST) if reason in reasons)

    def _finish_draft(self, draft: Sequence, rng: np.random.Generator) -> Tuned | None:
        constraints, drive_time = self._draft_constraints, min(drive_time_of(draft), self.longest)
        if self.plain.instrument:
            constraints = replace(
                instrument_constraints(constraints, draft, self.plain.instrument),
                shortest=constraints.shortest,
            )
            drive_time *= self.exact.constraints.ceiling / constraints.ceiling
            drive_time = min(drive_time + constraints.grid * len(draft.pulses) / 2, self.longest)
        if self.exact.model != "rwa":  # a draft knows nothing of crosstalk, and one copy mends that faster
            starts = portable_starts(draft) if self.exact.validation else [draft]
            roughly = replace(self._exact(constraints, _FITTING), tolerance=max(self.exact.tolerance, 1e-4))
            (draft, _, drive_time), _ = find_shortest(roughly, starts, max(self.longest / drive_time, 1), rng)
        fitting = self._ensemble(constraints, self._fine if self.exact.model == "rwa" else self._coarse, rng)
        return self._restore(fitting.solve(draft, drive_time, iterations=_ITERATIONS), constraints, rng)

    def _restore(self, tuned: Tuned, constraints: Constraints, rng: np.random.Generator) -> Tuned | None:
        """The nearest pulses that make the gate without noise, and leave the instrument its headroom."""
        exact = self._exact(constraints, _RESTORING)
        restored = exact.solve(tuned.sequence, min(tuned.drive_time / _UNDER, self.longest))
        if restored.infidelity > self.tolerance and not exact.effort.spent():
            stretch = max(self.longest / restored.drive_time, 1)
            restored, _ = find_shortest(exact, [restored.sequence], stretch, rng)
        if self.plain.instrument:
            return leave_headroom(exact, restored, self.plain.instrument, self.longest, rng)
        return restored

    def _exact(self, constraints: Constraints, share: float) -> Problem:
        return replace(
            self.exact, constraints=replace(constraints, decay_rate=0.0), effort=self._effort(share)
        )

    def _ensemble(self, constraints: Constraints, copies: Ensemble, rng: np.random.Generator) -> Problem:
        """For a portable gate, the copy with no error stands in several frames, and each other in one."""
        copies = with_exact_gate(copies, _EXACT)
        if self.exact.validation:
            count = len(self.exact.copies)
            copies = copies.members(np.append(np.zeros(count, int), np.arange(1, len(copies))))
            weights = np.append(copies.weights[:count] / count, copies.weights[count:])
            frames = in_random_frames(self.plain.atom, len(copies), rng).frames
            copies = replace(copies, weights=weights, frames=frames)
        tolerance = max(1e-4 * self.plain_verdict.infidelity, 1e-12)  # it only sets the engine's accuracy
        constraints = replace(constraints, decay_rate=self._rate)
        return Problem(self.exact.model, tolerance, copies, (), constraints, self._effort(_FITTING))

    @cached_property
    def _draft_constraints(self) -> Constraints:
        """Behind an instrument's filter a brief pulse overshoots, and would lower the ceiling of all the others."""
        constraints, instrument = self.exact.constraints, self.plain.instrument
        if instrument is None:
            return constraints
        owner, _, pulse = max(placed_pulses(self.plain.steps), key=lambda placed: placed[2].duration)
        shortest = max(constraints.shortest, constraints.grid)
        while shortest < pulse.duration:
            probe = Sequence(
                self.plain.atom.atoms[owner],
                [Pulse(shortest, [replace(t, drag=0.0) for t in pulse.tones], pulse.envelope)],
            )
            if load_ceiling(probe, instrument) > _CEILING_KEPT * constraints.ceiling:
                break
            shortest = round_up(1.2 * shortest, instrument)
        return replace(constraints, shortest=shortest)

    @cached_property
    def _rate(self) -> float:
        """What a second costs: decay, and noise too fast for the copies. With neither, it still costs a little."""
        verdict = self.plain_verdict
        lost = verdict.decoherence
        if self._coarse.drifts is not None:
            unbounded = Constraints(ceiling=2.0)  # no load counts
            problem = Problem(self.exact.model, 1e-8, self._fine, constraints=unbounded)
            fit = problem.fit_of(self.plain, None)
            seen = float(np.sum(fit.residual(np.zeros(fit.size)) ** 2))
            lost += max(verdict.infidelity - lost - 2 * verdict.standard_error - 1.1 * seen, 0)
        return max(lost, _LEAST_PRICE * verdict.infidelity) / self.plain.duration

    @cached_property
    def _coarse(self) -> Ensemble:
        return noise_ensemble(self.noise, self._horizon)

    @cached_property
    def _fine(self) -> Ensemble:
        return noise_ensemble(self.noise, self._horizon, fine=True)

    @property
    def _horizon(self) -> float:
        return self.plain.duration - drive_time_of(self.plain) + self.longest

    def _effort(self, share: float) -> Effort:
        return Effort(share * _ALLOWANCE * self.effort, lambda part: self.advance(part * share))

    def _check_effort(self) -> None:
        """Refuse a search whose first few steps would overrun its effort."""
        ensemble = self._ensemble(self.exact.constraints, self._coarse, np.random.default_rng(0))
        step = sum(work_of(ensemble.fit_of(self.plain, None)))
        least = _FEWEST_ITERATIONS * step / _FITTING
        if least > max(_ALLOWANCE * self.effort, _TRIFLE):
            raise InputError(
                f"each step of a search for robust pulses would take about {step:.2g} s here, which is too much for "
                f"effort={self.effort:g}: give an effort of {math.ceil(least / _ALLOWANCE)} or more, leave the "
                "weakest errors out of the noise, or make a few gates robust at a time and join them"
            )


def can_be_redrawn(sequence: Sequence) -> bool:
    """Whether a sequence is plain pulses on one atom, each of which is about a rotation."""
    return (
        isinstance(sequence.atom, Atom)
        and bool(sequence.steps)
        and sequence.steps == sequence.pulses
        and not any(t.envelope.is_complex or t.chirp or is_far_detuned(t) for t in lower(sequence).tones)
    )


def with_own_target(sequence: Sequence) -> Sequence | None:
    """If it has no target, it gets the gate that it makes under `rwa`. None if it leaks, and so makes no gate."""
    if sequence.target is not None:
        return sequence
    gate = Evolution(lower(sequence), Conditions("rwa", "native", False, TOLERANCE)).gate()[0]
    left, sizes, right = np.linalg.svd(gate[np.ix_(sequence.encoding, sequence.encoding)])
    return sequence.replace(target=left @ right) if sizes.min() > 0.95 else None


def checked_robust(noise: Any, device: Device) -> Noise:
    """`noise`, which must be a `Noise` that acts on the device."""
    if not isinstance(noise, Noise):
        raise InputError(
            f"robust must be a Noise here, such as Noise(amplitude=0.01), but is {checks.shown(noise)}"
        )
    checked_noise(noise, device)
    if not noise.sources and not has_decay(noise, device):
        raise InputError(
            f"there is nothing to be robust against: the Noise has no error, and no decay acts on {device.name!r}. "
            "Give it one, as in Noise(amplitude=0.01)"
        )
    for atom in device.atoms:
        checks.integer(atom.n, "the number of levels of an atom to make robust", 2, limits.OPTIMIZED_LEVELS)
    return noise


def compile_robustly(plain: Sequence, options: Options) -> Sequence:
    """A compiled sequence, made robust under `rwa` against the noise `options.robust`.

    Most gates become robust within a few times their duration. Only if that gains little may they take twice that.
    """
    noise, tones = checked_robust(options.robust, plain.atom), lower(plain).tones
    constraints = Constraints(
        frame=options.phases == "virtual",
        detunings=any(tone.detuning for tone in tones),
        drag=False,
        interactions=plain.instrument is None,
    )
    if plain.instrument and tones:
        constraints = instrument_constraints(constraints, plain, plain.instrument)
    pi_pulse = max((0.5 / (t.tone_transition.max_rabi * options.envelope.area) for t in tones), default=0.0)
    longest = max(
        _STRETCH * drive_time_of(plain),
        _PI_PULSES * max(pi_pulse / constraints.ceiling, constraints.shortest),
    )
    # Raman pulses, and those of a pair whose coupling is always on, are not exact to begin with.
    missed = Problem("rwa", _AIM).judge(plain).infidelity
    exact = Problem("rwa", max(missed, _AIM), constraints=constraints)
    max_tones = options.max_tones or plain.atom.n**2
    with progress_bar("making the pulses robust") as advance:
        search = RobustSearch(
            plain,
            noise,
            exact,
            max(missed, _ALLOWED_MISS),
            longest,
            max_tones,
            options.seed,
            options.effort,
            advance,
        )
        found = search.best()
    if search.could_use_more_time(found):
        with progress_bar("trying longer pulses") as advance:
            longer = replace(search, longest=2 * longest, advance=advance).best()
        if longer.verdict.infidelity < found.verdict.infidelity / 2:
            found = longer
    return found.sequence.replace(robustness=found.record(noise, search.plain_verdict))


def calibrate_robustly(
    given: Sequence, calibrated: Sequence, stop: Stop, problem: Problem, request: Request
) -> tuple[Sequence, Robustness, Stop]:
    """Pulses that solve `problem` as well as the `calibrated` ones do, and withstand the noise `request.robust`.

    They are the `given` ones if the noise harms those less than any that are calibrated. `stop` is why the
    calibration stopped, and is returned as it holds for the result.
    """
    assert request.robust is not None
    tolerance = max(problem.tolerance, problem.judge(calibrated).infidelity)
    longest = request.max_stretch * drive_time_of(given)
    max_tones = max((len(pulse.tones) for pulse in given.pulses), default=1)
    with progress_bar("making the pulses robust") as advance:
        search = RobustSearch(
            calibrated,
            request.robust,
            problem,
            tolerance,
            longest,
            max_tones,
            request.seed,
            request.effort,
            advance,
        )
        found = search.best()
    before = search.plain_verdict if calibrated is given else search.judge(given)
    if before.infidelity < found.verdict.infidelity:
        found, stop = Found(given, before, Stop.NOISE.reason), Stop.NOISE
    elif found.sequence is not calibrated and not stop.remedy:
        stop = Stop.REACHED
    return found.sequence, found.record(request.robust, before), stop
