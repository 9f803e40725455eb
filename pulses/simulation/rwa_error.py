"""A cheap estimate of the infidelity that `rwa` leaves out.

Each tone is taken with each of the nearest other transitions of its line, and with the counter-rotating term of its
own, as a two-level problem. It shifts the two levels, and moves population by the envelope's spectrum at the beat.
A tone whose frequency moves is taken with all of them, and its spectrum gives the Landau-Zener loss at a crossing.
So is one of held samples, whose spectrum has images.
Pulses add up without interference. So this is an order of magnitude, and knows nothing of a calibration.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pulses.devices.atom import pair_name, unresolved_transitions
from pulses.devices.device import Device, local_encodings
from pulses.devices.levels import Transition
from pulses.devices.lines import Line, beat
from pulses.errors import warn
from pulses.schedule import Schedule, Waveform
from pulses.schedule.waveform import Shape, gathered_phase
from pulses.sequences.envelope import is_held
from pulses.support import units

LARGE_IN_A_PULSE, LARGE_IN_ALL = 0.1, 0.5
_NEAREST = 4  # transitions on each side of a tone


class LeftOut(NamedTuple):
    """The estimate for the whole sequence and for its worst pulse, and that pulse's main cause in words."""

    total: float
    worst: float
    cause: str
    unresolved: str = ""  # the warning of a driven transition that its line cannot tell from another


def estimate_left_out(schedule: Schedule, encoding: tuple[int, ...]) -> LeftOut:
    """For a single schedule, whose gate is on the `encoding` levels."""
    total, worst, cause = 0.0, 0.0, ""
    encodings = local_encodings(schedule.device, encoding)
    on_line: dict[Line, list[Waveform]] = {}
    for tone in schedule.tones:
        on_line.setdefault(tone.line, []).append(tone)
    for line, tones in on_line.items():
        errors, line_cause = _on_line(line, tones, encodings[line.atom or 0])
        total += errors.sum()
        if errors.max() > worst:
            worst, cause = errors.max(), line_cause
    for tone in schedule.tones if schedule.device.modes else ():
        moved, tone_cause = _on_sidebands(tone, schedule.device)
        total += moved
        if moved > worst:
            worst, cause = moved, tone_cause
    unresolved = ""
    for line, tones in on_line.items():
        driven = {tone.tone_transition.levels for tone in tones}
        unresolved = unresolved or unresolved_transitions(schedule.device.atoms[line.atom or 0], driven)
    return LeftOut(float(-np.expm1(-total)), float(-np.expm1(-worst)), cause, unresolved)


def warn_if_large(left_out: LeftOut) -> None:
    """A score under `rwa` says little then, or where a line cannot tell its transitions apart."""
    if left_out.unresolved:
        warn(left_out.unresolved)
    if left_out.worst > LARGE_IN_A_PULSE or left_out.total > LARGE_IN_ALL:
        warn(
            f"the model 'rwa' leaves out an infidelity of roughly {left_out.total:.1g} here. {left_out.cause}"
        )


def crowding(schedule: Schedule) -> float:
    """How strongly the tones reach other transitions of their lines: a quicker figure, to rank many schedules by."""
    total = 0.0
    for tone in schedule.tones:
        nearest = min(abs(tone.detuning - other) for other in _beats(tone.line, tone.tone_transition))
        total += _on_sidebands(tone, schedule.device)[0] if schedule.device.modes else 0
        total += (tone.rabi / (nearest + 1 / tone.duration)) ** 2
    return total


@lru_cache(maxsize=256)
def _beats(line: Line, own: Transition) -> list[float]:
    """The detunings at which a tone meets another transition, or its own counter-rotating term."""
    return [beat(line.levels, other, own) for other in line.transitions if other != own] + [
        -line.frequency(own)
    ]


def _on_line(line: Line, tones: list[Waveform], encoded: tuple[int, ...]) -> tuple[np.ndarray, str]:
    """Each pulse's error, and the largest single term in words. Arrays have a row for each tone."""
    frequencies, full_scale, levels, place = _spectrum(line)
    own = np.array([place[tone.tone_transition.levels] for tone in tones])[:, None]
    numbers = [(t.amplitude, t.detuning, t.duration, *_outline(t.envelope)) for t in tones]
    amplitude, detuning, duration, area, power, jumps, bends = np.array(numbers).T[:, :, None]
    carrier = frequencies[own] + detuning
    swept = [
        row
        for row, tone in enumerate(tones)
        if tone.chirp or tone.envelope.is_complex or is_held(tone.envelope)
    ]
    reach = len(frequencies) if swept else _NEAREST
    near = np.searchsorted(frequencies, carrier) + np.arange(-reach, reach)
    real = (near >= 0) & (near < len(frequencies)) & (near != own)
    near = near.clip(0, len(frequencies) - 1)
    # The last column is the counter-rotating term.
    other = np.hstack([near, own])
    beat = np.hstack([carrier - frequencies[near], -carrier - frequencies[own]])
    rabi = amplitude * full_scale[other] * np.hstack([real, np.ones_like(own)])
    moved = _moved(beat, rabi, duration, area, jumps, bends)
    shift = power * _light_shift(beat, rabi, duration)
    for row in swept:
        columns = np.flatnonzero(real[row])
        moved[row, columns], shift[row, columns] = _swept(tones[row], beat[row, columns], rabi[row, columns])
    used = np.zeros(len(line.levels), bool)
    used[[*encoded, *levels[own].ravel()]] = True
    lower, upper = levels[other, 0], levels[other, 1]
    moved *= (used[lower] * 1.0 + used[upper]) / used.sum()
    pulse = np.unique([tone.pulse for tone in tones], return_inverse=True)[1][:, None]
    phases = np.zeros((pulse.max() + 1, len(line.levels)))
    np.add.at(phases, (pulse, lower), shift)
    np.add.at(phases, (pulse, upper), -shift)
    errors = np.bincount(pulse[:, 0], moved.sum(axis=1)) + phases[:, used].var(axis=1)
    size = (moved + shift**2 * (used[lower] | used[upper]) / used.sum()) * (pulse == errors.argmax())
    row, column = np.unravel_index(size.argmax(), size.shape)
    tone = f"a tone on {pair_name(tones[row].tone_transition.levels)} in step {tones[row].step}"
    frequency = float(frequencies[own[row, 0]])
    if column == 2 * reach or frequency < tones[row].rabi:
        return errors, (
            f"The Rabi frequency of {tone} is not small beside the transition's own "
            f"{units.show(frequency, 'Hz', 3)}: check that energies are in Hz, or use model 'lab'"
        )
    gap = float(abs(beat[row, column]) - abs(tones[row].chirp) * tones[row].duration / 2)
    where = "sweeps through" if gap < 0 else f"lies {units.show(gap, 'Hz', 3)} from"
    return errors, (
        f"Above all, {tone} {where} transition {pair_name(levels[other[row, column]])} of the same line: "
        "use model 'crosstalk'"
    )


def _moved(beat: Any, rabi: Any, duration: Any, area: Any, jumps: Any, bends: Any) -> np.ndarray:
    """The population that a term moves, by the envelope's spectrum at its beat."""
    x = np.maximum(2 * np.pi * np.abs(beat) * duration, 1e-6)
    return np.minimum(np.pi * rabi * duration * np.minimum(area, jumps / x + bends / x**2), 1) ** 2


def _on_sidebands(tone: Waveform, device: Device) -> tuple[float, str]:
    """What a tone moves on its transition's carrier and first sidebands, but for its own."""
    terms = {"the carrier": (0.0, 1.0)} if tone.sideband else {}
    for number, mode in enumerate(device.modes):
        for quanta, colour in ((-1, "red"), (1, "blue")):
            if not tone.sideband or tone.sideband[number] != quanta or np.count_nonzero(tone.sideband) > 1:
                size = mode.kick(tone.line.atom or 0, tone.line.name) * (mode.mean + (quanta > 0)) ** 0.5
                terms[f"the {colour} sideband of mode {number}"] = (quanta * mode.frequency, abs(size))
    offsets, sizes = np.array(list(terms.values())).T
    area, _, jumps, bends = _outline(tone.envelope)
    moved = _moved(tone.detuning - offsets, tone.rabi * sizes, tone.duration, area, jumps, bends)
    name = f"a tone on {pair_name(tone.tone_transition.levels)} in step {tone.step}"
    return float(
        moved.sum()
    ), f"Above all, {name} drives {list(terms)[moved.argmax()]} too: use model 'crosstalk'"


def _swept(tone: Waveform, beat: np.ndarray, rabi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The population that a tone moves on each other transition, and the phase that it gives that one's levels.

    Its frequency moves by its chirp or by its envelope's own phase, and is taken as constant in each short slice.
    """
    chirp = np.pi * tone.chirp * tone.duration**2
    # In a slice the chirp bends the phase by under 1e-3 rad, up to the cap.
    slices = min(1024 + int(16 * abs(chirp) ** 0.5), 2**16)
    if is_held(tone.envelope):
        slices += -slices % (len(tone.envelope.knots) - 1)
    u = np.linspace(0, 1, slices + 1)
    shape = tone.envelope(u)
    carrier = gathered_phase(2 * np.pi * tone.duration * beat[:, None], chirp, u)
    phase = carrier + np.unwrap(np.angle(shape))
    cycles = np.diff(phase) / (2 * np.pi)
    strength = rabi[:, None] * (np.abs(shape[:-1]) + np.abs(shape[1:])) / 2
    if is_held(tone.envelope):  # within a slice, only the carrier turns
        spectrum = _mean_wave(rabi[:, None] * tone.envelope((u[:-1] + u[1:]) / 2), carrier)
    else:
        spectrum = _mean_wave(strength, phase)
    shifts = _light_shift(cycles * slices / tone.duration, strength, tone.duration)
    return np.minimum(np.pi * tone.duration * np.abs(spectrum), 1) ** 2, shifts.mean(axis=1)


def _mean_wave(size: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """The mean of size exp(i phase) over slices, in each of which the size is constant and the phase linear."""
    turn = np.diff(phase)
    return np.mean(size * np.sinc(turn / (2 * np.pi)) * np.exp(1j * (phase[:, :-1] + turn / 2)), axis=1)


def _light_shift(beat: np.ndarray, rabi: np.ndarray, duration: np.ndarray | float) -> np.ndarray:
    """In radians. Where the beat is too slow to be told from resonance, a term moves population and shifts nothing."""
    resolved = np.abs(beat) * duration > 1
    return np.pi * duration * np.sign(beat) * (np.hypot(beat, rabi) - np.abs(beat)) * resolved


@lru_cache(maxsize=16)
def _spectrum(line: Line) -> tuple[np.ndarray, np.ndarray, np.ndarray, dict[tuple[int, int], int]]:
    """A line's transitions by rising frequency: the frequencies, full scales and levels, and each one's place."""
    transitions = sorted(line.transitions, key=line.frequency)
    return (
        np.array([line.frequency(t) for t in transitions]),
        np.array([t.max_rabi for t in transitions]),
        np.array([t.levels for t in transitions]),
        {t.levels: k for k, t in enumerate(transitions)},
    )


@lru_cache(maxsize=64)
def _outline(envelope: Shape) -> tuple[float, float, float, float]:
    """The means of |s| and |s|^2, and what makes its spectrum's tail: the jumps at its ends, and its slope's swings."""
    u = np.linspace(0, 1, 201)
    size, slope = np.abs(envelope(u)), envelope.slope(u)
    swings = np.abs(np.diff(slope, prepend=0, append=0))
    # Terms of unrelated phases add in quadrature, and a flat top's slope swings four times.
    return size.mean(), (size**2).mean(), float(np.hypot(size[0], size[-1])), swings.sum() / 4
