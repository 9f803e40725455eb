"""What the native engine's methods will cost, and so which to take. Every fitted constant of the engine is here.

The guesses set only the speed: each method measures or bounds its own error. This module does not load Numba.
"""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pulses.schedule.drive import Drive
from pulses.simulation.native.equation import Equation, equation_of
from pulses.simulation.native.pattern import Pattern, Route

BETWEEN_REPORTS = 0.3  # seconds that a kernel may run before it returns to Python
MOST_TERM_BYTES = 1e9  # for the terms of one expansion
_LONGEST_EXPANSION = 5.0  # seconds
SEGMENTS_SURVEYED = 50  # to tell which kernels a run needs
PLANNED_TOGETHER = 64  # members of a batch, which must agree on what is far
_TERM_BYTES = 24e6  # beyond which members are expanded in turn

# Seconds on one core of an AMD EPYC at about 3 GHz.
_CALL = 1.5e-4  # Python's share of an integration
_SLICE = 2.5e-6  # to carry a state and the probe through one slice
_ENTRY = 1.6e-9  # one visit to an entry, in one lane
_ROW = 5e-9  # one visit to a row
_WAVE = 8e-9  # a tone or a coupling in one step
_COEFFICIENT = 2e-9  # one coefficient of an envelope's series in one step
_GROUP = 4e-4  # Python's share of following the far terms over a group of pieces
_WORTH_PLANNING = 1.3e-3  # a quicker integration would gain too little to pay for a look at its far terms
_WORTH_TRIALS = 1e-3  # nor one quicker than this for trials of a bolder pace
_FAR_MEMBER = 6e-5  # the least that a member of a batch takes with far terms
_PIECE = 3e-5  # and over each of them
WORK = 1.2e-9  # one complex multiplication in the expansion
_OSCILLATION = 5e-8  # one far term at one mark
_EIGENVECTORS = 3e-9  # times the levels cubed
_PRODUCT = 3e-10  # one entry of a step's propagator times one of the state
_LANES = 8
_LEAST_FOR_TRIALS = 200  # members, so that a trial on one in each lane adds little
_MOST_SLICED_ROWS = 1024
_MOST_BANDED = 130  # rows times the entries of the busiest, for a step's own propagator

# A term is far if it turns this many times as fast as the drive is strong, and by this many radians in a piece.
_FAR_RATIO, _FAR_ANGLE = 6.0, 100.0
_LONGEST_SERIES = 26  # a piece whose envelope needs more terms is expanded in parts


class Survey(NamedTuple):
    """Each pair of a tone and a coupling gives A a term, and with real signals a counter-rotating one too."""

    sizes: np.ndarray  # (batch, terms)
    slowest: (
        np.ndarray
    )  # (batch, terms): the least and the greatest rate of turning, in radians per unit of u
    fastest: np.ndarray
    size: np.ndarray  # (batch,): of all terms together, in the busiest row
    inner: float  # of those that stay within a group of rows, as decay does


class Pace(NamedTuple):
    """The integrator's first try."""

    steps: np.ndarray  # (batch,), per unit of u
    mean_steps: float
    resolution: float  # more steps for each radian through which an envelope turns
    size: float  # of A
    inner: float
    angle: float  # the greatest size of A times the length of a step
    orders: Orders
    tolerance: float  # per unit of u
    rounding: float  # the error that rounding alone may leave


class Orders(NamedTuple):
    """How far the Dyson series of a step is taken, in all of A and in the entries within a group alone."""

    drive: int
    inner: int

    def higher(self) -> Orders:
        """One order more."""
        return Orders(self.drive + 1, self.inner + bool(self.inner))

    def lower(self) -> Orders:
        """One order less in all of A."""
        return Orders(max(self.drive - 1, 1), self.inner)


class Choice(NamedTuple):
    """A route for a step, with what one lane takes for it."""

    seconds: float
    route: Route
    visits: int


class FarPlan(NamedTuple):
    """How to follow the far terms over one piece."""

    seconds: float
    cutoff: float  # terms that turn more slowly stay with the integrator
    terms: int  # how many the expansion is likely to hold
    fallback: FarPlan | None  # with a higher cutoff, should the expansion fail
    otherwise: float  # the seconds of that or, if there is none, of the integrator


def survey_terms(equation: Equation) -> Survey:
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
    return Survey(sizes, slowest, fastest, size, inner)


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


def guess_pace(survey: Survey, tolerance: float) -> Pace:
    """Steps for an error of `tolerance` per unit of u.

    The main error is taken to be that of the level shift which a term of size a and rate w causes: a^2 / w times
    (w h)^14, with a constant fitted on transmon ladders.
    """
    scale = (2.5e-5 / tolerance) ** (1 / 14) / 8
    fastest, total = _largest(survey.fastest), survey.size
    shift = (survey.sizes**2 * survey.fastest**13).sum(axis=1)
    if survey.inner:  # a density matrix under a strong drive has terms at twice the rate
        shift *= 1 + np.minimum(25 * total / (fastest + 1), 3.5) ** 2
    steps = np.maximum(np.maximum(scale * shift ** (1 / 14), fastest / 16), total / 1.5 + 1e-9)
    size = max(total.tolist()) + 1e-100
    inner, angle = min(survey.inner, size), max((total / steps).tolist())
    return Pace(
        steps=steps,
        mean_steps=sum(steps.tolist()) / len(steps),
        resolution=scale * size ** (1 / 7),
        size=size,
        inner=inner,
        angle=angle,
        orders=_count_orders(size, inner, angle, tolerance),
        tolerance=tolerance,
        rounding=1e-14 + 2e-16 * (max(fastest.tolist()) + 10 * size),
    )


def guess_orders(pace: Pace, longest: float) -> Orders:
    """How far to take the Dyson series if no step is longer than that."""
    if pace.size * longest >= pace.angle:
        return pace.orders
    return _count_orders(pace.size, pace.inner, pace.size * longest, pace.tolerance)


def _count_orders(size: float, inner: float, angle: float, tolerance: float) -> Orders:
    within = _dyson_order(inner, angle * inner / size, tolerance / 3)
    return Orders(max(_dyson_order(size, angle, tolerance / 3), 1), within)


def _dyson_order(size: float, angle: float, tolerance: float) -> int:
    """Of the last term of a step's Dyson series that is too large to leave out."""
    order, term = 0, size
    while term > tolerance:
        order += 1
        term *= angle / (order + 1)
    return order


def column_visits(pattern: Pattern, orders: Orders) -> int:
    """How many groups of rows to visit down a column. Each group gains an order, but only a round does within one."""
    return max((orders.drive + 1) * (pattern.groups - 1), max(orders.inner, 1) * pattern.groups)


@lru_cache(maxsize=256)
def choose_route(pattern: Pattern, orders: Orders, columns: int) -> Choice:
    """The route with fewer operations: down each column, or to the step's own propagator."""
    visits = column_visits(pattern, orders)
    best = Choice(columns * _route_seconds(pattern.route) * visits / pattern.groups, pattern.route, visits)
    if 2 * columns <= pattern.rows or orders.inner or not _may_be_banded(pattern):
        return best
    route = pattern.propagator_route(orders.drive)
    seconds = _route_seconds(route) + _PRODUCT * columns * len(route.products)
    return Choice(seconds, route, orders.drive) if seconds < best.seconds else best


def _may_be_banded(pattern: Pattern) -> bool:
    """Whether a route to the step's propagator is worth working out."""
    busiest = np.diff(pattern.route.entry_starts).max()
    return pattern.groups == 2 and pattern.rows * busiest <= _MOST_BANDED


def _route_seconds(route: Route) -> float:
    """For one lane to go through all its groups once."""
    return _ENTRY * len(route.slots) + _ROW * len(route.order)


def _lane_seconds(
    equation: Equation, pace: Pace, span: float, marks: int, columns: int, lanes: int
) -> tuple[float, float]:
    """With a member in each lane, and with a slice of time in each."""
    pattern, series, batch = equation.pattern, equation.series, len(pace.steps)
    rows, waves = pattern.rows, len(pattern.mixing.signal) + len(pattern.mixing.source)
    values = _WAVE * waves + _COEFFICIENT * series.coefficients[0, 0].size * (1 + series.is_complex) / 2
    fixed = 2.2 * values + 1.4 * choose_route(pattern, pace.orders, 1).seconds  # the probe is in this
    steps, stretches = span * pace.mean_steps, marks + span * (len(series.terms) - 1)
    step = fixed + choose_route(pattern, pace.orders, columns).seconds
    side_by_side = (batch + -batch % lanes) * (steps + stretches / 2) * step
    if rows > _MOST_SLICED_ROWS:
        return side_by_side, math.inf
    step = fixed + choose_route(pattern, pace.orders, pattern.basis.start.shape[1]).seconds
    products = lanes * (_SLICE + _PRODUCT * rows**2 * (columns + 30))
    return side_by_side, batch * ((steps + (stretches + lanes) / 2) * step + products)


def slices_pay(equation: Equation, pace: Pace, span: float, marks: int, columns: int, lanes: int) -> bool:
    """Whether slices of time fill the lanes better than members do.

    Slices fill them even for a batch of one, but each must carry a whole propagator.
    """
    side_by_side, sliced = _lane_seconds(equation, pace, span, marks, columns, lanes)
    return sliced < side_by_side


def trials_pay(equation: Equation, pace: Pace, span: float, marks: int, columns: int) -> bool:
    """Whether a batch is large and slow enough to try a bolder pace on a few of its members first."""
    if equation.batch < _LEAST_FOR_TRIALS:
        return False
    return integration_seconds(equation, pace, span, marks, columns) > _WORTH_TRIALS


def exponentials_pay(count: int, rows: int) -> bool:
    """Whether that many exponentials of a constant A are quicker than even the shortest integration."""
    return count <= 8 and rows <= 100


def integration_seconds(equation: Equation, pace: Pace, span: float, marks: int, columns: int) -> float:
    """For the integrator to cover that much of u."""
    return _CALL + min(_lane_seconds(equation, pace, span, marks, columns, _LANES))


class Part(NamedTuple):
    """A piece of the envelope, or some of one, over which far terms are followed."""

    piece: int
    left: float
    right: float
    nodes: int  # that hold a slow function's values
    plan: FarPlan
    halvings: int = 0

    def halves(self) -> tuple[Part, Part]:
        """Its first and second half, on which as many nodes resolve more."""
        middle, part = (self.left + self.right) / 2, self._replace(halvings=self.halvings + 1)
        return part._replace(right=middle), part._replace(left=middle)


def expansion_patience(group: list[Part]) -> float:
    """The seconds after which an expansion gives up: about what the next best method would take."""
    return min(sum(part.plan.otherwise for part in group), _LONGEST_EXPANSION)


def term_bytes(terms: float, members: int, nodes: int) -> float:
    """The memory that an expansion needs."""
    return terms * (16 * members * (nodes + 2) + 120)


def members_at_once(part: Part) -> int:
    """How many members one expansion should hold."""
    return min(max(int(_TERM_BYTES / (16 * part.plan.terms * (part.nodes + 1))), 1), 1024)


def expand_together(first: Part, other: Part, batch: int) -> bool:
    """Whether two parts should share one expansion, which has the more nodes and the higher cutoff of the two."""
    spare_nodes = abs(first.nodes - other.nodes) * batch
    cutoffs = sorted([first.plan.cutoff, other.plan.cutoff])
    return cutoffs[1] < 4 * cutoffs[0] and 3 * WORK * spare_nodes * other.plan.terms < _GROUP


def may_gain_from_far_terms(equation: Equation, survey: Survey, pace: Pace, columns: int) -> bool:
    """Whether any member of a large batch has a far term, and the members are slow enough for that to matter."""
    if integration_seconds(equation, pace, 1.0, 1, columns) < equation.batch * _FAR_MEMBER:
        return False
    return bool((survey.slowest > _FAR_RATIO * survey.size[:, None] + _FAR_ANGLE).any())


def plan_far_parts(equation: Equation, survey: Survey, pace: Pace, marks: int, columns: int) -> list[Part]:
    """Where following the far terms should be cheaper than integrating them, in the order of time."""
    per_unit = integration_seconds(equation, pace, 1.0, 1, columns)
    if per_unit < _WORTH_PLANNING:
        return []
    series, spectrum = equation.series, _sort_terms(equation, survey)
    knots, chirped = series.knots.tolist(), bool(np.count_nonzero(equation.chirp))
    parts: list[Part] = []
    plans: dict[tuple, tuple[int, FarPlan | None]] = {}
    for piece, terms in enumerate(series.terms.tolist()):
        left, right = knots[piece : piece + 2]
        count = 1 if terms <= _LONGEST_SERIES else math.ceil(terms / 16)
        width = (right - left) / count
        alike = (terms, round(math.log(width), 3))
        if alike not in plans:
            nodes = _count_nodes(min(terms, _LONGEST_SERIES), chirped, spectrum.shift / pace.tolerance)
            time = _Time(width, nodes, pace.tolerance * width, 1 + width * marks, _PIECE + _GROUP * width)
            plans[alike] = nodes, _plan_far(spectrum, time, width * per_unit)
        nodes, plan = plans[alike]
        if plan:
            edges = [*(left + width * k for k in range(count)), right]
            parts += [Part(piece, *ends, nodes, plan) for ends in pairwise(edges)]
    return parts


class _Spectrum(NamedTuple):
    """A's terms over a whole batch, the slowest first. Sizes and counts are those of an average row."""

    slowest: np.ndarray
    fastest: np.ndarray
    sizes: np.ndarray
    per_row: float  # how many entries a term has in a row
    degree: float  # how many terms a row has
    size: float  # as in a `Survey`
    decay: float
    shift: float  # by which all terms together could move a level
    rows: int  # that take part
    entries: int  # of the whole of F, at one mark
    columns: int  # that give the whole propagator
    tones: int  # of different frequencies
    batch: int


class _Time(NamedTuple):
    """A part of the time, and what is asked of it."""

    width: float
    nodes: int
    tolerance: float
    marks: float
    overhead: float  # seconds


def _sort_terms(equation: Equation, survey: Survey) -> _Spectrum:
    pattern, constants = equation.pattern, equation.constants.shape[1]
    slowest = survey.slowest.min(axis=0)
    order, rows = slowest.argsort(), len(pattern.route.order)
    per_row = (len(pattern.entries) - constants) / (len(pattern.mixing.source) * rows)
    slowest, sizes = slowest.take(order), survey.sizes.max(axis=0).take(order)
    size = max(survey.size.tolist())
    return _Spectrum(
        slowest=slowest,
        fastest=survey.fastest.max(axis=0).take(order),
        sizes=per_row * sizes,
        per_row=per_row,
        degree=per_row * len(sizes) + constants / rows,
        size=size,
        decay=survey.inner,
        shift=size * float((sizes / (np.abs(slowest) + size))[slowest > _FAR_RATIO * size].sum()),
        rows=rows,
        entries=pattern.rows**2,
        columns=pattern.basis.start.shape[1] if pattern.rows <= _MOST_SLICED_ROWS else rows,
        tones=len(set(equation.frequency[0].tolist())) * (1 + pattern.mixing.real),
        batch=equation.batch,
    )


def _count_nodes(terms: int, chirped: bool, shift_over_tolerance: float) -> int:
    """Enough for an envelope whose series has that many terms, and for its square in the level shifts."""
    if chirped:
        return max(terms + 2, 16)
    if terms == 1:
        return 1
    return max(terms + (2 if shift_over_tolerance > 1e7 else -2), 8)


def _plan_far(spectrum: _Spectrum, time: _Time, to_beat: float) -> FarPlan | None:
    """The cheapest choice of far terms, if it takes less than `to_beat` seconds.

    The choices are the terms beyond each wide gap between rates, and at last all that can be far. If those are
    strong, their products may be far at much lower rates than they would be themselves.
    """
    slowest, least = spectrum.slowest, _FAR_RATIO * spectrum.size + _FAR_ANGLE / time.width
    first = int(slowest.searchsorted(least, "right"))
    if first == len(slowest) or to_beat < time.overhead:
        return None
    gaps = first + 1 + np.flatnonzero(slowest[first + 1 :] > 4 * slowest[first:-1])
    choices = [(near, 2 * float(slowest[near - 1])) for near in gaps.tolist()[::-1]] + [(first, least)]
    slow_size = spectrum.shift + spectrum.decay + float(spectrum.sizes[:first].sum())
    lower = max(
        _FAR_RATIO * slow_size + _FAR_ANGLE / time.width, 2 * float(slowest[first - 1]) if first else 0
    )
    if lower < least / 2:
        choices.append((first, lower))
    best = None
    for near, cutoff in choices:
        seconds, terms = _far_cost(spectrum, time, near, cutoff)
        if seconds < to_beat and term_bytes(terms, 1, time.nodes) < MOST_TERM_BYTES:
            to_beat, best = seconds, FarPlan(seconds, cutoff, int(terms), best, to_beat)
    return best


def _far_cost(spectrum: _Spectrum, time: _Time, near: int, cutoff: float) -> tuple[float, float]:
    """The seconds and the number of terms, if all but the first `near` terms are far."""
    rows, degree, tones, width, nodes = spectrum.rows, spectrum.degree, spectrum.tones, time.width, time.nodes
    sizes, far_sizes = spectrum.sizes.tolist(), spectrum.sizes[near:]
    norm, far_norm = sum(sizes) + spectrum.decay, sum(sizes[near:]) + 1e-100
    # The terms of F fall by about `ratio` from one order to the next, and become more numerous.
    first_order = float(far_sizes.dot(1 / spectrum.slowest[near:]))
    ratio = first_order / far_norm * (norm + (10 / width if nodes > 1 else 0))
    if ratio > 0.4:
        return math.inf, 0
    error, kept = first_order * (8 + 4 * norm * width), spectrum.per_row * rows * len(far_sizes)
    count = products = 0.0
    for order in range(2, 40):
        share = min(error / time.tolerance, 1.0) ** 0.5
        count += kept * share
        products += kept * share * (degree + order)
        if error < time.tolerance:
            break
        taken, given = order // 2, (order + 1) // 2
        photons = math.comb(taken + tones - 1, taken) * math.comb(given + tones - 1, given)
        error, kept = (
            error * ratio,
            min(kept * degree / 2, rows * spectrum.columns * photons * (1 + order // 4)),
        )
    expansion = WORK * nodes * (products + count * nodes) / 2 + _OSCILLATION * count * time.marks
    # The slow equation has the near terms, the level shifts, and the products that turn more slowly than the cutoff.
    rate = float(spectrum.fastest[:near].max()) if near else 0.0
    if cutoff * width > 4 * _FAR_ANGLE and len(sizes) < 200:
        beats = np.abs(spectrum.slowest[near:, None] - spectrum.slowest[near:])
        rate = max(rate, float(beats[beats < cutoff].max()))
    turning = width * (sum(sizes[:near]) + spectrum.decay + spectrum.shift)
    steps = _LANES + max(width * rate / 10, turning)
    entries = rows * (spectrum.per_row * near + min(degree, rows**0.7))
    waves = entries * (3 if rate * width > _FAR_ANGLE else 1)
    sweeps = 4 + 14 * turning / steps
    step = 2 * waves * (_WAVE + _COEFFICIENT * nodes) + sweeps * spectrum.columns * (
        _ENTRY * entries + _ROW * rows
    )
    matrices = spectrum.entries * (2 * WORK * time.marks + _PRODUCT * math.sqrt(spectrum.entries))
    seconds = time.overhead + 12 * WORK * products + spectrum.batch * (expansion + matrices + steps * step)
    terms = 200 + 2 * min(products, 4 * count) + degree * rows
    return seconds, max(terms, spectrum.entries * time.marks / (nodes + 1))  # F at the marks needs room too


def estimate_seconds(drive: Drive, jumps: list[np.ndarray] | None, tolerance: float = 1e-9) -> float:
    """The order of magnitude of the native engine's time for the propagator or channel of `drive`, on one core.

    Parameters
    ----------
    drive : Drive
        The Hamiltonian of a segment that has tones. The time is that of its whole batch.
    jumps : list of ndarray or None
        The jump operators, for a channel.
    tolerance : float
        The error aimed at in each entry.

    Returns
    -------
    float
        Seconds. Far terms are counted at what it costs to follow them, and not by their cycles.
    """
    batch = len(drive.duration)
    if has_closed_form(drive, jumps):
        return _CALL / 2 + batch * _EIGENVECTORS * drive.n**3
    equation, _ = equation_of(drive, jumps)
    survey = survey_terms(equation)
    pace, rows = guess_pace(survey, tolerance), equation.pattern.rows
    parts = plan_far_parts(equation, survey, pace, 1, rows)
    rest = max(1 - math.fsum(part.right - part.left for part in parts) - 1e-12, 0.0)
    return integration_seconds(equation, pace, rest, 1, rows) + sum(part.plan.seconds for part in parts)


def would_expand(drive: Drive, jumps: list[np.ndarray] | None, tolerance: float) -> bool:
    """Whether far terms would be followed in a large batch of drives like these."""
    equation, _ = equation_of(drive, jumps)
    equation = equation.members(np.arange(PLANNED_TOGETHER) % equation.batch)
    survey = survey_terms(equation)
    return bool(plan_far_parts(equation, survey, guess_pace(survey, tolerance), 1, equation.pattern.rows))


def has_closed_form(drive: Drive, jumps: list[np.ndarray] | None) -> bool:
    """Whether H commutes with itself at all times, and there is no noise."""
    return jumps is None and drive.resonant and not np.count_nonzero(drive.shifts)
