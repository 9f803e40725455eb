"""Atoms as TOML files, and the presets that ship as such files."""

import math
import re
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from pulses.devices.atom import Atom
from pulses.devices.levels import LEVEL_UNITS, line_name
from pulses.errors import InputError
from pulses.files.atom_fields import atom_from_fields, atom_to_fields, device_version
from pulses.files.documents import read_document
from pulses.files.presets import PRESETS, TRAPS, locate, names_in
from pulses.files.trap_fields import MODE_UNITS
from pulses.support import units
from pulses.support.writing import replacing

VERSION = 3
_UNITS = LEVEL_UNITS | {"max_rabi": "Hz", "time": "s"} | MODE_UNITS
_LOST_IN_READING = re.compile("[\x85\u2028\u2029\ufeff]")  # taken for line ends, or for a byte order mark


def preset_names() -> list[str]:
    """The names of the atoms that come with the package."""
    return names_in(PRESETS)


def load_atom(name_or_path: str | PathLike[str]) -> Atom:
    """A preset by its name, or a TOML file. An atom with no `name` takes its file's."""
    path = locate(name_or_path, "atom", PRESETS, TRAPS)
    with read_document(path, VERSION) as document:
        if is_trap(document):
            raise InputError("this is a trap, but one atom is needed here. In Python, Trap.load reads a trap")
        return atom_in(document, path)


def is_trap(document: dict[str, Any]) -> bool:
    """Whether a TOML file is meant for a trap, even if it does not say so."""
    return document.get("format") == "trap" or "ions" in document


def atom_in(document: dict[str, Any], path: Path) -> Atom:
    """The atom that the file at `path` describes."""
    return atom_from_fields({"name": path.stem} | document, units.parse)


def save_atom(atom: Atom, path: str | PathLike[str]) -> None:
    """Write an atom in the oldest version that holds it, with every digit. A failure leaves an earlier file whole."""
    check_lines(atom)
    write_toml(atom_as_toml({"version": device_version(atom)} | atom_to_fields(atom)), path)


def check_lines(atom: Atom) -> None:
    """Refuse a line whose name would be read back as another."""
    for line in atom.lines:
        if line != line_name(line, "a line"):
            raise InputError(f"an atom file cannot keep the blanks in the line {line!r}: rename it")


def atom_as_toml(given: dict[str, Any], prefix: str = "") -> str:
    """An atom's fields as text, with `prefix` before the names of its tables."""
    head = dict(given)
    lists = {key: head.pop(key) for key in ("levels", "transitions", "coherence") if head.get(key)}
    tables = [f"[[{prefix}{key}]]\n{as_toml(entry)}" for key, entries in lists.items() for entry in entries]
    return "\n".join([as_toml(head), *tables])


def write_toml(text: str, path: str | PathLike[str]) -> None:
    """Write an atom's or a trap's text. A failure leaves an earlier file whole."""
    text = _LOST_IN_READING.sub(lambda sign: f"\\u{ord(sign[0]):04x}", text)
    with replacing(path) as scratch:
        try:
            scratch.write_bytes(text.encode())
        except UnicodeEncodeError as error:
            raise InputError(f"cannot write {path}: the atom's text is not valid Unicode: {error}") from None


def as_toml(table: dict[str, Any]) -> str:
    """A line for each field. tomli-w would give each entry of a list of numbers a line too."""
    lines = []
    for key, value in table.items():
        if key in _UNITS and value:
            value = _with_unit(value, _UNITS[key])
        elif key == "decays_to" and value[0][1] == 1 and len(value) == 1:
            value = value[0][0]
        if isinstance(value, list):
            lines.append(f"{key} = {value}\n")
        else:
            lines.append(tomli_w.dumps({key: value}, multiline_strings=key == "source"))
    return "".join(lines)


def _with_unit(value: float, unit: str) -> str:
    """Such as '4.10595 GHz'. The decimal point is moved, since a division would round."""
    size, name = (1e10, "MHz/G") if unit == "Hz/T" else units.scale(value, unit)
    digits, exponent = np.format_float_scientific(value, trim="-").split("e")
    power = int(exponent) - round(math.log10(size))
    return f"{Decimal(f'{digits}e{power}'):{'f' if abs(power) < 7 else 'e'}} {name}"
