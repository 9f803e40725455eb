"""Drafts of robust pulses: a least-squares fit of resonant pulses to an ensemble, on the `Propagator` under `rwa`.

It is fast enough for many random starts. The residuals are those of a calibration, whose fit on the engine then
finishes a draft. A shaped pulse is taken for a square one between two waits, which is exact without level shifts.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pulses.control.constraints import Constraints
from pulses.control.ensemble import Ensemble, global_phases, without_global_phases
from pulses.control.propagator import Operators, Propagator
from pulses.control.tone_angles import SmoothDuration
from pulses.devices.atom import Atom
from pulses.devices.device import SHIFTING, photons_of, shift_lines
from pulses.devices.levels import Transition
from pulses.schedule import lower
from pulses.schedule.errors import ControlErrors
from pulses.sequences.playable import transition_of
from pulses.sequences.sequence import Sequence
from pulses.sequences.steps import Pulse, Step, Tone
from pulses.sequences.tracks import with_steps
from pulses.support.graphs import potentials

_SHARPEST = 24.0  # the p-norm that stands in for a maximum, which has no slope at its corners
_WEAK = 0.2  # of the Rabi frequency of the weakest transition that the plain pulses drive
_ROUNDING = 0.01  # radians, over which the corner of an angle's size at zero is smoothed


class ControlSet:
    """Resonant pulses at full load, like those of `plain`, on the levels that it encodes or visits.

    A pulse is a row of `angles`, one for each transition (a, b): it makes exp(-i sum of angle |a><b| + h.c.).
    With `graded`, only transitions are taken around whose loops no photon is gained. Only then has an oscillator
    that is off a frame in which it stands still. With `for_offset` they must suit the atom's own count of photons.
    """

    def __init__(
        self, plain: Sequence, constraints: Constraints, graded: bool, for_offset: bool = False
    ) -> None:
        assert isinstance(plain.atom, Atom)
        self.plain, self.atom, self.constraints = plain, plain.atom, constraints
        self.envelope = max(plain.pulses, key=lambda pulse: pulse.duration).envelope
        played = [transition_of(self.atom, tone) for pulse in plain.pulses for tone in pulse.tones]
        self.levels = sorted({*plain.encoding, *(level for t in played for level in t.levels)})
        weakest = min(t.max_rabi for t in played)
        others = [
            t
            for t in self.atom.transitions
            if set(t.levels) <= set(self.levels) and t.max_rabi > _WEAK * weakest
        ]
        if for_offset:
            counts = photons_of(self.atom)
            others = [t for t in others if counts[t.levels[1]] == counts[t.levels[0]] + 1]
        by_levels: dict[tuple[int, int], Transition] = {}
        for transition in [*played, *sorted(others, key=lambda t: -t.max_rabi)]:
            by_levels.setdefault(transition.levels, transition)
        pairs = list(by_levels)
        photons = potentials(self.atom.n, pairs, np.ones(len(pairs)))
        self.transitions = [
            t for (a, b), t in by_levels.items() if not graded or photons[b] == photons[a] + 1
        ]
        self.photons = photons[self.levels]
        ends = np.searchsorted(self.levels, [t.levels for t in self.transitions])
        self.operators = Operators.between(len(self.levels), ends)
        rabi = constraints.ceiling * np.array([t.max_rabi for t in self.transitions])
        self.seconds_per_radian = 1 / (math.pi * rabi * self.envelope.area)
        lines = [t.line for t in self.transitions]
        self._clock = SmoothDuration(
            self.seconds_per_radian, lines, self.atom.budget, _SHARPEST, constraints.shortest
        )

    @cached_property
    def window(self) -> tuple[float, float, float]:
        """The shares of a pulse before, in and after the square with the envelope's mean and variance in time."""
        u = (np.arange(1000) + 0.5) / 1000
        weights = np.abs(self.envelope(u))
        middle = np.average(u, weights=weights)
        width = min(math.sqrt(12 * np.average((u - middle) ** 2, weights=weights) + 1e-6), 1)
        return float(middle - width / 2), width, float(1 - middle - width / 2)

    def plain_angles(self) -> np.ndarray:
        """Those of the plain pulses, as (pulses, transitions)."""
        angles = np.zeros((len(self.plain.pulses), len(self.transitions)), complex)
        for tone in lower(self.plain).tones:
            if tone.transition in self.transitions:
                size = math.pi * tone.rabi * tone.duration * tone.envelope.integral(1.0)
                angles[tone.pulse, self.transitions.index(tone.transition)] += size * np.exp(
                    1j * tone.phase_at(0.5)
                )
        return angles

    def durations(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The seconds that pulses with these angles take, and their gradients by the angles."""
        return self._clock(angles, angles != 0, _ROUNDING)

    def sequence(self, draft: PulseAngles) -> Sequence:
        """The plain sequence with the draft's frame, and a tone for each of its angles that is not zero."""
        pulses: list[Step] = []
        for row, duration in zip(draft.angles, self.durations(draft.angles)[0], strict=True):
            rabi = row / (math.pi * duration * self.envelope.area)
            tones = [
                Tone(t.levels, abs(g), float(np.angle(g)), line=self.atom.line_to_name(t))
                for t, g in zip(self.transitions, rabi, strict=True)
                if g
            ]
            pulses.append(Pulse(duration, tones, self.envelope))
        frame = np.array(self.plain.frame)
        frame[self.levels] = draft.frame
        return with_steps(self.plain, pulses, frame)


class TimePenalty(NamedTuple):
    """What time costs: `rate` for each second, and `wall` times the square of the share by which it is too long."""

    rate: float
    longest: float
    wall: float


class PulseAngles(NamedTuple):
    """Angles (pulses, transitions), of which those that are zero stay so, and the frame on the control set's levels."""

    angles: np.ndarray
    frame: np.ndarray


class _Forward(NamedTuple):
    """A pass through the pulses."""

    x: np.ndarray
    durations: np.ndarray
    duration_slopes: np.ndarray  # by each part of each tone
    gains: np.ndarray  # of the angles, as (pulses, copies, 1)
    propagator: Propagator
    phases: np.ndarray  # that close each copy
    kets: np.ndarray  # at the end, with those phases


class DraftFit:
    """A point x holds the real and imaginary parts of the draft's tones, and then the free angles of its frame.

    The miss of the copy with no error is common to all copies, and counts times `strictness`. Under a weak noise,
    a search that is strict about it from the start creeps along a narrow valley.
    """

    def __init__(
        self,
        controls: ControlSet,
        draft: PulseAngles,
        copies: Ensemble,
        penalty: TimePenalty,
        strictness: float = 1.0,
    ) -> None:
        goal = controls.plain.goal
        assert goal is not None
        self.controls, self.copies, self.penalty = controls, copies, penalty
        self._first = draft
        self._forgiven = 1 - strictness
        self._playing = draft.angles != 0
        self._pulse, self._transition = self._playing.nonzero()
        self._free = np.flatnonzero(
            np.isin(controls.levels, controls.plain.encoding) & controls.constraints.frame
        )
        self._inputs, self._wanted = goal.inputs[controls.levels], goal.outputs[controls.levels]
        self._scale = np.sqrt(copies.weights / self._wanted.shape[1])[:, None, None]
        self._sensitivities = {
            source: np.array(shift_lines(controls.atom, source)[0].shifts)[controls.levels]
            for source in SHIFTING
        }
        self._tones = slice(2 * len(self._pulse))
        self.start = np.append(draft.angles[self._playing].view(float), draft.frame[self._free])
        self._last: _Forward | None = None

    def draft_at(self, x: np.ndarray) -> PulseAngles:
        """The draft of a point."""
        angles, frame = np.zeros_like(self._first.angles), self._first.frame.copy()
        angles[self._playing] = x[self._tones].view(complex)
        frame[self._free] = x[self._tones.stop :]
        return PulseAngles(angles, frame)

    def residual(self, x: np.ndarray) -> np.ndarray:
        """The kets' misses, the root of what each tone's time costs, and the excess over the longest time."""
        forward = self._forward(x)
        misses = forward.kets - self._wanted
        misses = self._scale * (misses - self._forgiven * misses[0])
        shares, factors = self._time_shares(forward)
        excess = max(forward.durations.sum() / self.penalty.longest - 1, 0)
        return np.concatenate(
            [misses.ravel().view(float), factors * shares, [math.sqrt(self.penalty.wall) * excess]]
        )

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        """The residuals' derivatives, as (rows, size). They leave out that a later pulse meets another amplitude."""
        forward, tones, pulse = self._forward(x), self._tones, self._pulse.repeat(2)
        duration_slopes = forward.duration_slopes
        by_ket = np.zeros((len(x), *forward.kets.shape), complex)
        by_ket[tones], by_duration = self._ket_slopes(forward)
        by_ket[tones] += duration_slopes[:, None, None, None] * by_duration[pulse]
        by_frame = 1j * forward.kets.swapaxes(0, 1)[self._free]
        by_ket[tones.stop + np.arange(len(self._free)), :, self._free] = by_frame
        by_ket = without_global_phases(self._wanted, by_ket)
        by_ket -= self._forgiven * by_ket[:, :1]
        by_ket *= self._scale
        by_time = np.zeros((len(x), tones.stop + 1))
        shares, factors = self._time_shares(forward)
        units = self.controls.seconds_per_radian[self._transition].repeat(2)
        growth = duration_slopes / (2 * forward.durations[pulse]) - units * shares / self._squares(shares)
        by_time[tones, :-1] = np.diag(units * factors) + (pulse[:, None] == pulse) * np.outer(
            growth, factors * shares
        )
        if forward.durations.sum() > self.penalty.longest:
            by_time[tones, -1] = math.sqrt(self.penalty.wall) * duration_slopes / self.penalty.longest
        return np.hstack([by_ket.reshape(len(x), -1).view(float), by_time]).T

    def work(self) -> tuple[float, float]:
        """Of a residual, and of a Jacobian with its step, in the units of `Effort`."""
        (levels, columns), copies, size = self._wanted.shape, len(self.copies), self._tones.stop
        rows = 2 * copies * levels * columns + size
        residual = 2e-4 + len(self._playing) * copies * 3.5e-7 * levels**2
        slopes = 4e-4 + size * copies * (1e-6 + 2.5e-8 * levels * (levels + columns))
        return residual + 1.5e-11 * size**3, slopes + 2.5e-11 * rows * size**2

    def _time_shares(self, forward: _Forward) -> tuple[np.ndarray, np.ndarray]:
        """A pulse's cost is shared among its tones. Least squares then sees that turning them leaves it alone."""
        shares = forward.x[self._tones] * self.controls.seconds_per_radian[self._transition].repeat(2)
        costs = self.penalty.rate * forward.durations[self._pulse.repeat(2)]
        return shares, np.sqrt(costs / self._squares(shares))

    def _squares(self, shares: np.ndarray) -> np.ndarray:
        pulse = self._pulse.repeat(2)
        return (
            np.bincount(pulse, shares**2)[pulse] + (_ROUNDING * self.controls.seconds_per_radian.min()) ** 2
        )

    def _forward(self, x: np.ndarray) -> _Forward:
        if self._last is not None and np.array_equal(x, self._last.x):
            return self._last
        angles, frame = self.draft_at(x)
        durations, slopes = self.controls.durations(angles)
        gathered = self.copies.gathered(np.append(0, np.cumsum(durations))[None])
        errors = ControlErrors(*(np.diff(gathered) / durations).mT[..., None])
        shifts, oscillator = self._level_shifts(errors)
        turns, gains = shifts * durations[:, None, None], (1 + errors.amplitude) * (1 + errors.timing)
        before, width, after = self.controls.window
        waits = np.zeros((len(turns) + 1, *turns.shape[1:]))
        waits[:-1] += before * turns
        waits[1:] += after * turns
        drift = width * turns[..., None] * np.eye(len(frame))
        propagator = Propagator(self.controls.operators, gains * angles[:, None], drift, waits)
        phases = np.exp(1j * (frame - np.tensordot(durations, oscillator, 1)))[:, :, None]
        kets = phases * (propagator.total @ self._inputs)
        common = global_phases(self._wanted, kets)
        slopes = slopes[self._playing].view(float)
        self._last = _Forward(x.copy(), durations, slopes, gains, propagator, common * phases, common * kets)
        return self._last

    def _level_shifts(self, errors: ControlErrors) -> tuple[np.ndarray, np.ndarray]:
        """In rad/s, in the oscillator's frame; and how much lower a level lies there than in its own."""
        oscillator = math.tau * (1 + errors.timing) * errors.detuning * self.controls.photons
        shifts = sum(error * self._sensitivities[source] for source, error in errors.shifting.items())
        return math.tau * (1 + errors.timing) * shifts - oscillator, oscillator

    def _ket_slopes(self, forward: _Forward) -> tuple[np.ndarray, np.ndarray]:
        """The final kets' derivatives by each part of each tone, and by each pulse's duration."""
        propagator, (before, width, after) = forward.propagator, self.controls.window

        def on_kets(changes: np.ndarray) -> np.ndarray:
            return forward.phases * np.tensordot(changes, self._inputs, 1)

        def by_shifts(shifts: np.ndarray, oscillator: np.ndarray) -> np.ndarray:
            """By the time for which the levels are so shifted during each pulse."""
            changes = width * propagator.by_drift(shifts)
            changes += before * propagator.by_phases(slice(-1), shifts)
            changes += after * propagator.by_phases(slice(1, None), shifts)
            return on_kets(changes) - 1j * oscillator[..., None] * forward.kets

        responses = forward.gains[self._pulse, ..., None] * propagator.responses(
            self._pulse, self._transition
        )
        edges = np.append(0, np.cumsum(forward.durations))[None]
        at_edges = self._level_shifts(ControlErrors(*self.copies.errors_at(edges).mT[..., None]))
        by_duration = by_shifts(*(each[1:] for each in at_edges))
        if self.copies.drifts is not None:  # a longer pulse moves all later ones along the drift
            by_start = by_shifts(*(np.diff(each, axis=0) for each in at_edges))
            by_duration += by_start.sum(axis=0) - np.cumsum(by_start, axis=0)
        return on_kets(propagator.by_controls(responses)), by_duration
