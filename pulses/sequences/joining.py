"""What becomes of the steps, frames, targets, notes and records of sequences that are played in a row."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from pulses import limits
from pulses.devices.device import local_frames
from pulses.devices.instrument import Instrument
from pulses.errors import InputError, warn
from pulses.sequences.frames import add_frames, after_frames
from pulses.sequences.goal import NO_AIM, Aim
from pulses.sequences.grid import check_on_grid
from pulses.sequences.moving import keeps_its_crosstalk
from pulses.sequences.records import Calibration, Robustness
from pulses.sequences.steps import Delay, Step
from pulses.sequences.transplanting import on_the_same_oscillators
from pulses.support import checks

if TYPE_CHECKING:
    from pulses.sequences.sequence import Sequence


def joined_fields(parts: tuple[Sequence, ...]) -> dict[str, Any]:
    """The arguments of the Sequence that plays `parts` in a row."""
    device = parts[0].atom
    for part in parts:
        if part.atom is not device and part.atom != device:
            raise InputError(
                f"cannot join sequences on different atoms, {device!r} and {part.atom!r}: compile both for one"
            )
    checks.integer(sum(len(part.steps) for part in parts), "the number of steps", 0, limits.STEPS)
    parts, written_for = on_the_same_oscillators(parts)
    encoding = _common_encoding(parts)
    steps: list[Step] = []
    frame = np.zeros(device.n)
    start = 0.0
    moved = False
    for part in parts:
        frames = local_frames(device, frame)
        steps += after_frames(part.steps, frames)
        moved = moved or _is_spoiled_by_moving(part, start, frames)
        frame = add_frames(frame, part.frame)
        start += part.duration
    # A bare wait or virtual gate needs no tuning, unless a coupling acts all the while.
    played = [part for part in parts if part.duration and (device.static.any() or part.pulses)]
    aim = _joined_aim(parts, len(encoding))
    return {
        "atom": device,
        "written_for": written_for,
        "steps": steps,
        "frame": frame,
        "encoding": encoding,
        "target": aim.target,
        "initial": aim.initial,
        "instrument": _common_instrument(parts),
        "notes": dict.fromkeys(note for part in parts for note in own_notes(part)).keys(),
        "calibration": _joined_calibration(played or parts[:1], moved),
        "robustness": _joined_robustness(played or parts[:1]),
    }


def own_notes(sequence: Sequence) -> list[str]:
    """The notes, without those that are made from the records."""
    made = tuple(record.note for record in (sequence.calibration, sequence.robustness) if record)
    return [note for note in sequence.notes if not note.endswith(made)]


def _common_encoding(parts: tuple[Sequence, ...]) -> tuple[int, ...]:
    """A part with neither a target nor an encoding of its own, such as a bare delay, fits any encoding."""
    whole = tuple(range(parts[0].atom.n))
    encodings = list(dict.fromkeys(p.encoding for p in parts if p.target is not None or p.encoding != whole))
    if len(encodings) > 1:
        raise InputError(
            f"cannot join sequences with different encodings, {encodings[0]} and {encodings[1]}: compile each gate "
            "on the same levels, or drop one's target with sequence.replace(target=None, encoding=None)"
        )
    return encodings[0] if encodings else whole


def _common_instrument(parts: tuple[Sequence, ...]) -> Instrument | None:
    """A part with no instrument takes the others', if it keeps to the grid."""
    instruments = list(dict.fromkeys(part.instrument for part in parts if part.instrument))
    if len(instruments) > 1:
        raise InputError(
            f"cannot join sequences for different instruments, {instruments[0].name!r} and "
            f"{instruments[1].name!r}: compile both for one"
        )
    for part in parts:
        if instruments and not part.instrument:
            check_on_grid(part.steps, instruments[0])
    return instruments[0] if instruments else None


def _joined_aim(parts: tuple[Sequence, ...], size: int) -> Aim:
    if all(part.target is None for part in parts):
        return NO_AIM
    aim = Aim(None, np.eye(size))
    for part in parts:
        is_a_wait = not part.frame.any() and all(isinstance(step, Delay) for step in part.steps)
        if part.target is not None or not is_a_wait:
            aim = aim.then(Aim(part.initial, part.target))
    return aim


def _is_spoiled_by_moving(part: Sequence, start: float, frames: list[np.ndarray]) -> bool:
    record = part.calibration
    if record is None or record.portable or record.spoiled:
        return False
    return not keeps_its_crosstalk(part.atom, part.steps, record.model, start, frames)


def _joined_calibration(played: Iterable[Sequence], moved: bool) -> Calibration | None:
    records = [part.calibration for part in played]
    known = [record for record in records if record]
    if not known:
        return None
    cause = ""
    if moved:
        cause = "a calibration that is not portable holds neither for a later start nor after virtual phases"
    elif len({record.model for record in known}) > 1:
        cause = "its parts were calibrated under different models"
    elif len(known) < len(records) and not all(record.spoiled for record in known):
        cause = "it was joined with steps that are not calibrated"
    if cause:
        spoiled = known[0].spoiled_by(cause)
        warn(f"{spoiled.note} Calibrate the result, or each part with portable=True")
        return spoiled
    if len(records) == 1:
        return known[0]
    # The parts' weakest claim holds for the whole.
    return min(known, key=lambda record: (not record.spoiled, record.portable)).for_a_part()


def _joined_robustness(played: Iterable[Sequence]) -> Robustness | None:
    records = [part.robustness for part in played]
    known = [record for record in records if record]
    if not known:
        return None
    if len(records) == 1:
        return known[0]
    if earlier := [record for record in known if record.spoiled]:
        return earlier[0]
    if len(known) < len(records):
        cause = "they were joined with pulses that are not"
    elif len({(record.method, record.against) for record in known}) > 1:
        cause = "their parts were made robust against different errors"
    else:
        return known[0].for_a_part()
    spoiled = known[0].spoiled_by(cause)
    warn(f"{spoiled.note} Compile every part with the same `robust`")
    return spoiled
