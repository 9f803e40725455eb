"""The integrator's control: what goes into the lanes, how long the steps are, and how wrong the result is.

The lanes hold members of a batch or, since the equation is linear, successive legs of the time, whose propagators
are multiplied at the end. The error is measured as in Freivalds's check of a matrix product: one probe, a sum of
all the columns with unrelated phases, is integrated again with shorter steps and one order more.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from pulses.errors import InputError
from pulses.simulation.native import collocation, cost, step_plan
from pulses.simulation.native.collocation import Numbers
from pulses.simulation.native.equation import Equation
from pulses.simulation.native.legs import Layout, lay_out
from pulses.simulation.native.pattern import Pattern, UpdateOrder
from pulses.simulation.native.simd import WIDTH
from pulses.simulation.native.step_plan import StepPlan
from pulses.support.progress import scale_progress

# Takes states (sets or 1, lanes or 1, rows, columns) to those that follow, as (sets, slots, lanes, rows, columns).
Run = Callable[[np.ndarray], np.ndarray]

_REFINEMENTS = 12  # each gains about a factor of ten, so more would only meet rounding
_SAFETY = 2.0  # for the probe's own error, and for errors that cancel in its sum
# In the guess for one column, which needs no `_SAFETY` and has no other columns' errors added.
_LONE_SLACK = 3.0
_MANY = 64  # columns, from which they alone fill the lanes
_BLOCK = 11  # columns in a lane at a time; rows a power of two apart would fight over the cache


def integrate(
    equation: Equation,
    stepping: StepPlan,
    start: np.ndarray,
    begin: float,
    marks: np.ndarray,
    seconds: float,
    advance: Callable[[float], object],
) -> np.ndarray:
    """`start` (batch, rows, columns) carried from u = `begin` to each of `marks`, as (batch, marks, rows, columns).

    If that is to take many `seconds`, it returns to Python often, to report its progress and to let Ctrl-C through.
    """
    batch, rows, columns = start.shape
    span = float(marks[-1]) - begin
    parts = 1 + int(seconds / cost.BETWEEN_REPORTS)
    # Over few steps, the products of large matrices that join the legs would cost more than the steps.
    few_steps = span * stepping.mean_steps < parts * rows
    # Legs would carry every column of the propagator, however few are wanted.
    few_columns = 2 * WIDTH <= columns <= rows / 2 and rows >= _MANY and equation.pattern.mixing.variants != 4
    if batch == 1 and ((columns >= _MANY and few_steps) or few_columns):
        return _solve_by_columns(equation, stepping, start, begin, marks, advance)
    if parts == 1:
        result = _solve(equation, stepping, start, begin, marks)
        advance(span)
        return result
    result, done, left = np.empty((batch, len(marks), rows, columns), complex), 0, begin
    for part in range(1, parts + 1):
        right = begin + span * part / parts if part < parts else float(marks[-1])
        until = int(np.searchsorted(marks, right, "right"))
        states = _solve(equation, stepping, start, left, np.union1d(marks[done:until], right))
        result[:, done:until] = states[:, : until - done]
        advance(right - left)
        start, done, left = states[:, -1], until, right
    return result


def _solve_by_columns(
    equation: Equation,
    stepping: StepPlan,
    start: np.ndarray,
    begin: float,
    marks: np.ndarray,
    advance: Callable[[float], object],
) -> np.ndarray:
    """One large propagator, a block of columns at a time: they fill the lanes, and stay in the processor's cache."""
    _, rows, columns = start.shape
    span, copies = float(marks[-1]) - begin, np.zeros(WIDTH, int)
    equation, stepping = equation.members(copies), stepping._replace(steps=stepping.steps[copies])
    result = np.empty((1, len(marks), rows, columns), complex)
    for first in range(0, columns, WIDTH * _BLOCK):
        block = start[0, :, first : first + WIDTH * _BLOCK]
        count = block.shape[1]
        parts = np.pad(block, ((0, 0), (0, -count % WIDTH))).reshape(rows, WIDTH, -1).swapaxes(0, 1)
        seconds = step_plan.integration_seconds(equation, stepping, span, len(marks), parts.shape[2])
        report = scale_progress(advance, count / columns)
        states = integrate(equation, stepping, parts, begin, marks, seconds, report).transpose(1, 2, 0, 3)
        result[0, ..., first : first + count] = states.reshape(len(marks), rows, -1)[..., :count]
    return result


class _Attempt(NamedTuple):
    """One try at some members of a batch."""

    pattern: Pattern
    numbers: Numbers
    layout: Layout
    members: np.ndarray
    steps: np.ndarray  # (members, jobs), before rounding up
    orders: step_plan.DysonOrders
    hermitian: bool  # whether each member's state is one Hermitian matrix
    unitary: bool  # whether the legs' propagators are to be made unitary

    def prepare(self, lanes: np.ndarray, steps: np.ndarray, columns: int) -> tuple[Run, Run]:
        """The run of that many columns for the members in `lanes` (sets, lanes), and the finer run of the probe."""
        pattern, mixing, jobs = self.pattern, self.pattern.mixing, self.layout.jobs
        _, updates, visits = step_plan.choose_updates(pattern, self.orders, columns)
        down_a_column = pattern.updates
        if self.hermitian:
            updates = down_a_column = pattern.hermitian_updates
            visits = step_plan.column_visits(pattern, self.orders)
        space = collocation.make_workspace(mixing, updates, self.numbers, pattern.rows, columns)

        def run(updates: UpdateOrder, steps: np.ndarray, visits: int, first: np.ndarray) -> np.ndarray:
            states = np.empty((len(lanes), self.layout.slots, WIDTH, *first.shape[-2:]), complex)
            states[:, 0] = first
            collocation.kernel()(
                mixing, updates, self.numbers, jobs, lanes, steps, visits, states.view(float), space
            )
            return states[:, 1:]

        # A sixth more steps and one more order make the probe some ten times as accurate.
        finer = (7 * steps + 6) // 6, step_plan.column_visits(pattern, self.orders.higher())
        return partial(run, updates, steps, visits), partial(run, down_a_column, *finer)


def _solve(
    equation: Equation, stepping: StepPlan, start: np.ndarray, begin: float, marks: np.ndarray
) -> np.ndarray:
    """Solve as planned, and then more finely for the members whose error is too large."""
    (batch, _, columns), pattern, span = start.shape, equation.pattern, float(marks[-1]) - begin
    in_legs = step_plan.runs_in_legs(pattern, batch, columns, WIDTH)
    carry = _carry_in_legs if in_legs else _carry_side_by_side
    layout = lay_out(equation.series, begin, marks, in_legs)
    steps = stepping.steps[:, None] * layout.lengths + stepping.resolution * layout.detail
    allowed = max(stepping.tolerance * span, stepping.rounding * math.sqrt(steps.shape[1]))
    hermitian, slack = False, 1.0
    if columns == 1 and not in_legs:
        # The finer run is then the result, and the error measured is that of the other.
        hermitian, slack = _is_hermitian(pattern, start, allowed), _LONE_SLACK
        steps *= slack ** (-1 / step_plan.ERROR_POWER)
    else:
        allowed /= _SAFETY
    orders = step_plan.guess_orders(stepping, layout.longest, slack)
    unitary = in_legs and step_plan.unitarity_saves_an_order(pattern, stepping, orders)
    if unitary:
        orders = orders._replace(drive=orders.drive - 1)
    attempt = _Attempt(
        pattern, _pack_numbers(equation), layout, np.arange(batch), steps, orders, hermitian, unitary
    )
    result, errors = carry(attempt, start)
    for _ in range(_REFINEMENTS):
        if errors.max() <= allowed:
            return result
        failed = ~(errors.reshape(len(errors), -1).max(axis=1) <= allowed)
        members, steps = attempt.members[failed], 1.2 * attempt.steps[failed] + 1
        attempt = attempt._replace(members=members, steps=steps, orders=attempt.orders.higher())
        result[members], errors = carry(attempt, start[members])
    raise InputError("the native engine could not reach the tolerance on a pulse: loosen it, or use QuTiP")


def _is_hermitian(pattern: Pattern, start: np.ndarray, allowed: float) -> bool:
    """Whether the states are density matrices whose two triangles agree to far below the `allowed` error."""
    if pattern.mixing.variants != 4:
        return False
    return bool(np.abs(start.take(pattern.mirror, axis=1) - start.conj()).max() < allowed / 100)


def _pack_numbers(equation: Equation) -> Numbers:
    mixing, series = equation.pattern.mixing, equation.series
    frequency, beat = equation.frequency, equation.beat
    if mixing.real:
        frequency = frequency + equation.carrier.take(mixing.signal, axis=1)
        beat = beat + equation.carrier.take(mixing.source, axis=1)
    chirped = bool(np.count_nonzero(equation.chirp))
    if chirped:
        frequency = frequency + 1j * equation.chirp
    parts = (equation.amplitude, equation.strength, frequency, -beat, equation.drag, equation.constants)
    table = np.ascontiguousarray(np.concatenate(parts, axis=1)).view(float)
    coefficients = series.coefficients.view(float)
    return Numbers(table, coefficients, series.slopes, series.is_complex, chirped)


def _carry_side_by_side(attempt: _Attempt, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The states at the marks and the probe's errors there, with a member in each lane."""
    batch, slot = len(start), attempt.layout.places // WIDTH
    lanes = _fill_lanes(batch)
    steps = attempt.steps.take(lanes, axis=0).max(axis=1).astype(np.int64) + 1
    run, probe = attempt.prepare(attempt.members.take(lanes), steps, start.shape[2])
    first = start.take(lanes, axis=0)
    states, again = run(first), probe(_sum_columns(first))
    misses = _sum_columns(states) - again
    if start.shape[2] == 1:
        states = again
    result = states.swapaxes(1, 2).take(slot, axis=2).reshape(-1, len(slot), *start.shape[1:])
    return result[:batch], np.abs(misses).swapaxes(1, 2).reshape(lanes.size, -1)[:batch]


@lru_cache(maxsize=64)
def _fill_lanes(batch: int) -> np.ndarray:
    """(sets, lanes): the members in turn, with the last repeated."""
    return np.minimum(np.arange(batch + -batch % WIDTH), batch - 1).reshape(-1, WIDTH)


def _carry_in_legs(attempt: _Attempt, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same with a leg of the time in each lane."""
    (batch, rows, columns), (identity, spread) = start.shape, attempt.pattern.basis
    members, steps = attempt.members.repeat(WIDTH).reshape(batch, WIDTH), attempt.steps.astype(np.int64) + 1
    run, probe = attempt.prepare(members, steps, identity.shape[1])
    propagators = run(identity)
    if spread is not None:
        flat = propagators.reshape(batch, -1, WIDTH, identity.size)
        propagators = np.concatenate([flat, flat.conj(), 0 * flat[..., :1]], axis=-1).take(spread, axis=-1)
    if attempt.unitary:  # one Newton-Schulz step towards the nearest unitary: U (3 - U^dagger U) / 2
        overlaps = propagators.conj().swapaxes(3, 4) @ propagators
        propagators = 1.5 * propagators - 0.5 * (propagators @ overlaps)
    entering = np.empty((batch, WIDTH, rows, columns), complex)
    entering[:, 0] = start
    for member in range(batch):
        states, wholes = entering[member], propagators[member, -1]
        for lane in range(WIDTH - 1):
            wholes[lane].dot(states[lane], states[lane + 1])
    # The probe enters each leg as the earlier ones left it, and what it gets wrong there is carried on.
    probes = _sum_columns(entering)
    again = probe(probes)
    misses = np.zeros(probes.shape, complex)  # on entering each leg
    np.subtract(again[:, -1, :-1], probes[:, 1:], out=misses[:, 1:])
    for member in range(batch):
        carried, wholes = misses[member], propagators[member, -1]
        for lane in range(1, WIDTH - 1):
            carried[lane + 1] += wholes[lane].dot(carried[lane])
    errors = propagators @ (probes - misses)[:, None] - again
    places = attempt.layout.places
    at_marks = propagators.reshape(batch, -1, rows, rows).take(places, axis=1)
    return at_marks @ entering.take(places % WIDTH, axis=1), np.abs(errors)


def _sum_columns(states: np.ndarray) -> np.ndarray:
    """The probe, as one column."""
    return states if states.shape[-1] == 1 else states @ _phases(states.shape[-1])


@lru_cache(maxsize=64)
def _phases(count: int) -> np.ndarray:
    return np.exp(2j * np.pi * np.random.default_rng(0).random((count, 1)))
