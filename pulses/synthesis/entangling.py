"""Making a table of phases on |a, b> from a pair's interaction, by waits between permutations of the levels.

Phases that are a function of a plus a function of b come free from one-atom gates. What remains is the
double difference T[a, b] - T[a, 0] - T[0, b] + T[0, 0], which is in cycles here and counts modulo 1.
"""

from __future__ import annotations

import math
from functools import cached_property
from itertools import pairwise, permutations, product
from typing import NamedTuple

import numpy as np

from pulses.errors import InputError

_POOL = 3000
_TURNS = 64  # whole cycles that a single wait may add, if it is then the only one needed
_PROGRAMMES = 40  # linear programmes that are solved, or fewer if they are large
_ENTRIES = 300_000  # of all their matrices together


class Wait(NamedTuple):
    """The interaction for `duration`, with |a, b> moved to |first[a], second[b]> for the time."""

    first: np.ndarray
    second: np.ndarray
    duration: float


class PhaseTable:
    """The ways in which waits make the phases `cycles`, but for one-atom phases.

    A wait adds the phases -duration * shifts, in cycles, with the table of shifts permuted as the levels are.

    Parameters
    ----------
    cycles : ndarray
        The phase wanted on each |a, b>, in cycles.
    shifts : ndarray
        The interaction's shift of each |a, b>, in Hz.
    """

    def __init__(self, cycles: np.ndarray, shifts: np.ndarray) -> None:
        wanted = _double_difference(cycles)
        self._wanted, self._shape = wanted - np.round(wanted), shifts.shape
        self.entangles = bool(np.abs(self._wanted).max() >= 1e-12)
        if not self.entangles:
            return
        self._scale = np.abs(_double_difference(shifts)).max()
        if self._scale <= 1e-12 * np.abs(shifts).max():
            raise InputError(
                "this interaction cannot entangle the atoms: on the encoded levels its shift of |a, b> is a "
                "function of a plus a function of b, which gives only one-atom phases however the levels are permuted"
            )
        self._first, self._second = _pool(*shifts.shape)
        self._rates = (
            -_double_difference(shifts[self._first[:, :, None], self._second[:, None, :]]) / self._scale
        )
        self._singles = _single_waits(self._wanted, self._rates)

    def simplest(self, *, unpermuted: bool) -> list[Wait]:
        """One wait if that will do, and otherwise those that make each phase by the shorter way round.

        With `unpermuted`, a single wait with the levels in place wins over a shorter one that moves them.
        """
        if not self.entangles:
            return []
        index = 0 if unpermuted and np.isfinite(self._singles[0]) else int(np.argmin(self._singles.round(9)))
        if np.isfinite(self._singles[index]):
            return self._as_waits({index: self._singles[index]})
        if not self._shorter_way:
            raise InputError(
                f"no waits were found, among {len(self._rates)} permutations of the levels, "
                "that make this controlled gate"
            )
        return self._as_waits(self._shorter_way)

    def shortest(self, swap: float) -> list[Wait]:
        """The least total wait that is found, with each phase free to gain whole cycles.

        `swap` is the seconds that it takes at least to exchange two levels.
        """
        best = self.simplest(unpermuted=False)
        if not best or (len(best) == 1 and best[0].duration < swap * len(self._wanted)):
            return best  # the permutations between several waits would take longer than this one
        count = int(np.clip(_ENTRIES // (len(self._distinct) * len(self._wanted)), 1, _PROGRAMMES))
        tables = _nearest_equivalents(self._wanted, self._shape, 5 * count)
        bounds = np.zeros(len(tables))
        for _ in range(count):
            hopeful = np.flatnonzero(bounds <= _merit(best)[0] * self._scale * (1 + 1e-6))
            if not len(hopeful):
                break
            times, prices = _least_time(tables[hopeful[0]], self._rates, self._distinct)
            # By duality, one programme's prices bound the time of all the others from below.
            bounds = np.maximum(bounds, tables @ prices)
            bounds[hopeful[0]] = np.inf
            if times:
                best = min(best, _order_by_nearness(self._as_waits(times)), key=_merit)
        return best

    @cached_property
    def _shorter_way(self) -> dict[int, float]:
        return _least_time(self._wanted, self._rates, self._distinct)[0]

    @cached_property
    def _distinct(self) -> np.ndarray:
        return np.sort(np.unique(self._rates.round(12), axis=0, return_index=True)[1])

    def _as_waits(self, times: dict[int, float]) -> list[Wait]:
        return [Wait(self._first[k], self._second[k], float(time / self._scale)) for k, time in times.items()]


def _double_difference(table: np.ndarray) -> np.ndarray:
    inner = table[..., 1:, 1:] - table[..., 1:, :1] - table[..., :1, 1:] + table[..., :1, :1]
    return inner.reshape(*table.shape[:-2], -1)


def _pool(n: int, m: int) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of permutations, the identity first: all if they are few, else shifts, mirrors and a seeded sample."""
    pairs: list[tuple] = []
    if math.factorial(n) * math.factorial(m) <= _POOL:
        pairs += product(permutations(range(n)), permutations(range(m)))
    else:
        rng = np.random.default_rng(0)
        regular = [[np.roll(np.arange(k)[::way], by) for way in (1, -1) for by in range(k)] for k in (n, m)]
        pairs += [*product(*regular), *((rng.permutation(n), rng.permutation(m)) for _ in range(_POOL))]
    first, second = zip(*pairs, strict=True)
    return np.array(first), np.array(second)


def _single_waits(wanted: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """For each row of rates, the shortest time that does it alone, or infinity."""
    k = np.argmax(np.abs(wanted))
    rate, best = rates[:, k], np.full(len(rates), np.inf)
    usable = np.flatnonzero(np.abs(rate) > 1e-6)
    rows, turns = np.repeat(usable, _TURNS + 1), np.tile(np.arange(_TURNS + 1), len(usable))
    times = (np.mod(wanted[k] * np.sign(rate[rows]), 1) + turns) / np.abs(rate[rows])
    for entry, phase in enumerate(wanted):
        miss = times * rates[rows, entry] - phase
        fits = np.abs(miss - np.round(miss)) < 1e-10
        rows, times = rows[fits], times[fits]
    np.minimum.at(best, rows, times)
    return best


def _least_time(
    wanted: np.ndarray, rates: np.ndarray, rows: np.ndarray
) -> tuple[dict[int, float], np.ndarray]:
    """By linear programming, the times for some of the `rows` of rates, and the price in time of each entry.

    The solution has at most one wait for each entry of `wanted`. It has none if the programme fails.
    """
    from scipy.optimize import linprog

    size = np.abs(wanted).max()
    solution = linprog(
        1 + 1e-9 * np.arange(len(rows)), A_eq=rates[rows].T, b_eq=wanted / size, method="highs-ds"
    )
    if solution.success:
        used = rows[solution.x > 1e-11]
        times = np.linalg.lstsq(rates[used].T, wanted)[0]
        if times.min() > 0 and np.abs(times @ rates[used] - wanted).max() < 1e-10:
            return dict(zip(used.tolist(), times, strict=True)), solution.eqlin.marginals
    return {}, np.zeros(len(wanted))


def _nearest_equivalents(wanted: np.ndarray, shape: tuple[int, ...], count: int) -> np.ndarray:
    """Double differences that differ from `wanted` by whole cycles: those of the smallest tables, in that order.

    A table's size is its sum of squares, once the means of its rows and columns are taken out.
    """
    one_cycle = _double_difference(np.eye(math.prod(shape)).reshape(-1, *shape))
    moves = np.concatenate([np.zeros((1, len(wanted))), one_cycle, -one_cycle]).astype(np.int8)
    metric = np.kron(*(np.eye(k - 1) - 1 / k for k in shape))
    whole_cycles = moves[:1]
    for _ in range(math.prod(shape)):
        tried = np.unique((whole_cycles[:, None] + moves).reshape(-1, len(wanted)), axis=0)
        sizes = ((wanted + tried) @ metric * (wanted + tried)).sum(axis=1)
        nearest = tried[np.argsort(sizes.round(9), kind="stable")[:count]]
        if np.array_equal(nearest, whole_cycles):
            break
        whole_cycles = nearest
    return wanted + whole_cycles


def _order_by_nearness(waits: list[Wait]) -> list[Wait]:
    """Waits commute. From the levels in place, go on each time to the permutation that is nearest."""
    ordered, left = [_in_place(waits[0])], list(waits)
    while left:
        ordered.append(left.pop(int(np.argmin([_swaps(ordered[-1], wait) for wait in left]))))
    return ordered[1:]


def _merit(waits: list[Wait]) -> tuple[float, int]:
    """The total wait, with ties broken by the swaps that are needed."""
    tour = [_in_place(waits[0]), *waits, _in_place(waits[0])]
    return float(f"{sum(wait.duration for wait in waits):.7e}"), sum(_swaps(*step) for step in pairwise(tour))


def _in_place(like: Wait) -> Wait:
    return Wait(np.arange(len(like.first)), np.arange(len(like.second)), 0.0)


def _swaps(before: Wait, after: Wait) -> int:
    """The swaps of neighbouring levels between two waits, on the atom that needs more."""
    return max(
        int(((old[:, None] < old) & (new[:, None] > new)).sum())
        for old, new in zip(before[:2], after[:2], strict=True)
    )
