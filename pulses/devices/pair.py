"""Two atoms with a diagonal interaction."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pulses.devices.atom import Atom
from pulses.devices.levels import Transition
from pulses.devices.lines import Line, Operator, plain_operator
from pulses.errors import InputError
from pulses.support import checks, units

DEFAULT_CHI = 1e5


@dataclass(frozen=True, init=False, repr=False)
class Pair:
    """Two atoms, each with its own drive lines, and an interaction that shifts the joint levels.

    Parameters
    ----------
    first, second : Atom
        The first is the left tensor factor: |a, b> is joint level ``a * second.n + b``.
    chi : float or str, optional
        The interaction shifts |a, b> by ``chi * a * b``, in Hz or as text with a unit. It is 100 kHz unless given.
    shifts : array_like, optional
        Or it shifts |a, b> by ``shifts[a][b]``, likewise.
    always_on : bool
        Whether the shifts act during pulses and delays too. Otherwise they act only in `Interaction` steps.

    Examples
    --------
    >>> qutrit = ps.Atom.ideal(3)
    >>> ps.Pair(qutrit, qutrit, chi=1e3).shifts[2]
    (0.0, 2000.0, 4000.0)
    """

    atoms: tuple[Atom, Atom]
    shifts: tuple[tuple[float, ...], ...]
    always_on: bool

    def __init__(
        self,
        first: Atom,
        second: Atom,
        *,
        chi: float | str | None = None,
        shifts: ArrayLike | None = None,
        always_on: bool = False,
    ) -> None:
        checks.settle(self, atoms=checks.instances((first, second), "a pair's atoms", Atom))
        checks.dimension(self.n, "the number of the pair's joint levels")
        if shifts is None:
            chi = DEFAULT_CHI if chi is None else checks.number(units.if_text(chi, "Hz", "chi"), "chi")
            shifts = chi * np.outer(range(first.n), range(second.n))
        elif chi is not None:
            raise InputError("give a pair either chi or a table of shifts, not both")
        table = checks.array(units.each_if_text(shifts, "Hz", "a shift"), "the table of shifts", 2, real=True)
        if table.shape != (first.n, second.n):
            raise InputError(
                f"the table of shifts needs {first.n} rows and {second.n} columns, one for each level "
                f"of the atoms, but has shape {table.shape}"
            )
        checks.settle(
            self, shifts=tuple(map(tuple, table.tolist())), always_on=checks.flag(always_on, "always_on")
        )

    @property
    def modes(self) -> tuple[()]:
        """It does not move."""
        return ()

    @property
    def n(self) -> int:
        """The number of joint levels."""
        return self.atoms[0].n * self.atoms[1].n

    @property
    def name(self) -> str:
        """Both atoms' names."""
        return " + ".join(atom.name for atom in self.atoms)

    @cached_property
    def static(self) -> np.ndarray:
        """The shift of each joint level that never goes off, in Hz."""
        shifts = np.ravel(self.shifts) if self.always_on else np.zeros(self.n)
        return checks.array(shifts, "the shifts", 1, real=True)

    @cached_property
    def drive_lines(self) -> tuple[Line, ...]:
        """Both atoms' drive lines, labelled like "0:main"."""
        return tuple(_of_atom(k, line) for k, atom in enumerate(self.atoms) for line in atom.drive_lines)

    @cached_property
    def field_lines(self) -> tuple[Line, ...]:
        """How a magnetic field, in tesla, acts on each atom."""
        return tuple(_of_atom(k, line) for k, atom in enumerate(self.atoms) for line in atom.field_lines)

    @cached_property
    def interaction(self) -> Line | None:
        """The line that switches the interaction, or None if it is always on."""
        if self.always_on:
            return None
        return Line("interaction", "interaction", None, shifts=tuple(np.ravel(self.shifts).tolist()))

    @cached_property
    def jump_operators(self) -> list[np.ndarray]:
        """Each atom's own, on the joint levels."""
        first, second = self.atoms
        return [np.kron(jump, np.eye(second.n)) for jump in first.jump_operators] + [
            np.kron(np.eye(first.n), jump) for jump in second.jump_operators
        ]

    def operator(self, line: Line, transition: Transition) -> Operator:
        """A transition of the line's atom, in every level of the other atom."""
        joint = np.arange(self.n).reshape(self.atoms[0].n, -1)
        return plain_operator(*(joint.take([level], axis=line.atom).ravel() for level in transition.levels))

    def __repr__(self) -> str:
        coupling = ", always on" if self.always_on else ""
        return f"<Pair {self.name!r}: {self.atoms[0].n} x {self.atoms[1].n} levels{coupling}>"


def _of_atom(number: int, line: Line) -> Line:
    return replace(line, atom=number, label=f"{number}:{line.name}")
