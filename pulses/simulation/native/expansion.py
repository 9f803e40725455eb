"""Bloch's expansion of dX/du = A X, term by term (C. Bloch, Nuclear Physics 6, 329, 1958).

A *term* is one entry of a matrix: a slow function of time, kept as its values at a few nodes, times an
oscillation. Write X = F Y with dY/du = B Y, where B has only slow terms and F is 1 plus small, fast ones.
That is exact if the remainder A F - F B - dF/du is zero. At first the remainder is A, and each of its terms is
dealt with in one of three ways:

- it is dropped, if the bound on the error that this causes still fits into the tolerance;
- it joins B, if it turns more slowly than the cutoff;
- or else its integral, which is its value over i times its rate, joins F.

The last two leave a remainder of the next order, and so on until nothing is left. A combination of far tones
that happens to be resonant has a small rate, and so joins B like any near term.

Nothing is allocated here: every line lengthens the first call.
"""

from __future__ import annotations

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from pulses.simulation.native.compiling import build, inlined
from pulses.simulation.native.pattern import Indices

ORDERS = 40  # at most: with each 0.4 of the last, the worst that is planned, they reach rounding
GIVEN, SLOW, FAR, PENDING, DROPPED = range(5)  # what a term is: of A, of B, of F, or of the remainder
ROW, COLUMN, KIND, ORDER, NEXT = range(5)  # the columns of `Terms.facts`
SIZE, LOW, HIGH, ERROR = range(4)  # of `Terms.bounds`
NO_ROOM, TOO_COSTLY, UNRESOLVED = -1, -2, -3  # why an expansion failed

_ROUNDING = 2e-15  # of a series' last coefficients, relative to its size
_SEARCH = 16  # the work of finding a product's place, where one multiplication is 1
_BOUNDING = 4  # the work of bounding a product

Floats = Annotated[np.ndarray, "float64", 2]


class Terms(NamedTuple):
    """A table of terms for a batch. It begins with the identity, as terms of F of order 0, and then A.

    A key stands for a rate exactly, where sums of floats would round: a product's is the sum of its factors'.
    A member's rate is given at the two ends of its time, between which a chirp moves it, and then comes a whole
    number to add to both. That holds the carriers, so that they cancel exactly in a product, however high they are.
    """

    facts: Annotated[np.ndarray, "int64", 2]
    keys: Annotated[np.ndarray, "uint64", 1]
    rates: Floats  # (terms, members x 3)
    values: Annotated[np.ndarray, "complex128", 2]  # (terms, members x nodes)
    bounds: Floats  # over the batch: the largest size, the lowest and highest rate, and the error if dropped


class Task(NamedTuple):
    """The times and their nodes, and what is asked."""

    widths: Annotated[np.ndarray, "float64", 1]  # of each member's time, in units of u
    places: Annotated[np.ndarray, "float64", 1]  # of the nodes, from 0 to 1
    slope: Floats  # row j: what the value at node j adds to the derivative at each node
    tail: Floats  # takes values at the nodes to the last two coefficients of their Chebyshev series
    cutoff: float
    longest: float  # of the widths
    reach: float  # a dropped term of size a and rate w causes an error of at most a reach / w
    tolerance: float
    most_work: float


class Workspace(NamedTuple):
    """Where the kernel works."""

    table: Indices  # finds a term by its key; its length is a power of 2, and above twice that of the terms
    # (ORDERS, rows), all 0: lists of A by column, and of B by order and row
    heads: Annotated[np.ndarray, "int64", 2]
    lengths: Annotated[np.ndarray, "int64", 2]  # of those lists, all 0
    spent: Floats  # (2, rows), all 0: the errors in each row and column, which bound that of the matrix


@inlined
def _scale(z: complex, factor: float) -> complex:
    """Half the work of z * factor, for which Numba makes the factor complex."""
    return complex(z.real * factor, z.imag * factor)


@inlined
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inlined
def _error(size: float, low: float, high: float, task: Task) -> float:
    """What the dropping of a term can cause: its whole integral or, integrating by parts, much less."""
    gap = low if low > 0 else -high
    return size * task.reach / gap if gap * task.longest > task.reach else size * task.longest


@inlined
def _product_error(bounds: np.ndarray, left: int, right: int, task: Task) -> float:
    low, high = bounds[left, LOW] + bounds[right, LOW], bounds[left, HIGH] + bounds[right, HIGH]
    return _error(bounds[left, SIZE] * bounds[right, SIZE], low, high, task)


@inlined
def _largest(spent: np.ndarray) -> float:
    largest = 0.0
    for each in spent.flat:
        largest = each if each > largest else largest
    return largest


@inlined
def _clear_table(table: np.ndarray, count: int) -> int:
    """Empty enough of the table for that many terms. Returns the mask of the places in it."""
    mask = 1
    while mask < 2 * count and mask + 1 < len(table):
        mask = 2 * mask + 1
    for k in range(mask + 1):
        table[k] = -1
    return mask


@inlined
def _spend(spent: np.ndarray, row: int, column: int, error: float, limit: float) -> bool:
    """Book an error, unless it takes its row or column over the limit."""
    if spent[0, row] + error <= limit and spent[1, column] + error <= limit:
        spent[0, row] += error
        spent[1, column] += error
        return True
    return False


@inlined
def _measure(terms: Terms, term: int, task: Task) -> None:
    square, low, high = 0.0, np.inf, -np.inf
    for k in range(terms.values.shape[1]):
        each = _square(terms.values[term, k])
        square = each if each > square else square
    for k in range(terms.rates.shape[1]):
        if k % 3 < 2:
            rate = terms.rates[term, k] + terms.rates[term, k - k % 3 + 2]
            low, high = rate if rate < low else low, rate if rate > high else high
    terms.bounds[term, SIZE], terms.bounds[term, LOW], terms.bounds[term, HIGH] = math.sqrt(square), low, high
    terms.bounds[term, ERROR] = _error(math.sqrt(square), low, high, task)


@inlined
def _link(terms: Terms, term: int, order: int, index: int, space: Workspace) -> None:
    terms.facts[term, NEXT] = space.heads[order, index]
    space.heads[order, index] = term
    space.lengths[order, index] += 1


@inlined
def _find_product(terms: Terms, left: int, right: int, end: int, table: np.ndarray, mask: int) -> int:
    """The term of the remainder that a product adds to. If there is none yet, it is made at `end`."""
    facts, key = terms.facts, terms.keys[left] + terms.keys[right]
    row, column = facts[left, ROW], facts[right, COLUMN]
    place = ((np.int64(key) & mask) + 40503 * row + 9973 * column) & mask
    while table[place] >= 0:
        term = table[place]
        if terms.keys[term] == key and facts[term, ROW] == row and facts[term, COLUMN] == column:
            return term
        place = (place + 1) & mask
    table[place], terms.keys[end] = end, key
    facts[end, ROW], facts[end, COLUMN], facts[end, KIND] = row, column, PENDING
    for k in range(terms.rates.shape[1]):
        terms.rates[end, k] = terms.rates[left, k] + terms.rates[right, k]
    for k in range(terms.values.shape[1]):
        terms.values[end, k] = 0j
    return end


@inlined
def _subtract_slope(values: np.ndarray, source: int, target: int, task: Task) -> None:
    nodes = len(task.places)
    for member in range(len(task.widths)):
        result = values[target, member * nodes :]
        for j in range(nodes):
            z = _scale(values[source, member * nodes + j], 1 / task.widths[member])
            for k in range(nodes):
                result[k] -= _scale(z, task.slope[j, k])


@inlined
def _keep(terms: Terms, term: int, kept: int, order: int, task: Task, space: Workspace) -> bool:
    """Move a term of the remainder to `kept`, as one of B or F. Returns whether its nodes resolve it."""
    facts, _, rates, values, bounds = terms
    row, column, error = facts[term, ROW], facts[term, COLUMN], bounds[term, ERROR]
    far = bounds[term, LOW] > task.cutoff or bounds[term, HIGH] < -task.cutoff
    nodes, tail = len(task.places), 0.0
    for k in range(rates.shape[1]):
        rates[kept, k] = rates[term, k]
    for member in range(len(task.widths)):
        early, late, whole = rates[kept, 3 * member], rates[kept, 3 * member + 1], rates[kept, 3 * member + 2]
        last = before = 0j
        for k in range(nodes):
            z = values[term, member * nodes + k]
            if far:
                z = _scale(complex(z.imag, -z.real), 1 / (whole + early + (late - early) * task.places[k]))
            values[kept, member * nodes + k] = z
            before, last = before + _scale(z, task.tail[0, k]), last + _scale(z, task.tail[1, k])
        square = _square(before) + _square(last)
        tail = square if square > tail else tail
    terms.keys[kept], facts[kept, ROW], facts[kept, COLUMN] = terms.keys[term], row, column
    facts[kept, KIND], facts[kept, ORDER] = FAR if far else SLOW, order
    _measure(terms, kept, task)
    if not far:
        _link(terms, kept, order, row, space)
    share = math.sqrt(tail) / bounds[kept, SIZE]
    return not share > _ROUNDING or _spend(space.spent, row, column, share * error, task.tolerance)


@inlined
def _count_products(facts: np.ndarray, end: int, order: int, space: Workspace) -> int:
    """How many products the remainder of that order has at most."""
    count = 0
    for f in range(end):
        if facts[f, KIND] == FAR:
            count += space.lengths[order - facts[f, ORDER], facts[f, COLUMN]]
            if facts[f, ORDER] == order - 1:
                count += 1 + space.lengths[0, facts[f, ROW]]
    return count


@inlined
def _drop_smallest(terms: Terms, begin: int, end: int, spent: np.ndarray, spare: float, limit: float) -> None:
    """Drop terms of the remainder while they fit under the `limit`, in rounds from the smallest up to `spare`."""
    facts, negligible = terms.facts, spare / (2 * (end - begin) + 1)
    while negligible < 2 * spare:
        for term in range(begin, end):
            error = terms.bounds[term, ERROR]
            small = facts[term, KIND] == PENDING and error <= negligible
            if small and _spend(spent, facts[term, ROW], facts[term, COLUMN], error, limit):
                facts[term, KIND] = DROPPED
        negligible *= 4


def _expand(terms: Terms, given: int, task: Task, space: Workspace) -> int:
    """Extend the first `given` terms by those of B and F. Returns how many there are then, or why it failed."""
    facts, _, _, values, bounds = terms
    rows, end, work, last_order = space.heads.shape[1], given, 0.0, 0
    for term in range(given):
        _measure(terms, term, task)
        if facts[term, KIND] == GIVEN:
            _link(terms, term, 0, facts[term, COLUMN], space)
    for order in range(1, ORDERS):
        begin, products = end, _count_products(facts, end, order, space)
        if products == 0 and order > 2 * last_order:
            return end
        work += _BOUNDING * products
        # Each order may use half of the tolerance that is left: a quarter on single products, and more on sums.
        spent = _largest(space.spent)
        quarter = (task.tolerance - spent) / 4
        negligible, mask = quarter * rows / (products + 1), _clear_table(space.table, products)
        for f in range(begin):
            if facts[f, KIND] != FAR:
                continue
            if work > task.most_work:
                return TOO_COSTLY
            newest = facts[f, ORDER] == order - 1
            for on_left in range(1 + newest):  # -F B, and then A F
                other = space.heads[order - facts[f, ORDER], facts[f, COLUMN]]
                if on_left:
                    other = space.heads[0, facts[f, ROW]]
                while other:
                    left, right = (other, f) if on_left else (f, other)
                    other, error = facts[other, NEXT], _product_error(bounds, left, right, task)
                    row, column = facts[left, ROW], facts[right, COLUMN]
                    if error < negligible and _spend(space.spent, row, column, error, spent + quarter):
                        continue
                    if end + 2 >= len(facts):
                        return NO_ROOM
                    term = _find_product(terms, left, right, end, space.table, mask)
                    end += term == end
                    work += _SEARCH + values.shape[1]
                    for k in range(values.shape[1]):
                        values[term, k] += _scale(values[left, k] * values[right, k], 2.0 * on_left - 1)
            if newest and order > 1 and len(task.places) > 1:  # -dF/du, at the place of 1 times F
                if end + 2 >= len(facts):
                    return NO_ROOM
                term = _find_product(terms, facts[f, ROW], f, end, space.table, mask)
                end += term == end
                _subtract_slope(values, f, term, task)
        for term in range(begin, end):
            _measure(terms, term, task)
        _drop_smallest(terms, begin, end, space.spent, 2 * quarter, spent + 2 * quarter)
        pending, end = end, begin
        for term in range(begin, pending):
            if facts[term, KIND] == PENDING:
                if not _keep(terms, term, end, order, task, space):
                    return UNRESOLVED
                end, last_order = end + 1, order
    return TOO_COSTLY


def kernel() -> Any:
    """`_expand`, compiled."""
    return build(_expand, "expansion of far terms")
