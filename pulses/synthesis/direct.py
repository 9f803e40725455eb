"""Gates that need no search: the choice among the exact constructions, and the sequence that plays a plan."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from pulses.algebra.decomposition import decompose
from pulses.algebra.modules import Phases, Product
from pulses.devices.atom import pair_name, warn_if_unresolved
from pulses.sequences.records import Robustness
from pulses.sequences.sequence import Sequence
from pulses.support.tables import counted
from pulses.synthesis.bb1 import bb1
from pulses.synthesis.clements import mesh_plans
from pulses.synthesis.driven_phases import drive_phases
from pulses.synthesis.givens import clear_columns
from pulses.synthesis.graph import Graph
from pulses.synthesis.options import Options
from pulses.synthesis.plan import Item, Plan, as_pulse, pack_layers, push_phases_to_end, rotation_layer
from pulses.synthesis.routes import Route, choose_route

_FAINT = 1e-3


def direct_plans(gate: np.ndarray, graph: Graph) -> list[Plan]:
    """The constructions that suit this graph, for a unitary on its encoded levels."""
    unitary = on_all_nodes(gate, graph)
    if graph.complete and graph.max_tones >= graph.n - 1:
        return [push_phases_to_end(product_items(decompose(unitary), graph), graph.n)]
    plans = [*mesh_plans(unitary, graph), clear_columns(unitary, graph)]
    return [Plan(pack_layers(plan.layers, graph.max_tones), plan.frame) for plan in plans]


def on_all_nodes(gate: np.ndarray, graph: Graph) -> np.ndarray:
    """The gate on the encoded nodes, and the identity on the others."""
    unitary = np.eye(graph.n, dtype=complex)
    unitary[: len(gate), : len(gate)] = gate
    return unitary


def product_items(product: Product, graph: Graph) -> list[Item]:
    """The modules in time order."""
    return [
        np.pad(module.theta, (0, graph.n - product.n))
        if isinstance(module, Phases)
        else rotation_layer(module.hub, enumerate(module.z.tolist()), module.beta)
        for module in reversed(product.modules)
    ]


def find_obstacle(items: list[Item], graph: Graph) -> str:
    """Why these cannot be played as written; empty if they can."""
    for layer in (item for item in items if isinstance(item, dict)):
        for a, b in layer.keys() - graph.transitions.keys():
            return f"the atom has no transition {pair_name((graph.levels[a], graph.levels[b]))}"
        if len(layer) > graph.max_tones:
            return f"a module needs {len(layer)} tones, and max_tones is {graph.max_tones}"
    return ""


def direct_route(gate: np.ndarray, whole: Graph, options: Options) -> Route:
    """The playable plan that `compile` takes for a unitary when it does not search."""

    def plans_on(graph: Graph) -> list[Plan]:
        return [make_playable(plan.in_order(), graph, options) for plan in direct_plans(gate, graph)]

    return choose_route(whole, plans_on)


def make_playable(items: list[Item], graph: Graph, options: Options) -> Plan:
    """What is really played for layers and phases in time order: with the pulses of driven phases and of BB1."""
    plan = push_phases_to_end(items, graph.n) if options.phases == "virtual" else drive_phases(items, graph)
    if options.robust == "bb1":
        return Plan([part for layer in plan.layers for part in bb1(layer)], plan.frame)
    return plan


def build_sequence(
    plan: Plan, graph: Graph, options: Options, notes: Iterable[str] = (), **fields: Any
) -> Sequence:
    """The sequence of a plan from `make_playable`.

    Parameters
    ----------
    plan : Plan
    graph : Graph
        The graph that the plan is written on.
    options : Options
    notes : iterable of str
        The first notes. Those on visited levels and faint pulses are added.
    **fields
        Further arguments of `Sequence`, such as its `target`.

    Returns
    -------
    Sequence
    """
    notes = list(notes)
    if options.robust == "bb1":
        fields["robustness"] = Robustness("bb1")
    pulses = [as_pulse(layer, graph, options.envelope) for layer in plan.layers]
    driven = {tone.levels for pulse in pulses for tone in pulse.tones}
    warn_if_unresolved(graph.atom, driven)
    fields.setdefault("encoding", graph.encoding)
    if visited := sorted({level for pair in driven for level in pair} - set(fields["encoding"])):
        what = "state" if "initial" in fields else "gate"
        notes.append(
            f"The {what} passes through levels outside the encoding: {', '.join(map(str, visited))}."
        )
    if faint := sum(max(pulse.areas) < _FAINT for pulse in pulses):
        notes.append(
            f"The area of {counted(faint, 'pulse')} is below {_FAINT:g} rad, which is too brief to play. "
            "If that comes from rounded digits in the matrix, give more digits."
        )
    frame = np.zeros(graph.atom.n)
    frame[list(graph.levels)] = plan.frame
    return Sequence(graph.atom, pulses, frame=frame, notes=notes, **fields)
