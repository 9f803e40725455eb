"""One tone on one line, and the formulas for its value and its carrier."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from pulses.devices.levels import Transition
from pulses.devices.lines import Line
from pulses.sequences.envelope import Envelope, with_drag
from pulses.sequences.steps import starting_phase

SQUARE = Envelope("square")


class Shape(Protocol):
    """What a schedule needs of an envelope. It must be hashable, and may be complex."""

    def __call__(self, u: Any) -> Any:
        """s(u), for u from 0 to 1."""

    def __hash__(self) -> int: ...

    def slope(self, u: Any) -> Any:
        """ds/du."""

    def integral(self, u: Any) -> Any:
        """The integral of s from 0 to u."""

    @property
    def knots(self) -> np.ndarray:
        """The values of u, from 0 to 1, between which s is smooth."""

    @property
    def is_complex(self) -> bool:
        """Whether s turns the phase."""


@dataclass(frozen=True)
class Window:
    """The part of a shape from u = `left` to `right`, as a shape of its own."""

    whole: Shape
    left: float
    right: float

    def __call__(self, u: Any) -> Any:
        return self.whole(self.left + u * self._width)

    def slope(self, u: Any) -> Any:
        return self.whole.slope(self.left + u * self._width) * self._width

    def integral(self, u: Any) -> Any:
        return (
            self.whole.integral(self.left + u * self._width) - self.whole.integral(self.left)
        ) / self._width

    @cached_property
    def knots(self) -> np.ndarray:
        inner = (self.whole.knots - self.left) / self._width
        return np.concatenate([[0.0], inner[(inner > 1e-12) & (inner < 1 - 1e-12)], [1.0]])

    @property
    def is_complex(self) -> bool:
        return self.whole.is_complex

    @property
    def _width(self) -> float:
        return self.right - self.left


def gathered_phase(turn: Any, chirp: Any, u: Any) -> Any:
    """A tone's phase at the fraction u of its pulse. It gathers `turn` in all; `chirp` is pi (Hz/s) duration^2."""
    return turn * u + chirp * u * (u - 1)


class Waveform(NamedTuple):
    """A `Tone` with its line, start and envelope, in seconds, hertz and radians.

    In a batch, any number may be an array with an entry for each member. On a line that shifts levels there is
    no transition, the envelope is square, and `rabi` is the signal: 1 for an interaction, or a field in tesla.
    `drift` is the part of the detuning that is its oscillator's own error: a tone that comes later than planned
    gains that phase. `step` is the index of the step that it came from, and `pulse` counts the pulses, in
    `placed` order.
    """

    line: Line
    transition: Transition | None
    start: Any
    duration: Any
    envelope: Shape
    rabi: Any
    phase: Any = 0.0
    detuning: Any = 0.0
    chirp: Any = 0.0
    drag: Any = 0.0
    running: bool = False
    drift: Any = 0.0
    step: int = -1
    pulse: int = -1
    sideband: tuple[int, ...] = ()  # the quanta for each mode, whose frequency is part of the detuning

    @property
    def end(self) -> Any:
        """When it stops."""
        return self.start + self.duration

    @property
    def tone_transition(self) -> Transition:
        """The transition of a waveform that is known to be a tone."""
        assert self.transition is not None
        return self.transition

    @property
    def amplitude(self) -> Any:
        """The Rabi frequency as a share of the line's full scale."""
        return self.rabi / self.tone_transition.max_rabi

    @property
    def line_phase(self) -> Any:
        """The phase that the line adds to the carrier at the start. A tone's own includes the matrix element's."""
        return starting_phase(self, self.start) - self.tone_transition.phase

    @property
    def carrier_frequency(self) -> Fraction:
        """The frequency on the line at the pulse's middle, exactly. Not for a batch."""
        return self.line.exact_frequency(self.tone_transition) + Fraction(self.detuning)

    def phase_at(self, u: Any) -> Any:
        """The tone's phase at the fraction u of its duration, the envelope's own aside."""
        turn = math.tau * self.detuning * self.duration
        return starting_phase(self, self.start) + gathered_phase(
            turn, math.pi * self.chirp * self.duration**2, u
        )

    def detuning_at(self, u: Any) -> Any:
        """How far the tone lies above its transition at the fraction u of its duration."""
        return self.detuning + self.chirp * self.duration * (u - 0.5)

    def rabi_at(self, u: Any) -> Any:
        """g, the complex Rabi frequency at the fraction u of its duration."""
        return (
            self.rabi * with_drag(self.envelope, u, self.drag / self.duration) * np.exp(1j * self.phase_at(u))
        )

    def carrier_angle(self, u: Any, oscillator: float) -> Any:
        """The angle of the line's signal at the fraction u, against an `oscillator` (Hz) that runs from t = 0.

        The line carries `amplitude` (s + i drag ds/dt) exp(i angle) exp(2 pi i oscillator t). Not for a batch.
        """
        offset = float(self.line.exact_frequency(self.tone_transition) - Fraction(oscillator))
        gathered = cycle_angle(offset, self.start + u * self.duration)
        return self.phase_at(u) - self.tone_transition.phase + gathered

    def cut(self, left: float, right: float) -> Waveform:
        """The part from the fraction `left` to `right`, as a waveform of its own."""
        if (left, right) == (0, 1):
            return self
        return self._replace(
            start=self.start + left * self.duration,
            duration=(right - left) * self.duration,
            envelope=SQUARE if self.envelope == SQUARE else Window(self.envelope, left, right),
            phase=self.phase_at(left),
            detuning=self.detuning_at((left + right) / 2),
            running=False,
        )


def cycle_angle(frequency: Any, time: Any) -> Any:
    """The phase that an oscillator has gathered since t = 0, without its whole cycles."""
    return math.tau * np.fmod(frequency * time, 1)
