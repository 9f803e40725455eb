"""An atom as plain tables and lists, which atom files and sequence files share."""

import re
from collections.abc import Callable
from typing import Any

from pulses.devices.atom import Atom, pair_name
from pulses.devices.device import Device
from pulses.devices.levels import LEVEL_UNITS, Level, Transition
from pulses.devices.pair import Pair
from pulses.errors import InputError
from pulses.files.documents import closest, fields, place, table
from pulses.support import checks

Reader = Callable[[Any, str, str], float]  # (value, SI unit, name), like `units.parse`

_ATOM_OPTIONS = ("name", "budget", "source")


def device_version(device: Device) -> int:
    """The oldest version of atom files and sequence files that holds this device."""
    atoms = device.atoms
    if device.modes or any(
        atom.coherence or any(level.parity_shift for level in atom.levels) for atom in atoms
    ):
        return 3
    several_lines = any(atom.line_to_name(t) is not None for atom in atoms for t in atom.transitions)
    return 2 if several_lines or (isinstance(device, Pair) and device.always_on) else 1


def atom_to_fields(atom: Atom) -> dict[str, Any]:
    """The atom in SI numbers, without the optional fields that are empty."""
    coherence = [{"levels": list(pair), "time": time} for pair, time in atom.coherence.items()]
    return {
        "name": atom.name,
        "budget": atom.budget,
        **({"source": atom.source} if atom.source else {}),
        "levels": [_level_to_fields(level) for level in atom.levels],
        "transitions": [_transition_to_fields(transition) for transition in atom.transitions],
        **({"coherence": coherence} if coherence else {}),
    }


def atom_from_fields(value: Any, read: Reader, *, exact_lines: bool = False) -> Atom:
    """The atom that `value` describes, with each quantity taken by `read`.

    With `exact_lines`, the lines' names keep their blanks: a saved sequence may count on their separate budgets.
    """
    given = fields(value, ("levels", "transitions"), (*_ATOM_OPTIONS, "coherence"))
    entries = checks.items(given.pop("levels"), "'levels'")
    checks.dimension(len(entries), "the number of an atom's levels")
    labels = [str(entry.get("label", "")) if isinstance(entry, dict) else "" for entry in entries]
    levels, transitions = [], []
    for k, entry in enumerate(entries):
        with place(f"levels[{k}]"):
            levels.append(_level(entry, labels, read))
    for k, entry in enumerate(checks.items(given.pop("transitions"), "'transitions'")):
        with place(f"transitions[{k}]"):
            transitions.append(_transition(entry, labels, read))
            if exact_lines and "line" in entry:
                checks.settle(transitions[-1], line=entry["line"])
    coherence: dict[tuple[int, int], float] = {}
    for k, entry in enumerate(checks.items(given.pop("coherence", ()), "'coherence'")):
        with place(f"coherence[{k}]"):
            pair, time = _coherence_time(entry, labels, read)
            if pair in coherence:
                raise InputError(f"the coherence time of levels {pair_name(pair)} is given twice: keep one")
            coherence[pair] = time
    return Atom(levels, transitions, coherence=coherence, **given)


def _level_to_fields(level: Level) -> dict[str, Any]:
    optional = {
        "sensitivity": level.sensitivity,
        "t1": level.t1,
        "t2": level.t2,
        "decays_to": [list(branch) for branch in level.decays_to],
        "parity_shift": level.parity_shift,
    }
    return {"label": level.label, "energy": level.energy} | {k: v for k, v in optional.items() if v}


def _transition_to_fields(transition: Transition) -> dict[str, Any]:
    always = {"levels": list(transition.levels), "max_rabi": transition.max_rabi, "line": transition.line}
    return always | ({"phase": transition.phase} if transition.phase else {})


def _level(value: Any, labels: list[str], read: Reader) -> Level:
    given = fields(
        _entry(value), ("energy",), ("label", "sensitivity", "t1", "t2", "decays_to", "parity_shift")
    )
    given |= {key: read(given[key], unit, key) for key, unit in LEVEL_UNITS.items() if key in given}
    match given.get("decays_to", []):
        case dict(ratios):
            given["decays_to"] = [(_level_number(_unquoted(k), labels), r) for k, r in ratios.items()]
        case list():
            pass  # pairs of a level and its ratio, as `Level` takes them
        case end:
            given["decays_to"] = _level_number(end, labels)
    return Level(**given)


def _transition(value: Any, labels: list[str], read: Reader) -> Transition:
    given = fields(_entry(value), ("levels", "max_rabi"), ("line", "phase"))
    given["levels"] = [_level_number(k, labels) for k in checks.items(given["levels"], "'levels'")]
    given["max_rabi"] = read(given["max_rabi"], "Hz", "max_rabi")
    return Transition(**given)


def _coherence_time(value: Any, labels: list[str], read: Reader) -> tuple[tuple[int, int], float]:
    given = fields(_entry(value), ("levels", "time"))
    levels = [_level_number(k, labels) for k in checks.items(given["levels"], "'levels'")]
    return checks.level_pair(levels, "a coherence time"), read(given["time"], "s", "time")


def _entry(value: Any) -> dict[str, Any]:
    """TOML puts a line at the end of a file into the last level or transition, which surprises people."""
    for key in (*_ATOM_OPTIONS[1:], "coherence"):
        if key in table(value):
            raise InputError(f"{key!r} is a field of the whole atom: move it above the first level")
    return value


def _unquoted(key: str) -> int | str:
    return int(key) if re.fullmatch("[0-9]{1,9}", key) else key


def _level_number(value: Any, labels: list[str]) -> int:
    known = f"levels go by their numbers, 0 to {len(labels) - 1}"
    if isinstance(value, str):
        label = closest(value, labels)
        hint = f" (did you mean {labels.index(label)}, labelled {checks.shown(label)}?)" if label else ""
        raise InputError(f"unknown level {checks.shown(value)}{hint}: {known}, without quotes")
    if not 0 <= checks.integer(value, "a level's number", None) < len(labels):
        raise InputError(f"unknown level {checks.shown(value)}: {known}")
    return value
