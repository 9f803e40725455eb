"""The pulse table: a CSV file with one row for each tone, from which the sequence can be played."""

from __future__ import annotations

import cmath
import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pulses.devices.atom import Atom
from pulses.devices.device import Device, local_frames
from pulses.devices.shifts import shift_table
from pulses.exports.playlist import Playlist
from pulses.schedule import Schedule, Wait, Waveform
from pulses.sequences.envelope import Envelope
from pulses.sequences.listing import sideband_name
from pulses.sequences.steps import wrapped
from pulses.support.cells import frequency_cell, text_cell
from pulses.support.writing import replacing

COLUMNS = (
    "kind",
    "step",
    "atom",
    "start_s",
    "duration_s",
    "level_a",
    "level_b",
    "frequency_hz",
    "rabi_hz",
    "phase_rad",
    "detuning_hz",
    "drag_s",
    "envelope",
    "amplitude",
    "line",
    "label_a",
    "label_b",
)
CHIRP = "chirp_hz_per_s"  # a last column, where some tone has a chirp
SIDEBAND = "sideband"  # likewise

Row = dict[str, Any]


def write_table(playlist: Playlist, path: Path) -> None:
    """The steps and the closing frame, then the shifts and envelope samples that the steps refer to."""
    envelopes = _envelope_names(playlist.schedules)
    columns = ["sequence", *COLUMNS] if playlist.numbered else list(COLUMNS)
    if any(tone.chirp for schedule in playlist.schedules for tone in schedule.tones):
        columns.append(CHIRP)
    if any(tone.sideband for schedule in playlist.schedules for tone in schedule.tones):
        columns.append(SIDEBAND)
    with replacing(path) as scratch, open(scratch, "w", encoding="utf-8", newline="") as stream:
        writer = csv.DictWriter(stream, columns, extrasaction="ignore")
        writer.writeheader()
        for index, schedule in enumerate(playlist.schedules):
            rows = [*_step_rows(schedule, envelopes), *_frame_rows(schedule)]
            writer.writerows(row | {"sequence": index} for row in rows)
        writer.writerows(_shift_rows(playlist.device))
        for envelope, name in envelopes.items():
            writer.writerows(_sample_rows(envelope, name))


def _envelope_names(schedules: list[Schedule]) -> dict[Any, str]:
    """Each envelope with all the digits of its parameter. Those from samples are numbered."""
    by_atom = sorted(
        (tone for each in schedules for tone in each.tones), key=lambda tone: tone.line.atom or 0
    )
    envelopes: dict[Any, None] = dict.fromkeys(tone.envelope for tone in by_atom)
    names = {e: f"{e.shape}:{e.parameter!r}" if e.parameter else e.shape for e in envelopes}
    return names | {
        e: f"{'held' if e.held else 'samples'}:{k}" for k, e in enumerate(e for e in envelopes if e.samples)
    }


def _step_rows(schedule: Schedule, envelopes: dict[Any, str]) -> list[Row]:
    """By step, atom and start. A wait of no duration comes before the pulse that starts with it."""
    rows = [_timing(wait, wait.atom) | {"kind": wait.kind} for wait in schedule.waits]
    for tone in schedule.tones:
        atom = schedule.device.atoms[tone.line.atom or 0]
        rows.append(
            _timing(tone, tone.line.atom) | _tone_row(atom, tone) | {"envelope": envelopes[tone.envelope]}
        )
    return sorted(rows, key=lambda row: (row["step"], row["atom"] or 0, row["start_s"]))


def _timing(part: Wait | Waveform, atom: int | None) -> Row:
    return {"step": part.step, "atom": atom, "start_s": part.start, "duration_s": part.duration}


def _tone_row(atom: Atom, tone: Waveform) -> Row:
    lower, upper = tone.tone_transition.levels
    frequency: Any = tone.carrier_frequency
    return {
        "kind": "tone",
        **_level("a", atom, lower),
        **_level("b", atom, upper),
        "frequency_hz": frequency_cell(frequency),
        "rabi_hz": tone.rabi,
        "phase_rad": wrapped(float(tone.carrier_angle(0.0, frequency))),
        "detuning_hz": tone.detuning,
        "drag_s": tone.drag,
        "amplitude": tone.amplitude,
        "line": text_cell(tone.line.name),
        CHIRP: tone.chirp,
        SIDEBAND: sideband_name(tone.sideband),
    }


def _frame_rows(schedule: Schedule) -> Iterator[Row]:
    frames, end = local_frames(schedule.device, schedule.frame), schedule.duration
    for owner, atom in enumerate(schedule.device.atoms):
        for k, angle in enumerate(frames[owner].tolist()):
            yield {"kind": "frame", "atom": owner, "start_s": end, "phase_rad": angle, **_level("a", atom, k)}


def _shift_rows(device: Device) -> Iterator[Row]:
    shifts = shift_table(device)
    if shifts is None:
        return
    kind = "shift" if device.interaction else "static_shift"
    for a, b in np.ndindex(shifts.shape):
        levels = _level("a", device.atoms[0], a) | _level("b", device.atoms[-1], b)
        yield {"kind": kind, "frequency_hz": float(shifts[a, b]), **levels}


def _sample_rows(envelope: Envelope, name: str) -> Iterator[Row]:
    for value in envelope.samples:
        size, phase = cmath.polar(value) if envelope.is_complex else (value, None)
        yield {"kind": "sample", "envelope": name, "amplitude": size, "phase_rad": phase}


def _level(column: str, atom: Atom, level: int) -> Row:
    return {f"level_{column}": level, f"label_{column}": text_cell(atom.levels[level].label)}
