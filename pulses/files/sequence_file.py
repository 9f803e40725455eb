"""Sequences as JSON files. `sequence.schema.json` describes version 1, and `sequence-N.schema.json` those to N."""

from os import PathLike
from typing import Any

import numpy as np

from pulses.devices.atom import Atom
from pulses.devices.device import Device
from pulses.devices.instrument import Instrument
from pulses.devices.pair import Pair
from pulses.devices.trap import Trap
from pulses.errors import InputError
from pulses.files.atom_fields import atom_from_fields, atom_to_fields, device_version
from pulses.files.documents import fields, numbers, place, read_document, write_json
from pulses.files.instrument_file import instrument_from_fields, instrument_to_fields
from pulses.files.record_fields import record_from_fields, record_to_fields
from pulses.files.step_fields import needs_version_2, step_to_fields, steps_from_fields
from pulses.files.trap_fields import trap_from_fields, trap_to_fields
from pulses.sequences.records import Calibration, Robustness, records_in_notes
from pulses.sequences.sequence import Sequence, checked_sequence
from pulses.sequences.timing import placed
from pulses.support import checks

FORMAT = "pulses.sequence"
VERSION = 3
# The optional fields of a sequence, besides those of its hardware.
CONTENT = ("encoding", "initial", "target", "frame", "notes", "calibration", "robustness", "written_for")


def save_sequence(sequence: Sequence, path: str | PathLike[str]) -> None:
    """Write a sequence with its atom, keeping every digit. A failure leaves an earlier file whole."""
    write_json(sequence_to_fields(checked_sequence(sequence)), path)


def load_sequence(path: str | PathLike[str]) -> Sequence:
    """Read a sequence file. A field that is unknown or given twice is refused."""
    with read_document(path, VERSION, FORMAT) as document:
        return sequence_from_fields(document)


def sequence_to_fields(sequence: Sequence) -> dict[str, Any]:
    """The document, in the oldest version that holds it, so that older installations can read it."""
    content = content_to_fields(sequence)
    notes = {"notes": content["notes"]} if sequence.notes else {}  # they come first, for a reader
    document = {"format": FORMAT, "version": 1, **notes, **hardware_to_fields(sequence), **content}
    for_device = device_version(sequence.atom)
    needs_version_3 = (
        for_device == 3
        or sequence.written_for
        or (sequence.calibration and sequence.calibration.free_waveforms)
        or any(pulse.envelope.held for pulse in sequence.pulses)
        or any(
            not part.duration and part.kind != "delay"
            for step in sequence.steps
            for _, _, part in placed(step)
        )
    )
    if (
        needs_version_3
        or records_in_notes(sequence.notes) != (sequence.calibration, sequence.robustness)
        or {"initial", "instrument"} & document.keys()
        or for_device == 2
        or any(map(needs_version_2, document["steps"]))
    ):
        document["version"] = 3 if needs_version_3 else 2
        document |= records_to_fields(sequence)
    return document


def hardware_to_fields(sequence: Sequence) -> dict[str, Any]:
    """The device and any instrument, which an experiment's sequences share."""
    instrument = {"instrument": instrument_to_fields(sequence.instrument)} if sequence.instrument else {}
    return {"atom": device_to_fields(sequence.atom), **instrument}


def content_to_fields(sequence: Sequence) -> dict[str, Any]:
    """All but the hardware and the records."""
    return {
        **({"notes": list(sequence.notes)} if sequence.notes else {}),
        **({"written_for": device_to_fields(sequence.written_for)} if sequence.written_for else {}),
        "encoding": list(sequence.encoding),
        **({} if sequence.initial is None else {"initial": _pairs(sequence.initial)}),
        "target": None if sequence.target is None else _pairs(sequence.target),
        "steps": [step_to_fields(step) for step in sequence.steps],
        "frame": sequence.frame.tolist(),
    }


def records_to_fields(sequence: Sequence) -> dict[str, Any]:
    """The records that the sequence has."""
    records = {"calibration": sequence.calibration, "robustness": sequence.robustness}
    return {name: record_to_fields(record) for name, record in records.items() if record}


def sequence_from_fields(document: Any) -> Sequence:
    """The sequence that a document of any version describes."""
    given = fields(document, ("format", "version", "atom", "steps"), ("instrument", *CONTENT))
    return sequence_from_content(given, *hardware_from_fields(given))


def hardware_from_fields(given: dict[str, Any]) -> tuple[Device, Instrument | None]:
    """The device and the instrument that a document describes."""
    with place("atom"):
        device = device_from_fields(given["atom"])
    with place("instrument"):
        return device, instrument_from_fields(given["instrument"]) if "instrument" in given else None


def sequence_from_content(given: dict[str, Any], device: Device, instrument: Instrument | None) -> Sequence:
    """The sequence with these steps and fields of `CONTENT`, on this hardware."""
    with place("written_for"):
        written_for = device_from_fields(given["written_for"]) if "written_for" in given else None
    notes = [checks.text(note, "a note") for note in checks.items(given.get("notes", ()), "the notes")]
    calibration, robustness = records_in_notes(notes if given.get("version") == 1 else ())
    if "calibration" in given:
        with place("calibration"):
            calibration = record_from_fields(given["calibration"], Calibration)
    if "robustness" in given:
        with place("robustness"):
            robustness = record_from_fields(given["robustness"], Robustness)
    read_target = _ket if "initial" in given else _matrix
    return Sequence(
        device,
        steps_from_fields(given["steps"], "steps"),
        frame=numbers(given["frame"], "frame") if "frame" in given else None,
        encoding=_encoding(given["encoding"]) if "encoding" in given else None,
        initial=_ket(given["initial"], "initial") if "initial" in given else None,
        target=None if given.get("target") is None else read_target(given["target"], "target"),
        notes=notes,
        instrument=instrument,
        calibration=calibration,
        robustness=robustness,
        written_for=written_for,
    )


def device_to_fields(device: Device) -> dict[str, Any]:
    """An atom, a pair or a trap in SI numbers."""
    if isinstance(device, Trap):
        return trap_to_fields(device)
    if not isinstance(device, Pair):
        return atom_to_fields(device)
    pair = {"atoms": list(map(atom_to_fields, device.atoms)), "shifts": list(map(list, device.shifts))}
    return {**pair, "always_on": True} if device.always_on else pair


def device_from_fields(value: Any) -> Device:
    """The atom, pair or trap that `value` describes."""
    if isinstance(value, dict) and {"ions", "modes"} & value.keys():
        return trap_from_fields(value, _si_number, lambda entry: [_atom(entry)])
    if not isinstance(value, dict) or not {"atoms", "shifts"} & value.keys():
        return _atom(value)
    given = fields(value, ("atoms", "shifts"), ("always_on",))
    atoms = []
    for k, entry in enumerate(checks.items(given["atoms"], "'atoms'")):
        with place(f"atoms[{k}]"):
            atoms.append(_atom(entry))
    if len(atoms) != 2:
        raise InputError(f"a pair needs two atoms, but has {len(atoms)}")
    rows = checks.items(given["shifts"], "'shifts'")
    shifts = [numbers(row, f"shifts[{a}]") for a, row in enumerate(rows)]
    return Pair(*atoms, shifts=shifts, always_on=given.get("always_on", False))


def _atom(value: Any) -> Atom:
    return atom_from_fields(value, _si_number, exact_lines=True)


def _si_number(value: Any, unit: str, name: str) -> float:
    return checks.number(value, f"{name} (in {unit})")


def _encoding(value: Any) -> list[int]:
    return [checks.integer(level, "a level of the encoding") for level in checks.items(value, "'encoding'")]


def _pairs(values: np.ndarray) -> list:
    return np.stack([values.real, values.imag], axis=-1).tolist()


def _matrix(value: Any, name: str) -> list[list[complex]]:
    return [_ket(row, f"{name}[{a}]") for a, row in enumerate(checks.items(value, repr(name)))]


def _ket(value: Any, name: str) -> list[complex]:
    return [_complex(entry, f"{name}[{b}]") for b, entry in enumerate(checks.items(value, name))]


def _complex(value: Any, name: str) -> complex:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"{name} must be a complex number as [re, im], but is {checks.shown(value)}")
    return complex(*numbers(value, name))
