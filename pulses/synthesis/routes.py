"""Which transitions a gate is played on.

The direct constructions take the fewest hops, and a hop over a weak transition is slow. So they are run again on
the atom without its weakest transition, then without its two weakest, and so on down to a tree.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pulses.devices.atom import Atom
from pulses.devices.levels import Transition
from pulses.synthesis.graph import Graph, adjacency, one_for_each_pair, spanning_tree
from pulses.synthesis.plan import Plan

TOLERATED = 1.5  # how much longer than a plan that avoids weak transitions the plain plan may be
_SMALL = 6  # nodes up to which any difference in strength counts
_EXHAUSTIVE = 10  # nodes up to which every graph is tried
_SAMPLED = 8  # graphs tried beyond that


class Route(NamedTuple):
    """A plan, and the graph that it is written on."""

    graph: Graph
    plan: Plan

    def duration(self) -> float:
        """The seconds that it takes with square pulses."""
        return self.plan.duration(self.graph)

    def transitions(self) -> list[Transition]:
        """The transitions that it drives, the weakest first."""
        edges = dict.fromkeys(pair for layer in self.plan.layers for pair in layer if pair[0] != pair[1])
        return sorted((self.graph.transitions[pair] for pair in edges), key=lambda t: t.max_rabi)


def choose_route(whole: Graph, plans_on: Callable[[Graph], list[Plan]]) -> Route:
    """The plan with the fewest pulses on `whole`, unless one that avoids weak transitions is far shorter.

    Parameters
    ----------
    whole : Graph
        The graph with all of the atom's transitions usable.
    plans_on : callable
        Gives the plans for a graph, as they would be played. It must give one for `whole`.

    Returns
    -------
    Route
    """

    def fewest_pulses(graph: Graph) -> list[Route]:
        plans = sorted(plans_on(graph), key=lambda plan: plan.merit(graph, "count"))
        return [Route(graph, plan) for plan in plans[:1]]

    (plain,) = fewest_pulses(whole)
    if not plain.plan.layers:
        return plain
    others = [route for graph in _stronger_graphs(whole) for route in fewest_pulses(graph)]
    shortest = min([plain, *others], key=lambda route: route.plan.merit(route.graph, "time"))
    return plain if plain.duration() <= TOLERATED * shortest.duration() else shortest


def strongest_tree(atom: Atom, transitions: list[Transition], levels: tuple[int, ...]) -> set[Transition]:
    """The part of the maximum spanning tree that joins `levels`: no other route has a stronger weakest link."""
    component, forest = np.arange(atom.n), {}
    for transition in sorted(transitions, key=lambda t: t.max_rabi)[::-1]:  # Kruskal's method
        first, second = component[list(transition.levels)]
        if first != second:
            component[component == second] = first
            forest[transition.levels] = transition
    parents = spanning_tree(adjacency(atom.n, forest), levels[:1], range(atom.n))
    tree = set()
    for level in levels:
        while level in parents:
            parent = parents.pop(level)
            tree.add(forest.get((level, parent)) or forest[parent, level])
            level = parent
    return tree


def _stronger_graphs(whole: Graph) -> Iterator[Graph]:
    """The different graphs that are left as the weakest transitions go, but for those that join the encoding."""
    transitions = one_for_each_pair(whole.atom.transitions)
    if _has_no_weak_transition(whole, [t.max_rabi for t in transitions]):
        return
    needed = strongest_tree(whole.atom, transitions, whole.encoding)
    spare = sorted((t for t in transitions if t not in needed), key=lambda t: t.max_rabi)
    tried = _sample([t.max_rabi for t in spare]) if spare and whole.n > _EXHAUSTIVE else range(len(spare))
    usable, last = dict.fromkeys(transitions), whole
    for index, transition in enumerate(spare):
        del usable[transition]
        if index in tried:
            graph = Graph(whole.atom, whole.encoding, whole.tone_limit, usable)
            if (graph.levels, graph.transitions) != (last.levels, last.transitions):
                yield graph
            last = graph


def _has_no_weak_transition(whole: Graph, strengths: list[float]) -> bool:
    """A large complete graph has many subgraphs, and if its strengths are close they gain only by parallel tones."""
    serial = whole.max_tones == 1 or (whole.atom.budget != "tone" and not whole.line.max())
    close = TOLERATED if whole.complete and whole.n > _SMALL and serial else 1
    return max(strengths) <= close * min(strengths)


def _sample(strengths: list[float]) -> set[int]:
    """Places in a rising list: half spread evenly over its decades, and half over its length, up to the last."""
    thresholds = np.geomspace(strengths[0], strengths[-1], _SAMPLED // 2 + 2)[1:-1]
    by_strength = np.searchsorted(strengths, thresholds, "right") - 1
    by_rank = np.linspace(0, len(strengths) - 1, _SAMPLED // 2 + 1)[1:].round().astype(int)
    return {*by_strength.tolist(), *by_rank.tolist()}
