"""Atoms from TOML files, and the presets that ship as such files."""

from os import PathLike

from pulses.devices.atom import Atom
from pulses.files.atom_fields import atom_from_fields
from pulses.files.documents import read_document
from pulses.files.presets import PRESETS, locate, names_in
from pulses.support import units

VERSION = 2  # which lets several lines couple the same two levels


def preset_names() -> list[str]:
    """The names of the atoms that come with the package."""
    return names_in(PRESETS)


def load_atom(name_or_path: str | PathLike[str]) -> Atom:
    """A preset by its name, or a TOML file. An atom with no `name` takes its file's."""
    path = locate(name_or_path, PRESETS, "atom")
    with read_document(path, VERSION) as document:
        return atom_from_fields({"name": path.stem} | document, units.parse)
