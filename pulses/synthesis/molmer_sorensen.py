"""The Molmer-Sorensen pulse (Sorensen and Molmer, Phys. Rev. A 62, 022311, 2000).

Each ion has a red and a blue sideband tone on one transition, both a gap d short of the mode. With the envelope s,

    H = s(t) g (sigma_1 + sigma_2) (m exp(-i d t) + h.c.),    g = pi eta Rabi

where sigma is |a><b| + h.c. The mode returns if the integral of s exp(i d t) is 0, and leaves the gate

    exp(i theta (sigma_1 + sigma_2)^2),    theta = g^2 times the integral of s(t) s(t') sin(d (t - t')) over t' < t.

A flat top with the ramp r is a square of length (1 - r) T, smoothed, so one loop closes at d = 2 pi / ((1 - r) T).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from pulses.devices.atom import pair_name
from pulses.devices.budget import load
from pulses.devices.levels import Transition
from pulses.devices.trap import Trap, rabi_statistics
from pulses.errors import InputError
from pulses.sequences.envelope import Envelope
from pulses.sequences.steps import Parallel, Pulse, Tone
from pulses.support import units

ENVELOPE = Envelope("flat_top:0.1")
STRONGEST = 0.08  # by default, a tone's Rabi frequency over the mode's: the carrier is off resonance by that frequency
_WIDEST = 0.03  # and the gap over the mode's frequency, so that the other sidebands stay far
_ROOM = 0.93  # of the budget, so that a calibration can strengthen the tones


@dataclass(frozen=True)
class MolmerSorensen:
    """The pulses on one `mode` of a trap, and on one transition of each ion."""

    trap: Trap
    mode: int
    transitions: tuple[Transition, ...]

    def step(self, theta: float, duration: float) -> Parallel:
        """The pulse that makes the angle `theta`, which is positive, in one loop."""
        if (needed := self._load(theta, duration)) > 1:
            raise InputError(
                f"a Molmer-Sorensen pulse of {units.show(duration, 's')} needs {needed:.3g} times what the line of "
                f"transition {pair_name(self.transitions[0].levels)} allows: give it at least "
                f"{units.show(1.001 * needed * duration, 's', 4)}"
            )
        gap, tracks = _gap(duration), []
        if gap > self._frequency / 2:
            raise InputError(
                f"a Molmer-Sorensen pulse of {units.show(duration, 's')} is too short to close a loop of a mode of "
                f"{units.show(self._frequency, 'Hz')}: it must last many of the mode's periods"
            )
        for ion, (transition, rabi) in enumerate(
            zip(self.transitions, self._rabis(theta, duration), strict=True)
        ):
            # The kick brings a factor -i, and the sign of eta.
            phase, line = (
                math.copysign(math.pi / 2, self._eta(ion)),
                self.trap.atoms[ion].line_to_name(transition),
            )
            tones = [
                Tone(transition.levels, rabi, phase, -side * gap, line=line, sideband=self._sideband(side))
                for side in (-1, 1)
            ]
            tracks.append([Pulse(duration, tones, ENVELOPE)])
        return Parallel(*tracks)

    def usual_duration(self, theta: float) -> float:
        """The least that keeps to the budget, and keeps the carrier and the other sidebands far."""
        for_the_carrier = max(self._rabis(theta, 1.0)) / (STRONGEST * self._frequency)
        return max(self._load(theta, 1.0) / _ROOM, for_the_carrier, _gap(1.0) / (_WIDEST * self._frequency))

    def _rabis(self, theta: float, duration: float) -> list[float]:
        """The motion weakens the force as it does a carrier."""
        force = math.sqrt(theta / _loop_integral()) / duration
        return [
            force / (math.pi * abs(self._eta(ion)) * rabi_statistics(self.trap, ion, transition.line)[0])
            for ion, transition in enumerate(self.transitions)
        ]

    def _load(self, theta: float, duration: float) -> float:
        own = zip(self.trap.atoms, self.transitions, self._rabis(theta, duration), strict=True)
        return max(
            float(load(atom.budget, [rabi / transition.max_rabi] * 2)) for atom, transition, rabi in own
        )

    def _eta(self, ion: int) -> float:
        return self.trap.modes[self.mode].kick(ion, self.transitions[ion].line)

    def _sideband(self, side: int) -> int | tuple[int, ...]:
        count = len(self.trap.modes)
        return side if count == 1 else tuple(side * (number == self.mode) for number in range(count))

    @property
    def _frequency(self) -> float:
        return self.trap.modes[self.mode].frequency


def choose_pulses(trap: Trap, encodings: list[tuple[int, ...]], mode: int | None) -> MolmerSorensen:
    """On the given mode or else the first that serves, and on each ion's encoded transition with the most force."""
    for number in range(len(trap.modes)) if mode is None else [mode]:
        chosen = []
        for ion, (atom, encoded) in enumerate(zip(trap.atoms, encodings, strict=True)):
            inside = [t for t in atom.transitions if set(t.levels) <= set(encoded)]
            forces = [abs(trap.modes[number].kick(ion, t.line)) * t.max_rabi for t in inside]
            if any(forces):
                chosen.append(inside[int(np.argmax(forces))])
        if len(chosen) == 2:
            return MolmerSorensen(trap, number, tuple(chosen))
    which = "no mode is" if mode is None else f"mode {mode} is not"
    raise InputError(
        f"{which} kicked by a transition between encoded levels of both ions, so no Molmer-Sorensen pulse can "
        "entangle them: check the Lamb-Dicke factors and the encoding"
    )


def _gap(duration: float) -> float:
    """In Hz."""
    return 1 / ((1 - ENVELOPE.parameter) * duration)


@cache
def _loop_integral() -> float:
    """theta / (g T)^2."""
    from scipy.integrate import cumulative_simpson, simpson

    u = np.linspace(0, 1, 2001)
    force = ENVELOPE(u) * np.exp(2j * np.pi * _gap(1.0) * u)
    path = [cumulative_simpson(part, x=u, initial=0) for part in (force.real, force.imag)]
    return float(simpson(force.imag * path[0] - force.real * path[1], x=u))
