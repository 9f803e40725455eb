"""A ladder of n levels in n pulses: the rectangular mesh of Clements et al., Optica 3, 1460 (2016)."""

from __future__ import annotations

import numpy as np

from pulses.algebra.decomposition import rotation_onto
from pulses.algebra.modules import rotate
from pulses.synthesis.graph import Graph, Layer, spanning_tree
from pulses.synthesis.plan import Plan, invert_layer, push_phases_to_end, rotation_layer


def mesh_plans(unitary: np.ndarray, graph: Graph) -> list[Plan]:
    """Single-tone plans that pack into n pulses, from both ends and both sides. None unless the graph is a ladder."""
    ends = [node for node, others in enumerate(graph.neighbours) if len(others) == 1]
    if len(ends) != 2 or max(map(len, graph.neighbours)) > 2:
        return []
    plans = []
    for end in ends:
        rungs = [end, *spanning_tree(graph.neighbours, [end], range(graph.n))]
        backwards = _mesh(unitary.conj().T, rungs)
        plans += [
            _mesh(unitary, rungs),
            push_phases_to_end([-backwards.frame, *map(invert_layer, backwards.layers[::-1])], graph.n),
        ]
    return plans


def _mesh(unitary: np.ndarray, rungs: list[int]) -> Plan:
    """Empty the diagonals below the main one, from the corner inwards, from the right and the left in turn."""
    n, rest = len(rungs), np.array(unitary)
    before: list[Layer] = []
    after: list[Layer] = []
    for diagonal in range(n - 1):
        if diagonal % 2 == 0:
            rest = rest.conj().T.copy()
            for j in range(diagonal + 1):
                before.append(_empty(rest, rungs[n - 1 - j], rungs[diagonal - j], rungs[diagonal - j + 1]))
            rest = rest.conj().T.copy()
        else:
            for j in range(diagonal + 1):
                after.append(_empty(rest, rungs[j], rungs[n - 1 - diagonal + j], rungs[n - 2 - diagonal + j]))
    return push_phases_to_end([*before, np.angle(rest.diagonal()), *map(invert_layer, reversed(after))], n)


def _empty(matrix: np.ndarray, column: int, row: int, hub: int) -> Layer:
    """Rotate one entry into its neighbour in the column, in place."""
    rows = matrix[[row, hub]]
    z, beta = rotation_onto(rows[:, column], 1)
    rotate(rows, 1, z, beta)
    matrix[[row, hub]] = rows
    return rotation_layer(hub, [(row, complex(z[0]))], beta)
