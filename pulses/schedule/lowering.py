"""From a sequence to the flat list of what each line carries, and when."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pulses.devices.device import Device, joint_frame
from pulses.errors import InputError
from pulses.schedule.waveform import SQUARE, Waveform, cycle_angle
from pulses.sequences.actual_device import drift_of, energy_errors, written_out
from pulses.sequences.playable import transition_of
from pulses.sequences.sequence import Sequence
from pulses.sequences.steps import Interaction, Pulse, Tone, quanta_of, sideband_shift, timed
from pulses.sequences.timing import placed
from pulses.support import units

_RESOLUTION = 1e-15  # of a time: a few units in its last digit
_FAINT = 1e-7  # radians: an area that changes no population by more than rounding does


class Wait(NamedTuple):
    """A wait that the user wrote, for tables and plots. Its `atom` is None if all atoms wait."""

    kind: str
    step: int
    atom: int | None
    start: float
    duration: float


@dataclass(frozen=True, eq=False)
class Schedule:
    """Waveforms from `begin` to `duration` seconds, and then a closing `frame`.

    It may be a batch of schedules of one structure: any of its numbers, and of its waveforms', is then an array
    with an entry for each member, and the frame may have a row for each. `shifting` holds a `field` or an `offset`
    that is on throughout. The `waits` are those of the sequence as written, and change nothing. `level_errors` is how
    far each level lies above where the oscillators expect it, in Hz: the frame loses that phase if the end comes late.
    """

    device: Device
    waveforms: tuple[Waveform, ...]
    frame: np.ndarray
    duration: Any
    waits: tuple[Wait, ...] = ()
    shifting: dict[str, Any] = field(default_factory=dict)
    begin: Any = 0.0
    batch: int = 1
    played: bool = False  # whether the waveforms are an instrument's output
    level_errors: Any = 0.0
    sampled_tones: tuple[Waveform, ...] = ()  # those that an instrument's output was made from

    @property
    def tones(self) -> list[Waveform]:
        """The waveforms on drive lines."""
        return [waveform for waveform in self.waveforms if waveform.transition is not None]


def lower(sequence: Sequence) -> Schedule:
    """A waveform for each tone, silent ones too, and for each switched interaction, in `placed` order."""
    device = sequence.atom
    described = sequence.written_for or device
    errors = energy_errors(described, device) if sequence.written_for else None
    sequence = written_out(sequence)
    lines = {(line.atom, line.name): line for line in device.drive_lines}
    waveforms, waits = [], []
    pulses = 0
    for index, (begin, step) in enumerate(timed(sequence.steps)):
        for atom, start, part in placed(step, begin):
            if not part.duration and part.kind != "delay":
                pulses += isinstance(part, Pulse)
                continue
            if not isinstance(part, Pulse):
                waits.append(Wait(part.kind, index, atom, start, part.duration))
                if isinstance(part, Interaction) and device.interaction:
                    waveforms.append(
                        Waveform(device.interaction, None, start, part.duration, SQUARE, 1.0, step=index)
                    )
                continue
            if part.duration < _RESOLUTION * start:
                _check_faint(part, start, index)
            for tone in part.tones:
                transition = transition_of(device.atoms[atom or 0], tone)
                waveforms.append(
                    Waveform(
                        lines[atom, transition.line],
                        transition,
                        start,
                        part.duration,
                        part.envelope,
                        tone.rabi,
                        tone.phase,
                        tone.detuning,
                        tone.chirp,
                        tone.drag,
                        tone.running,
                        drift=float(drift_of(tone, errors[atom or 0], described, device)) if errors else 0.0,
                        step=index,
                        pulse=pulses,
                    )
                )
                if tone.sideband:
                    waveforms[-1] = _on_sideband(waveforms[-1], tone, device)
            pulses += 1
    level_errors = joint_frame([np.array(own, float) for own in errors]) if errors else 0.0
    return Schedule(
        device, tuple(waveforms), sequence.frame, sequence.duration, tuple(waits), level_errors=level_errors
    )


def _on_sideband(waveform: Waveform, tone: Tone, device: Device) -> Waveform:
    """The tone lies higher by the modes' frequencies. Like its transition's, their phase counts from t = 0."""
    shift, quanta = sideband_shift(tone, device.modes), quanta_of(tone, len(device.modes))
    waveform = waveform._replace(detuning=waveform.detuning + shift, sideband=quanta)
    if waveform.running:
        return waveform
    phase = waveform.phase + cycle_angle(shift, waveform.start)
    return waveform._replace(phase=phase, drift=waveform.drift + shift)


def _check_faint(pulse: Pulse, start: float, index: int) -> None:
    """A pulse whose end cannot be told from its start would be passed over."""
    if max(pulse.areas) > _FAINT:
        raise InputError(
            f"a pulse of step {index} lasts {units.show(pulse.duration, 's')} and starts after "
            f"{units.show(start, 's')}, but times are held to only 15 digits: check that both are in seconds, "
            "or shorten the waits"
        )
