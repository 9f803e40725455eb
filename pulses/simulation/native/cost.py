"""Where following the off-resonant (far) terms is cheaper than integrating them, and what a whole pulse will cost.

The model counts the terms of Bloch's expansion order by order, and sets their time against that of `step_plan`.
It sets only the speed: each method measures or bounds its own error. This module does not load Numba.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pulses.schedule.drive import Drive
from pulses.simulation.native.equation import Equation, equation_of
from pulses.simulation.native.step_plan import (
    CALL,
    COEFFICIENT,
    ENTRY,
    LANES,
    MOST_JOINED_ROWS,
    PRODUCT,
    ROW,
    WAVE,
    StepPlan,
    TermSizes,
    integration_seconds,
    plan_steps,
    term_sizes,
)

BETWEEN_REPORTS = 0.3  # seconds that a kernel may run before it returns to Python, which alone hears Ctrl-C
MOST_TERM_BYTES = 1e9  # for the terms of one expansion, so that it fits a laptop
_LONGEST_EXPANSION = 5.0  # seconds, since an expansion cannot be interrupted
SEGMENTS_SURVEYED = 50  # to tell which kernels a run needs; later ones mostly repeat them
PLANNED_TOGETHER = 64  # members of a batch, which must agree on what is far
_TERM_BYTES = 24e6  # beyond which members are expanded in turn, to stay in the processor's cache

# Seconds on one core of an AMD EPYC at about 3 GHz.
_GROUP = 4e-4  # Python's share of following the far terms over a group of pieces
_PIECE = 3e-5  # and over each of them
WORTH_PLANNING = 1.3e-3  # a quicker integration would gain too little to pay for a look at its far terms
_FAR_MEMBER = 6e-5  # the least that a member of a batch takes with far terms
WORK = 1.2e-9  # one complex multiplication in the expansion
_OSCILLATION = 5e-8  # one far term at one mark
_EIGENVECTORS = 3e-9  # times the levels cubed

# A far term turns this many times as fast as the drive is strong, so that the orders fall quickly.
_FAR_RATIO = 6.0
_FAR_ANGLE = 100.0  # and by this many radians in a piece, so that the envelope is slow beside it
_LONGEST_SERIES = 26  # an envelope that needs more terms is expanded in parts: derivatives cost their square


class FarPlan(NamedTuple):
    """How to follow the far terms over one piece."""

    seconds: float
    cutoff: float  # terms that turn more slowly stay with the integrator
    terms: int  # how many the expansion is likely to hold
    fallback: FarPlan | None  # with a higher cutoff, should the expansion fail
    otherwise: float  # the seconds of that or, if there is none, of the integrator


def exponentials_pay(count: int, rows: int) -> bool:
    """Whether that many exponentials of a constant A are quicker than even the shortest integration."""
    return count <= 8 and rows <= 100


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


def expand_together(first: Part, other: Part) -> bool:
    """Whether two parts are alike enough to share one expansion, which has the higher cutoff and the more nodes."""
    low, high = sorted([first.plan.cutoff, other.plan.cutoff])
    return high < 4 * low


def may_gain_from_far_terms(
    equation: Equation, measured: TermSizes, stepping: StepPlan, columns: int
) -> bool:
    """Whether any member of a large batch has a far term, and the members are slow enough for that to matter."""
    if integration_seconds(equation, stepping, 1.0, 1, columns) < equation.batch * _FAR_MEMBER:
        return False
    return bool((measured.slowest > _FAR_RATIO * measured.size[:, None] + _FAR_ANGLE).any())


def plan_far_parts(
    equation: Equation, measured: TermSizes, stepping: StepPlan, marks: int, columns: int
) -> list[Part]:
    """Where following the far terms should be cheaper than integrating them, in the order of time."""
    per_unit = integration_seconds(equation, stepping, 1.0, 1, columns)
    if per_unit < max(WORTH_PLANNING, equation.batch * _FAR_MEMBER):
        return []
    series, spectrum = equation.series, _sort_terms(equation, measured)
    knots, chirped = series.knots.tolist(), bool(np.count_nonzero(equation.chirp))
    parts: list[Part] = []
    plans: dict[tuple, tuple[int, FarPlan | None]] = {}
    for piece, terms in enumerate(series.terms.tolist()):
        left, right = knots[piece : piece + 2]
        count = 1 if terms <= _LONGEST_SERIES else math.ceil(terms / 16)
        width = (right - left) / count
        alike = (terms, round(math.log(width), 3))
        if alike not in plans:
            nodes = _count_nodes(min(terms, _LONGEST_SERIES), chirped, spectrum.shift / stepping.tolerance)
            time = _Time(width, nodes, stepping.tolerance * width, 1 + width * marks, _PIECE + _GROUP * width)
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
    size: float  # as in a `TermSizes`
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


def _sort_terms(equation: Equation, measured: TermSizes) -> _Spectrum:
    pattern, constants = equation.pattern, equation.constants.shape[1]
    slowest = measured.slowest.min(axis=0)
    order, rows = slowest.argsort(), len(pattern.updates.order)
    per_row = (len(pattern.entries) - constants) / (len(pattern.mixing.source) * rows)
    slowest, sizes = slowest.take(order), measured.sizes.max(axis=0).take(order)
    size = max(measured.size.tolist())
    return _Spectrum(
        slowest=slowest,
        fastest=measured.fastest.max(axis=0).take(order),
        sizes=per_row * sizes,
        per_row=per_row,
        degree=per_row * len(sizes) + constants / rows,
        size=size,
        decay=measured.inner,
        shift=size * float((sizes / (np.abs(slowest) + size))[slowest > _FAR_RATIO * size].sum()),
        rows=rows,
        entries=pattern.rows**2,
        columns=pattern.basis.start.shape[1] if pattern.rows <= MOST_JOINED_ROWS else rows,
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
    steps = LANES + max(width * rate / 10, turning)
    entries = rows * (spectrum.per_row * near + min(degree, rows**0.7))
    waves = entries * (3 if rate * width > _FAR_ANGLE else 1)
    sweeps = 4 + 14 * turning / steps
    step = 2 * waves * (WAVE + COEFFICIENT * nodes) + sweeps * spectrum.columns * (
        ENTRY * entries + ROW * rows
    )
    matrices = spectrum.entries * (2 * WORK * time.marks + PRODUCT * math.sqrt(spectrum.entries))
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
        return CALL / 2 + batch * _EIGENVECTORS * drive.n**3
    equation, _ = equation_of(drive, jumps)
    measured = term_sizes(equation)
    stepping, rows = plan_steps(measured, tolerance), equation.pattern.rows
    parts = plan_far_parts(equation, measured, stepping, 1, rows)
    rest = max(1 - math.fsum(part.right - part.left for part in parts) - 1e-12, 0.0)
    return integration_seconds(equation, stepping, rest, 1, rows) + sum(part.plan.seconds for part in parts)


def would_expand(drive: Drive, jumps: list[np.ndarray] | None, tolerance: float) -> bool:
    """Whether far terms would be followed in a large batch of drives like these."""
    equation, _ = equation_of(drive, jumps)
    equation = equation.members(np.arange(PLANNED_TOGETHER) % equation.batch)
    measured = term_sizes(equation)
    return bool(plan_far_parts(equation, measured, plan_steps(measured, tolerance), 1, equation.pattern.rows))


def has_closed_form(drive: Drive, jumps: list[np.ndarray] | None) -> bool:
    """Whether H commutes with itself at all times, and there is no noise."""
    return jumps is None and drive.resonant and not np.count_nonzero(drive.shifts)
