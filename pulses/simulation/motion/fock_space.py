"""A trap's ions and the first Fock states of its modes, as one device.

A kick's matrix elements hold to all orders in eta (Cahill and Glauber, Phys. Rev. 177, 1857, 1969):

    <n|exp(-i eta (m + m^dagger))|n + k> = (-i eta)^k sqrt(n! / (n + k)!) exp(-eta^2 / 2) L_n^k(eta^2)

The matrix is symmetric. In the modes' interaction picture each entry turns at k times the mode's frequency.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from pulses.devices.levels import Transition
from pulses.devices.lines import Line, Operator, plain_operator
from pulses.devices.trap import Trap

# A line's label and a transition's levels, with the quanta that an entry adds to each mode as the ion is raised.
Sideband = tuple[str, tuple[int, int], tuple[int, ...]]


def kick_elements(eta: float, lower: Any, k: Any, lamb_dicke_limit: bool = False) -> np.ndarray:
    """The formula above for n = `lower`, which need not be whole; or only its lowest order in eta."""
    from scipy.special import eval_genlaguerre, gammaln

    root = np.exp((gammaln(lower + 1) - gammaln(lower + k + 1)) / 2)
    if lamb_dicke_limit:
        return (-1j * eta) ** k / (root * np.exp(gammaln(k + 1)))
    return (-1j * eta) ** k * root * math.exp(-(eta**2) / 2) * eval_genlaguerre(lower, k, eta**2)


@dataclass(frozen=True)
class FockSpace:
    """The joint level of the ions is the left factor, and each mode with a cutoff above 0 follows.

    Only the `sidebands` that are listed have entries. It has the attributes of `devices/device.py` that a
    simulation reads.
    """

    trap: Trap
    cutoffs: tuple[int, ...]
    sidebands: frozenset[Sideband]
    lamb_dicke_limit: bool = False
    modes = ()  # none is left outside it

    def __getattr__(self, name: str) -> Any:
        if name in ("name", "atoms", "drive_lines", "field_lines", "interaction"):
            return getattr(self.trap, name)
        raise AttributeError(name)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of each mode's states."""
        return tuple(max(cutoff, 1) for cutoff in self.cutoffs)

    @property
    def n(self) -> int:
        """The number of joint levels."""
        return self.trap.n * math.prod(self.shape)

    @property
    def static(self) -> np.ndarray:
        """No level is shifted."""
        return np.zeros(self.n)

    @cached_property
    def quanta(self) -> np.ndarray:
        """Of each mode in each joint Fock state, as (states, modes)."""
        return np.indices(self.shape).reshape(len(self.shape), -1).T

    def operator(self, line: Line, transition: Transition) -> Operator:
        """The ion's |a><b| times the kick."""
        ion, count = self.trap.operator(line, transition), len(self.quanta)
        kicks = np.array([mode.kick(line.atom or 0, line.name) for mode in self.trap.modes])
        parts = []
        for change in sorted(
            added for *own, added in self.sidebands if own == [line.label, transition.levels]
        ):
            inside = ((self.quanta + change >= 0) & (self.quanta + change < self.shape)).all(axis=1)
            before, elements = self.quanta[inside], np.ones(inside.sum(), complex)
            for mode in np.flatnonzero(self.cutoffs):
                fewer = before[:, mode] + min(change[mode], 0)
                elements *= kick_elements(kicks[mode], fewer, abs(change[mode]), self.lamb_dicke_limit)
            ends = (np.ravel_multi_index(states.T, self.shape) for states in (before, before + change))
            parts.append((*ends, elements, np.tile(change, (len(before), 1))))
        if not parts:
            return plain_operator(*np.zeros((2, 0), int))
        lower, upper, elements, added = map(np.concatenate, zip(*parts, strict=True))
        added = np.tile(added, (len(ion.lower), 1))
        return Operator(
            np.add.outer(count * ion.lower, lower).ravel(),
            np.add.outer(count * ion.upper, upper).ravel(),
            np.outer(ion.elements, elements).ravel(),
            added @ [mode.frequency for mode in self.trap.modes],
            added,
        )

    @cached_property
    def jump_operators(self) -> list[np.ndarray]:
        """The ions' own; sqrt(heating) m and its adjoint, which add that many quanta a second; and sqrt(2 / t2) n."""
        jumps = [np.kron(jump, np.eye(len(self.quanta))) for jump in self.trap.jump_operators]
        for number, (mode, cutoff) in enumerate(zip(self.trap.modes, self.cutoffs, strict=True)):
            lowering, own = np.diag(np.sqrt(np.arange(1, cutoff)), 1), []
            if cutoff > 1 and mode.heating:
                own += [math.sqrt(mode.heating) * each for each in (lowering, lowering.T)]
            if cutoff > 1 and mode.t2:
                own.append(math.sqrt(2 / mode.t2) * lowering.T @ lowering)
            before, after = self.trap.n * math.prod(self.shape[:number]), math.prod(self.shape[number + 1 :])
            jumps += [reduce(np.kron, [np.eye(before), each, np.eye(after)]) for each in own]
        return jumps
