"""Givens rotations: the decomposition of a unitary on any connected graph, one level's row or column at a time.

Clearing moves the whole column onto its diagonal entry with rotations along a spanning tree, after which
that level takes no further part. The order of the levels, the side and the order within a column are
free and change the duration, so a beam search chooses them. All the candidates of one stage are worked out together.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from pulses.synthesis.graph import Graph, Layer, spanning_tree
from pulses.synthesis.plan import Plan, invert_layer, push_phases_to_end, rotation_layer

NEGLIGIBLE = 3e-13  # above the noise of a file with 13 digits, and below a rotation by 1e-12
# The orders in which a hub may take in its spokes, when one pulse cannot hold them all.
LARGEST_FIRST, STRONGEST_FIRST, WEAKEST_FIRST = ORDERS = range(3)

_WORK = 40_000  # rotations that a search may try
_UPKEEP = 60  # what keeping one more state costs, in rotations
_CHOICES = 12  # levels considered for clearing next


class Ways(NamedTuple):
    """Ways of clearing a column. The first axis of each array counts the ways, and the second the nodes."""

    level: np.ndarray  # the column, and the root of the tree
    order: np.ndarray  # one of ORDERS
    carry: np.ndarray  # +1 or -1 if the last rotation may take the root as a spoke, with that sign; else 0
    parent: np.ndarray
    turn: np.ndarray  # when a node is emptied into its parent, the lowest first; infinite if never


class Rotations(NamedTuple):
    """One rotation for each of the ways `rows`, with z given on its spokes alone."""

    rows: np.ndarray
    hub: np.ndarray
    spokes: np.ndarray
    z: np.ndarray
    beta: np.ndarray

    def layers(self, row: int) -> list[Layer]:
        """That of one way, or none if it had finished."""
        return [
            rotation_layer(
                int(self.hub[k]),
                zip(self.spokes[k].tolist(), self.z[k].tolist(), strict=True),
                float(self.beta[k]),
            )
            for k in np.flatnonzero(self.rows == row)
        ]


def gather_columns(matrices: np.ndarray, ways: Ways, graph: Graph) -> list[Rotations]:
    """Clear one column of each matrix, in place, and give the rotations in the order in which they acted."""
    tones = min(graph.max_tones, max(map(len, graph.neighbours)))
    rows = np.arange(len(matrices))
    strength = graph.rabi[ways.parent, np.arange(graph.n)] / (2 * graph.rabi.max())
    by_size = (ways.order == LARGEST_FIRST)[:, None]
    # A node's place in the queue is its turn, and a fraction that puts its siblings in order.
    fraction = np.where((ways.order == WEAKEST_FIRST)[:, None], strength, 0.5 - strength)
    places = ways.turn + np.where(by_size, 1e-9 * fraction, fraction)
    steps: list[Rotations] = []
    while True:
        size = np.abs(matrices[rows, :, ways.level[rows]])
        queue = np.where(size > NEGLIGIBLE, places[rows] + by_size[rows] * (1 - size.round(9)) / 2, np.inf)
        unfinished = queue.min(axis=1) < np.inf
        if not unfinished.any():
            return steps
        rows, queue = rows[unfinished], queue[unfinished]
        spokes = queue.argmin(axis=1)[:, None] if tones == 1 else queue.argsort(axis=1)[:, :tones]
        turns = np.floor(queue[np.arange(len(rows))[:, None], spokes])
        siblings = turns == turns[:, :1]
        steps.append(_rotate(matrices, ways, rows, spokes, siblings))
        # What rounding leaves on an emptied spoke must not queue again.
        emptied = np.nonzero(siblings)
        places[rows[emptied[0]], spokes[emptied]] = np.inf


def _rotate(
    matrices: np.ndarray, ways: Ways, rows: np.ndarray, spokes: np.ndarray, used: np.ndarray
) -> Rotations:
    """Empty the `used` spokes into their hub or, if a tone is to spare there, straight on into the root."""
    level, hub = ways.level[rows], ways.parent[rows, spokes[:, 0]]
    spokes = np.where(used, spokes, hub[:, None])
    below_root = (ways.parent[rows, hub] == level) & (hub != level)
    carried = np.flatnonzero((ways.carry[rows] != 0) & below_root & ~used[:, -1])
    spokes[carried, -1] = level[carried]
    on_spokes, on_hub = matrices[rows[:, None], spokes], matrices[rows, hub]
    each = np.arange(len(rows))
    v, at_hub = on_spokes[each, :, level] * (spokes != hub[:, None]), on_hub[each, level]
    z, beta = -v, np.arctan2(np.linalg.norm(v, axis=1), np.abs(at_hub))
    if len(carried):
        z[carried], beta[carried] = _carry_to_last_spoke(
            v[carried], at_hub[carried], ways.carry[rows[carried]]
        )
    z /= (np.linalg.norm(z, axis=1) * _phase(at_hub))[:, None]
    along = np.einsum("ws,wsk->wk", z.conj(), on_spokes)
    sine, versine = np.sin(beta)[:, None], 2 * np.sin(beta / 2)[:, None] ** 2
    matrices[rows[:, None], spokes] = on_spokes + z[:, :, None] * (sine * on_hub - versine * along)[:, None]
    matrices[rows, hub] = (1 - versine) * on_hub - sine * along
    return Rotations(rows, hub, spokes, z, beta)


def _carry_to_last_spoke(
    v: np.ndarray, at_hub: np.ndarray, sign: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The direction and angle that move the hub and all spokes onto the last, with its phase kept or reversed."""
    own = np.abs(v[:, -1])
    others = np.hypot(np.linalg.norm(v[:, :-1], axis=1), np.abs(at_hub))
    total = np.hypot(own, others)
    z = v.copy()
    z[:, -1] = _phase(v[:, -1]) * np.where(sign > 0, -(others**2) / (total + own), total + own)
    along = (z.conj() * v).sum(axis=1).real / np.linalg.norm(z, axis=1)
    return z, -np.arctan2(np.abs(at_hub), -along)


def _phase(values: np.ndarray) -> np.ndarray:
    """exp(i arg), and 1 where only rounding is left."""
    size = np.abs(values)
    return np.divide(values, size, out=np.ones_like(values), where=size > 1e-15)


class _State(NamedTuple):
    """What is left of the gate after some levels are cleared, and how it was reached."""

    rest: np.ndarray
    active: frozenset[int]  # the nodes not yet cleared
    cost: float
    earlier: _State | None = None
    from_left: bool = True
    steps: list[Rotations] | None = None
    row: int = 0  # which of the ways in `steps` led here


def clear_columns(unitary: np.ndarray, graph: Graph, pulse_cost: float = 0.0) -> Plan:
    """A short plan for a unitary on all nodes; `pulse_cost` is what one more pulse counts for, in seconds."""
    uneven = len({t.max_rabi for t in graph.transitions.values()}) > 1
    ways_to_clear = cache(partial(_ways_to_clear, graph, ORDERS if uneven else ORDERS[:2]))
    work = _allowed_work(graph)
    candidates: Iterator[_State] = iter([_State(np.array(unitary, complex), frozenset(range(graph.n)), 0.0)])
    for left in range(graph.n - 1, 0, -1):
        beam: list[_State] = []
        tables: list[np.ndarray] = []
        allowance, tried = work * 2 / (left + 1), 0  # early stages have longer columns, and get more
        for state in candidates:
            nearness = np.abs(state.rest.diagonal()).round(9).tolist()
            nearest_first = sorted(state.active, key=lambda k: -nearness[k])  # noqa: B023
            possible = (ways for k in nearest_first if len(ways := ways_to_clear(state.active, k)))
            tables.append(np.concatenate(list(islice(possible, _CHOICES))))
            beam.append(state)
            tried += 2 * len(tables[-1]) * (left + 2) + _UPKEEP
            if tried > allowance:
                break
        work -= tried
        candidates = _clear_one_level(beam, tables, graph, pulse_cost)
    return _trace_back(next(candidates), graph.n)


def _clear_one_level(
    beam: list[_State], tables: list[np.ndarray], graph: Graph, pulse_cost: float
) -> Iterator[_State]:
    """Try each state's ways from both sides, and give the different outcomes, the most promising first."""
    table = np.repeat(np.concatenate(tables), 2, axis=0)
    origin = np.repeat(np.arange(len(beam)), [2 * len(each) for each in tables])
    side = 1 - np.arange(len(table)) % 2  # in a tie, the way from the right goes first
    integers = table[:, : 3 + graph.n].astype(int)
    ways = Ways(integers[:, 0], integers[:, 1], integers[:, 2], integers[:, 3:], table[:, 3 + graph.n :])
    rests = np.array([state.rest for state in beam])
    matrices = np.stack([rests, rests.conj().swapaxes(1, 2)])[side, origin]
    steps = gather_columns(matrices, ways, graph)

    cost, pulses = np.array([state.cost for state in beam])[origin], np.zeros(len(table), int)
    for step in steps:
        angles = np.abs(step.z * step.beta[:, None])
        cost[step.rows] += graph.durations(step.hub[:, None], step.spokes, angles) + pulse_cost
        pulses[step.rows] += 1
    rank = (cost + _estimate_remainder(matrices, graph, pulse_cost)) * graph.rabi.max()

    # Only a column's ways with the fewest pulses go on, and a level that is clear already ends all choice.
    column = 2 * (origin * graph.n + ways.level) + side
    fewest = np.full(column.max() + 1, graph.n)
    np.minimum.at(fewest, column, pulses)
    kept = pulses == fewest[column]
    finished, first = np.unique(origin[pulses == 0], return_index=True)
    kept[np.isin(origin, finished)] = False
    kept[np.flatnonzero(pulses == 0)[first]] = True

    seen = set()
    for row in np.flatnonzero(kept)[np.argsort(rank[kept].round(9), kind="stable")].tolist():
        earlier = beam[origin[row]]
        active = earlier.active - {int(ways.level[row])}
        # Different routes often reach the same matrix, up to phases, at the same cost.
        if (key := (active, f"{cost[row]:.9e}", f"{rank[row]:.9e}")) not in seen:
            seen.add(key)
            rest = matrices[row].conj().T if side[row] else matrices[row]
            yield _State(rest.copy(), active, cost[row], earlier, not side[row], steps, row)


def _estimate_remainder(matrices: np.ndarray, graph: Graph, pulse_cost: float) -> np.ndarray:
    """The time still needed: each level must be turned through at least the angle between it and its image."""
    size = np.abs(matrices)
    nearness = size.diagonal(axis1=1, axis2=2)
    angles = np.arccos(np.where(nearness < 1 - 1e-14, nearness, 1))
    if graph.max_tones == 1:
        # Single tones also pay for each off-diagonal entry on its own. The weights were found by trial.
        spread = (np.einsum("wab->wa", size) + np.einsum("wab->wb", size)) / 2 - nearness
        angles = 0.7 * angles + 0.25 * spread
    estimate = angles @ (1 / (np.pi * graph.rabi.max(axis=1)))
    if pulse_cost:
        estimate += pulse_cost * (size > NEGLIGIBLE).sum(axis=(1, 2)) / (2 * graph.max_tones)
    return estimate


def _allowed_work(graph: Graph) -> float:
    """A ladder leaves little to choose, and on a complete graph one choice is nearly as good as another."""
    if max(map(len, graph.neighbours)) <= 2:
        return _WORK / 20
    return _WORK / 3.6 if graph.complete else _WORK


def _ways_to_clear(graph: Graph, orders: range, active: frozenset[int], level: int) -> np.ndarray:
    """A row for each way, with the fields of `Ways` side by side. None if the other levels would fall apart."""
    neighbours, others = graph.neighbours, active - {level}
    hubs = sorted((k for k in neighbours[level] if k in active), key=lambda k: -len(neighbours[k]))
    trees = [{hub: level} | spanning_tree(neighbours, [hub], others) for hub in hubs[:2]]
    if len(trees[0]) < len(others):
        return np.empty(0)
    carries = [(1, -1) if graph.max_tones > 1 and len(others) > 1 else (0,)] * len(trees)
    if len(hubs) > 1:
        trees.append(spanning_tree(neighbours, [level], active))
        carries.append((0,))
    rows = []
    for tree, signs in zip(trees, carries, strict=True):
        parents, turns = list(range(graph.n)), [np.inf] * graph.n
        families: dict[int, int] = {}
        for child, parent in reversed(tree.items()):  # the deepest first
            parents[child], turns[child] = parent, families.setdefault(parent, len(families))
        crowded = any(turns.count(turn) > graph.max_tones for turn in families.values())
        for order in orders if crowded else orders[:1]:
            rows += [[level, order, sign, *parents, *turns] for sign in signs]
    return np.array(rows, float)


def _trace_back(last: _State, n: int) -> Plan:
    """Rotations from the right act before what is left, and those from the left are undone after it."""
    before: list[Layer] = []
    after: list[Layer] = []
    state = last
    while state.earlier:
        layers = [layer for step in state.steps or [] for layer in step.layers(state.row)]
        if state.from_left:
            after += map(invert_layer, reversed(layers))
        else:
            before[:0] = layers
        state = state.earlier
    return push_phases_to_end([*before, np.angle(last.rest.diagonal()), *after], n)
