"""The integrator's first try: how many steps, how many orders of each step's Dyson series, and how long that takes.

The steps follow from the error of Gauss quadrature on the fastest terms, and the orders from the size of the first
term left out, |A| (|A| h)^k / (k + 1)!. These guesses set only the speed, since the integrator measures its error.
This module does not load Numba.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pulses.simulation.native.equation import Equation
from pulses.simulation.native.pattern import Pattern, UpdateOrder

# Seconds on one core of an AMD EPYC at about 3 GHz.
CALL = 1.5e-4  # Python's share of an integration
_LEG = 2.5e-6  # to carry a state and the probe through one leg
ENTRY = 1.6e-9  # one visit to an entry, in one lane
ROW = 5e-9  # one visit to a row
WAVE = 8e-9  # a tone or a coupling in one step
COEFFICIENT = 2e-9  # one coefficient of an envelope's series in one step
PRODUCT = 3e-10  # one entry of a step's propagator times one of the state

ERROR_POWER = 14  # of the step's length, in the error of a level shift
LANES = 8  # in estimates, which must not depend on the machine
MOST_JOINED_ROWS = 1024  # beyond which a dense propagator for each leg takes too much memory
# Rows times the entries of the busiest, beyond which a step's own propagator is too full to pay.
_MOST_BANDED = 130
_DYSON_SLACK = 0.75  # on transmon ladders the measured error is mostly below half of the first term left out
_UNITARY_SLACK = 60.0  # and that much less again if the order is odd and the result is made unitary
_WEAK_ANGLE = 0.05  # radians in a step, below which a carrier sets the steps, and that gain is found


class TermSizes(NamedTuple):
    """Each pair of a tone and a coupling gives A a term, and with real signals a counter-rotating one too."""

    sizes: np.ndarray  # (batch, terms)
    # (batch, terms): the least and the greatest rate of turning, in radians per unit of u
    slowest: np.ndarray
    fastest: np.ndarray
    size: np.ndarray  # (batch,): of all terms together, in the busiest row
    inner: float  # of those that stay within a group of rows, as decay does


class StepPlan(NamedTuple):
    """The integrator's first try."""

    steps: np.ndarray  # (batch,), per unit of u
    mean_steps: float
    resolution: float  # more steps for each radian through which an envelope turns
    size: float  # of A
    inner: float
    angle: float  # the greatest size of A times the length of a step
    tolerance: float  # per unit of u
    rounding: float  # the error that rounding alone may leave


class DysonOrders(NamedTuple):
    """How far the Dyson series of a step is taken, in all of A and in the entries within a group alone."""

    drive: int
    inner: int

    def higher(self) -> DysonOrders:
        """One order more."""
        return DysonOrders(self.drive + 1, self.inner + bool(self.inner))


class Choice(NamedTuple):
    """The updates of a step, with what one lane takes for it."""

    seconds: float
    updates: UpdateOrder
    visits: int


def term_sizes(equation: Equation) -> TermSizes:
    """The sizes and rates of A's terms."""
    pattern = equation.pattern
    tone, coupling = pattern.tone, pattern.coupling
    sizes = np.abs(equation.amplitude).take(tone, axis=1) * np.abs(equation.strength).take(coupling, axis=1)
    # Tones at different rates add up in quadrature most of the time, and now and then in phase.
    size = _largest(0.8 * np.sqrt((sizes * sizes) @ pattern.load) + 0.2 * (sizes @ pattern.load))
    rates = term_rates(equation)
    if pattern.mixing.real:
        sizes, size = np.concatenate([sizes, sizes], axis=1), 1.5 * size
    slowest = fastest = np.abs(rates)
    if np.count_nonzero(equation.chirp):
        sweep = np.tile(np.abs(equation.chirp)[:, tone], 1 + pattern.mixing.real)
        slowest, fastest = slowest - sweep, fastest + sweep
    inner = 0.0 if pattern.inner_load is None else float((sizes @ pattern.inner_load).max())
    if equation.constants.size:
        inner = float(np.abs(equation.constants).max())
        size += inner
    return TermSizes(sizes, slowest, fastest, size, inner)


def _largest(table: np.ndarray) -> np.ndarray:
    """Of each row. NumPy is slow along many short ones."""
    return np.maximum.reduce(table.T.copy())


def term_rates(equation: Equation) -> np.ndarray:
    """(batch, terms): how fast each pair's term turns at u = 1/2, and then each counter-rotating term."""
    pattern = equation.pattern
    frequency, beat = (
        equation.frequency.take(pattern.tone, axis=1),
        equation.beat.take(pattern.coupling, axis=1),
    )
    if not pattern.mixing.real:
        return frequency - beat
    carrier = equation.carrier.take(pattern.mixing.signal[pattern.tone], axis=1)
    return np.concatenate([frequency - beat, -2 * carrier - (frequency + beat)], axis=1)


def plan_steps(measured: TermSizes, tolerance: float) -> StepPlan:
    """Steps for an error of `tolerance` per unit of u.

    The main error is taken to be that of the level shift which a term of size a and rate w causes: a^2 / w times
    (w h)^14, with a constant fitted on transmon ladders.
    """
    scale = (2.5e-5 / tolerance) ** (1 / ERROR_POWER) / 8
    fastest, total = _largest(measured.fastest), measured.size
    shift = (measured.sizes**2 * measured.fastest ** (ERROR_POWER - 1)).sum(axis=1)
    if measured.inner:  # a density matrix under a strong drive has terms at twice the rate
        shift *= 1 + np.minimum(25 * total / (fastest + 1), 3.5) ** 2
    # However weak a term is, a step spans at most 16 of its radians; and 1.5 of A's, for the iteration to converge.
    steps = np.maximum(np.maximum(scale * shift ** (1 / ERROR_POWER), fastest / 16), total / 1.5 + 1e-9)
    size = max(total.tolist()) + 1e-100
    inner, angle = min(measured.inner, size), max((total / steps).tolist())
    return StepPlan(
        steps=steps,
        mean_steps=sum(steps.tolist()) / len(steps),
        resolution=scale * size ** (1 / 7),
        size=size,
        inner=inner,
        angle=angle,
        tolerance=tolerance,
        rounding=1e-14 + 2e-16 * (max(fastest.tolist()) + 10 * size),
    )


def guess_orders(stepping: StepPlan, longest: float = 1.0, slack: float = 1.0) -> DysonOrders:
    """How far to take the Dyson series if no step is longer than that, and the tolerance is `slack` times as large."""
    size, inner, tolerance = stepping.size, stepping.inner, stepping.tolerance * slack
    angle = min(stepping.angle, size * longest)
    within = _dyson_order(inner, angle * inner / size, tolerance / 3)
    return DysonOrders(max(_dyson_order(size, angle, _DYSON_SLACK * tolerance), 1), within)


def unitarity_saves_an_order(pattern: Pattern, stepping: StepPlan, orders: DysonOrders) -> bool:
    """Whether a propagator of one order less, once it is made unitary, should be as good.

    If A changes little in a step, an even term of the Dyson series is nearly Hermitian. Leaving it out then spoils
    little but unitarity. That holds under `lab`, where weak counter-rotating terms keep the steps short.
    """
    mixing = pattern.mixing
    if not mixing.real or mixing.variants != 2 or orders.drive % 2 or stepping.angle > _WEAK_ANGLE:
        return False
    return guess_orders(stepping, slack=_UNITARY_SLACK).drive < orders.drive


def _dyson_order(size: float, angle: float, tolerance: float) -> int:
    """Of the last term of a step's Dyson series that is too large to leave out."""
    order, term = 0, size
    while term > tolerance:
        order += 1
        term *= angle / (order + 1)
    return order


def column_visits(pattern: Pattern, orders: DysonOrders) -> int:
    """How many groups of rows to visit down a column. Each group gains an order, but only a round does within one."""
    return max((orders.drive + 1) * (pattern.groups - 1), max(orders.inner, 1) * pattern.groups)


@lru_cache(maxsize=256)
def choose_updates(pattern: Pattern, orders: DysonOrders, columns: int) -> Choice:
    """Whichever takes fewer operations: updating each column, or the step's own propagator."""
    visits = column_visits(pattern, orders)
    best = Choice(
        columns * _round_seconds(pattern.updates) * visits / pattern.groups, pattern.updates, visits
    )
    if 2 * columns <= pattern.rows or orders.inner or not _may_be_banded(pattern):
        return best
    updates = pattern.propagator_updates(orders.drive)
    seconds = _round_seconds(updates) + PRODUCT * columns * len(updates.products)
    return Choice(seconds, updates, orders.drive) if seconds < best.seconds else best


def _may_be_banded(pattern: Pattern) -> bool:
    """Whether the step's propagator is worth working out."""
    busiest = int(np.diff(pattern.updates.entry_starts).max())
    return pattern.groups == 2 and pattern.rows * busiest <= _MOST_BANDED


def _round_seconds(updates: UpdateOrder) -> float:
    """For one lane to go through all its groups once."""
    return ENTRY * len(updates.slots) + ROW * len(updates.order)


def runs_in_legs(pattern: Pattern, batch: int, columns: int, lanes: int) -> bool:
    """Whether legs of the time fill the lanes better than members do. Each leg must carry a whole propagator.

    A's values and the probe cost about as much as three more columns.
    """
    if batch >= lanes or pattern.rows > MOST_JOINED_ROWS:
        return False
    return batch * (pattern.basis.start.shape[1] + 3) < (lanes - 0.5) * (columns + 3)


def integration_seconds(
    equation: Equation, stepping: StepPlan, span: float, marks: int, columns: int
) -> float:
    """For the integrator to cover that much of u."""
    pattern, series, batch = equation.pattern, equation.series, len(stepping.steps)
    orders, waves = guess_orders(stepping), len(pattern.mixing.signal) + len(pattern.mixing.source)
    values = WAVE * waves + COEFFICIENT * series.coefficients[0, 0].size * (1 + series.is_complex) / 2
    step = 2.2 * values + 1.4 * choose_updates(pattern, orders, 1).seconds  # the probe is in this
    steps = span * stepping.mean_steps + (marks + span * (len(series.terms) - 1)) / 2
    if not runs_in_legs(pattern, batch, columns, LANES):
        step += choose_updates(pattern, orders, columns).seconds
        return CALL + (batch + -batch % LANES) * steps * step
    step += choose_updates(pattern, orders, pattern.basis.start.shape[1]).seconds
    products = LANES * (_LEG + PRODUCT * pattern.rows**2 * (columns + 30))
    return CALL + batch * ((steps + LANES / 2) * step + products)
