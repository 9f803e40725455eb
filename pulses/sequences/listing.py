"""A sequence in words and as a table, for people to read."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import TYPE_CHECKING

from pulses.devices.atom import Atom, pair_name
from pulses.devices.device import local_encodings, local_frames
from pulses.sequences.envelope import peak_and_rms
from pulses.sequences.playable import group_peak_load, overlapping_groups, transition_of
from pulses.sequences.steps import Interaction, Placed, Pulse, Tone, quanta_of, timed
from pulses.sequences.timing import placed, placed_pulses
from pulses.support import units
from pulses.support.tables import Table, counted

if TYPE_CHECKING:
    from pulses.sequences.sequence import Sequence

_STEP_COLUMNS = ("step", "atom", "start", "duration", "envelope")
_TONE_COLUMNS = (
    "levels",
    "line",
    "sideband",
    "Rabi",
    "peak",
    "rms",
    "area/pi",
    "two-photon Rabi",
    "phase",
    "detuning",
    "chirp",
    "drag",
)
_RAMAN_CYCLES = 0.5  # of the detuning in a pulse: with fewer, the tones are as good as resonant
_RAMAN_SPREAD = 0.1  # of the detuning, by which those of the tones may differ, as a calibration makes them


def summary(sequence: Sequence) -> str:
    """Such as '3 pulses in 1.2 us on ideal-4'."""
    steps = counted(len(sequence.pulses), "pulse")
    if waits := sum(isinstance(step, Interaction) for step in sequence.steps):
        steps += f" and {counted(waits, 'interaction')}"
    return f"{steps} in {units.show(sequence.duration, 's')} on {sequence.atom.name}"


def sideband_name(quanta: tuple[int, ...]) -> str:
    """Such as 'blue', 'red x2' or, among several modes, 'red of mode 1'. A carrier's is empty."""
    return ", ".join(
        ("blue" if count > 0 else "red")
        + (f" x{abs(count)}" if abs(count) > 1 else "")
        + (f" of mode {mode}" if len(quanta) > 1 else "")
        for mode, count in enumerate(quanta)
        if count
    )


def sequence_table(sequence: Sequence) -> Table:
    """One row for each tone or wait. Columns that would stay empty are left out."""
    several = len(sequence.atom.atoms) > 1
    rows = []
    for index, (start, step) in enumerate(timed(sequence.steps)):
        for part in placed(step, start):
            number = str(part.atom) if several and part.atom is not None else ""
            rows += _rows(
                (str(index), number), sequence.atom.atoms[part.atom or 0], part, len(sequence.atom.modes)
            )
    header = _STEP_COLUMNS + _TONE_COLUMNS
    kept = [k for k in range(len(header)) if any(row[k] for row in rows)]
    notes = []
    if any(pulse.envelope.samples for pulse in sequence.pulses):
        notes += ["Peak and rms are shares of the line's full scale.", *_shared_lines(sequence)]
    if any(tone.sideband for pulse in sequence.pulses for tone in pulse.tones):
        notes.append(
            "On a sideband, Rabi is that of the carrier at rest, and the detuning is from the sideband."
        )
    if any(len(pulse.tones) > 1 and _is_raman(pulse) for pulse in sequence.pulses):
        notes.append(
            "Two-photon Rabi is Rabi x Rabi / (2 detuning) of a tone and the next, at the envelope's peak."
        )
    frames = local_frames(sequence.atom, sequence.frame)
    encodings = local_encodings(sequence.atom, sequence.encoding)
    for k, (frame, encoding) in enumerate(zip(frames, encodings, strict=True)):
        owner = f" of atom {k}" if several else ""
        notes.append(f"Closing frame{owner} (rad): " + ", ".join(map(_angle, frame)))
        if encoding != tuple(range(len(frame))):
            notes.append(f"Encoding{owner}: levels " + ", ".join(map(str, encoding)))
    if sequence.written_for:
        notes.append(
            f"The oscillators are tuned to another description of the levels: {sequence.written_for.name}"
        )
    if sequence.instrument:
        notes.append(f"Instrument: {sequence.instrument.name}")
    return Table(
        f"Sequence: {summary(sequence)}",
        tuple(header[k] for k in kept),
        [tuple(row[k] for k in kept) for row in rows],
        (*notes, *sequence.notes),
    )


def _rows(place: tuple[str, str], atom: Atom, part: Placed, modes: int) -> list[tuple[str, ...]]:
    step = part.step
    head = (*place, units.show(part.start, "s"), units.show(step.duration, "s"))
    if not isinstance(step, Pulse):
        return [(*head, step.kind, *[""] * len(_TONE_COLUMNS))]
    first, *others = (
        _tone_cells(atom, step, tone, turn, modes)
        for tone, turn in zip(step.tones, _turns(step), strict=True)
    )
    return [(*head, str(step.envelope), *first), *((*[""] * len(_STEP_COLUMNS), *cells) for cells in others)]


def _is_raman(pulse: Pulse) -> bool:
    """Whether the tones share a level, and lie about equally far off it, by more than their Rabi frequencies.

    One tone alone counts only if its area is over a full turn, as in a phase gate by its light shift.
    """
    tones, detuning = pulse.tones, pulse.tones[0].detuning
    lower, upper = ({tone.levels[end] for tone in tones} for end in (0, 1))
    return (
        sorted([len(lower), len(upper)]) == [1, len(tones)]
        and (len(tones) > 1 or pulse.areas[0] > math.tau)
        and abs(detuning) * pulse.duration >= _RAMAN_CYCLES
        and not pulse.envelope.is_complex
        and not any(tone.chirp or tone.sideband for tone in tones)
        and all(tone.rabi <= abs(detuning) for tone in tones)
        and all(abs(tone.detuning - detuning) <= _RAMAN_SPREAD * abs(detuning) for tone in tones)
    )


def _turns(pulse: Pulse) -> list[tuple[str, str]]:
    """Each tone's area and two-photon Rabi frequency.

    An area that is no angle of rotation is left out: in a Raman pulse, under a complex envelope, and on a sideband.
    """
    if _is_raman(pulse):
        return [*(("", _two_photon_rabi(*pair)) for pair in pairwise(pulse.tones)), ("", "")]
    return [
        ("" if pulse.envelope.is_complex or tone.sideband else f"{area / math.pi:.5g}", "")
        for tone, area in zip(pulse.tones, pulse.areas, strict=True)
    ]


def _two_photon_rabi(one: Tone, other: Tone) -> str:
    """Such as '50 kHz on 0-1'."""
    a, b = sorted(set(one.levels) ^ set(other.levels))
    rabi = one.rabi * other.rabi / abs(one.detuning + other.detuning)
    return f"{units.show(rabi, 'Hz')} on {pair_name((a, b))}"


def _tone_cells(atom: Atom, pulse: Pulse, tone: Tone, turn: tuple[str, str], modes: int) -> tuple[str, ...]:
    detuning = units.show(tone.detuning, "Hz") if tone.detuning else ""
    is_sampled = bool(pulse.envelope.samples)
    return (
        pair_name(tone.levels),
        transition_of(atom, tone).line if is_sampled and len(atom.lines) > 1 else tone.line or "",
        sideband_name(quanta_of(tone, modes)),
        units.show(tone.rabi, "Hz"),
        *(_shares(atom, pulse, tone) if is_sampled and pulse.duration else ("", "")),
        *turn,
        _angle(tone.phase),
        f"{detuning}, running" if detuning and tone.running else detuning,
        units.show(tone.chirp / 1e6, "Hz") + "/us" if tone.chirp else "",
        units.show(tone.drag, "s") if tone.drag else "",
    )


def _shares(atom: Atom, pulse: Pulse, tone: Tone) -> list[str]:
    """The peak and the rms of a tone under samples, against its line's full scale."""
    share = tone.rabi / transition_of(atom, tone).max_rabi
    return [f"{share * size:.1%}" for size in peak_and_rms(pulse.envelope, tone.drag / pulse.duration)]


def _shared_lines(sequence: Sequence) -> list[str]:
    """The highest load of each line on which sampled tones play together, since their peaks do not tell it."""
    loads: dict[str, float] = {}
    for line in sequence.atom.drive_lines:
        atom, own = sequence.atom.atoms[line.atom or 0], []
        for number, start, pulse in placed_pulses(sequence.steps):
            if number == line.atom and pulse.envelope.samples:
                tones = [tone for tone in pulse.tones if transition_of(atom, tone).line == line.name]
                own += [(start, Pulse(pulse.duration, [tone], pulse.envelope)) for tone in tones]
        groups = overlapping_groups(own)
        if len(groups) < len(own):
            loads[line.label] = max(group_peak_load(atom, group)[0] for group in groups)
    return [
        f"The waveforms of line {label} together take up to {load:.1%} of its budget."
        for label, load in loads.items()
    ]


def _angle(value: float) -> str:
    return f"{round(value, 4) + 0:.4f}"
