"""Starting points for a calibration, where the sequence's own pulses would lead a local fit astray.

No pulse of a portable gate can count on another to undo its errors, so each must leave the other transitions of
its line alone. Ramps that last about a cycle of the nearest beat, or a few, do most of that.

Raman pulses are made for one excited level, and may reach several. The others can multiply the two-photon Rabi
frequency, and add light shifts. A fit would then settle on a rotation with whole turns added, which makes the same
gate and scatters several times as much.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import replace

import numpy as np

from pulses.calibration.fit import nearest_beat
from pulses.calibration.parameters import is_far_detuned
from pulses.calibration.validation import check_conditions, simulated_infidelity
from pulses.control.constraints import Constraints
from pulses.devices.atom import Atom
from pulses.devices.levels import Transition
from pulses.devices.lines import beat
from pulses.schedule import Waveform, lower
from pulses.sequences.envelope import Envelope
from pulses.sequences.frames import add_frames, frame_turn
from pulses.sequences.playable import transition_of
from pulses.sequences.sequence import Sequence
from pulses.sequences.steps import Pulse
from pulses.sequences.time_shift import stop_running
from pulses.sequences.timing import change_pulses
from pulses.sequences.tracks import with_steps

_RAMP_CYCLES = (1.0, 1.5, 2.5)  # the spectrum of a sin^2 ramp vanishes at 1.5, 2.5, ... cycles


_EXACT = 1e-6  # the infidelity under rwa of pulses that were made for it


def portable_starts(sequence: Sequence) -> list[Sequence]:
    """The sequence's own pulses first, and then the same with other ramps."""
    starts = [with_steps(sequence, stop_running(sequence.steps))]
    for cycles in _RAMP_CYCLES:
        if (ramped := _with_ramps(starts[0], cycles)) not in starts:
            starts.append(ramped)
    return starts


def _with_ramps(sequence: Sequence, cycles: float) -> Sequence:
    """Each pulse as a flat top of the same areas. Those that overlap, or whose shape matters, stay as they are."""
    tones_of: dict[int, list[Waveform]] = {}
    for tone in lower(sequence).tones:
        tones_of.setdefault(tone.pulse, []).append(tone)
    in_order = iter(tones_of.values())
    overlapping = _overlapping_pulses([tones[0] for tones in tones_of.values()])

    def reshape(pulse: Pulse, atom: int, start: float) -> Pulse:
        tones = next(in_order)
        nearest = nearest_beat(tones)
        shape_matters = pulse.envelope.is_complex or any(tone.chirp or is_far_detuned(tone) for tone in tones)
        if not nearest or shape_matters or tones[0].pulse in overlapping:
            return pulse
        ramp, square = cycles / nearest, pulse.duration * pulse.envelope.area
        duration = max(square, ramp) + ramp
        envelope = Envelope("flat_top", max(round(ramp / duration, 3), 1e-3))
        duration = max(duration, square / envelope.area)
        weaker, slower = square / (duration * envelope.area), pulse.duration / duration
        new_tones = [
            replace(t, rabi=t.rabi * weaker, detuning=t.detuning * slower, drag=0.0) for t in pulse.tones
        ]
        return Pulse(duration, new_tones, envelope)

    return with_steps(sequence, change_pulses(sequence.steps, reshape))


def _overlapping_pulses(pulses: list[Waveform]) -> set[int]:
    """The numbers of those that share some time with another on their atom."""
    return {
        one.pulse
        for one in pulses
        for other in pulses
        if one is not other
        and one.line.atom == other.line.atom
        and min(one.end, other.end) - max(one.start, other.start) > 1e-9 * one.duration
    }


def adapt_raman_pulses(sequence: Sequence, constraints: Constraints) -> Sequence:
    """Raman pulses that are exact under `rwa`, adapted to the other transitions of their lines. Any others stay."""
    atom, *others = sequence.atom.atoms
    if others or not all(map(is_far_detuned, lower(sequence).tones)):
        return sequence
    if simulated_infidelity(sequence, check_conditions("rwa", "native", _EXACT)) > _EXACT:
        return sequence
    frame = np.zeros(atom.n)

    def adapt(pulse: Pulse, number: int, start: float) -> Pulse:
        """Weaker tones that follow their levels' stray shifts, whose phases go into the frame."""
        nonlocal frame
        gain = max(_enhancement(atom, pulse), 1)
        shifts = np.zeros(atom.n)
        if constraints.frame and constraints.detunings:
            shifts[list(sequence.encoding)] = _stray_shifts(atom, pulse, gain, list(sequence.encoding))
        tones = [
            replace(
                tone,
                rabi=tone.rabi / math.sqrt(gain),
                phase=tone.phase + frame_turn(frame, tone.levels),
                detuning=tone.detuning - shifts[tone.levels[0]],
            )
            for tone in pulse.tones
        ]
        frame = add_frames(frame, math.tau * shifts * pulse.duration)
        return Pulse(pulse.duration, tones, pulse.envelope)

    steps = change_pulses(sequence.steps, adapt)
    return with_steps(sequence, steps, add_frames(sequence.frame, frame) if frame.any() else None)


def _stray_shifts(atom: Atom, pulse: Pulse, gain: float, levels: list[int]) -> np.ndarray:
    """The levels' mean light shifts at 1 / `gain` of the power, less those intended and a common part, in Hz."""
    shifts = np.zeros(atom.n)
    for tone in pulse.tones:
        arm = transition_of(atom, tone)
        shifts[arm.levels[0]] -= tone.rabi**2 / (4 * tone.detuning)
        for other in atom.transitions:
            if other.line == arm.line and (detuning := tone.detuning + beat(atom.levels, arm, other)):
                shifts[other.levels[0]] += (tone.rabi * other.max_rabi / arm.max_rabi) ** 2 / (
                    4 * detuning * gain
                )
    mean_square = np.mean(np.abs(pulse.envelope(np.linspace(0, 1, 1001))) ** 2)
    return mean_square * (shifts[levels] - shifts[levels].mean())


def _enhancement(atom: Atom, pulse: Pulse) -> float:
    """The two-photon Rabi frequency of the two strongest tones by way of all levels, over that by way of their own."""
    tones = sorted(pulse.tones, key=lambda tone: -tone.rabi)[:2]
    if len(tones) < 2 or tones[0].levels[1] != tones[1].levels[1]:
        return 1.0
    first, second = (transition_of(atom, tone) for tone in tones)
    detuning, total = tones[0].detuning, 0j
    for one, one_element in _reached(atom, first).items():
        from_level = detuning + beat(atom.levels, first, one)
        for other, other_element in _reached(atom, second).items():
            if one.levels[1] == other.levels[1] and from_level:
                total += one_element * other_element.conjugate() * detuning / from_level
    return abs(total)


def _reached(atom: Atom, arm: Transition) -> dict[Transition, complex]:
    """The transitions of an arm's line from its lower level, with their matrix elements over the arm's."""
    return {
        t: cmath.rect(t.max_rabi / arm.max_rabi, t.phase - arm.phase)
        for t in atom.transitions
        if t.line == arm.line and t.levels[0] == arm.levels[0]
    }
