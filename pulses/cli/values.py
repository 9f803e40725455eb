"""The text of flags as gates, atoms, levels and ranges."""

import inspect
import os
import re
from argparse import Namespace
from collections.abc import Callable
from typing import Any

import numpy as np

from pulses import limits
from pulses.algebra import gates, recipes
from pulses.algebra.unitary import as_unitary
from pulses.devices.atom import Atom
from pulses.devices.device import Device
from pulses.devices.instrument import Instrument
from pulses.devices.noise import UNITS, Noise, checked_noise, decoheres
from pulses.devices.pair import Pair
from pulses.errors import InputError, warn
from pulses.files.matrix_file import load_matrix
from pulses.files.noise_file import parse_noise
from pulses.support import checks, units

PAIR_FLAGS = ("partner", "chi", "shifts", "always_on")
ION_FLAGS = ("mode", "ms_duration")
NO_DECAY = "as no level of the atom has a t1 or a t2"

_GATES = {
    "W": "walsh_hadamard",
    "qft": "qft",
    "shift": "shift",
    "clock": "clock",
    "K": "reflection",
}
_CIRCUITS = ("csum", "exchange")
_FOR_KETS = "use `pulses prepare` or `pulses run --prepare`, or give `pulses control` that flag"


def given(args: Namespace, *names: str) -> dict[str, Any]:
    """Those of the named flags that the user gave."""
    flags = {name: getattr(args, name, None) for name in names}
    return {name: value for name, value in flags.items() if value is not None and value is not False}


def refuse(args: Namespace, reason: str, *names: str) -> None:
    """Refuse flags that belong to a job other than the one asked for."""
    for flag in _flags(args, names):
        raise InputError(f"{flag} {reason}")


def warn_unused(args: Namespace, reason: str, *names: str) -> None:
    """Warn of flags that change nothing in this job."""
    for flag in _flags(args, names):
        warn(f"{flag} has no effect {reason}")


def defaults(function: Callable[..., Any]) -> dict[str, Any]:
    """The defaults of a function's keywords, so that flags can be checked before it is called."""
    return {name: parameter.default for name, parameter in inspect.signature(function).parameters.items()}


def decays(device: Device) -> bool:
    """Whether any level has a T1 or a T2."""
    return decoheres(device)


def check_played(model: str | None, flag: str, instrument: Instrument | None) -> None:
    """Refuse the model "played" for pulses that no instrument plays."""
    if model == "played" and instrument is None:
        raise InputError(f"{flag} played needs an instrument: make the pulses with --instrument")


def gate(text: str, args: Namespace) -> Any:
    """A matrix, Product or Circuit."""
    named = re.fullmatch(r"(\w+):([^\\/]*)", text)
    if os.path.exists(text) or not named:
        if text in (*_GATES, *_CIRCUITS) and not os.path.exists(text):
            raise InputError(f"the gate {text} needs its number of levels, as in {text}:3")
        refuse(args, "needs a gate of the paper, such as W:5, and not a file", "recipe")
        if "," in text and not os.path.exists(text):
            raise InputError(f"cannot read {text}: there is no such file. If it is a ket, {_FOR_KETS}")
        matrix = load_matrix(text, name=args.name)
        if min(matrix.shape) == 1 < matrix.size:
            raise InputError(
                f"{text} holds one row or column, and a gate is square. If it is a ket, {_FOR_KETS}"
            )
        return as_unitary(matrix, f"the matrix in {text}")
    refuse(args, "chooses a matrix in a file, but the target is not a file", "name")
    name = checks.choice(named[1], "gate", (*_GATES, *_CIRCUITS))
    n = _whole(named[2], f"the n of {text}")
    if name in _CIRCUITS:
        warn_unused(args, f"on {name}, which is always the paper's circuit", "recipe")
        return getattr(recipes, name)(n)
    if not given(args, "recipe"):
        return getattr(gates, _GATES[name])(n)
    return recipes.walsh_hadamard(n).inverse() if name == "qft" else getattr(recipes, _GATES[name])(n)


def pair(args: Namespace, first: Atom) -> Pair:
    """The `first` atom with its partner and their interaction."""
    return Pair(
        first,
        first if args.partner is None else Atom.load(args.partner),
        chi=None if args.chi is None else units.parse(args.chi, "Hz", "--chi"),
        shifts=None if args.shifts is None else load_matrix(args.shifts),
        always_on=args.always_on,
    )


def chosen_levels(args: Namespace) -> int | list[int]:
    """A number of levels or a list of them, from --levels or --encoding."""
    if args.encoding is not None:
        refuse(args, "and --encoding both choose the levels: keep one", "levels")
        return levels(args.encoding, "--encoding")
    if args.levels is None:
        raise InputError("choose the levels that hold the gates, as in --levels 3 or --encoding 0,2,3")
    chosen = levels(args.levels, "--levels")
    return chosen if len(chosen) > 1 else checks.dimension(chosen[0], "--levels")


def noise(text: str, device: Device, flag_takes: str) -> Noise:
    """A SPEC, checked against the device. `flag_takes` opens a refusal, with the flag's other values."""
    if "=" not in text and "." not in text and not os.path.exists(text):
        raise InputError(
            f"{flag_takes}, noise such as amplitude=1%,field=50uG, or a TOML file, but got {checks.shown(text)}"
        )
    parsed = parse_noise(text)
    checked_noise(parsed, device)
    return parsed


def encoding(text: str | None, *, on_pair: bool = False) -> Any:
    """Levels; for a pair, a list of them for each atom."""
    if text is None:
        return None
    if not on_pair:
        return levels(text, "--encoding")
    parts = [levels(part, "--encoding") for part in text.split("/", 1)]
    return [parts[0], parts[-1]]


def initial(args: Namespace, on: Device) -> Any:
    """Where the plotted populations start: a level, or one for each atom of a pair."""
    text = args.initial
    if text is None:
        return None
    if args.out is None:
        warn_unused(args, "without --out, as it only starts the plotted populations", "initial")
    chosen = levels(text, "--initial")
    if len(chosen) > len(on.atoms):
        raise InputError(f"--initial takes one level for each atom, but is {text!r}")
    if len(chosen) == 1:
        return checks.integer(chosen[0], "--initial", 0, on.n - 1)
    return tuple(
        checks.integer(level, "each level of --initial", 0, atom.n - 1)
        for level, atom in zip(chosen, on.atoms, strict=True)
    )


def levels(text: str, flag: str) -> list[int]:
    """Such as 0,2,3."""
    return [_whole(part, f"each entry of {flag}") for part in re.split(r"[,\s]+", text.strip())]


def swept(name: str, text: str, random: bool) -> Any:
    """FROM:TO:COUNT or A,B,C as values, or one standard deviation."""
    if random:
        if ":" in text or "," in text:
            raise InputError(f"with --samples, --{name} is one standard deviation, but is {text!r}")
        return _error(name, text)
    written = [part.strip() for part in (text.split(":")[:2] if ":" in text else text.split(","))]
    if len({part[-1].isalpha() or part[-1] == "%" for part in written if _error(name, part)}) > 1:
        raise InputError(f"every value of --{name} needs its own unit, but only some have one in {text!r}")
    if ":" not in text:
        return [_error(name, part) for part in text.split(",")]
    if text.count(":") != 2:
        raise InputError(f"--{name} is {text!r}, but a range is FROM:TO:COUNT")
    first, last, count = text.split(":")
    points = checks.integer(
        _whole(count, f"the count of --{name}"), f"the count of --{name}", 2, limits.SWEEP_POINTS
    )
    return np.linspace(_error(name, first), _error(name, last), points)


def oscillators(texts: list[str] | None) -> float | dict[str, float] | None:
    """One frequency, or LINE=FREQUENCY for each line."""
    if texts is None:
        return None
    if len(texts) == 1 and "=" not in texts[0]:
        return units.parse(texts[0], "Hz", "--lo")
    lines = {
        line: units.parse(value, "Hz", "--lo") for line, _, value in (text.rpartition("=") for text in texts)
    }
    if "" in lines or len(lines) < len(texts):
        raise InputError("give --lo once for all lines, or once for each line as LINE=FREQUENCY")
    return lines


def carriers(texts: list[str]) -> dict[str, list[tuple[int, int]]]:
    """The transitions of each line, from texts such as main=0-1,1-2."""
    lines: dict[str, list[tuple[int, int]]] = {}
    for text in texts:
        line, _, listed = text.rpartition("=")
        for name in listed.split(","):
            ends = re.fullmatch(r"([0-9]{1,9})-([0-9]{1,9})", name.strip())
            if not (line and ends):
                raise InputError(
                    f"--carriers takes a line and its transitions, as in main=0-1,1-2, but got {checks.shown(text)}"
                )
            lines.setdefault(line, []).append((int(ends[1]), int(ends[2])))
    return lines


def _flags(args: Namespace, names: tuple[str, ...]) -> list[str]:
    return [f"--{name.replace('_', '-')}" for name in given(args, *names)]


def _error(name: str, text: str) -> float:
    return units.parse(text, UNITS[name], f"--{name}")


def _whole(text: str, name: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", text.strip()):
        raise InputError(f"{name} must be a whole number, but is {checks.shown(text)}")
    return int(text)
