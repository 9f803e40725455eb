"""The ensemble fit in closed form, for resonant pulses under `rwa`. It is fast enough for many random starts.

The residuals are those of `Fit`. Each pulse is at full load, so its angles set its duration. A shaped pulse is taken
for a square one between two waits, which is exact without level shifts. The engine's own fit then finishes a draft.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pulses.control.constraints import Constraints
from pulses.control.ensemble import Ensemble
from pulses.devices.atom import Atom
from pulses.devices.budget import NORMS
from pulses.devices.levels import Transition
from pulses.schedule import lower
from pulses.schedule.errors import ControlErrors
from pulses.sequences.playable import transition_of
from pulses.sequences.sequence import Sequence
from pulses.sequences.steps import Pulse, Tone
from pulses.sequences.tracks import with_steps

_SHARPEST = 24.0  # the p-norm that stands in for a maximum, which has no slope at its corners
_WEAK = 0.2  # of the Rabi frequency of the weakest transition that the plain pulses drive

_ROUNDING = 0.01  # radians, over which the corner of an angle's size at zero is smoothed


class ControlSet:
    """Resonant pulses at full load, like those of `plain`, on the levels that it encodes or visits.

    A pulse is a row of `angles`, one for each transition (a, b): it makes exp(-i sum of angle |a><b| + h.c.).
    With `graded`, only transitions are taken around whose loops no photon is gained. Only then has an oscillator
    that is off a frame in which it stands still.
    """

    def __init__(self, plain: Sequence, constraints: Constraints, graded: bool) -> None:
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
        by_levels: dict[tuple[int, int], Transition] = {}
        for transition in [*played, *sorted(others, key=lambda t: -t.max_rabi)]:
            by_levels.setdefault(transition.levels, transition)
        photons = _count_photons(list(by_levels), self.levels)
        self.transitions = [
            t for (a, b), t in by_levels.items() if not graded or photons[b] == photons[a] + 1
        ]
        self.photons = np.array([photons[level] for level in self.levels])
        self.ends = np.searchsorted(self.levels, np.transpose([t.levels for t in self.transitions]))
        rabi = constraints.ceiling * np.array([t.max_rabi for t in self.transitions])
        self.seconds_per_radian = 1 / (math.pi * rabi * self.envelope.area)
        lines = np.array([t.line for t in self.transitions])
        self._on_line = np.unique(lines)[:, None] == lines
        self._norm = min(NORMS[self.atom.budget], _SHARPEST)

    @cached_property
    def window(self) -> tuple[float, float]:
        """The start and width, as fractions of a pulse, of the square with the envelope's mean and variance in time."""
        u = (np.arange(1000) + 0.5) / 1000
        weights = np.abs(self.envelope(u))
        middle = np.average(u, weights=weights)
        width = min(math.sqrt(12 * np.average((u - middle) ** 2, weights=weights) + 1e-6), 1)
        return float(middle - width / 2), width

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

    def durations(self, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The seconds that pulses with angles of these sizes take, and their derivatives by the sizes."""
        unit = self.seconds_per_radian.min()
        shares = sizes * self.seconds_per_radian / unit + 1e-9
        lines = (shares**self._norm @ self._on_line.T) ** (1 / self._norm)
        longest = ((lines**_SHARPEST).sum(axis=1) + (self.constraints.shortest / unit) ** _SHARPEST) ** (
            1 / _SHARPEST
        )
        by_line = (lines / longest[:, None]) ** (_SHARPEST - 1)
        by_share = (shares / (lines @ self._on_line)) ** (self._norm - 1)
        return unit * longest, (by_line @ self._on_line) * by_share * self.seconds_per_radian

    def pulses(self, angles: np.ndarray, durations: np.ndarray) -> list[Pulse]:
        """A tone for each angle that is not zero."""
        pulses = []
        for row, duration in zip(angles, durations, strict=True):
            rabi = row / (math.pi * duration * self.envelope.area)
            tones = [
                Tone(t.levels, abs(g), float(np.angle(g)), line=self.atom.line_to_name(t))
                for t, g in zip(self.transitions, rabi, strict=True)
                if g
            ]
            pulses.append(Pulse(duration, tones, self.envelope))
        return pulses


def _count_photons(pairs: list[tuple[int, int]], levels: list[int]) -> dict[int, int]:
    """How many photons each level has absorbed, along the tree of the earliest (lower, upper) pairs."""
    photons = dict.fromkeys(levels, 0)
    parts = {level: [level] for level in levels}
    for a, b in pairs:
        if parts[a] is not parts[b]:
            step = photons[a] + 1 - photons[b]
            for level in list(parts[b]):
                photons[level] += step
                parts[a].append(level)
                parts[level] = parts[a]
    return photons


class TimePenalty(NamedTuple):
    """What time costs: `rate` for each second, and `wall` times the square of the share by which it is too long."""

    rate: float
    longest: float
    wall: float


class PulseAngles(NamedTuple):
    """Angles (pulses, transitions), of which those that are zero stay so, and the frame on the controls's levels."""

    angles: np.ndarray
    frame: np.ndarray


class _Forward(NamedTuple):
    """A pass through the pulses. The arrays of matrices and levels have the leading axes (pulses, copies)."""

    x: np.ndarray
    durations: np.ndarray
    by_size: np.ndarray
    gains: np.ndarray  # of the angles
    values: np.ndarray
    vectors: np.ndarray
    entries: np.ndarray  # into the eigenbasis of a pulse, through the wait before it
    exits: np.ndarray
    kets: np.ndarray  # before each pulse, and after the last
    phases: np.ndarray  # that close each copy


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
        self._sensitivities = np.array(controls.atom.field_lines[0].shifts)[controls.levels]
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
        misses = forward.phases * forward.kets[-1] - self._wanted
        misses = self._scale * (misses - self._forgiven * misses[0])
        shares, factors = self._time_shares(forward)
        excess = max(forward.durations.sum() / self.penalty.longest - 1, 0)
        return np.concatenate(
            [misses.ravel().view(float), factors * shares, [math.sqrt(self.penalty.wall) * excess]]
        )

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        """The residuals' derivatives, as (rows, size). They leave out that a later pulse meets another amplitude."""
        forward, tones, pulse = self._forward(x), self._tones, self._pulse.repeat(2)
        angles = x[tones].view(complex)
        by_size = forward.by_size[self._playing] / _smooth_size(angles)
        duration_slopes = (by_size * angles).view(float)
        by_ket = np.zeros((len(x), *forward.kets[-1].shape), complex)
        by_ket[tones], by_duration = self._ket_slopes(forward)
        by_ket[tones] += duration_slopes[:, None, None, None] * by_duration[pulse]
        final = forward.phases * forward.kets[-1]
        by_ket[tones.stop + np.arange(len(self._free)), :, self._free] = 1j * final.swapaxes(0, 1)[self._free]
        # Each copy's global phase follows any change.
        flat = by_ket.reshape(len(x), len(self.copies), -1)
        along = (flat @ self._wanted.conj().ravel()).imag / self._wanted.shape[1]
        flat -= along[:, :, None] * (1j * self._wanted.ravel())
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
        controls, n = self.controls, len(self.controls.levels)
        angles, frame = self.draft_at(x)
        durations, by_size = controls.durations(_smooth_size(angles) * self._playing)
        gathered = self.copies.gathered(np.append(0, np.cumsum(durations))[None])
        errors = ControlErrors(*(np.diff(gathered) / durations).mT[..., None])
        shifts, oscillator = self._level_shifts(errors)
        turns = shifts * durations[:, None, None]
        gains = (1 + errors.amplitude) * (1 + errors.timing)
        couplings = np.zeros((len(angles), 1, n, n), complex)
        couplings[:, 0, controls.ends[0], controls.ends[1]] = angles
        before, width = controls.window
        exponents = gains[..., None] * (couplings + couplings.conj().mT) + width * turns[..., None] * np.eye(
            n
        )
        values, vectors = np.linalg.eigh(exponents)
        entries = vectors.conj().mT * np.exp(-1j * before * turns)[:, :, None, :]
        exits = np.exp(-1j * ((1 - before - width) * turns[..., None] + values[:, :, None, :])) * vectors
        kets = np.empty((len(angles) + 1, len(self.copies), *self._inputs.shape), complex)
        kets[0] = self._inputs
        for k, propagator in enumerate(exits @ entries):
            kets[k + 1] = propagator @ kets[k]
        phases = np.exp(1j * (frame - np.tensordot(durations, oscillator, 1)))[:, :, None]
        overlaps = (self._wanted.conj() * phases * kets[-1]).sum(axis=(1, 2), keepdims=True)
        phases = phases * np.exp(-1j * np.angle(overlaps))
        self._last = _Forward(
            x.copy(), durations, by_size, gains, values, vectors, entries, exits, kets, phases
        )
        return self._last

    def _level_shifts(self, errors: ControlErrors) -> tuple[np.ndarray, np.ndarray]:
        """In rad/s, in the oscillator's frame; and how much lower a level lies there than in its own."""
        oscillator = math.tau * (1 + errors.timing) * errors.detuning * self.controls.photons
        return math.tau * (1 + errors.timing) * errors.field * self._sensitivities - oscillator, oscillator

    def _ket_slopes(self, forward: _Forward) -> tuple[np.ndarray, np.ndarray]:
        """The final kets' derivatives by each part of each tone, and by each pulse's duration."""
        count, n = len(forward.durations), len(self.controls.levels)
        after = np.empty((count + 1, len(self.copies), n, n), complex)
        after[-1] = forward.phases * np.eye(n)
        for k, propagator in reversed(list(enumerate(forward.exits @ forward.entries))):
            after[k] = after[k + 1] @ propagator
        left, right = after[1:] @ forward.exits, forward.entries @ forward.kets[:-1]
        # The derivative of exp(-i H), in H's eigenbasis, is exp(-i H) times that of H, weighed entry by entry.
        gaps = forward.values[..., :, None] - forward.values[..., None, :]
        weights = -1j * np.exp(0.5j * gaps) * np.sinc(gaps / math.tau)
        pulse, vectors = self._pulse, forward.vectors
        lower, upper = (vectors[pulse, :, end[self._transition]] for end in self.controls.ends)
        raising = (forward.gains[pulse] * lower.conj())[..., None] * upper[..., None, :]
        lowering = raising.conj().mT
        changes = np.stack([raising + lowering, 1j * (raising - lowering)], axis=1) * weights[pulse, None]
        by_tone = left[pulse, None] @ changes @ right[pulse, None]
        before, width = self.controls.window

        def by_shifts(shifts: np.ndarray, oscillator: np.ndarray) -> np.ndarray:
            """By the time for which the levels are so shifted during each pulse."""
            shifts = shifts[..., None]
            slopes = width * left @ (weights * (vectors.conj().mT @ (shifts * vectors))) @ right
            slopes -= 1j * before * after[:-1] @ (shifts * forward.kets[:-1])
            slopes -= 1j * (1 - before - width) * after[1:] @ (shifts * forward.kets[1:])
            return slopes - 1j * oscillator[..., None] * (forward.phases * forward.kets[-1])

        edges = np.append(0, np.cumsum(forward.durations))[None]
        at_edges = self._level_shifts(ControlErrors(*self.copies.errors_at(edges).mT[..., None]))
        by_duration = by_shifts(*(each[1:] for each in at_edges))
        if self.copies.drifts is not None:  # a longer pulse moves all later ones along the drift
            by_start = by_shifts(*(np.diff(each, axis=0) for each in at_edges))
            by_duration += by_start.sum(axis=0) - np.cumsum(by_start, axis=0)
        return by_tone.reshape(-1, *by_tone.shape[2:]), by_duration


def durations_of(controls: ControlSet, draft: PulseAngles) -> np.ndarray:
    """Of a draft's pulses, in seconds."""
    return controls.durations(_smooth_size(draft.angles) * (draft.angles != 0))[0]


def sequence_of(controls: ControlSet, draft: PulseAngles) -> Sequence:
    """The plain sequence, with the draft's pulses and frame in place of its own."""
    frame = np.array(controls.plain.frame)
    frame[controls.levels] = draft.frame
    return with_steps(
        controls.plain, list(controls.pulses(draft.angles, durations_of(controls, draft))), frame
    )


def _smooth_size(angles: np.ndarray) -> np.ndarray:
    return np.hypot(np.abs(angles), _ROUNDING)


def draft_work(pulses: int, tones: int, copies: int, levels: int, columns: int) -> tuple[float, float]:
    """Of a residual, and of a Jacobian with its step, in the units of `Effort`."""
    size, rows = 2 * tones, 2 * (copies * levels * columns + tones)
    residual = 2e-4 + pulses * copies * 3.5e-7 * levels**2
    slopes = 4e-4 + size * copies * (1e-6 + 2.5e-8 * levels * (levels + columns))
    return residual + 1.5e-11 * size**3, slopes + 2.5e-11 * rows * size**2
