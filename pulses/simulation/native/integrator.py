"""The integrator's control: what goes into the lanes, how long the steps are, and how wrong the result is.

The lanes hold members of a batch or, since the equation is linear, slices of time, whose propagators are
multiplied at the end. The error is measured: one probe, a sum of all the columns with unrelated phases, is
integrated again with shorter steps and more visits.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pulses.errors import InputError
from pulses.simulation.native import collocation, cost
from pulses.simulation.native.collocation import Numbers
from pulses.simulation.native.equation import Equation
from pulses.simulation.native.lanes import WIDTH
from pulses.simulation.native.pattern import Pattern
from pulses.simulation.native.slicing import Layout, lay_out
from pulses.support.progress import scale_progress

_REFINEMENTS = 12
_SAFETY = 2.0  # for the probe's own error, and for errors that cancel in its sum
_FEWER_STEPS = 0.85  # of those guessed, in a trial: some ten times the error
_TRIAL_MARGIN = 0.7  # of the error allowed, since other members may do worse than those tried
_MANY = 64  # columns
_BLOCK = 11  # columns in a lane at a time; rows a power of two apart would fight over the cache


def integrate(
    equation: Equation,
    pace: cost.Pace,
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
    # Over few steps, the products of large matrices that join the slices would cost more than the steps.
    few_steps = span * pace.mean_steps < parts * rows
    if batch == 1 and columns >= _MANY and few_steps:
        return _solve_by_columns(equation, pace, start, begin, marks, advance)
    if parts == 1:
        result = _solve(equation, pace, start, begin, marks)
        advance(span)
        return result
    result, done, left = np.empty((batch, len(marks), rows, columns), complex), 0, begin
    for part in range(1, parts + 1):
        right = begin + span * part / parts if part < parts else float(marks[-1])
        until = int(np.searchsorted(marks, right, "right"))
        states = _solve(equation, pace, start, left, np.union1d(marks[done:until], right))
        result[:, done:until] = states[:, : until - done]
        advance(right - left)
        start, done, left = states[:, -1], until, right
    return result


def _solve_by_columns(
    equation: Equation,
    pace: cost.Pace,
    start: np.ndarray,
    begin: float,
    marks: np.ndarray,
    advance: Callable[[float], object],
) -> np.ndarray:
    """One large propagator, a block of columns at a time: they fill the lanes, and stay in the processor's cache."""
    _, rows, columns = start.shape
    span, copies = float(marks[-1]) - begin, np.zeros(WIDTH, int)
    equation, pace = equation.members(copies), pace._replace(steps=pace.steps[copies])
    result = np.empty((1, len(marks), rows, columns), complex)
    for first in range(0, columns, WIDTH * _BLOCK):
        block = start[0, :, first : first + WIDTH * _BLOCK]
        count = block.shape[1]
        parts = np.pad(block, ((0, 0), (0, -count % WIDTH))).reshape(rows, WIDTH, -1).swapaxes(0, 1)
        seconds = cost.integration_seconds(equation, pace, span, len(marks), parts.shape[2])
        report = scale_progress(advance, count / columns)
        states = integrate(equation, pace, parts, begin, marks, seconds, report).transpose(1, 2, 0, 3)
        result[0, ..., first : first + count] = states.reshape(len(marks), rows, -1)[..., :count]
    return result


class _Attempt(NamedTuple):
    """One try at some members of a batch."""

    pattern: Pattern
    numbers: Numbers
    layout: Layout
    members: np.ndarray
    steps: np.ndarray  # (members, jobs), before rounding up
    orders: cost.Orders

    def run(self, lanes: np.ndarray, steps: np.ndarray, first: np.ndarray, probing: bool) -> np.ndarray:
        """The states (sets, slots, lanes, rows, columns) that follow `first` (sets or 1, lanes or 1, rows, columns)."""
        pattern, (rows, columns) = self.pattern, first.shape[-2:]
        if probing:  # some ten times as accurate
            steps = (7 * steps + 6) // 6
            route, visits = pattern.route, cost.column_visits(pattern, self.orders.higher())
        else:
            _, route, visits = cost.choose_route(pattern, self.orders, columns)
        states = np.empty((len(lanes), self.layout.slots, WIDTH, rows, columns), complex)
        states[:, 0] = first
        room = collocation.make_room(pattern.mixing, route, self.numbers, rows, columns)
        jobs, floats = self.layout.jobs, states.view(float)
        collocation.kernel()(pattern.mixing, route, self.numbers, jobs, lanes, steps, visits, floats, room)
        return states[:, 1:]


def _solve(
    equation: Equation, pace: cost.Pace, start: np.ndarray, begin: float, marks: np.ndarray
) -> np.ndarray:
    """Solve at the guessed pace, and then more finely for the members whose error is too large."""
    span = float(marks[-1]) - begin
    sliced = cost.slices_pay(equation, pace, span, len(marks), start.shape[2], WIDTH)
    carry = _carry_in_slices if sliced else _carry_side_by_side
    layout = lay_out(equation.series, begin, marks, sliced)
    steps = pace.steps[:, None] * layout.lengths + pace.resolution * layout.detail
    orders = cost.guess_orders(pace, layout.longest)
    attempt = _Attempt(
        equation.pattern, _pack_numbers(equation), layout, np.arange(len(start)), steps, orders
    )
    allowed = max(pace.tolerance * span, pace.rounding * math.sqrt(steps.shape[1])) / _SAFETY
    if not sliced and cost.trials_pay(equation, pace, span, len(marks), start.shape[2]):
        attempt = _quicken(attempt, start, allowed)
    result, errors = carry(attempt, start)
    for _ in range(_REFINEMENTS):
        if errors.max() <= allowed:
            return result
        failed = ~(errors.reshape(len(errors), -1).max(axis=1) <= allowed)
        members, steps = attempt.members[failed], 1.2 * attempt.steps[failed] + 1
        attempt = attempt._replace(members=members, steps=steps, orders=attempt.orders.higher())
        result[members], errors = carry(attempt, start[members])
    raise InputError("the native engine could not reach the tolerance on a pulse: loosen it, or use QuTiP")


def _quicken(attempt: _Attempt, start: np.ndarray, allowed: float) -> _Attempt:
    """Fewer steps, and then a lower order, if a few members from the easiest to the hardest bear them well.

    The guessed pace is cautious, since a miss doubles the work. Every member's error is still measured afterwards.
    """
    by_steps = np.argsort(attempt.steps.sum(axis=1), kind="stable")
    few = by_steps[np.arange(WIDTH) * (len(start) - 1) // (WIDTH - 1)]

    def holds(bolder: _Attempt) -> bool:
        trial = bolder._replace(members=bolder.members[few], steps=bolder.steps[few])
        return bool(_carry_side_by_side(trial, start[few])[1].max() <= _TRIAL_MARGIN * allowed)

    if holds(bolder := attempt._replace(steps=_FEWER_STEPS * attempt.steps)):
        attempt = bolder
    if holds(bolder := attempt._replace(orders=attempt.orders.lower())):
        attempt = bolder
    return attempt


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
    members = attempt.members.take(lanes)
    steps = attempt.steps.take(lanes, axis=0).max(axis=1).astype(np.int64) + 1
    first = start.take(lanes, axis=0)
    states = attempt.run(members, steps, first, False)
    misses = _sum_columns(states) - attempt.run(members, steps, _sum_columns(first), True)
    result = states.swapaxes(1, 2).take(slot, axis=2).reshape(-1, len(slot), *start.shape[1:])
    return result[:batch], np.abs(misses).swapaxes(1, 2).reshape(lanes.size, -1)[:batch]


@lru_cache(maxsize=64)
def _fill_lanes(batch: int) -> np.ndarray:
    """(sets, lanes): the members in turn, with the last repeated."""
    return np.minimum(np.arange(batch + -batch % WIDTH), batch - 1).reshape(-1, WIDTH)


def _carry_in_slices(attempt: _Attempt, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same with a slice of the time in each lane."""
    batch, rows, columns = start.shape
    members, steps = attempt.members.repeat(WIDTH).reshape(batch, WIDTH), attempt.steps.astype(np.int64) + 1
    identity, spread = attempt.pattern.basis
    propagators = attempt.run(members, steps, identity, False)
    if spread is not None:
        flat = propagators.reshape(batch, -1, WIDTH, identity.size)
        propagators = np.concatenate([flat, flat.conj(), 0 * flat[..., :1]], axis=-1).take(spread, axis=-1)
    entering = np.empty((batch, WIDTH, rows, columns), complex)
    entering[:, 0] = start
    for member in range(batch):
        states, wholes = entering[member], propagators[member, -1]
        for lane in range(WIDTH - 1):
            wholes[lane].dot(states[lane], states[lane + 1])
    # The probe enters each slice as the earlier ones left it, and what it gets wrong there is carried on.
    probes = _sum_columns(entering)
    again = attempt.run(members, steps, probes, True)
    misses = np.zeros(probes.shape, complex)  # on entering each slice
    np.subtract(again[:, -1, :-1], probes[:, 1:], out=misses[:, 1:])
    for member in range(batch):
        carried, wholes = misses[member], propagators[member, -1]
        for lane in range(1, WIDTH - 1):
            carried[lane + 1] += wholes[lane].dot(carried[lane])
    places = attempt.layout.places
    at_marks = propagators.reshape(batch, -1, rows, rows).take(places, axis=1)
    lanes = places % WIDTH
    probed = again.reshape(batch, -1, rows, 1).take(places, axis=1)
    errors = at_marks @ (probes - misses).take(lanes, axis=1) - probed
    return at_marks @ entering.take(lanes, axis=1), np.abs(errors)


def _sum_columns(states: np.ndarray) -> np.ndarray:
    """The probe, as one column. As one long product it would wake BLAS's threads, which costs milliseconds."""
    return np.einsum("...k,k", states, _phases(states.shape[-1]))[..., None]


@lru_cache(maxsize=64)
def _phases(count: int) -> np.ndarray:
    return np.exp(2j * np.pi * np.random.default_rng(0).random(count))
