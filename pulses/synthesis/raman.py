"""Gates and states by far-detuned pulses, through an excited level that the encoded ones share.

Tones with one detuning couple a single bright state to that level. Its light shift gives it a phase and the dark
states get none, so each pulse is a generalised Householder reflection.
"""

from __future__ import annotations

import cmath
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from pulses.devices.atom import Atom, pair_name, warn_if_unresolved
from pulses.devices.instrument import Instrument
from pulses.devices.levels import Transition
from pulses.devices.lines import beat
from pulses.errors import InputError, warn
from pulses.sequences.playable import line_loads, transition_of
from pulses.sequences.sequence import Sequence
from pulses.sequences.steps import Pulse, Tone
from pulses.support import units
from pulses.synthesis.givens import NEGLIGIBLE
from pulses.synthesis.householder import (
    Reflection,
    find_frameless_reflections,
    find_reflections,
    reflect_onto,
)
from pulses.synthesis.light_shift import TwoLevels
from pulses.synthesis.options import Options
from pulses.synthesis.states import align_phases

_MUCH_SCATTERING = 0.1  # a probability
_MUCH_MORE = 10  # times the excited level's own scattering
_NOTICEABLE_SHIFT = 1e-4  # radians
_NEARLY_FORBIDDEN = 0.03  # of a stronger Rabi frequency: Clebsch-Gordan coefficients alone seldom give less


def compile_raman(gate: np.ndarray, atom: Atom, encoding: tuple[int, ...], options: Options) -> Sequence:
    """The Raman sequence for a checked unitary on the levels `encoding`."""
    beams = _Beams(atom, encoding, options)
    find = find_reflections if options.phases == "virtual" else find_frameless_reflections
    reflections, frame = find(beams.mirror(gate), options.max_tones or len(gate))
    return beams.play(reflections, frame, np.eye(len(gate)), {"encoding": encoding, "target": gate})


def prepare_raman(
    initial: np.ndarray,
    target: np.ndarray,
    atom: Atom,
    levels: tuple[int, ...],
    options: Options,
    fields: dict[str, Any],
) -> Sequence:
    """One Raman pulse between two kets on `levels`, as a Sequence with the given `fields`."""
    beams = _Beams(atom, levels, options)
    if len(levels) > (options.max_tones or len(levels)):
        raise InputError(
            f"with raman, this state is one pulse of {len(levels)} tones, but max_tones is {options.max_tones}: "
            "leave that out, or compile a gate that makes the state"
        )
    initial, target = beams.mirror(initial), beams.mirror(target)
    end, frame = target, np.zeros(len(levels))
    if options.phases == "virtual":  # of all the kets that a frame makes the target, this is the nearest
        before, after = align_phases(initial, target)
        end, frame = np.abs(target) * np.exp(1j * before), after - before
    reflection = reflect_onto(initial, end)
    if reflection and options.phases == "virtual":
        frame = frame - cmath.phase(np.vdot(end, reflection.apply(initial)))
    return beams.play([reflection] if reflection else [], frame, initial[:, None], fields)


def warn_of_images(sequence: Sequence, detuning: float, instrument: Instrument) -> None:
    """Held samples repeat each tone at multiples of the sample rate, and one of those images may be resonant."""
    rate = instrument.sample_rate
    multiple = round(abs(detuning) / rate)
    width = max((max(tone.rabi, 8 / p.duration) for p in sequence.pulses for tone in p.tones), default=0.0)
    if multiple and abs(abs(detuning) - multiple * rate) < min(width, rate / 4):
        warn(
            f"the Raman detuning {units.show(detuning, 'Hz')} is near a multiple of the sample rate of "
            f"{instrument.name!r}, so an image of each tone is resonant, which no calibration undoes: check it under "
            f"the model 'played', or take {units.show(math.copysign((multiple + 0.5) * rate, detuning), 'Hz')}"
        )


class _Beams:
    """The transitions from some levels to the excited one, its `arms`, and the pulses that they can play."""

    def __init__(self, atom: Atom, levels: tuple[int, ...], options: Options) -> None:
        assert options.raman is not None
        self.atom, self.levels, self.detuning = atom, levels, options.raman
        self.arms = _choose_arms(atom, levels, self.detuning)
        self.excited = self.arms[0].levels[1]
        self._two_levels = TwoLevels(options.envelope)
        self._check_detuning()

    def mirror(self, array: np.ndarray) -> np.ndarray:
        """Reflections are found for a positive detuning. A negative one plays their complex conjugates."""
        return array if self.detuning > 0 else array.conj()

    def play(
        self, reflections: list[Reflection], angles: np.ndarray, inputs: np.ndarray, fields: dict[str, Any]
    ) -> Sequence:
        """The sequence of mirrored reflections and closing `angles`. The columns of `inputs` are what it acts on."""
        pulses = [self._pulse(reflection) for reflection in reflections]
        frame = np.zeros(self.atom.n)
        frame[list(self.levels)] = np.angle(self.mirror(np.exp(1j * angles))) + 0
        warn_if_unresolved(self.atom, {tone.levels for pulse in pulses for tone in pulse.tones})
        self._warn_if_nearly_forbidden(pulses)
        notes = [self._describe(reflections, inputs, pulses)] if pulses else []
        if (stray := sum(map(self._stray_shift, pulses))) > _NOTICEABLE_SHIFT:
            notes.append(
                f"The beams also act on other transitions, with light shifts of up to {stray:.2g} rad that the "
                "rwa model leaves out: calibrate for crosstalk before you play these pulses."
            )
        return Sequence(self.atom, pulses, frame=frame, notes=notes, **fields)

    def _check_detuning(self) -> None:
        for arm in self.arms:
            if abs(self.detuning) >= (frequency := self.atom.frequency(*arm.levels)):
                raise InputError(
                    f"the Raman detuning {units.show(self.detuning, 'Hz')} must be smaller than the frequency of "
                    f"transition {pair_name(arm.levels)}, which is {units.show(frequency, 'Hz')}"
                )
            if abs(self.detuning) < arm.max_rabi:
                strongest = max(each.max_rabi for each in self.arms)
                raise InputError(
                    f"the Raman detuning {units.show(self.detuning, 'Hz')} is too small for pulses with Rabi "
                    f"frequencies of up to {units.show(strongest, 'Hz')}, which would fill level {self.excited}: "
                    "give at least that, and better ten times as much, or leave raman out for resonant pulses"
                )
            for other, detuning in self._other_transitions(arm):
                if abs(detuning) < other.max_rabi <= abs(detuning - self.detuning):
                    raise InputError(
                        f"at the Raman detuning {units.show(self.detuning, 'Hz')}, the tone on "
                        f"{pair_name(arm.levels)} is only {units.show(abs(detuning), 'Hz')} from transition "
                        f"{pair_name(other.levels)} of line {arm.line!r}, which is too small a detuning for its "
                        "Rabi frequency: take another, or the other sign"
                    )

    def _warn_if_nearly_forbidden(self, pulses: list[Pulse]) -> None:
        """The weakest leg that is played sets the duration, while the beams act in full on stronger transitions."""
        played = [transition_of(self.atom, tone) for pulse in pulses for tone in pulse.tones]
        for arm in sorted(played, key=lambda arm: arm.max_rabi):
            others = [*self.arms, *(other for other, _ in self._other_transitions(arm))]
            strongest = max(others, key=lambda other: other.max_rabi)
            if arm.max_rabi < _NEARLY_FORBIDDEN * strongest.max_rabi:
                warn(
                    f"these beams can hardly drive the Raman leg {pair_name(arm.levels)}: its Rabi frequency is at "
                    f"most {units.show(arm.max_rabi, 'Hz', 3)}, beside {units.show(strongest.max_rabi, 'Hz', 3)} on "
                    f"{pair_name(strongest.levels)}, so the pulses last "
                    f"{units.show(sum(pulse.duration for pulse in pulses), 's', 3)}. Change the beams' "
                    "polarizations or powers, the detuning, or the encoded levels"
                )
                return

    def _other_transitions(self, arm: Transition) -> list[tuple[Transition, float]]:
        """The others that a tone on `arm` drives out of the levels, and its detuning from each."""
        return [
            (other, self.detuning + beat(self.atom.levels, arm, other))
            for other in self.atom.transitions
            if other.line == arm.line and other != arm and set(other.levels) & set(self.levels)
        ]

    def _pulse(self, reflection: Reflection) -> Pulse:
        bright, size = self.mirror(reflection.bright), abs(self.detuning)
        shares = np.abs(bright) / [arm.max_rabi for arm in self.arms]
        most_rabi = 1 / float(max(line_loads(self.atom, self.arms, shares).values()))
        cycles, ratio = self._two_levels.design(reflection.angle, most_rabi / size)
        tones = [
            Tone(
                arm.levels,
                abs(v) * ratio * size,
                cmath.phase(v),
                self.detuning,
                line=self.atom.line_to_name(arm),
            )
            for arm, v in zip(self.arms, bright.tolist(), strict=True)
            if abs(v) > NEGLIGIBLE
        ]
        return Pulse(cycles / size, tones, self._two_levels.envelope)

    def _describe(self, reflections: list[Reflection], inputs: np.ndarray, pulses: list[Pulse]) -> str:
        """A note with the angles, and with the chance of scattering: Gamma phi / Delta for each bright state."""
        side = "above" if self.detuning > 0 else "below"
        note = (
            f"Raman pulses, {units.show(abs(self.detuning), 'Hz')} {side} level {self.excited}: reflections by "
            f"{sum(reflection.angle for reflection in reflections):.4g} rad in all."
        )
        lifetime = self.atom.levels[self.excited].t1
        if not lifetime:
            return note
        exposure = 0.0
        for reflection in reflections:
            exposure += reflection.angle * float(np.mean(np.abs(reflection.bright.conj() @ inputs) ** 2))
            inputs = reflection.apply(inputs)
        # A sudden start also excites the level for good, until the end undoes that.
        sudden = 1 + float(self._two_levels.envelope(0.0)) ** 2 / self._two_levels.mean_square
        chance = -math.expm1(-sudden * exposure / (lifetime * math.tau * abs(self.detuning)))
        if chance > _MUCH_SCATTERING:
            warn(
                f"the Raman detuning {units.show(self.detuning, 'Hz')} is small for the lifetime of level "
                f"{self.excited}, which will scatter with a probability of about {chance:.0%}: take a larger one"
            )
        note = f"{note} That level scatters with a probability of about {chance:.1e}."
        stray = -math.expm1(-sum(map(self._stray_photons, pulses)))
        if stray > _MUCH_MORE * chance:
            warn(
                f"at the Raman detuning {units.show(self.detuning, 'Hz')} the beams scatter mostly on other "
                f"transitions, with a probability of about {stray:.1e}: take a detuning that is further from those"
            )
        return f"{note} Other transitions add about {stray:.1e}." if stray > chance else note

    def _stray_terms(self, pulse: Pulse) -> Iterator[tuple[Transition, float, float]]:
        """The other transitions that a pulse's tones drive, each with its Rabi frequency and detuning."""
        for tone in pulse.tones:
            arm = transition_of(self.atom, tone)
            for other, detuning in self._other_transitions(arm):
                yield other, tone.rabi * other.max_rabi / arm.max_rabi, detuning

    def _stray_photons(self, pulse: Pulse) -> float:
        """The photons that those scatter, if the levels are equally filled."""
        rate = 0.0
        for other, rabi, detuning in self._stray_terms(pulse):
            if rabi and (lifetime := self.atom.levels[other.levels[1]].t1):
                rate += rabi**2 / (4 * detuning**2 + 2 * rabi**2) / lifetime
        return rate * pulse.duration * self._two_levels.mean_square / len(self.levels)

    def _stray_shift(self, pulse: Pulse) -> float:
        """The sum of the sizes of the phases that a pulse's tones give by way of other transitions."""
        terms = self._stray_terms(pulse)
        shift = sum((math.hypot(rabi, detuning) - abs(detuning)) / 2 for _, rabi, detuning in terms)
        return math.tau * shift * pulse.duration * self._two_levels.mean_square


def _choose_arms(atom: Atom, levels: tuple[int, ...], detuning: float) -> list[Transition]:
    """Those of the most strongly coupled excited level, unless the tones would then lie much nearer to another."""
    above = [{t.levels[1] for t in atom.transitions if t.levels[0] == level} for level in levels]
    shared = sorted(set.intersection(*above))
    if not shared:
        reach = "; ".join(
            f"{level} to {sorted(ups) or 'none'}" for level, ups in zip(levels, above, strict=True)
        )
        raise InputError(
            f"raman needs an excited level in common, but levels {list(levels)} of {atom.name!r} have none. Their "
            f"upward transitions lead from {reach}. Encode levels that share one, or leave raman out"
        )

    def merit(arms: list[Transition]) -> tuple[bool, float]:
        tuned_to = atom.levels[arms[0].levels[1]].energy + detuning
        nearest = min(abs(tuned_to - atom.levels[other].energy) for other in shared)
        return nearest >= abs(detuning) / 2, sum(math.log(arm.max_rabi) for arm in arms)

    return max((_arms_to(atom, levels, excited) for excited in shared), key=merit)


def _arms_to(atom: Atom, levels: tuple[int, ...], excited: int) -> list[Transition]:
    """Where several lines couple a level, its tone takes the one that has the most to spare."""
    arms: list[Transition] = []
    for level in levels:
        tones = Counter(arm.line for arm in arms)
        choices = [t for t in atom.transitions if t.levels == (level, excited)]
        spare = [t.max_rabi / (1 + tones[t.line]) for t in choices]
        arms.append(choices[int(np.argmax(spare))])
    return arms
