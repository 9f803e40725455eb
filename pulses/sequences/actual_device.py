"""The same signals, on the lines of a device that differs from its description."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from pulses.devices.atom import Atom, pair_name
from pulses.devices.device import Device, joint_frame, local_encodings, local_frames
from pulses.errors import InputError, warn
from pulses.sequences.playable import transition_of
from pulses.sequences.steps import Pulse, Tone, quanta_of, wrapped
from pulses.sequences.timing import change_pulses
from pulses.support import checks
from pulses.support.graphs import potentials

if TYPE_CHECKING:
    from pulses.sequences.sequence import Sequence


def transplanted_fields(sequence: Sequence, device: Device) -> dict[str, Any]:
    """What changes in a sequence when `device` plays its signals."""
    described = sequence.atom.atoms
    if not isinstance(device, Device) or len(device.atoms) != len(described):
        kind = type(sequence.atom).__name__
        raise InputError(
            f"this sequence can be played on another {kind}, or one with as many atoms, but got {checks.shown(device)}"
        )
    errors = energy_errors(sequence.atom, device)

    def retune(pulse: Pulse, k: int, start: float) -> Pulse:
        tones = [_same_signal(tone, k, errors[k], sequence.atom, device) for tone in pulse.tones]
        return Pulse(pulse.duration, tones, pulse.envelope)

    frames = [
        np.append(frame, np.zeros(atom.n))[: atom.n]
        for frame, atom in zip(local_frames(sequence.atom, sequence.frame), device.atoms, strict=True)
    ]
    encodings = local_encodings(sequence.atom, sequence.encoding)
    if sequence.target is None and len(sequence.encoding) == sequence.atom.n:
        encodings = [tuple(range(atom.n)) for atom in device.atoms]
    phases = joint_frame([_level_phases(old, new) for old, new in zip(described, device.atoms, strict=True)])
    cause = f"the pulses were tuned for another description of {device.name!r}"
    return {
        "atom": device,
        "written_for": sequence.written_for or sequence.atom,
        "steps": change_pulses(sequence.steps, retune),
        "frame": joint_frame(frames),
        "encoding": encodings if len(encodings) > 1 else encodings[0],
        **aim_in_other_phases(sequence, np.exp(1j * phases[list(sequence.encoding)])),
        "calibration": sequence.calibration and sequence.calibration.spoiled_by(cause),
        "robustness": sequence.robustness and sequence.robustness.for_a_part(),
    }


def check_written_for(described: Any, actual: Device) -> Device | None:
    """The device that a sequence on `actual` was written for, or None if its levels lie just where those do."""
    if described is None:
        return None
    if not isinstance(described, Device) or len(described.atoms) != len(actual.atoms):
        raise InputError(
            f"written_for must be another {type(actual).__name__}, but is {checks.shown(described)}"
        )
    moved = any(
        old.frequency != new.frequency for old, new in zip(described.modes, actual.modes, strict=False)
    )
    return described if moved or any(map(any, energy_errors(described, actual))) else None


def written_out(sequence: Sequence) -> Sequence:
    """The same signals from t = 0, with the oscillators' drift against the true levels in the phases and the frame."""
    if sequence.written_for is None:
        return sequence
    described = sequence.written_for
    errors = energy_errors(described, sequence.atom)

    def add_drift(pulse: Pulse, k: int, start: float) -> Pulse:
        tones = [
            replace(
                tone,
                phase=wrapped(
                    tone.phase + _angle(drift_of(tone, errors[k], described, sequence.atom), start)
                ),
            )
            for tone in pulse.tones
        ]
        return Pulse(pulse.duration, tones, pulse.envelope)

    # The lab's oscillators go on at the described frequencies, so that is the picture in which the gate counts.
    frames = [
        np.array([wrapped(angle - _angle(e, sequence.duration)) for angle, e in zip(frame, own, strict=True)])
        for frame, own in zip(local_frames(sequence.atom, sequence.frame), errors, strict=True)
    ]
    return sequence.replace(
        steps=change_pulses(sequence.steps, add_drift),
        frame=joint_frame(frames),
        written_for=None,
        calibration=sequence.calibration,
        robustness=sequence.robustness,
    )


def on_the_same_oscillators(parts: tuple[Sequence, ...]) -> tuple[tuple[Sequence, ...], Device | None]:
    """Parts that can be joined, and the device that they were all written for. One with no pulse fits any."""
    devices = [part.written_for for part in parts if part.written_for or part.pulses]
    if all(device == devices[0] for device in devices):
        return parts, devices[0] if devices else None
    warn(
        "these sequences were written for different descriptions of one atom, so each part's oscillators are taken "
        "to run only while it plays: write all for one description, and use `on` for each part or for the whole"
    )
    return tuple(map(written_out, parts)), None


def drift_of(tone: Tone, errors: list[Fraction], described: Device, actual: Device) -> Fraction:
    """How fast a tone's oscillator runs ahead of the true transition, in Hz. A running tone counts that itself."""
    return Fraction(0) if tone.running else _excess(tone, errors, described, actual)


def _excess(tone: Tone, errors: list[Fraction], described: Device, actual: Device) -> Fraction:
    """How far a tone's transition or sideband lies higher as described than it truly does."""
    a, b = tone.levels
    excess = errors[a] - errors[b]
    if tone.sideband:
        modes = zip(quanta_of(tone, len(described.modes)), described.modes, actual.modes, strict=False)
        excess += sum(
            quanta * (Fraction(old.frequency) - Fraction(new.frequency)) for quanta, old, new in modes
        )
    return excess


def energy_errors(described: Device, actual: Device) -> list[list[Fraction]]:
    """How far each atom's levels lie above their description, exactly; 0 for one that was not described."""
    errors = []
    for old, new in zip(described.atoms, actual.atoms, strict=True):
        known = [
            Fraction(a.energy) - Fraction(d.energy) for d, a in zip(old.levels, new.levels, strict=False)
        ]
        errors.append(known + [Fraction(0)] * (new.n - len(known)))
    return errors


def _level_phases(described: Atom, actual: Atom) -> np.ndarray:
    """The phase of each described level in the actual atom's basis.

    A level's phase is a convention, and a package that diagonalises a circuit picks a new one each time. Only the
    phases around loops are physical. So the two bases are matched along the strongest transitions.
    """
    actual_phases = {(t.levels, t.line): t.phase for t in actual.transitions}
    shared = [t for t in described.transitions if (t.levels, t.line) in actual_phases]
    shared.sort(key=lambda t: -t.max_rabi)
    gaps = [t.phase - actual_phases[t.levels, t.line] for t in shared]
    return potentials(described.n, [t.levels for t in shared], gaps)


def aim_in_other_phases(sequence: Sequence, factors: np.ndarray) -> dict[str, Any]:
    """The same target, written for encoded levels that have gained these phase factors."""
    if sequence.target is None or (factors == 1).all():
        return {}
    if sequence.initial is not None:
        return {"initial": factors * sequence.initial, "target": factors * sequence.target}
    return {"target": factors[:, None] * sequence.target * factors.conj()}


def _angle(frequency: Fraction, time: float) -> float:
    return math.tau * float(frequency * Fraction(time) % 1)


def _same_signal(tone: Tone, atom: int, errors: list[Fraction], described: Device, device: Device) -> Tone:
    old, actual = transition_of(described.atoms[atom], tone), device.atoms[atom]
    try:
        new = actual.transition(*old.levels, old.line)
    except InputError as error:
        raise InputError(
            f"the tone on {pair_name(old.levels)} needs the same transition and line: {error}"
        ) from None
    if new.levels != old.levels:
        raise InputError(
            f"levels {old.levels[0]} and {old.levels[1]} of atom {actual.name!r} lie in the other order of energy: "
            "number the levels of both atoms alike"
        )
    return replace(
        tone,
        rabi=tone.rabi * (new.max_rabi / old.max_rabi),
        phase=wrapped(tone.phase + (new.phase - old.phase)),
        detuning=float(Fraction(tone.detuning) + _excess(tone, errors, described, device)),
        line=actual.line_to_name(new),
    )
