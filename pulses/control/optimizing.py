"""`optimize`: set up a search from the direct plans, and keep whichever plays best."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pulses import limits
from pulses.control.fewest import search_fewest
from pulses.control.logarithm import find_single_pulse
from pulses.control.propagator import Operators, Propagator
from pulses.control.search import GateSearch, KetSearch
from pulses.control.shortest import search_shortest
from pulses.errors import InputError
from pulses.support import units
from pulses.support.least_squares import Effort
from pulses.support.progress import progress_bar
from pulses.support.tables import counted
from pulses.synthesis.direct import direct_plans, make_playable, on_all_nodes
from pulses.synthesis.driven_phases import drive_phases
from pulses.synthesis.givens import clear_columns
from pulses.synthesis.graph import Graph
from pulses.synthesis.options import Options
from pulses.synthesis.plan import Plan, pack_layers
from pulses.synthesis.routes import Route, strongest_tree

_ALLOWANCE = 12.0  # a search's work at effort 1
_TOO_WEAK = 0.1  # of the weakest transition that the direct plan drives


def optimize_route(gate: np.ndarray, routes: list[Route], options: Options) -> tuple[Route, str]:
    """The best playable plan that is found, and a note on the search.

    `routes` holds a Product as written, if there is one, and last the direct plan.
    """
    goal, graph = options.optimize, _search_graph(routes[-1])
    unitary, starts = on_all_nodes(gate, graph), direct_plans(gate, graph)
    if goal == "count":
        frugal = clear_columns(unitary, graph, pulse_cost=10 * starts[0].duration(graph))
        starts.append(Plan(pack_layers(frugal.layers, graph.max_tones), frugal.frame))
    searched = _playable_routes(starts, graph, options)
    if goal == "time" and graph.max_tones > 1:
        # Under an amplitude budget, one tone at a time is often shorter than the fewest pulses.
        one_tone = Graph(graph.atom, graph.encoding, 1, graph.transitions.values())
        searched += _playable_routes(direct_plans(gate, one_tone), one_tone, options)
    if options.phases == "driven":
        starts = [drive_phases(plan.in_order(), graph) for plan in starts]
    with progress_bar(f"optimizing {goal}") as advance:
        search = GateSearch(unitary, graph, options, Effort(_ALLOWANCE * options.effort, advance))
        if single := find_single_pulse(search):
            starts.append(single)
        find = search_fewest if goal == "count" else search_shortest
        found, reason = find(search, min(starts, key=lambda plan: plan.merit(graph, goal)))
    searched[:0] = _playable_routes([found], graph, options)
    return _choose_best(routes + searched, reason, options)


def optimize_transfer(
    direct: Route,
    initial_on: Callable[[Graph], np.ndarray],
    plans_on: Callable[[Graph], list[Plan]],
    options: Options,
) -> tuple[Route, str]:
    """The same for a ket. The two functions give the initial ket on a graph's nodes, and the plans to start from."""
    if not direct.plan.layers:
        return direct, "The state needs no pulse, so there was nothing to optimize."
    goal, graph = options.optimize, _search_graph(direct)
    start = min(plans_on(graph), key=lambda plan: plan.merit(graph, goal))
    with progress_bar(f"optimizing {goal}") as advance:
        effort = Effort(_ALLOWANCE * options.effort, advance)
        search = KetSearch(_gate_of(start, graph), initial_on(graph), graph, options, effort)
        found, reason = (search_fewest if goal == "count" else search_shortest)(search, start)
    searched = _playable_routes([Plan(found.layers, start.frame), start], graph, options)
    return _choose_best([direct, *searched], reason, options)


def _gate_of(plan: Plan, graph: Graph) -> np.ndarray:
    """The unitary of a plan's resonant layers."""
    edges = list(graph.transitions)
    angles = np.reshape([layer.get(edge, 0j) for layer in plan.layers for edge in edges], (-1, 1, len(edges)))
    return Propagator(Operators.between(graph.n, edges, 1j), angles).total[0]


def _choose_best(routes: list[Route], reason: str, options: Options) -> tuple[Route, str]:
    """The best route, and a note that compares it with the first."""
    goal = options.optimize
    best = min(routes, key=lambda route: route.plan.merit(route.graph, goal))
    before, after = (
        f"{counted(len(route.plan.layers), 'pulse')} in {units.show(route.duration() / options.envelope.area, 's')}"
        for route in (routes[0], best)
    )
    return best, f"Optimized for {goal}, from {before} to {after}. The search stopped: {reason}."


def _playable_routes(plans: list[Plan], graph: Graph, options: Options) -> list[Route]:
    return [Route(graph, make_playable(plan.in_order(), graph, options)) for plan in plans]


def _search_graph(direct: Route) -> Graph:
    """The direct plan's levels, with every transition among them that is not far weaker than those it drives."""
    graph, driven = direct.graph, direct.transitions()
    if graph.n > limits.OPTIMIZED_LEVELS:
        raise InputError(
            f"optimize works on at most {limits.OPTIMIZED_LEVELS} levels, but this gate needs {graph.n}"
        )
    if not driven:
        return graph
    among = [t for t in graph.atom.transitions if set(t.levels) <= set(graph.levels)]
    needed = strongest_tree(graph.atom, list(graph.transitions.values()), graph.levels)
    usable = [t for t in among if t in needed or t.max_rabi >= _TOO_WEAK * driven[0].max_rabi]
    return Graph(graph.atom, graph.encoding, graph.tone_limit, usable)
