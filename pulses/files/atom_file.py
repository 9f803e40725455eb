"""Atoms as TOML files, and the presets that ship as such files."""

import math
import re
from decimal import Decimal
from os import PathLike
from typing import Any

import numpy as np
import tomli_w

from pulses.devices.atom import Atom
from pulses.devices.levels import LEVEL_UNITS, line_name
from pulses.errors import InputError
from pulses.files.atom_fields import atom_from_fields, atom_to_fields, device_version
from pulses.files.documents import read_document
from pulses.files.presets import PRESETS, locate, names_in
from pulses.support import units
from pulses.support.writing import replacing

VERSION = 3
_UNITS = LEVEL_UNITS | {"max_rabi": "Hz", "time": "s"}
_LOST_IN_READING = re.compile("[\x85\u2028\u2029\ufeff]")  # taken for line ends, or for a byte order mark


def preset_names() -> list[str]:
    """The names of the atoms that come with the package."""
    return names_in(PRESETS)


def load_atom(name_or_path: str | PathLike[str]) -> Atom:
    """A preset by its name, or a TOML file. An atom with no `name` takes its file's."""
    path = locate(name_or_path, PRESETS, "atom")
    with read_document(path, VERSION) as document:
        return atom_from_fields({"name": path.stem} | document, units.parse)


def save_atom(atom: Atom, path: str | PathLike[str]) -> None:
    """Write an atom in the oldest version that holds it, with every digit. A failure leaves an earlier file whole."""
    for line in atom.lines:
        if line != line_name(line, "a line"):
            raise InputError(f"an atom file cannot keep the blanks in the line {line!r}: rename it")
    head: dict[str, Any] = {"version": device_version(atom)} | atom_to_fields(atom)
    lists = {key: head.pop(key) for key in ("levels", "transitions", "coherence") if head.get(key)}
    tables = [f"[[{key}]]\n{_as_toml(entry)}" for key, entries in lists.items() for entry in entries]
    text = _LOST_IN_READING.sub(lambda sign: f"\\u{ord(sign[0]):04x}", "\n".join([_as_toml(head), *tables]))
    with replacing(path) as scratch:
        try:
            scratch.write_bytes(text.encode())
        except UnicodeEncodeError as error:
            raise InputError(f"cannot write {path}: the atom's text is not valid Unicode: {error}") from None


def _as_toml(table: dict[str, Any]) -> str:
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
