"""The sparsity pattern of A, and the order in which a step of the integrator updates its unknowns.

The rows are coloured so that no strong coupling joins two of one colour, as in red-black Gauss-Seidel iteration
(Saad, Iterative Methods for Sparse Linear Systems, section 12.4). A colour is called a group here.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Annotated, Any, NamedTuple

import numpy as np

from pulses.support.graphs import components

Places = tuple[tuple[int, int], ...]
Entry = tuple[int, int, int]  # row, column and slot
Indices = Annotated[np.ndarray, "int64", 1]  # a kernel is compiled for these element types and dimensions
Unsigned = Annotated[np.ndarray, "uint32", 1]  # spares the inner loops a test for negative indices


class Mixing(NamedTuple):
    """How tones and couplings give A's entries their values.

    An entry's slot picks its value. A coupling with the value z has `variants` slots: the first one, two or four
    of z, -z*, -z and z*. One slot for each constant follows.
    """

    envelope: Indices  # of each tone
    signal: Indices  # of each tone
    source: Indices  # the signal of each coupling
    signals: int
    variants: int
    real: bool  # whether each signal has its conjugate added


class UpdateOrder(NamedTuple):
    """The unknowns that a step visits, in groups, and the entries that feed each, with the constant ones last.

    After the last group comes the first.
    The unknowns are the rows of one column of X. If there are `products`, they are instead the entries of the
    step's own propagator, diagonal first, and X is multiplied by that afterwards.
    """

    order: Unsigned
    group_starts: Unsigned
    entry_starts: Unsigned  # for each of `order`
    sources: Unsigned  # the unknown that each entry multiplies
    slots: Unsigned
    inputs: Unsigned  # the unknowns that are read before their group has been visited
    mirrors: Unsigned  # for each of `order`, the unknown that is its conjugate; empty unless X is Hermitian
    products: Annotated[np.ndarray, "uint32", 2]  # the row and column of each unknown


class Basis(NamedTuple):
    """Columns to solve for, and where each entry of the propagator is then found, unless they are the identity.

    The places count the solution's entries, then their conjugates, and then one zero.
    """

    start: np.ndarray
    spread: np.ndarray | None


@dataclass(frozen=True, eq=False)
class Pattern:
    """All that is known of A without its numbers."""

    row_groups: tuple[int, ...]  # the group of each row; the strong couplings join different groups
    entries: list[Entry]
    mixing: Mixing
    updates: UpdateOrder  # down a column
    coupling: np.ndarray  # with `tone`: each pair of a coupling and a tone that acts on it
    tone: np.ndarray
    load: Any  # (pairs, levels): how many entries each pair has in the row of a level, or of its population
    inner_load: Any  # the same for the entries within a group, or None if only constants lie there
    _banded: dict[int, UpdateOrder] = field(default_factory=dict)

    @cached_property
    def rows(self) -> int:
        """The number of rows."""
        return len(self.row_groups)

    @cached_property
    def groups(self) -> int:
        """The number of groups of rows."""
        return len(self.updates.group_starts) - 1

    @cached_property
    def terms(self) -> np.ndarray:
        """The row, the column and the number of each of A's terms.

        The numbers count the pairs and then their counter-rotating terms, in each of the four variants in turn, and
        then the constants.
        """
        mixing, (rows, columns, slots) = self.mixing, np.array(self.entries).T
        couplings = np.tile(self.coupling, 1 + mixing.real)
        of_coupling = [np.flatnonzero(couplings == k) for k in range(len(mixing.source))]
        of_slot = [
            each + variant * len(couplings) for each in of_coupling for variant in range(mixing.variants)
        ]
        of_slot += [np.array([4 * len(couplings) + k]) for k in range(slots.max() + 1 - len(of_slot))]
        counts = [len(of_slot[slot]) for slot in slots]
        return np.array(
            [rows.repeat(counts), columns.repeat(counts), np.concatenate([of_slot[slot] for slot in slots])]
        )

    @cached_property
    def mirror(self) -> np.ndarray:
        """The row of rho[j, i] for that of rho[i, j]. A ket's rows are their own."""
        rows = np.arange(self.rows)
        return rows.reshape(math.isqrt(self.rows), -1).T.ravel() if self.mixing.variants == 4 else rows

    @cached_property
    def hermitian_updates(self) -> UpdateOrder:
        """Down one triangle of a density matrix, which gives the other."""
        return _column_updates(self.entries, self.row_groups, self.mirror)

    @cached_property
    def basis(self) -> Basis:
        """The fewest columns whose solutions give the whole propagator.

        Rows that A does not connect never mix, so their columns can be solved for in one. And a channel takes the
        adjoint of a matrix to the adjoint of its image, so the column of |i><j| gives that of |j><i|.
        """
        block, mirror = components(self.rows, [entry[:2] for entry in self.entries]), self.mirror
        solved = np.flatnonzero(np.arange(self.rows) <= mirror)
        column = np.zeros(len(solved), int)
        for label in np.unique(block):
            column[block[solved] == label] = np.arange(np.count_nonzero(block[solved] == label))
        start = np.zeros((self.rows, column.max() + 1), complex)
        start[solved, column] = 1
        if start.shape[1] == self.rows:
            return Basis(start, None)
        places = np.arange(start.size).reshape(start.shape)[:, column]
        inside, spread = block[:, None] == block[solved], np.empty((self.rows, self.rows), int)
        spread[:, mirror[solved]] = np.where(inside, start.size + places, -1)[mirror]
        spread[:, solved] = np.where(inside, places, -1)
        return Basis(start, spread)

    def propagator_updates(self, orders: int) -> UpdateOrder:
        """Updates to that many orders of the Dyson series of a step's own propagator.

        Order k has entries only where k couplings lead from one level to another, which on a ladder is a band.
        """
        if orders not in self._banded:
            self._banded[orders] = _propagator_updates(self.rows, self.entries, orders)
        return self._banded[orders]


@lru_cache(maxsize=256)
def drive_pattern(
    n: int,
    tones: tuple[tuple[int, int], ...],
    couplings: tuple[tuple[tuple[int, int], int], ...],
    constants: Places,
    noisy: bool,
    real: bool,
) -> Pattern:
    """For `tones` given as (envelope, signal), and `couplings` as (levels, signal).

    With noise, rho[i, j] is row j * n + i: columns are stacked, as in QuTiP.
    """
    levels, source = zip(*couplings, strict=True)
    variants = 4 if noisy else 2
    entries = []
    for k, (a, b) in enumerate(levels):
        slot = variants * k
        for other in range(n if noisy else 1):
            entries += [(other * n + a, other * n + b, slot), (other * n + b, other * n + a, slot + 1)]
            if noisy:
                entries += [
                    (b * n + other, a * n + other, slot + 2),
                    (a * n + other, b * n + other, slot + 3),
                ]
    entries += [(row, column, variants * len(levels) + k) for k, (row, column) in enumerate(constants)]
    groups = _uncoupled_groups(n, levels)
    if noisy:
        groups = np.add.outer(groups, groups).ravel() % (groups.max() + 1)
    envelope, signal = np.array(tones, np.int64).T.copy()
    mixing = Mixing(envelope, signal, np.array(source, np.int64), int(signal.max()) + 1, variants, real)
    coupling, tone = np.nonzero(mixing.source[:, None] == signal)
    load = _incidence(np.array(levels)[coupling], n) * (variants // 2)
    return Pattern(
        tuple(groups.tolist()), entries, mixing, _column_updates(entries, groups), coupling, tone, load, None
    )


@lru_cache(maxsize=256)
def plain_pattern(groups: tuple[int, ...], places: Places) -> Pattern:
    """For an A that is a plain sum: tone k has envelope k, and adds to the entry at `places[k]` alone."""
    distinct = {place: slot for slot, place in enumerate(dict.fromkeys(places))}
    entries = [(row, column, slot) for (row, column), slot in distinct.items()]
    tones = np.arange(len(places), dtype=np.int64)
    signal = np.array([distinct[place] for place in places], np.int64)
    mixing = Mixing(tones, signal, np.arange(len(distinct), dtype=np.int64), len(distinct), 1, False)
    load = _incidence(np.array(places)[:, :1], len(groups))
    inner = load * np.array([[groups[row] == groups[column]] for row, column in places])
    return Pattern(groups, entries, mixing, _column_updates(entries, groups), signal, tones, load, inner)


def _incidence(members: np.ndarray, count: int) -> Any:
    """A matrix with a 1 in row k at each of `members[k]`. A large one is sparse."""
    rows = np.arange(len(members))[:, None]
    if len(members) * count > 100_000:
        from scipy import sparse

        places = (rows.repeat(members.shape[1]), members.ravel())
        return sparse.csr_array((np.ones(members.size), places), (len(members), count))
    matrix = np.zeros((len(members), count))
    matrix[rows, members] = 1
    return matrix


def _uncoupled_groups(n: int, couplings: Places) -> np.ndarray:
    """A group for each level, such that no coupling stays within one. Breadth first, so that a tree gets two."""
    neighbours: list[set[int]] = [set() for _ in range(n)]
    for a, b in couplings:
        neighbours[a].add(b)
        neighbours[b].add(a)
    groups = [-1] * n
    for root in range(n):
        queue = [root]
        for level in queue:
            if groups[level] < 0:
                taken = {groups[other] for other in neighbours[level]}
                groups[level] = min(set(range(len(taken) + 1)) - taken)
                queue += sorted(neighbours[level])
    return np.array(groups)


Visit = tuple[int, list[tuple[int, int]]]  # an unknown, and the source and slot of each entry that feeds it


def _column_updates(entries: list[Entry], groups: Any, mirror: np.ndarray | None = None) -> UpdateOrder:
    feeds: dict[int, list[tuple[int, int]]] = {}
    for row, column, slot in entries:
        feeds.setdefault(row, []).append((column, slot))
        feeds.setdefault(column, [])
    visits: dict[int, list[Visit]] = {}
    for row in sorted(feeds):
        if mirror is None or row <= mirror[row]:
            visits.setdefault(groups[row], []).append((row, feeds[row]))
    return _pack_updates([visits[group] for group in sorted(visits)], [], mirror)


def _propagator_updates(rows: int, entries: list[Entry], orders: int) -> UpdateOrder:
    feeds: list[list[tuple[int, int]]] = [[] for _ in range(rows)]
    leads_to: list[set[int]] = [set() for _ in range(rows)]
    for row, column, slot in entries:
        feeds[row].append((column, slot))
        leads_to[column].add(row)
    unknowns = {(k, k): k for k in range(rows)}
    reached, groups = list(unknowns), []
    for _ in range(orders):
        reached = sorted({(row, column) for via, column in reached for row in leads_to[via]})
        fed = [
            [(unknowns[via, c], slot) for via, slot in feeds[r] if (via, c) in unknowns] for r, c in reached
        ]
        groups.append(
            [
                (unknowns.setdefault(place, len(unknowns)), each)
                for place, each in zip(reached, fed, strict=True)
            ]
        )
    return _pack_updates(groups, list(unknowns), None)


def _pack_updates(
    groups: list[list[Visit]], products: list[tuple[int, int]], mirror: np.ndarray | None
) -> UpdateOrder:
    visits = [visit for group in groups for visit in group]
    visited: set[int] = set()
    inputs: set[int] = set()
    for group in groups:
        inputs.update(source for _, feeds in group for source, _ in feeds if source not in visited)
        visited.update(unknown for unknown, _ in group)
        visited.update(mirror[unknown] for unknown, _ in group if mirror is not None)
    fields = (
        [unknown for unknown, _ in visits],
        np.cumsum([0, *map(len, groups)]),
        np.cumsum([0, *(len(feeds) for _, feeds in visits)]),
        [source for _, feeds in visits for source, _ in feeds],
        [slot for _, feeds in visits for _, slot in feeds],
        sorted(inputs),
        [mirror[unknown] for unknown, _ in visits if mirror is not None],
        np.reshape(products, (-1, 2)),
    )
    return UpdateOrder(*(np.array(each, np.uint32) for each in fields))
