"""Other ways to play a sequence's goal, among which a portable one may be found.

No pulse of a portable gate can count on another to undo its errors, so each must leave the other transitions of
its line alone. Ramps that last about a cycle of the nearest beat, or a few, do most of that.
"""

from __future__ import annotations

from dataclasses import replace

from pulses.compiler import compile
from pulses.schedule import Waveform, lower
from pulses.sequences.envelope import Envelope
from pulses.sequences.sequence import Sequence
from pulses.sequences.steps import Pulse
from pulses.sequences.time_shift import stop_running
from pulses.sequences.timing import change_pulses
from pulses.tuning.knobs import is_far_detuned
from pulses.tuning.rules import Rules
from pulses.tuning.sensitivity import beats
from pulses.tuning.writing import with_steps

_RAMP_CYCLES = (1.0, 1.5, 2.5)  # the spectrum of a sin^2 ramp vanishes at 1.5, 2.5, ... cycles
_SINGLE_TONES = "The gate was compiled again, with single tones, to make it portable."


def portable_plans(sequence: Sequence, rules: Rules) -> list[Sequence]:
    """The sequence's own pulses first; then with other ramps, and then its target from single tones."""
    plans = [with_steps(sequence, stop_running(sequence.steps))]
    if single := _from_single_tones(sequence, rules):
        plans.append(single)
    for plan in list(plans):
        for cycles in _RAMP_CYCLES:
            if (ramped := _with_ramps(plan, cycles)) not in plans:
                plans.append(ramped)
    return plans


def _from_single_tones(sequence: Sequence, rules: Rules) -> Sequence | None:
    """Only for a plain gate on one atom. A plan with fewer tones would be a short cut, and not the user's gate."""
    tones = lower(sequence).tones
    is_a_gate = sequence.initial is None and len(sequence.atom.atoms) == 1
    is_plain = sequence.steps == sequence.pulses and not any(map(is_far_detuned, tones))
    if (
        not (is_a_gate and is_plain)
        or len(tones) == len(sequence.steps)
        or (sequence.frame.any() and not rules.frame)
    ):
        return None
    phases = "virtual" if rules.frame else "driven"
    single = compile(sequence.target, sequence.atom, encoding=sequence.encoding, max_tones=1, phases=phases)
    if len(single.steps) < len(tones):
        return None
    plan = with_steps(sequence, list(single.steps), single.frame)
    return plan.replace(notes=[*plan.notes, _SINGLE_TONES])


def _with_ramps(sequence: Sequence, cycles: float) -> Sequence:
    """Each pulse as a flat top of the same areas. Those that overlap, or whose shape matters, stay as they are."""
    tones_of: dict[int, list[Waveform]] = {}
    for tone in lower(sequence).tones:
        tones_of.setdefault(tone.pulse, []).append(tone)
    in_order = iter(tones_of.values())
    overlapping = _overlapping_pulses([tones[0] for tones in tones_of.values()])

    def reshape(pulse: Pulse, atom: int, start: float) -> Pulse:
        tones = next(in_order)
        nearest = min((abs(beat) for tone in tones for _, beat in beats(tone) if beat), default=0.0)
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
