"""Gate sets as JSON files. The atom, the instrument and each pulse are written as in a sequence file."""

from __future__ import annotations

from os import PathLike
from typing import Any

from pulses.errors import InputError
from pulses.files.atom_fields import device_version
from pulses.files.documents import fields, numbers, place, read_document, write_json
from pulses.files.instrument_file import instrument_from_fields, instrument_to_fields
from pulses.files.sequence_file import device_from_fields, device_to_fields
from pulses.files.step_fields import step_to_fields, steps_from_fields
from pulses.sequences.gate_set import CalibratedPulse, GateSet
from pulses.support import checks

FORMAT = "pulses.gate_set"
VERSION = 2  # which adds what version 3 adds to an atom and to an envelope
_FIGURES = ("infidelity", "total", "tolerance")


def save_gate_set(gate_set: GateSet, path: str | PathLike[str]) -> None:
    """Write a gate set with its atom, keeping every digit. A failure leaves an earlier file whole."""
    write_json(gate_set_to_fields(gate_set), path)


def load_gate_set(path: str | PathLike[str]) -> GateSet:
    """Read a gate set file. A field that is unknown or given twice is refused."""
    with read_document(path, VERSION, FORMAT) as document:
        return gate_set_from_fields(document)


def gate_set_to_fields(gate_set: GateSet) -> dict[str, Any]:
    """The document, without the fields that are None."""
    is_held = any(each.pulse.envelope.held for each in gate_set.pulses)
    return _without_none(
        format=FORMAT,
        version=2 if is_held or device_version(gate_set.atom) == 3 else 1,
        model=gate_set.model,
        **{name: getattr(gate_set, name) for name in _FIGURES},
        atom=device_to_fields(gate_set.atom),
        instrument=gate_set.instrument and instrument_to_fields(gate_set.instrument),
        encoding=list(gate_set.encoding),
        pulses=list(map(_pulse_to_fields, gate_set.pulses)),
    )


def gate_set_from_fields(document: Any) -> GateSet:
    """The gate set that a document describes."""
    required = ("format", "version", "model", "atom", "encoding", "pulses")
    given = fields(document, required, ("instrument", *_FIGURES))
    with place("atom"):
        atom: Any = device_from_fields(given["atom"])
    with place("instrument"):
        instrument = instrument_from_fields(given["instrument"]) if "instrument" in given else None
    pulses = []
    for k, entry in enumerate(checks.items(given["pulses"], "'pulses'")):
        with place(f"pulses[{k}]"):
            pulses.append(_pulse_from_fields(entry))
    encoding = [
        checks.integer(k, "a level of the encoding") for k in checks.items(given["encoding"], "'encoding'")
    ]
    figures = {name: given.get(name) for name in _FIGURES}
    return GateSet(atom, tuple(encoding), given["model"], tuple(pulses), instrument=instrument, **figures)


def _pulse_to_fields(each: CalibratedPulse) -> dict[str, Any]:
    step = step_to_fields(each.pulse)
    return _without_none(angle=each.angle, infidelity=each.infidelity, **step, frame=list(each.frame))


def _pulse_from_fields(value: Any) -> CalibratedPulse:
    step_fields = ("type", "duration", "envelope", "tones")
    given = fields(value, ("angle", *step_fields, "frame"), ("infidelity",))
    try:
        (pulse,) = steps_from_fields([{name: given[name] for name in step_fields}], "step", ("pulse",))
    except InputError as error:
        raise InputError(str(error).removeprefix("step[0]: ")) from None
    frame = tuple(numbers(given["frame"], "frame"))
    return CalibratedPulse(given["angle"], pulse, frame, given.get("infidelity"))


def _without_none(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
