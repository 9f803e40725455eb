"""Finding a TOML file that ships with the package by its name, or the user's own by its path."""

from __future__ import annotations

import os
from os import PathLike
from pathlib import Path

from pulses.errors import InputError
from pulses.files.documents import suggestion
from pulses.support import checks

PRESETS = Path(__file__).parent.parent / "devices" / "presets"
TRAPS = PRESETS / "traps"


def names_in(folder: Path) -> list[str]:
    """The names of the presets in a folder."""
    return sorted(file.stem for file in folder.glob("*.toml"))


def locate(name_or_path: str | PathLike[str], kind: str, *folders: Path) -> Path:
    """The file of a preset in one of `folders`, or else the path as given. `kind` is such as "atom"."""
    if not isinstance(name_or_path, str | PathLike):
        raise InputError(
            f"{'an' if kind[0] in 'aeiou' else 'a'} {kind} is loaded by a preset's name or a path, "
            f"but got {checks.shown(name_or_path)}"
        )
    for folder in folders:
        if name_or_path in names_in(folder):
            return folder / f"{name_or_path}.toml"
    names = [name for folder in folders for name in names_in(folder)]
    path = Path(name_or_path)
    if isinstance(name_or_path, str) and not (path.suffix or path.parent.name or os.path.isfile(path)):
        raise InputError(
            f"unknown {kind} {checks.shown(name_or_path)}{suggestion(name_or_path, names)}: "
            f"give a TOML file, or one of the presets {', '.join(names)}"
        )
    return path
