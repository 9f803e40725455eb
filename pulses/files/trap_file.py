"""Traps as TOML files, and the presets that ship as such files."""

from os import PathLike
from pathlib import Path
from typing import Any

import tomli_w

from pulses.devices.atom import Atom
from pulses.devices.trap import Trap
from pulses.errors import InputError
from pulses.files import atom_file
from pulses.files.atom_fields import atom_from_fields, atom_to_fields
from pulses.files.documents import read_document, table
from pulses.files.presets import PRESETS, TRAPS, locate, names_in
from pulses.files.trap_fields import trap_from_fields, trap_to_fields
from pulses.support import checks, units

FORMAT = "trap"
VERSION = 1


def load_trap(name_or_path: str | PathLike[str]) -> Trap:
    """A preset by its name, or a TOML file. A trap with no `name` takes its file's."""
    path = locate(name_or_path, "trap", TRAPS, PRESETS)
    with read_document(path, _newest) as document:
        if not atom_file.is_trap(document):
            raise InputError("it has no ions or modes. If it is an atom, use Atom.load, and give it to Trap")
        return _trap(document, path)


def load_atom_or_trap(name_or_path: str | PathLike[str]) -> Atom | Trap:
    """Whichever it is. The file is read only once, since it may be a pipe."""
    path = locate(name_or_path, "atom", PRESETS, TRAPS)
    with read_document(path, _newest) as document:
        return (_trap if atom_file.is_trap(document) else atom_file.atom_in)(document, path)


def save_trap(trap: Trap, path: str | PathLike[str]) -> None:
    """Write a trap with its ions inline, and with every digit. A failure leaves an earlier file whole."""
    head: dict[str, Any] = {"format": FORMAT, "version": VERSION} | trap_to_fields(trap)
    ions, modes, tables = head.pop("ions"), head.pop("modes"), []
    are_twins = len(ions) == 2 and ions[0] == ions[1]
    for ion in trap.ions[:1] if are_twins else trap.ions:
        atom_file.check_lines(ion)
        own = ({"count": 2} if are_twins else {}) | atom_to_fields(ion)
        tables.append("[[ions]]\n" + atom_file.atom_as_toml(own, "ions."))
    for mode in modes:
        by_line = {"lamb_dicke": mode.pop("lamb_dicke")} if isinstance(mode["lamb_dicke"], dict) else {}
        inner = tomli_w.dumps(by_line).replace("[lamb_dicke]", "\n[modes.lamb_dicke]", 1)
        tables.append(f"[[modes]]\n{atom_file.as_toml(mode)}{inner}")
    atom_file.write_toml("\n".join([atom_file.as_toml(head), *tables]), path)


def _newest(document: dict[str, Any]) -> int:
    return VERSION if atom_file.is_trap(document) else atom_file.VERSION


def _trap(document: dict[str, Any], path: Path) -> Trap:
    given = {"name": path.stem} | document
    if given.pop("format", None) != FORMAT:
        raise InputError(f'a trap\'s file needs format = "{FORMAT}" at the top')
    return trap_from_fields(given, units.parse, lambda entry: _ions(entry, path.parent))


def _ions(entry: Any, folder: Path) -> list[Atom]:
    """A preset's name, a path from the trap's folder, or an atom's fields with a `count`."""
    if isinstance(entry, str):
        is_preset = entry in names_in(PRESETS) + names_in(TRAPS)
        is_bare = not Path(entry).suffix and not (folder / entry).exists()  # perhaps a preset, misspelt
        return [atom_file.load_atom(entry if is_preset or is_bare else folder / entry)]
    given = dict(table(entry))
    count = checks.integer(given.pop("count", 1), "the count", 1, 2)
    return [atom_from_fields(given, units.parse)] * count
