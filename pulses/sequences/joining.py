"""What becomes of the steps, frames, targets, notes and records of sequences that are played in a row."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pulses import limits
from pulses.devices.device import local_frames
from pulses.devices.instrument import Instrument
from pulses.errors import InputError, warn
from pulses.sequences.actual_device import on_the_same_oscillators
from pulses.sequences.frames import add_frames, after_frames
from pulses.sequences.goal import Goal, as_fields, goal_of
from pulses.sequences.grid import check_on_grid
from pulses.sequences.records import Calibration, Robustness, claims_after_change, claims_of
from pulses.sequences.steps import Delay, Step
from pulses.sequences.time_shift import keeps_its_crosstalk
from pulses.support import checks

if TYPE_CHECKING:
    from pulses.sequences.sequence import Sequence


class _Place(NamedTuple):
    """When a part starts, in seconds, and each atom's virtual phases by then."""

    start: float
    frames: list[np.ndarray]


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
    places = []
    for part in parts:
        frames = local_frames(device, frame)
        steps += after_frames(part.steps, frames)
        places.append(_Place(start, frames))
        frame = add_frames(frame, part.frame)
        start += part.duration
    goal = _joined_goal(parts, len(encoding))
    return {
        "atom": device,
        "written_for": written_for,
        "steps": steps,
        "frame": frame,
        "encoding": encoding,
        **as_fields(goal),
        "instrument": _common_instrument(parts),
        **_joined_claims(parts, places, goal),
    }


def _joined_claims(parts: tuple[Sequence, ...], places: list[_Place], goal: Goal | None) -> dict[str, Any]:
    """The notes and records. A part's figures stay only where the others are known to leave them true."""
    # A bare wait or virtual gate needs no tuning, unless a coupling acts all the while.
    coupled = parts[0].atom.static.any()
    played = [k for k, part in enumerate(parts) if part.duration and (coupled or part.pulses)] or [0]
    distinct = {id(part): part for part in parts}
    cleared = {key: claims_after_change(part) for key, part in distinct.items()}
    claims, first = [cleared[id(part)] for part in parts], played[0]
    main = parts[first]
    if len(parts) == 1 or (len(played) == 1 and _keeps_its_score(parts, first, places[first], goal)):
        if sum(bool(part.duration) for part in parts) <= 1:
            claims[first] = claims_of(main)
        elif main.calibration:
            claims[first] = claims[first] | {"calibration": main.calibration.before_a_wait()}
    moved = any(_is_spoiled_by_moving(part, place) for part, place in zip(parts, places, strict=True))
    late = [parts[k].robustness for k in played if places[k].start]
    return {
        "notes": dict.fromkeys(note for each in claims for note in each["notes"]).keys(),
        "calibration": _joined_calibration([claims[k]["calibration"] for k in played], moved),
        "robustness": _joined_robustness(
            [claims[k]["robustness"] for k in played],
            any(record.depends_on_the_start for record in late if record),
        ),
    }


def _keeps_its_score(parts: tuple[Sequence, ...], index: int, place: _Place, goal: Goal | None) -> bool:
    """Whether the whole misses its target just as the part at `index` does, if no noise acts."""
    main = parts[index]
    if place.start or goal is None or goal.is_a_gate != (main.initial is None):
        return False
    if not all(_is_exact_without_pulses(part) for k, part in enumerate(parts) if k != index):
        return False
    model = main.calibration.model if main.calibration else "rwa"
    if model == "played" and np.concatenate(place.frames).any():  # other phases are rounded to other samples
        return False
    free = bool(main.calibration and main.calibration.free_waveforms)
    return keeps_its_crosstalk(main.atom, main.steps, model, *place, free)


def _is_exact_without_pulses(part: Sequence) -> bool:
    """Whether it only waits, and its frame is its target."""
    if part.initial is not None or not all(isinstance(step, Delay) for step in part.steps):
        return False
    if part.target is None:
        return not part.frame.any()
    miss = part.target * np.exp(-1j * part.frame[list(part.encoding)])
    return np.allclose(miss, miss[0, 0] * np.eye(len(miss)), rtol=0, atol=1e-12)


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


def _joined_goal(parts: tuple[Sequence, ...], size: int) -> Goal | None:
    if all(part.target is None for part in parts):
        return None
    goal = goal_of(None, np.eye(size))
    for part in parts:
        is_a_wait = not part.frame.any() and all(isinstance(step, Delay) for step in part.steps)
        if part.target is not None or not is_a_wait:
            goal = goal and goal.then(goal_of(part.initial, part.target))
    return goal


def _is_spoiled_by_moving(part: Sequence, place: _Place) -> bool:
    """Only a running tone, which an older file may hold, can tie a portable gate to its start."""
    record = part.calibration
    if record is None or record.spoiled:
        return False
    model = "rwa" if record.portable else record.model
    return not keeps_its_crosstalk(part.atom, part.steps, model, *place, record.free_waveforms)


def _joined_calibration(records: list[Calibration | None], moved: bool) -> Calibration | None:
    known = [record for record in records if record]
    if not known:
        return None
    cause, free = "", any(record.free_waveforms for record in known)
    if moved and free:
        cause = "free waveforms hold only back to back, and not after a wait, a virtual phase or other pulses"
    elif moved:
        cause = "a calibration that is not portable holds neither for a later start nor after virtual phases"
    elif len({record.model for record in known}) > 1:
        cause = "its parts were calibrated under different models"
    elif len(known) < len(records) and not all(record.spoiled for record in known):
        cause = "it was joined with steps that are not calibrated"
    if cause:
        spoiled = replace(known[0].spoiled_by(cause), free_waveforms=free)
        remedy = "Calibrate the result, or each part with portable=True"
        if free:
            remedy = "Make every part with optimal_control under one model: a wait as the identity, a phase in a target"
        warn(f"{spoiled.note} {remedy}")
        return spoiled
    # The parts' weakest claim holds for the whole.
    weakest = min(known, key=lambda record: (not record.spoiled, record.portable))
    return replace(weakest, free_waveforms=True) if free else weakest


def _joined_robustness(records: list[Robustness | None], moved: bool) -> Robustness | None:
    known = [record for record in records if record]
    if not known:
        return None
    if earlier := [record for record in known if record.spoiled]:
        return earlier[0]
    remedy = "Compile every part with the same `robust`"
    if len(known) < len(records):
        cause = "they were joined with pulses that are not"
    elif len({(record.method, record.against) for record in known}) > 1:
        cause = "their parts were made robust against different errors"
    elif moved:
        cause = "against a detuning or a triggered hum they hold only from t = 0"
        remedy = "Join first, and give the whole to `calibrate` with the same `robust`"
    else:
        return known[0]
    spoiled = known[0].spoiled_by(cause)
    warn(f"{spoiled.note} {remedy}")
    return spoiled
