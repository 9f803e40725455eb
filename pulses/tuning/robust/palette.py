"""What a search may build new pulses from: the transitions, the envelope and the time that a pulse needs."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from pulses.devices.atom import Atom
from pulses.devices.budget import NORMS
from pulses.devices.levels import Transition
from pulses.schedule import lower
from pulses.sequences.playable import transition_of
from pulses.sequences.sequence import Sequence
from pulses.sequences.steps import Pulse, Tone
from pulses.simulation.conditions import TOLERANCE, Conditions
from pulses.simulation.evolution import Evolution
from pulses.tuning.knobs import is_far_detuned
from pulses.tuning.rules import Rules

_SHARPEST = 24.0  # the p-norm that stands in for a maximum, which has no slope at its corners
_WEAK = 0.2  # of the Rabi frequency of the weakest transition that the plain pulses drive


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


class Palette:
    """Resonant pulses at full load, like those of `plain`, on the levels that it encodes or visits.

    A pulse is a row of `angles`, one for each transition (a, b): it makes exp(-i sum of angle |a><b| + h.c.).
    With `graded`, only transitions are taken around whose loops no photon is gained. Only then has an oscillator
    that is off a frame in which it stands still.
    """

    def __init__(self, plain: Sequence, rules: Rules, graded: bool) -> None:
        assert isinstance(plain.atom, Atom)
        self.plain, self.atom, self.rules = plain, plain.atom, rules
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
        rabi = rules.ceiling * np.array([t.max_rabi for t in self.transitions])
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
        longest = ((lines**_SHARPEST).sum(axis=1) + (self.rules.shortest / unit) ** _SHARPEST) ** (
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
