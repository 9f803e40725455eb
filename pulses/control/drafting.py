"""The search for robust drafts: many starts get a brief trial, and the best are followed to their minima."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pulses.control.draft_fit import ControlSet, DraftFit, PulseAngles, TimePenalty
from pulses.control.ensemble import Ensemble, with_exact_gate
from pulses.control.tone_angles import Trial, cut_pulses, random_angles, ranked, take_turns, tournament
from pulses.sequences.sequence import Sequence
from pulses.support.least_squares import Effort, least_squares

_STARTS, _FINALISTS = 16, 3
_TRIAL, _FINAL, _CLOSING = 30, 200, 30  # iterations
_TRIALS_UNTIL, _FINALS_UNTIL = 0.55, 0.15  # the share of the effort that is left then
_RICHNESS = (5.0, 3.5, 7.0, 1.7)  # a start's numbers, for each that the gate alone needs
_PIECES = 24  # of the longest time: under a drift, no pulse of the last draft starts out longer
_FAINT = 0.03  # radians: a weaker tone is dropped
_EXACT = 30.0  # the weight of the copy with no error, at the end
_STRONG_NOISE = 0.03  # the plain pulses' infidelity from which the search is strict about the gate all along


@dataclass
class Drafting:
    """A search among the pulses of a control set, of at most `max_tones` each. It ends on the `fine` copies."""

    controls: ControlSet
    coarse: Ensemble
    fine: Ensemble
    penalty: TimePenalty
    plain_infidelity: float
    max_tones: int
    effort: Effort
    cut_short: bool = False  # whether the effort ran out before every finalist had its turn

    def best(self, rng: np.random.Generator) -> Sequence | None:
        """Pulses that nearly make the gate without noise, or None if none are left."""
        allowance = self.effort.left
        lenient = math.sqrt(
            min(self.plain_infidelity / _STRONG_NOISE, 1) / max(2 * self.coarse.weights[0], 1)
        )

        def attempt(number: int, leader: PulseAngles | None) -> Trial[PulseAngles]:
            start = self._from_plain(number // 4, rng) if number % 4 == 1 else self._at_random(number, rng)
            return self._descend(start, self.coarse, lenient, _TRIAL)

        trials, _ = tournament(attempt, _STARTS, lambda: self.effort.left < _TRIALS_UNTIL * allowance)
        finals, reserve = [], _FINALS_UNTIL * allowance
        for trial in trials[:_FINALISTS]:
            draft = self._descend(trial.point, self.coarse, lenient, _FINAL, reserve).point
            finals.append(self._descend(draft, self.fine, lenient, 0))
        self.cut_short = self.effort.left <= reserve
        draft = self._cut_long_pulses(ranked(finals)[0].point)
        stages = [
            (self.fine, math.sqrt(lenient), reserve / 2),
            (with_exact_gate(self.fine, _EXACT), 1.0, 0.0),
        ]
        for copies, strictness, reserve in stages:
            angles = np.where(np.abs(draft.angles) < _FAINT, 0, draft.angles)
            if not angles.any():
                return None
            draft = PulseAngles(angles[angles.any(axis=1)], draft.frame)
            draft = self._descend(draft, copies, strictness, _CLOSING, reserve).point
        return self.controls.sequence(draft)

    def _descend(
        self, draft: PulseAngles, copies: Ensemble, strictness: float, iterations: int, reserve: float = 0.0
    ) -> Trial[PulseAngles]:
        """It stops early when no more than `reserve` is left of the effort."""
        fit = DraftFit(self.controls, draft, copies, self.penalty, strictness)
        residual_work, jacobian_work = fit.work()

        x, cost = least_squares(
            self.effort.counting(fit.residual, residual_work),
            self.effort.counting(fit.jacobian, jacobian_work),
            fit.start,
            goal=0,
            iterations=iterations,
            stall=0.995,
            damping=1e-2 * strictness**2,
            spent=lambda: self.effort.left <= reserve,
        )
        return Trial(cost, fit.draft_at(x))

    def _cut_long_pulses(self, draft: PulseAngles) -> PulseAngles:
        """The copies hold a drift still during each pulse, so a long one would hide it."""
        if self.fine.drifts is None:
            return draft
        durations = self.controls.durations(draft.angles)[0]
        brief = max(self.penalty.longest / _PIECES, 2 * self.controls.constraints.shortest)
        pieces = np.ceil(durations / brief).astype(int)
        return PulseAngles(cut_pulses(draft.angles, pieces), draft.frame)

    def _at_random(self, number: int, rng: np.random.Generator) -> PulseAngles:
        """Random pulses, that last between the plain ones' time and the longest that could pay."""
        pulses = self._count(_RICHNESS[(number - number // 4) % len(_RICHNESS)])
        playing = take_turns(pulses, len(self.controls.transitions), self._tones, rng)
        draft = PulseAngles(random_angles(playing, rng), self._frame)
        plain = self.controls.plain.duration
        longest = min(self.penalty.longest, self.plain_infidelity / self.penalty.rate)
        duration = plain + rng.uniform(0.2, 0.9) * (longest - plain)
        return PulseAngles(
            draft.angles * duration / self.controls.durations(draft.angles)[0].sum(), draft.frame
        )

    def _from_plain(self, number: int, rng: np.random.Generator) -> PulseAngles:
        """The plain pulses, each cut into pieces and shaken. It finds what costs little more time than they do."""
        plain = self.controls.plain_angles()
        pieces = max(round(self._count(_RICHNESS[(number + 1) % len(_RICHNESS)]) / len(plain)), 2)
        angles = cut_pulses(plain, pieces)
        playing = np.array([self._filled(row != 0, rng) for row in angles])
        return PulseAngles(angles * playing + 0.05 * (1 + number) * random_angles(playing, rng), self._frame)

    def _filled(self, playing: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """These tones, and random others up to the most that a pulse may have."""
        return np.argsort(np.argsort(rng.random(len(playing)) - playing)) < self._tones

    def _count(self, richness: float) -> int:
        """Of a start's pulses."""
        numbers = self._columns * (2 * len(self.controls.levels) - self._columns)
        return max(math.ceil(richness * numbers / (2 * self._tones)), math.ceil(richness))

    @property
    def _tones(self) -> int:
        return min(self.max_tones, len(self.controls.transitions))

    @property
    def _columns(self) -> int:
        assert self.controls.plain.goal is not None
        return self.controls.plain.goal.inputs.shape[1]

    @property
    def _frame(self) -> np.ndarray:
        return np.array(self.controls.plain.frame)[self.controls.levels]
