"""From one ket to another, by moving population along a spanning tree.

On a tree, the population that must cross each edge is fixed. Once the levels' phases are chosen to make both kets
real, one rotation moves any amounts between a hub and its spokes. So n - 1 tones are always enough.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pulses.synthesis.givens import NEGLIGIBLE
from pulses.synthesis.graph import Graph, Layer, spanning_tree
from pulses.synthesis.plan import Plan, pack_layers, push_phases_to_end, rotation_layer

Flows = dict[tuple[int, int], float]  # the population that has yet to go from one node to another
_ROUNDING = 1e-14  # of a population


def transfer_plans(
    initial: np.ndarray, target: np.ndarray, graph: Graph, through_hubs: bool
) -> Iterator[Plan]:
    """A plan on each of a few trees, for two kets on all the nodes.

    With `through_hubs`, a rotation may fill its hub from some spokes and empty it into others, which saves pulses
    but seldom time.
    """
    before, after = align_phases(initial, target)
    start, end = np.abs(initial) ** 2, np.abs(target) ** 2
    for root in likely_roots(initial, target, graph):
        flows = _flows(spanning_tree(graph.neighbours, [root], range(graph.n)), start, end)
        layers = _play_flows(flows, start, end, graph, through_hubs)
        yield push_phases_to_end([-before, *pack_layers(layers, graph.max_tones), after], graph.n)


def likely_roots(initial: np.ndarray, target: np.ndarray, graph: Graph) -> list[int]:
    """The fullest node of each ket, and the node with the most neighbours."""
    sizes = (np.abs(initial), np.abs(target), [len(neighbours) for neighbours in graph.neighbours])
    return list(dict.fromkeys(int(np.argmax(size)) for size in sizes))


def align_phases(initial: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The phases of two kets. Those of empty levels are chosen to leave the least to a closing frame."""
    shared = int(np.abs(initial * target).argmax())
    common = np.angle(target[shared] * initial[shared].conjugate())
    before = np.where(np.abs(initial) > NEGLIGIBLE, np.angle(initial), np.angle(target) - common)
    after = np.where(np.abs(target) > NEGLIGIBLE, np.angle(target), before + common)
    return before, after


def _flows(parents: dict[int, int], start: np.ndarray, end: np.ndarray) -> Flows:
    """What crosses each edge of a tree, on the way from the populations `start` to `end`."""
    flows: Flows = {}
    gains, held = end - start, end + start
    for child, parent in reversed(parents.items()):
        gains[parent] += gains[child]
        held[parent] += held[child]
        if abs(gains[child]) > max(_ROUNDING * held[child], NEGLIGIBLE**2):
            flows[(parent, child) if gains[child] > 0 else (child, parent)] = abs(gains[child])
    return flows


def _play_flows(
    flows: Flows, start: np.ndarray, end: np.ndarray, graph: Graph, through_hubs: bool
) -> list[Layer]:
    """Again and again, the rotation that settles the most flows. Weak transitions go first, from a full hub."""
    left = dict(sorted(flows.items(), key=lambda flow: graph.rabi[flow[0]]))
    layers, now = [], _amplitudes(flows, left, start, end)
    while left:
        hub, settled = max(_moves(left, graph.max_tones, through_hubs), key=lambda move: len(move[1]))
        gains = dict((b, left.pop((a, b))) if a == hub else (a, -left.pop((a, b))) for a, b in settled)
        then = _amplitudes(flows, left, start, end)
        if layer := _rotation(hub, gains, now, then):
            layers.append(layer)
        now = then
    return layers


def _amplitudes(flows: Flows, left: Flows, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The real ket while the flows `left` remain. Nothing is subtracted: the root would magnify the rounding."""
    filling, emptying, is_due_more = start.copy(), end.copy(), np.zeros(len(end), bool)
    for (source, sink), amount in flows.items():
        if (source, sink) in left:
            emptying[source] += amount
            is_due_more[sink] = True
        else:
            filling[sink] += amount
    return np.sqrt(np.where(is_due_more, filling, emptying))


def _moves(flows: Flows, tones: int, through_hubs: bool) -> Iterator[tuple[int, list[tuple[int, int]]]]:
    """Hubs, with flows that one rotation can settle now. A node gives nothing away until it has all it is due."""
    into: dict[int, list[tuple[int, int]]] = {}
    out_of: dict[int, list[tuple[int, int]]] = {}
    for pair in flows:
        out_of.setdefault(pair[0], []).append(pair)
        into.setdefault(pair[1], []).append(pair)
    for hub, outward in out_of.items():
        if hub not in into:
            yield hub, outward[:tones]
    for hub, inward in into.items():
        ready = [pair for pair in inward if pair[0] not in into]
        onward = out_of.get(hub, []) if through_hubs and ready == inward else []
        yield hub, (ready + onward)[:tones]


def _rotation(hub: int, gains: dict[int, float], now: np.ndarray, then: np.ndarray) -> Layer:
    """The rotation between two real kets, in which each spoke gains some population from the hub."""
    spokes = list(gains)
    change = np.array(list(gains.values())) / (then[spokes] + now[spokes])
    z = change / np.linalg.norm(change)
    beta = float(np.arctan2(z @ then[spokes], then[hub]) - np.arctan2(z @ now[spokes], now[hub]))
    if abs(beta) < NEGLIGIBLE:
        return {}
    return rotation_layer(hub, zip(spokes, (z + 0j).tolist(), strict=True), beta)
