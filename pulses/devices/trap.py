"""Ions that move: the modes of their motion, and the trap that holds both."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np

from pulses import limits
from pulses.devices.atom import Atom
from pulses.devices.levels import Transition, line_name
from pulses.devices.lines import Line, Operator
from pulses.devices.pair import Pair
from pulses.errors import InputError
from pulses.support import checks, units
from pulses.support.tables import Table, Tabular, counted

_MOST_MODES = 6  # two ions have no more
_LARGEST_FACTOR = 2.0  # a larger Lamb-Dicke factor is a percentage, or a wave number


@dataclass(frozen=True, init=False)
class Mode:
    """A normal mode of the ions' motion. A line's photon kicks it: an ion's |a><b| becomes ::

        |a><b| exp(-i eta (m exp(-2 pi i frequency t) + h.c.))

    where m lowers the mode. For one ion of mass M and a beam at the angle theta to the mode,
    eta = (2 pi / wavelength) cos(theta) sqrt(hbar / (4 pi M frequency)).

    Parameters
    ----------
    frequency : float or str
        In Hz.
    lamb_dicke : float, list or dict
        eta: one number, or one for each ion, with its sign. A dict gives those line by line, and a line that it
        leaves out gives no kick, as rf does not.
    mean : float
        The mean number of quanta in its thermal state.
    heating : float
        In quanta a second. Like an atom's `t1`, it counts under noise.
    t2 : float or str, optional
        The time in which dephasing ends the coherence of neighbouring Fock states, in seconds. It counts likewise.
    cutoff : int, optional
        How many Fock states to keep. By default that is found from the tolerance. One that is too low warns.

    Examples
    --------
    >>> stretch = ps.Mode("1.9 MHz", [0.04, -0.04], mean=0.05)
    >>> stretch.frequency, stretch.lamb_dicke
    (1900000.0, (0.04, -0.04))
    """

    frequency: float
    lamb_dicke: Any
    mean: float
    heating: float
    t2: float | None
    cutoff: int | None

    def __init__(
        self,
        frequency: float | str,
        lamb_dicke: Any,
        mean: float = 0,
        heating: float = 0,
        t2: float | str | None = None,
        cutoff: int | None = None,
    ) -> None:
        if isinstance(lamb_dicke, Mapping):
            factors: Any = {line_name(line, "a line"): _factors(own) for line, own in lamb_dicke.items()}
        else:
            factors = _factors(lamb_dicke)
        name = "a mode's frequency"
        checks.settle(
            self,
            frequency=checks.positive(units.if_text(frequency, "Hz", name), name),
            lamb_dicke=factors,
            mean=checks.positive(mean, "a mode's mean number of quanta", or_zero=True),
            heating=checks.positive(heating, "a mode's heating, in quanta a second,", or_zero=True),
            t2=None if t2 is None else checks.positive(units.if_text(t2, "s", "a mode's t2"), "a mode's t2"),
            cutoff=None if cutoff is None else checks.integer(cutoff, "a mode's cutoff", 1, limits.LEVELS),
        )

    def kick(self, ion: int, line: str) -> float:
        """eta for one line of one ion."""
        own = self.lamb_dicke.get(line, 0.0) if isinstance(self.lamb_dicke, dict) else self.lamb_dicke
        return own[ion] if isinstance(own, tuple) else own

    def __hash__(self) -> int:
        return hash((self.frequency, self.mean, self.heating))


def _factors(given: Any) -> float | tuple[float, ...]:
    name = "a Lamb-Dicke factor"
    listed = isinstance(given, list | tuple) or np.ndim(given) > 0
    factors = tuple(checks.number(each, name) for each in (given if listed else [given]))
    if any(abs(each) > _LARGEST_FACTOR for each in factors):
        raise InputError(f"{name} is a small number such as 0.05, but got {checks.shown(given)}")
    return factors if listed else factors[0]


@dataclass(frozen=True, init=False, repr=False)
class Trap(Tabular):
    """One ion or two, with the modes that they share. Steps are as on an `Atom` or a `Pair`.

    Levels, encodings, targets and scores are the ions' own: the modes start thermal, and are traced out.

    Parameters
    ----------
    ions : list of Atom
        Each has its own lines. Their Rabi frequencies are those of an ion at rest.
    modes : list of Mode
        One or more.
    name : str, optional
        For reports and plots.
    source : str
        Where the numbers come from.

    Examples
    --------
    >>> ion = ps.Atom([ps.Level(0), ps.Level(411e12)], [ps.Transition((0, 1), 100e3)])
    >>> trap = ps.Trap([ion], [ps.Mode(1e6, 0.014, mean=140)])
    >>> print(f"{ps.simulate(ps.compile(ps.gates.shift(2), ion).on(trap)).infidelity:.1e}")
    3.6e-03
    """

    atoms: tuple[Atom, ...]
    modes: tuple[Mode, ...]
    name: str
    source: str = field(compare=False)

    def __init__(
        self, ions: Iterable[Atom], modes: Iterable[Mode], *, name: str | None = None, source: str = ""
    ) -> None:
        atoms, modes = (
            checks.instances(ions, "a trap's ions", Atom),
            checks.instances(modes, "a trap's modes", Mode),
        )
        checks.integer(len(atoms), "the number of a trap's ions", 1, 2)
        checks.integer(len(modes), "the number of a trap's modes", 1, _MOST_MODES)
        if name is None:
            name = f"trapped {' + '.join(atom.name for atom in atoms)}"
        checks.settle(
            self,
            atoms=atoms,
            modes=modes,
            name=checks.text(name, "the trap's name"),
            source=checks.text(source, "the trap's source"),
        )
        checks.dimension(self.n, "the number of the ions' joint levels")
        lines = [line.name for line in self.drive_lines]
        for number, mode in enumerate(modes):
            by_line = mode.lamb_dicke if isinstance(mode.lamb_dicke, dict) else {None: mode.lamb_dicke}
            for line, own in by_line.items():
                if line is not None and line not in lines:
                    raise InputError(
                        f"mode {number} has a Lamb-Dicke factor for the line {line!r}, but the ions' lines are "
                        f"{', '.join(map(repr, dict.fromkeys(lines)))}"
                    )
                if isinstance(own, tuple) and len(own) != len(atoms):
                    raise InputError(
                        f"mode {number} has {counted(len(own), 'Lamb-Dicke factor')}, but the trap has "
                        f"{counted(len(atoms), 'ion')}: give one number, or one for each ion"
                    )

    @classmethod
    def load(cls, name_or_path: str | PathLike[str]) -> Trap:
        """Read a trap.

        Parameters
        ----------
        name_or_path : str or path
            A preset's name, as `pulses atoms` lists them, or a TOML file.

        Returns
        -------
        Trap

        Examples
        --------
        >>> ps.Trap.load("ca40-trap")
        <Trap 'ca40-trap': 2 ions, 2 modes>
        """
        from pulses.files.trap_file import load_trap

        return load_trap(name_or_path)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the trap and its ions as a TOML file, with units and every digit, so that `load` gives an equal trap.

        Parameters
        ----------
        path : str or path
            A failure leaves an earlier file whole.

        Examples
        --------
        >>> ps.Trap.load("ca40-trap").save("trap.toml")
        >>> ps.Trap.load("trap.toml") == ps.Trap.load("ca40-trap")
        True
        """
        from pulses.files.trap_file import save_trap

        save_trap(self, path)

    @property
    def ions(self) -> tuple[Atom, ...]:
        """The ions, as they are at rest."""
        return self.atoms

    @cached_property
    def at_rest(self) -> Atom | Pair:
        """The ions without their motion. It supplies the levels, lines and operators that do not count the modes."""
        return self.atoms[0] if len(self.atoms) == 1 else Pair(*self.atoms, chi=0)

    @property
    def n(self) -> int:
        """The number of the ions' joint levels."""
        return self.at_rest.n

    @property
    def static(self) -> np.ndarray:
        """The shift of each joint level that never goes off, which is none."""
        return self.at_rest.static

    @property
    def interaction(self) -> None:
        """The ions interact only through their modes."""
        return None

    @property
    def drive_lines(self) -> tuple[Line, ...]:
        """Each ion's drive lines."""
        return self.at_rest.drive_lines

    @property
    def field_lines(self) -> tuple[Line, ...]:
        """How a magnetic field, in tesla, acts on each ion."""
        return self.at_rest.field_lines

    @property
    def jump_operators(self) -> list[np.ndarray]:
        """The ions' own. A `FockSpace` adds the modes'."""
        return self.at_rest.jump_operators

    def operator(self, line: Line, transition: Transition) -> Operator:
        """A transition of an ion at rest. A `FockSpace` adds the kick."""
        return self.at_rest.operator(line, transition)

    def __repr__(self) -> str:
        return f"<Trap {self.name!r}: {counted(len(self.atoms), 'ion')}, {counted(len(self.modes), 'mode')}>"

    def _tables(self) -> list[Table]:
        rows: list[tuple[str, ...]] = [
            (
                str(number),
                units.show(mode.frequency, "Hz"),
                ", ".join(
                    f"{line.label} {mode.kick(line.atom or 0, line.name):g}" for line in self.drive_lines
                ),
                f"{mode.mean:g}",
                f"{mode.heating:g}/s" if mode.heating else "",
                units.show(mode.t2, "s") if mode.t2 else "",
                str(mode.cutoff or ""),
            )
            for number, mode in enumerate(self.modes)
        ]
        header = ("mode", "frequency", "Lamb-Dicke factors", "mean", "heating", "T2", "cutoff")
        title = f"Trap {self.name}: {counted(len(self.atoms), 'ion')}"
        ions = [table for ion in dict.fromkeys(self.atoms) for table in ion._tables()]
        return [Table(title, header, rows, tuple(self.source.strip().splitlines())), *ions]


def rabi_statistics(trap: Trap, ion: int, line: str) -> tuple[float, float]:
    """The thermal mean of a carrier's Rabi frequency, over that at rest, and its standard deviation over that mean.

    The mean is the Debye-Waller factor exp(-eta^2 (mean + 1/2)). A mode's number of quanta scatters by
    sqrt(mean (mean + 1)), and each quantum takes about eta^2.
    """
    squares, means = np.array([(mode.kick(ion, line) ** 2, mode.mean) for mode in trap.modes]).T
    return float(np.exp(-squares @ (means + 0.5))), float(np.sqrt(squares**2 @ (means * (means + 1))))


def warm_ion(trap: Trap, ion: int) -> Atom:
    """An ion at rest with the thermal means of the Rabi frequencies. Pulses for it suit the trap, through `on`."""
    atom = trap.atoms[ion]
    weaker = [
        replace(t, max_rabi=t.max_rabi * rabi_statistics(trap, ion, t.line)[0]) for t in atom.transitions
    ]
    return replace(atom, transitions=tuple(weaker))
