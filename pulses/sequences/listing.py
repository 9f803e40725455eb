"""A sequence in words and as a table, for people to read."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from pulses.devices.atom import pair_name
from pulses.devices.device import local_encodings, local_frames
from pulses.sequences.steps import Interaction, Placed, Pulse, Tone, timed
from pulses.sequences.timing import placed
from pulses.support import units
from pulses.support.tables import Table, counted

if TYPE_CHECKING:
    from pulses.sequences.sequence import Sequence

_STEP_COLUMNS = ("step", "atom", "start", "duration", "envelope")
_TONE_COLUMNS = ("levels", "line", "Rabi", "area/pi", "phase", "detuning", "chirp", "drag")


def summary(sequence: Sequence) -> str:
    """Such as '3 pulses in 1.2 us on ideal-4'."""
    steps = counted(len(sequence.pulses), "pulse")
    if waits := sum(isinstance(step, Interaction) for step in sequence.steps):
        steps += f" and {counted(waits, 'interaction')}"
    return f"{steps} in {units.show(sequence.duration, 's')} on {sequence.atom.name}"


def sequence_table(sequence: Sequence) -> Table:
    """One row for each tone or wait. Columns that would stay empty are left out."""
    several = len(sequence.atom.atoms) > 1
    rows = []
    for index, (start, step) in enumerate(timed(sequence.steps)):
        for part in placed(step, start):
            rows += _rows(str(index), str(part.atom) if several and part.atom is not None else "", part)
    header = _STEP_COLUMNS + _TONE_COLUMNS
    kept = [k for k in range(len(header)) if any(row[k] for row in rows)]
    notes = []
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


def _rows(index: str, atom: str, part: Placed) -> list[tuple[str, ...]]:
    step = part.step
    head = (index, atom, units.show(part.start, "s"), units.show(step.duration, "s"))
    if not isinstance(step, Pulse):
        return [(*head, step.kind, *[""] * len(_TONE_COLUMNS))]
    first, *others = map(_tone_cells, step.tones, step.areas)
    return [(*head, str(step.envelope), *first), *((*[""] * len(_STEP_COLUMNS), *cells) for cells in others)]


def _tone_cells(tone: Tone, area: float) -> tuple[str, ...]:
    detuning = units.show(tone.detuning, "Hz") if tone.detuning else ""
    return (
        pair_name(tone.levels),
        tone.line or "",
        units.show(tone.rabi, "Hz"),
        f"{area / math.pi:.5g}",
        _angle(tone.phase),
        f"{detuning}, running" if detuning and tone.running else detuning,
        units.show(tone.chirp / 1e6, "Hz") + "/us" if tone.chirp else "",
        units.show(tone.drag, "s") if tone.drag else "",
    )


def _angle(value: float) -> str:
    return f"{round(value, 4) + 0:.4f}"
