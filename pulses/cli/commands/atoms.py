"""`pulses atoms`: list the presets, or show one atom or trap."""

from argparse import Namespace

import pulses as ps
from pulses.cli import terminal
from pulses.files.atom_file import preset_names
from pulses.files.presets import TRAPS, names_in
from pulses.files.trap_file import load_atom_or_trap
from pulses.support.tables import Table, counted


def execute(args: Namespace) -> None:
    """Run the command."""
    if args.name is not None:
        terminal.show(load_atom_or_trap(args.name))
        return
    hint = "`pulses atoms NAME` shows one, with the source of its numbers."
    terminal.show(
        Table(
            "Preset atoms and traps", (), [_row(name) for name in preset_names() + names_in(TRAPS)], (hint,)
        ).text()
    )


def _row(name: str) -> tuple[str, ...]:
    atom = load_atom_or_trap(name)
    source = atom.source.partition("\n")[0]
    if isinstance(atom, ps.Trap):
        return name, counted(len(atom.ions), "ion"), counted(len(atom.modes), "mode"), source
    return name, counted(atom.n, "level"), counted(len(atom.transitions), "transition"), source
