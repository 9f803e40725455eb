"""The coupling graph: the levels and transitions of an atom that a gate is compiled on."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from functools import cached_property

import numpy as np

from pulses.devices.atom import Atom
from pulses.devices.budget import load
from pulses.devices.levels import Transition
from pulses.errors import InputError

Edge = tuple[int, int]
# One pulse, as the generator X = sum of c |a><b| - conj(c) |b><a| over its edges (a, b), with a < b.
# A search with driven phases may add entries (a, a) = i d_a. They detune the pulse: during it, each c turns
# at a steady rate through the angle d_a - d_b, and it has its stated phase at the middle.
Layer = dict[Edge, complex]


class Graph:
    """The encoded levels, then any others needed to connect them, renumbered from 0 as nodes.

    Parameters
    ----------
    atom : Atom
    encoding : tuple of int
        The levels that hold the gate. They are the first `encoded` nodes.
    max_tones : int or None
        The most tones that one pulse may have.
    usable : iterable of Transition, optional
        The transitions that may be driven; by default all of the atom's.

    Attributes
    ----------
    levels : tuple of int
        Each node's level in the atom.
    transitions : dict
        Each edge's Transition. Where several lines couple two levels, it is the strongest.
    neighbours : list of list of int
        The nodes that each node is coupled to.
    tone_limit, max_tones : int
        The limit on tones as it was given, and as it is with no more tones than edges.
    """

    def __init__(
        self,
        atom: Atom,
        encoding: tuple[int, ...],
        max_tones: int | None,
        usable: Iterable[Transition] | None = None,
    ) -> None:
        self.atom, self.encoded = atom, len(encoding)
        transitions = one_for_each_pair(atom.transitions if usable is None else usable)
        self.levels = _connect_levels(atom, transitions, encoding)
        self.n = len(self.levels)
        node = {level: k for k, level in enumerate(self.levels)}
        inside = [t for t in transitions if t.levels[0] in node and t.levels[1] in node]
        self.transitions = {edge(node[t.levels[0]], node[t.levels[1]]): t for t in inside}
        self.neighbours = adjacency(self.n, self.transitions)
        self.tone_limit = max_tones
        self.max_tones = min(max_tones or len(inside), len(inside))

    @property
    def encoding(self) -> tuple[int, ...]:
        """The atom's levels that hold the gate."""
        return self.levels[: self.encoded]

    @property
    def complete(self) -> bool:
        """Whether every pair of nodes is coupled."""
        return len(self.transitions) == self.n * (self.n - 1) // 2

    @cached_property
    def rabi(self) -> np.ndarray:
        """The full-scale Rabi frequency between each two nodes, in Hz; 0 where they are not coupled."""
        return self._by_nodes([t.max_rabi for t in self.transitions.values()], 0.0)

    @cached_property
    def line(self) -> np.ndarray:
        """The line between each two nodes, numbered from 0; -1 where they are not coupled."""
        numbers: dict[str, int] = {}
        return self._by_nodes(
            [numbers.setdefault(t.line, len(numbers)) for t in self.transitions.values()], -1
        )

    def duration(self, layer: Layer) -> float:
        """The seconds of the shortest square pulse that plays `layer` within the budget."""
        a, b = np.array(list(layer)).T
        return float(self.durations(a, b, np.abs(list(layer.values()))))

    def durations(self, a: np.ndarray, b: np.ndarray, angles: np.ndarray) -> np.ndarray:
        """The same for many pulses, whose tones lie along the last axis: on the nodes (a, b), with |c| = `angles`."""
        times, lines = angles * self._slowness[a, b], self.line[a, b]
        if self._lines > 1:
            by_line = times[..., None, :] * (lines[..., None, :] == np.unique(lines)[:, None])
            return load(self.atom.budget, by_line).max(axis=-1)
        return load(self.atom.budget, times)

    @cached_property
    def _slowness(self) -> np.ndarray:
        return self._by_nodes([1 / (math.pi * t.max_rabi) for t in self.transitions.values()], 0.0)

    @cached_property
    def _lines(self) -> int:
        return int(self.line.max()) + 1

    def _by_nodes(self, values: list, elsewhere: float) -> np.ndarray:
        table = np.full((self.n, self.n), elsewhere)
        a, b = np.array(list(self.transitions)).T
        table[a, b] = table[b, a] = values
        return table


def edge(a: int, b: int) -> Edge:
    """Two nodes in increasing order."""
    return (a, b) if a < b else (b, a)


def adjacency(n: int, edges: Iterable[Edge]) -> list[list[int]]:
    """Each node's neighbours."""
    neighbours: list[list[int]] = [[] for _ in range(n)]
    for a, b in edges:
        neighbours[a].append(b)
        neighbours[b].append(a)
    return neighbours


def spanning_tree(
    neighbours: list[list[int]], roots: Iterable[int], within: Collection[int]
) -> dict[int, int]:
    """Each node's parent, in breadth-first order from `roots`, which are left out."""
    queue, parents = list(roots), {}
    unseen = set(within).difference(queue)
    for node in queue:
        if not unseen:
            break
        for other in neighbours[node]:
            if other in unseen:
                unseen.remove(other)
                parents[other] = node
                queue.append(other)
    return parents


def one_for_each_pair(transitions: Iterable[Transition]) -> list[Transition]:
    """The strongest transition between each two levels."""
    strongest: dict[tuple[int, int], Transition] = {}
    for transition in transitions:
        if transition.max_rabi > strongest.setdefault(transition.levels, transition).max_rabi:
            strongest[transition.levels] = transition
    return list(strongest.values())


def _connect_levels(atom: Atom, transitions: list[Transition], encoding: tuple[int, ...]) -> tuple[int, ...]:
    """Grow from the first encoded level, leaving the encoding only for the nearest part not yet reached."""
    strongest_first = sorted(transitions, key=lambda t: -t.max_rabi)
    neighbours, levels = adjacency(atom.n, (t.levels for t in strongest_first)), list(encoding)
    while True:
        reached = {encoding[0], *spanning_tree(neighbours, encoding[:1], set(levels))}
        if len(reached) == len(levels):
            return tuple(levels)
        parents = spanning_tree(neighbours, sorted(reached), range(atom.n))
        nearest = next((level for level in parents if level in encoding), None)
        if nearest is None:
            raise InputError(
                f"the coupling graph of atom {atom.name!r} is disconnected: no chain of transitions leads from "
                f"level {encoding[0]} to levels {sorted(set(encoding) - reached)}. Add one, or encode other levels"
            )
        while (nearest := parents[nearest]) not in reached:
            levels.append(nearest)
