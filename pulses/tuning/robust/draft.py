"""The ensemble fit in closed form, for resonant pulses under `rwa`. It is fast enough for many random starts.

The residuals are those of `Fit`. Each pulse is at full load, so its angles set its duration. A shaped pulse is taken
for a square one between two waits, which is exact without level shifts. The engine's own fit then finishes a draft.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pulses.schedule.errors import ControlErrors
from pulses.sequences.sequence import Sequence
from pulses.tuning.robust.ensemble import NoisyCopies
from pulses.tuning.robust.palette import Palette
from pulses.tuning.writing import with_steps

_ROUNDING = 0.01  # radians, over which the corner of an angle's size at zero is smoothed


class Price(NamedTuple):
    """What time costs: `rate` for each second, and `wall` times the square of the share by which it is too long."""

    rate: float
    longest: float
    wall: float


class Draft(NamedTuple):
    """Angles (pulses, transitions), of which those that are zero stay so, and the frame on the palette's levels."""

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
        self, palette: Palette, draft: Draft, copies: NoisyCopies, price: Price, strictness: float = 1.0
    ) -> None:
        goal = palette.plain.goal
        assert goal is not None
        self.palette, self.copies, self.price = palette, copies, price
        self._first = draft
        self._forgiven = 1 - strictness
        self._playing = draft.angles != 0
        self._pulse, self._transition = self._playing.nonzero()
        self._free = np.flatnonzero(np.isin(palette.levels, palette.plain.encoding) & palette.rules.frame)
        self._inputs, self._wanted = goal.inputs[palette.levels], goal.outputs[palette.levels]
        self._scale = np.sqrt(copies.weights / self._wanted.shape[1])[:, None, None]
        self._sensitivities = np.array(palette.atom.field_lines[0].shifts)[palette.levels]
        self._tones = slice(2 * len(self._pulse))
        self.start = np.append(draft.angles[self._playing].view(float), draft.frame[self._free])
        self._last: _Forward | None = None

    def draft_at(self, x: np.ndarray) -> Draft:
        """The draft of a point."""
        angles, frame = np.zeros_like(self._first.angles), self._first.frame.copy()
        angles[self._playing] = x[self._tones].view(complex)
        frame[self._free] = x[self._tones.stop :]
        return Draft(angles, frame)

    def residual(self, x: np.ndarray) -> np.ndarray:
        """The kets' misses, the root of what each tone's time costs, and the excess over the longest time."""
        forward = self._forward(x)
        misses = forward.phases * forward.kets[-1] - self._wanted
        misses = self._scale * (misses - self._forgiven * misses[0])
        shares, factors = self._time_shares(forward)
        excess = max(forward.durations.sum() / self.price.longest - 1, 0)
        return np.concatenate(
            [misses.ravel().view(float), factors * shares, [math.sqrt(self.price.wall) * excess]]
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
        units = self.palette.seconds_per_radian[self._transition].repeat(2)
        growth = duration_slopes / (2 * forward.durations[pulse]) - units * shares / self._squares(shares)
        by_time[tones, :-1] = np.diag(units * factors) + (pulse[:, None] == pulse) * np.outer(
            growth, factors * shares
        )
        if forward.durations.sum() > self.price.longest:
            by_time[tones, -1] = math.sqrt(self.price.wall) * duration_slopes / self.price.longest
        return np.hstack([by_ket.reshape(len(x), -1).view(float), by_time]).T

    def _time_shares(self, forward: _Forward) -> tuple[np.ndarray, np.ndarray]:
        """A pulse's cost is shared among its tones. Least squares then sees that turning them leaves it alone."""
        shares = forward.x[self._tones] * self.palette.seconds_per_radian[self._transition].repeat(2)
        costs = self.price.rate * forward.durations[self._pulse.repeat(2)]
        return shares, np.sqrt(costs / self._squares(shares))

    def _squares(self, shares: np.ndarray) -> np.ndarray:
        pulse = self._pulse.repeat(2)
        return np.bincount(pulse, shares**2)[pulse] + (_ROUNDING * self.palette.seconds_per_radian.min()) ** 2

    def _forward(self, x: np.ndarray) -> _Forward:
        if self._last is not None and np.array_equal(x, self._last.x):
            return self._last
        palette, n = self.palette, len(self.palette.levels)
        angles, frame = self.draft_at(x)
        durations, by_size = palette.durations(_smooth_size(angles) * self._playing)
        gathered = self.copies.gathered(np.append(0, np.cumsum(durations))[None])
        errors = ControlErrors(*(np.diff(gathered) / durations).mT[..., None])
        shifts, oscillator = self._level_shifts(errors)
        turns = shifts * durations[:, None, None]
        gains = (1 + errors.amplitude) * (1 + errors.timing)
        couplings = np.zeros((len(angles), 1, n, n), complex)
        couplings[:, 0, palette.ends[0], palette.ends[1]] = angles
        before, width = palette.window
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
        oscillator = math.tau * (1 + errors.timing) * errors.detuning * self.palette.photons
        return math.tau * (1 + errors.timing) * errors.field * self._sensitivities - oscillator, oscillator

    def _ket_slopes(self, forward: _Forward) -> tuple[np.ndarray, np.ndarray]:
        """The final kets' derivatives by each part of each tone, and by each pulse's duration."""
        count, n = len(forward.durations), len(self.palette.levels)
        after = np.empty((count + 1, len(self.copies), n, n), complex)
        after[-1] = forward.phases * np.eye(n)
        for k, propagator in reversed(list(enumerate(forward.exits @ forward.entries))):
            after[k] = after[k + 1] @ propagator
        left, right = after[1:] @ forward.exits, forward.entries @ forward.kets[:-1]
        # The derivative of exp(-i H), in H's eigenbasis, is exp(-i H) times that of H, weighed entry by entry.
        gaps = forward.values[..., :, None] - forward.values[..., None, :]
        weights = -1j * np.exp(0.5j * gaps) * np.sinc(gaps / math.tau)
        pulse, vectors = self._pulse, forward.vectors
        lower, upper = (vectors[pulse, :, end[self._transition]] for end in self.palette.ends)
        raising = (forward.gains[pulse] * lower.conj())[..., None] * upper[..., None, :]
        lowering = raising.conj().mT
        changes = np.stack([raising + lowering, 1j * (raising - lowering)], axis=1) * weights[pulse, None]
        by_tone = left[pulse, None] @ changes @ right[pulse, None]
        before, width = self.palette.window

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


def durations_of(palette: Palette, draft: Draft) -> np.ndarray:
    """Of a draft's pulses, in seconds."""
    return palette.durations(_smooth_size(draft.angles) * (draft.angles != 0))[0]


def sequence_of(palette: Palette, draft: Draft) -> Sequence:
    """The plain sequence, with the draft's pulses and frame in place of its own."""
    frame = np.array(palette.plain.frame)
    frame[palette.levels] = draft.frame
    return with_steps(palette.plain, list(palette.pulses(draft.angles, durations_of(palette, draft))), frame)


def _smooth_size(angles: np.ndarray) -> np.ndarray:
    return np.hypot(np.abs(angles), _ROUNDING)


def draft_work(pulses: int, tones: int, copies: int, levels: int, columns: int) -> tuple[float, float]:
    """Of a residual, and of a Jacobian with its step, in the units of `Effort`."""
    size, rows = 2 * tones, 2 * (copies * levels * columns + tones)
    residual = 2e-4 + pulses * copies * 3.5e-7 * levels**2
    slopes = 4e-4 + size * copies * (1e-6 + 2.5e-8 * levels * (levels + columns))
    return residual + 1.5e-11 * size**3, slopes + 2.5e-11 * rows * size**2
