"""A's far terms, turned into a dressing of the levels and a slow equation, on some parts of the time.

On each part `expansion` writes X = F Y, where F is 1 plus small oscillations and Y obeys dY/du = B Y with slow
terms only. The parts are worked on together, as further members of the batch, each with its own time v from 0 to 1.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebvander

from pulses.simulation.native import cost, expansion, step_plan
from pulses.simulation.native.equation import Equation
from pulses.simulation.native.expansion import COLUMN, FAR, GIVEN, KIND, ROW, SLOW, Task, Terms, Workspace
from pulses.simulation.native.pattern import plain_pattern
from pulses.simulation.native.series import Series
from pulses.support import chebyshev

_APART = np.uint64(0x9E3779B97F4A7C15)  # keeps a chirp's key from any sum of the keys of equal frequencies
_UNIT = np.array([0.0, 1.0])


class Grid(NamedTuple):
    """Chebyshev's nodes from 0 to 1, with the matrices that act on values there."""

    places: np.ndarray
    transform: np.ndarray  # to the coefficients of a Chebyshev series
    slope: np.ndarray  # to the derivatives, from the right
    tail: np.ndarray  # to the last two coefficients


class Sum(NamedTuple):
    """A matrix as a sum of terms, which `expansion.Terms` describes. Each term's phase is 0 at v = 0."""

    rows: np.ndarray
    columns: np.ndarray
    keys: np.ndarray
    rates: np.ndarray  # (terms, members, 3)
    values: np.ndarray  # (terms, members, nodes)


class Dressing(NamedTuple):
    """F and B. The members are those of the first part, then those of the second, and so on."""

    groups: tuple[int, ...]  # of the rows, as in A's `Pattern`
    widths: np.ndarray  # (members,), in units of u
    fast: Sum
    slow: Sum

    def matrices(self, times: np.ndarray) -> np.ndarray:
        """F at these values of v, with shape (members, times, rows, rows)."""
        f, rows = self.fast, len(self.groups)
        size = rows * rows
        _, members, nodes = f.values.shape
        cycles = (f.rates[..., :2] + f.rates[..., 2:]) * (self.widths[:, None] / (2 * np.pi))
        early, change = cycles[..., 0].ravel(), (cycles[..., 1] - cycles[..., 0]).ravel()
        places = ((f.rows * rows + f.columns)[:, None] + np.arange(0, members * size, size)).ravel()
        result, values = np.zeros((len(times), members * size), complex), f.values.reshape(-1, nodes)
        for v, matrices in zip(times.tolist(), result, strict=True):
            now = np.einsum("tk,k", values, _interpolation(nodes, v))
            if v:
                phase = (early + change * (v / 2)) * v
                now = now * np.exp(2j * np.pi * (phase - np.rint(phase)))
            np.add.at(matrices, places, now)
        return result.reshape(len(times), members, rows, rows).swapaxes(0, 1)

    def constant_generator(self, tolerance: float) -> np.ndarray | None:
        """Width times B, with shape (members, rows, rows), if its changing causes no more than that error."""
        b, rows = self.slow, len(self.groups)
        if b.values.shape[2] > 1:
            return None
        values, turns = b.values[..., 0] * self.widths, np.abs(b.rates).sum(axis=2) * self.widths
        if (np.abs(values) * turns).sum() > tolerance:
            return None
        generator = np.zeros((rows, rows, len(self.widths)), complex)
        np.add.at(generator, (b.rows, b.columns), values)
        return generator.transpose(2, 0, 1)

    def slow_equation(self) -> Equation:
        """dY/dv = width B Y. Terms of different orders that share an entry and a rate become one tone."""
        b = self.slow
        _, members, nodes = b.values.shape
        found: dict[tuple, int] = {}
        names = zip(b.rows.tolist(), b.columns.tolist(), b.keys.tolist(), strict=True)
        tone = np.array([found.setdefault(name, len(found)) for name in names])
        values, rates = np.zeros((len(found), members, nodes), complex), np.empty((len(found), members, 2))
        np.add.at(values, tone, b.values)
        rates[tone] = (b.rates[..., :2] + b.rates[..., 2:]) * (self.widths[:, None] / 2)
        sizes = np.abs(values).max(axis=2) + 1e-100
        coefficients = (values / sizes[..., None]) @ _grid(nodes).transform.T
        coefficients = coefficients.transpose(1, 2, 0)[:, None].copy()
        series = Series(_UNIT, coefficients, np.array([nodes]), slopes=False, is_complex=True)
        pattern = plain_pattern(self.groups, tuple(name[:2] for name in found))
        early, late = rates.T
        strength = self.widths[:, None].repeat(len(pattern.mixing.source), axis=1) + 0j
        drag, beat, none = np.zeros(early.shape), np.zeros(strength.shape), np.empty((members, 0))
        return Equation(
            pattern, series, sizes.T, drag, early + late, late - early, strength, beat, none, none
        )


def dress(equation: Equation, parts: list[cost.Part], tolerance: float, seconds: float) -> Dressing | int:
    """F and B to an error of `tolerance` per unit of u; or why the kernel gave up, as it does after `seconds`."""
    nodes, rows = max(part.nodes for part in parts), equation.pattern.rows
    widths = [part.right - part.left for part in parts]
    a, grid = _terms_of(equation, parts, nodes), _grid(nodes)
    area = max(widths) * float(np.bincount(a.columns, np.abs(a.values).max(axis=(1, 2))).max())
    task = Task(
        widths=np.array(widths).repeat(equation.batch),
        places=grid.places,
        slope=grid.slope,
        tail=grid.tail,
        cutoff=max(part.plan.cutoff for part in parts),
        longest=max(widths),
        # Integrating by parts leaves the two ends and the term's own variation, and its products with A and B.
        reach=8 + 2 * area,
        tolerance=max(tolerance * sum(widths) / len(parts), 1e-14 + 2e-16 * area),
        most_work=seconds / cost.WORK,
    )
    given, lists = rows + len(a.rows), (expansion.ORDERS, rows)
    capacity, count = given + max(part.plan.terms for part in parts), expansion.NO_ROOM
    while count == expansion.NO_ROOM:
        if cost.term_bytes(capacity, len(task.widths), nodes) > 2 * cost.MOST_TERM_BYTES:
            return count
        terms, table = _start_table(a, rows, capacity), np.empty(1 << (2 * capacity).bit_length(), np.int64)
        space = Workspace(table, np.zeros(lists, np.int64), np.zeros(lists, np.int64), np.zeros((2, rows)))
        count = expansion.kernel()(terms, given, task, space)
        capacity *= 3
    if count < 0:
        return count
    kinds = terms.facts[:count, KIND]
    return Dressing(
        equation.pattern.row_groups,
        task.widths,
        _select(terms, kinds == FAR, nodes),
        _select(terms, kinds == SLOW, nodes),
    )


@lru_cache
def _grid(nodes: int) -> Grid:
    if nodes == 1:
        return Grid(np.full(1, 0.5), np.ones((1, 1)), np.zeros((1, 1)), np.zeros((2, 1)))
    x, transform = chebyshev.nodes(nodes)
    slope = 2 * chebvander(x, nodes - 2) @ chebder(transform)
    return Grid((x + 1) / 2, transform, slope.T.copy(), transform[-2:].copy())


@lru_cache(maxsize=64)
def _interpolation(nodes: int, v: float) -> np.ndarray:
    """The weights that take values at the nodes to that at v."""
    return np.cos(np.arccos(2 * v - 1) * np.arange(nodes)).dot(_grid(nodes).transform) + 0j


def _terms_of(equation: Equation, parts: list[cost.Part], nodes: int) -> Sum:
    """A. Until the end, the arrays have the axes (terms, parts, batch, nodes or ends)."""
    pattern, series = equation.pattern, equation.series
    mixing, tone, coupling = pattern.mixing, pattern.tone, pattern.coupling
    ends = np.array([(part.left, part.right) for part in parts])
    left = ends[:, :1]
    envelopes = series.values(
        [part.piece for part in parts], left + (ends[:, 1:] - left) * _grid(nodes).places
    )
    tones = envelopes.take(mixing.envelope, axis=0)[:, :, None]
    if series.slopes:
        slopes = envelopes.take(mixing.envelope + len(envelopes) // 2, axis=0)[:, :, None]
        tones = tones + 1j * equation.drag.T[:, None, :, None] * slopes
    tones = (equation.amplitude.T[:, None, :, None] * tones).take(tone, axis=0)
    strengths, chirps = equation.strength.T.take(coupling, axis=0), equation.chirp.T.take(tone, axis=0)
    if mixing.real:
        tones, chirps = np.concatenate([tones, tones.conj()]), np.concatenate([chirps, -chirps])
        strengths = np.concatenate([strengths, strengths])
    middle, chirps = step_plan.term_rates(equation).T[:, None], chirps[:, None]
    values = (strengths[:, None] * np.exp(1j * left * (middle + chirps * (left - 1))))[..., None] * tones
    rates = np.zeros((*values.shape[:3], 3))
    if mixing.real:
        whole = np.rint(equation.carrier)
        middle = step_plan.term_rates(equation._replace(carrier=equation.carrier - whole)).T[:, None]
        rates[len(tone) :, ..., 2] = -2 * whole.T[mixing.signal[tone], None]
    rates[..., :2] = middle[..., None] + chirps[..., None] * (2 * ends[:, None] - 1)
    # The four variants of each term, as in a `Mixing`, and then the constants.
    keys, conjugates, count = _term_keys(equation), values.conj(), equation.constants.shape[1]
    constants = np.zeros((count, *values.shape[1:]), complex) + equation.constants.T[:, None, :, None]
    rows, columns, picks = pattern.terms
    keys = np.concatenate([keys, -keys] * 2 + [np.zeros(count, np.uint64)]).take(picks)
    rates = np.concatenate([rates, -rates] * 2 + [np.zeros((count, *rates.shape[1:]))]).take(picks, axis=0)
    values = np.concatenate([values, -conjugates, -values, conjugates, constants]).take(picks, axis=0)
    return Sum(rows, columns, keys, rates.reshape(len(picks), -1, 3), values.reshape(len(picks), -1, nodes))


def _term_keys(equation: Equation) -> np.ndarray:
    """The keys of the rates that `step_plan.term_rates` gives."""
    pattern, still = equation.pattern, _hash_columns(np.zeros((equation.batch, 1)))
    chirps = _APART * (_hash_columns(equation.chirp) - still)
    tones = (_hash_columns(equation.frequency) - still + chirps).take(pattern.tone)
    beats = (_hash_columns(equation.beat) - still).take(pattern.coupling)
    if not pattern.mixing.real:
        return tones - beats
    carriers = (_hash_columns(equation.carrier) - still).take(pattern.mixing.signal.take(pattern.tone))
    return np.concatenate([tones - beats, -(2 * carriers + tones + beats)])


def _hash_columns(numbers: np.ndarray) -> np.ndarray:
    """64 random bits for each column, which equal columns share."""
    return np.array([hash(column.tobytes()) for column in numbers.T], np.int64).view(np.uint64)


def _start_table(a: Sum, rows: int, capacity: int) -> Terms:
    """A table that holds the identity and A."""
    count, members, nodes = a.values.shape
    facts, keys = np.empty((capacity, 5), np.int64), np.empty(capacity, np.uint64)
    rates, values = np.empty((capacity, 3 * members)), np.empty((capacity, members * nodes), complex)
    facts[: rows + count] = 0
    facts[:rows, ROW] = facts[:rows, COLUMN] = np.arange(rows)
    facts[:rows, KIND], keys[:rows], rates[:rows], values[:rows] = FAR, 0, 0, 1
    given = slice(rows, rows + count)
    facts[given, ROW], facts[given, COLUMN], facts[given, KIND], keys[given] = (
        a.rows,
        a.columns,
        GIVEN,
        a.keys,
    )
    rates[given], values[given] = a.rates.reshape(count, -1), a.values.reshape(count, -1)
    return Terms(facts, keys, rates, values, np.empty((capacity, 4)))


def _select(terms: Terms, wanted: np.ndarray, nodes: int) -> Sum:
    chosen, members = wanted.nonzero()[0], terms.rates.shape[1] // 3
    facts = terms.facts.take(chosen, axis=0)
    rates = terms.rates.take(chosen, axis=0).reshape(-1, members, 3)
    values = terms.values.take(chosen, axis=0).reshape(-1, members, nodes)
    return Sum(facts[:, ROW], facts[:, COLUMN], terms.keys.take(chosen), rates, values)
