"""A line: one input of a device, and the operator through which its signal acts."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pulses.devices.levels import Level, Transition


@dataclass(frozen=True, eq=False, repr=False)
class Line:
    """A drive line couples its `transitions`. Any other line moves the levels by `shifts` times its signal, in Hz.

    `atom` is the number of the atom that it acts on, whose `levels` and `budget` it knows. A pair's
    interaction acts on both atoms, and has None. `label` tells the line from those of the other atom.
    A line that `is_padding` acts on nothing: it marks the time by which an instrument's output outlasts a sequence.
    """

    name: str
    label: str
    atom: int | None
    levels: tuple[Level, ...] = ()
    budget: str = ""
    transitions: tuple[Transition, ...] = ()
    shifts: tuple[float, ...] = ()
    is_padding: bool = False

    def frequency(self, transition: Transition) -> float:
        """A transition's frequency, in Hz."""
        lower, upper = transition.levels
        return self.levels[upper].energy - self.levels[lower].energy

    def exact_frequency(self, transition: Transition) -> Fraction:
        """The same without rounding: a float holds 1e14 Hz only to 0.02 Hz."""
        lower, upper = transition.levels
        return Fraction(self.levels[upper].energy) - Fraction(self.levels[lower].energy)

    def __repr__(self) -> str:
        return f"<Line {self.label!r}>"


def beat(levels: tuple[Level, ...], first: Transition, second: Transition) -> float:
    """The first transition's frequency minus the second's, rounded once, so optical energies lose no digits."""
    (a, b), (c, d) = first.levels, second.levels
    return math.fsum((levels[b].energy, -levels[a].energy, -levels[d].energy, levels[c].energy))


class Operator(NamedTuple):
    """What a transition lowers: the sum of elements[k] |lower[k]><upper[k]|, in units of its matrix element.

    The levels of entry k lie further apart than the transition's frequency by `offsets[k]`, in Hz. Where there are
    modes, that is since it adds `quanta[k]` to them.
    """

    lower: np.ndarray
    upper: np.ndarray
    elements: np.ndarray
    offsets: np.ndarray
    quanta: np.ndarray | None = None


def plain_operator(lower: np.ndarray, upper: np.ndarray) -> Operator:
    """The sum of |lower[k]><upper[k]|."""
    return Operator(lower, upper, np.ones(len(lower)), np.zeros(len(lower)))
