"""An atom's parts: its levels, and the transitions between them."""

import unicodedata
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from pulses.errors import InputError
from pulses.support import checks, units

LEVEL_UNITS = {"energy": "Hz", "sensitivity": "Hz/T", "t1": "s", "t2": "s", "parity_shift": "Hz"}


@dataclass(frozen=True)
class Level:
    """One level of an atom. Each quantity is a number in SI units, or text with a unit.

    Parameters
    ----------
    energy : float or str
        In Hz.
    label : str
        For reports and plots. By default it is the level's number.
    sensitivity : float or str
        The level's shift with the magnetic field, in Hz/T.
    t1 : float or str, optional
        Its lifetime, in seconds.
    t2 : float or str, optional
        The coherence time of its superposition with a noiseless level, decay included, in seconds.
    decays_to : int or dict, optional
        The level that it falls to, or {level: branching ratio}. It may be left out if the level has
        one transition downwards.
    parity_shift : float or str
        In Hz. In each shot all the atom's levels move by plus or by minus theirs, as a transmon's do with its
        charge parity. Like `t1`, it counts under noise.

    Examples
    --------
    >>> ps.Level(380e12, t1=27e-9, decays_to={0: 0.5, 1: 0.5}).decays_to
    ((0, 0.5), (1, 0.5))
    >>> ps.Level("5.1 GHz", t2="30 us").energy
    5100000000.0
    """

    energy: float
    _: KW_ONLY
    label: str = ""
    sensitivity: float = 0.0
    t1: float | None = None
    t2: float | None = None
    decays_to: Any = ()
    parity_shift: float = 0.0

    def __post_init__(self) -> None:
        for name, unit in LEVEL_UNITS.items():
            checks.settle(self, **{name: units.if_text(getattr(self, name), unit, f"a level's {name}")})
        t1 = None if self.t1 is None else checks.positive(self.t1, "t1")
        t2 = None if self.t2 is None else checks.positive(self.t2, "t2")
        if t1 and t2 and t2 > 2 * t1 * (1 + 1e-12):
            raise InputError(f"T2 cannot exceed 2 T1, but t2 is {t2:g} s and t1 is {t1:g} s")
        checks.settle(
            self,
            energy=checks.number(self.energy, "a level's energy"),
            label=checks.text(self.label, "a level's label"),
            sensitivity=checks.number(self.sensitivity, "a level's sensitivity"),
            parity_shift=checks.number(self.parity_shift, "a level's parity_shift"),
            t1=t1,
            t2=t2,
            decays_to=_branches(self.decays_to),
        )
        if self.decays_to and not t1:
            raise InputError("a level with decays_to needs its lifetime t1")


def line_name(value: Any, name: str) -> str:
    """`value` without what nobody sees: blanks at its ends, and zero-width characters."""
    text = checks.text(value, name)
    return "".join(c for c in text if unicodedata.category(c) != "Cf").strip()


def _branches(value: Any) -> tuple[tuple[int, float], ...]:
    """`decays_to` as (level, branching ratio) pairs."""
    if isinstance(value, Mapping):
        value = value.items()
    elif not isinstance(value, list | tuple):
        value = [(value, 1.0)]
    pairs = [checks.items(pair, "each entry of decays_to") for pair in value]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(f"decays_to must pair levels with branching ratios, but is {checks.shown(value)}")
    branches = [(checks.integer(k, "decays_to"), checks.positive(r, "a branching ratio")) for k, r in pairs]
    total = sum(ratio for _, ratio in branches)
    if branches and abs(total - 1) > 1e-6:
        raise InputError(f"the branching ratios of decays_to must add up to 1, but add up to {total:.7g}")
    return tuple(branches)


@dataclass(frozen=True)
class Transition:
    """Two levels that a drive line couples.

    Parameters
    ----------
    levels : (int, int)
        The levels' numbers.
    max_rabi : float or str
        The Rabi frequency at the line's full scale, in Hz or as text such as "20 MHz".
    line : str
        The line's name. Blanks around it are dropped.
    phase : float
        That of the matrix element <lower|H|upper>, in radians. Around a loop of transitions, no choice of the
        levels' phases removes it. A tone's phase includes it, so the line must carry the difference.

    Examples
    --------
    >>> ps.Transition((0, 2), 10e6, line="pump ").line
    'pump'
    """

    levels: tuple[int, int]
    max_rabi: float
    line: str = "main"
    phase: float = 0.0

    def __post_init__(self) -> None:
        checks.settle(
            self,
            levels=checks.level_pair(self.levels, "a transition"),
            max_rabi=checks.positive(units.if_text(self.max_rabi, "Hz", "max_rabi"), "max_rabi"),
            line=line_name(self.line, "a transition's line"),
            phase=checks.number(self.phase, "a transition's phase"),
        )
