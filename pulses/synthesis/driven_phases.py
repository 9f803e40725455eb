"""Driven phases: a diagonal gate A_0 from pairs of pi pulses, up to a global phase."""

from __future__ import annotations

import cmath

import numpy as np

from pulses.sequences.steps import wrapped
from pulses.synthesis.graph import Graph, Layer, adjacency, spanning_tree
from pulses.synthesis.plan import Item, Plan, pack_layers, rotation_layer
from pulses.synthesis.routes import TOLERATED, strongest_tree

_NEGLIGIBLE = 1e-13


def drive_phases(items: list[Item], graph: Graph) -> Plan:
    """Each A_0 as pulses in its own place; neighbouring ones are added up first."""
    layers: list[Layer] = []
    pending = np.zeros(graph.n)
    for item in items:
        if isinstance(item, np.ndarray):
            pending = pending + item
        elif item:
            layers += [*(phase_layers(pending, graph) if pending.any() else []), item]
            pending = np.zeros(graph.n)
    return Plan(layers + phase_layers(pending, graph), np.zeros(graph.n))


def phase_layers(theta: np.ndarray, graph: Graph) -> list[Layer]:
    """Two pi pulses on one transition give diag(exp(ia), exp(-ia)) there; a spanning tree of them gives any A_0.

    The tree is the shallowest one, unless that of the strongest transitions is far quicker.
    """
    strong = strongest_tree(graph.atom, list(graph.transitions.values()), graph.levels)
    strong_edges = [pair for pair, transition in graph.transitions.items() if transition in strong]
    shallow, quick = (
        _on_tree(spanning_tree(neighbours, [0], range(graph.n)), theta, graph)
        for neighbours in (graph.neighbours, adjacency(graph.n, strong_edges))
    )
    slow = sum(map(graph.duration, shallow)) > TOLERATED * sum(map(graph.duration, quick))
    return quick if slow else shallow


def _on_tree(tree: dict[int, int], theta: np.ndarray, graph: Graph) -> list[Layer]:
    encoded = theta[: graph.encoded]
    # The pulses have determinant 1, which leaves these choices of the global phase.
    choices = [(encoded.sum() + 2 * np.pi * k) / len(encoded) for k in range(len(encoded))]
    options = [np.pad(encoded - phase, (0, graph.n - len(encoded))) for phase in choices]
    fewest = min((_pi_pulses(tree, angles.tolist()) for angles in options), key=len)
    return pack_layers(fewest, graph.max_tones)


def _pi_pulses(tree: dict[int, int], angles: list[float]) -> list[Layer]:
    layers = []
    for child, parent in reversed(tree.items()):
        angle = wrapped(angles[child])
        angles[parent] += angle
        if abs(angle) > _NEGLIGIBLE:
            layers += [
                rotation_layer(parent, [(child, z)], np.pi / 2) for z in (1 + 0j, -cmath.exp(1j * angle))
            ]
    return layers
