"""A trap as plain tables and lists, which trap files and sequence files share."""

from collections.abc import Callable
from typing import Any

from pulses.devices.atom import Atom
from pulses.devices.trap import Mode, Trap
from pulses.files.atom_fields import Reader, atom_to_fields
from pulses.files.documents import fields, place
from pulses.support import checks

MODE_UNITS = {"frequency": "Hz", "t2": "s"}
_MODE_OPTIONS = ("mean", "heating", "t2", "cutoff")


def trap_to_fields(trap: Trap) -> dict[str, Any]:
    """The trap in SI numbers, without the optional fields that are empty."""
    return {
        "name": trap.name,
        **({"source": trap.source} if trap.source else {}),
        "ions": list(map(atom_to_fields, trap.ions)),
        "modes": list(map(_mode_to_fields, trap.modes)),
    }


def trap_from_fields(value: Any, read: Reader, read_ions: Callable[[Any], list[Atom]]) -> Trap:
    """The trap that `value` describes. `read` takes each quantity, and `read_ions` each entry of its ions."""
    given = fields(value, ("ions", "modes"), ("name", "source"))
    ions, modes = [], []
    for k, entry in enumerate(checks.items(given.pop("ions"), "'ions'")):
        with place(f"ions[{k}]"):
            ions += read_ions(entry)
    for k, entry in enumerate(checks.items(given.pop("modes"), "'modes'")):
        with place(f"modes[{k}]"):
            mode = fields(entry, ("frequency", "lamb_dicke"), _MODE_OPTIONS)
            mode |= {key: read(mode[key], unit, key) for key, unit in MODE_UNITS.items() if key in mode}
            modes.append(Mode(**mode))
    return Trap(ions, modes, **given)


def _mode_to_fields(mode: Mode) -> dict[str, Any]:
    used = {name: getattr(mode, name) for name in _MODE_OPTIONS if getattr(mode, name)}
    factors = list(mode.lamb_dicke) if isinstance(mode.lamb_dicke, tuple) else mode.lamb_dicke
    return {"frequency": mode.frequency, "lamb_dicke": factors, **used}
