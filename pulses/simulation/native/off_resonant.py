"""Adiabatic elimination of off-resonant (far) terms to all orders, at a cost that does not follow their frequency.

A term whose beat is far above its size only dresses the levels. Where `cost` expects that to be cheaper,
`dressing` gives a matrix F of small oscillations and an equation with slow terms only, and then

    X(u) = F(u) G(u) F(left)^-1 X(left),

where the integrator finds the slow propagator G in a few steps. Nothing in that needs A to be a Hamiltonian, so
decay is dressed with the rest. Everywhere else, and wherever an expansion fails, the integrator does it all.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pulses.simulation.native import cost, step_plan
from pulses.simulation.native.cost import Part
from pulses.simulation.native.dressing import Dressing, dress
from pulses.simulation.native.equation import Equation
from pulses.simulation.native.expansion import UNRESOLVED
from pulses.simulation.native.integrator import integrate
from pulses.simulation.native.step_plan import StepPlan
from pulses.simulation.run_time import refuse_if_long
from pulses.support.exponentials import exponentials
from pulses.support.progress import scale_progress

Advance = Callable[[float], object]

_HALVINGS = 5  # of a part whose nodes do not resolve its terms; beyond that it is no longer slow
_END = np.ones(1)


def solve(
    equation: Equation, start: np.ndarray, marks: np.ndarray, tolerance: float, advance: Advance
) -> np.ndarray:
    """`start` (batch, rows, columns) at each of `marks`, as (batch, marks, rows, columns)."""
    batch, _, columns = start.shape
    measured = step_plan.term_sizes(equation)
    stepping = step_plan.plan_steps(measured, tolerance)
    seconds = step_plan.integration_seconds(equation, stepping, float(marks[-1]), len(marks), columns)
    if seconds < cost.WORTH_PLANNING:
        return integrate(equation, stepping, start, 0.0, marks, seconds, advance)
    parts, together = [], batch
    if batch > cost.PLANNED_TOGETHER and cost.may_gain_from_far_terms(equation, measured, stepping, columns):
        together = cost.PLANNED_TOGETHER
    elif parts := cost.plan_far_parts(equation, measured, stepping, len(marks), columns):
        together = min(map(cost.members_at_once, parts))
    if together < batch:
        results = []
        for first in range(0, batch, together):
            chosen = slice(first, first + together)
            report = scale_progress(advance, len(start[chosen]) / batch)
            results.append(solve(equation.members(chosen), start[chosen], marks, tolerance, report))
        return np.concatenate(results)
    if not parts:
        return _integrate(equation, stepping, start, 0.0, marks, advance)
    return _solve_in_parts(equation, stepping, parts, start, marks, advance)


def _integrate(
    equation: Equation,
    stepping: StepPlan,
    start: np.ndarray,
    begin: float,
    marks: np.ndarray,
    advance: Advance,
) -> np.ndarray:
    """The integrator alone, unless it could never finish: the time guard may have counted on far terms."""
    seconds = step_plan.integration_seconds(
        equation, stepping, float(marks[-1]) - begin, len(marks), start.shape[2]
    )
    refuse_if_long(
        seconds / equation.batch,
        "a pulse whose far terms cannot be followed to this tolerance would take the native engine",
        lambda: "loosen the tolerance, or use a simpler model",
    )
    return integrate(equation, stepping, start, begin, marks, seconds, advance)


def _solve_in_parts(
    equation: Equation,
    stepping: StepPlan,
    parts: list[Part],
    start: np.ndarray,
    marks: np.ndarray,
    advance: Advance,
) -> np.ndarray:
    """A third of the tolerance goes to each expansion, and half to its slow equation."""
    batch = len(start)
    result = np.empty((batch, len(marks), *start.shape[1:]), complex)
    state, now, done, end = start, 0.0, 0, float(marks[-1])
    waiting = [part for part in reversed(parts) if part.left < end]
    while now < end:
        dressing, right = None, waiting[-1].left if waiting else end
        if right == now:
            group = _take_group(waiting, batch, float(marks[done]))
            right = min(group[-1].right, end)
            dressing = dress(equation, group, stepping.tolerance / 3, cost.expansion_patience(group))
            if isinstance(dressing, int):
                waiting += reversed([part for part in _try_again(group, dressing) if part.left < end])
                continue
        until = int(marks.searchsorted(right, "right"))
        stops = (
            marks[done:until] if until and marks[until - 1] == right else np.append(marks[done:until], right)
        )
        if isinstance(dressing, Dressing):
            states = _follow(
                dressing, group, state, stops, stepping.tolerance / 2, scale_progress(advance, right - now)
            )
        else:
            states = _integrate(equation, stepping, state, now, stops, advance)
        result[:, done:until] = states[:, : until - done]
        state, now, done = states[:, -1], right, until
    return result


def _take_group(waiting: list[Part], batch: int, mark: float) -> list[Part]:
    """The next part, and with it those like it that follow before the next `mark`."""
    group = [waiting.pop()]
    most = cost.members_at_once(group[0]) // batch
    while waiting and waiting[-1].left == group[-1].right and waiting[-1].right <= mark:
        most = min(most, cost.members_at_once(waiting[-1]) // batch)
        if len(group) >= most or not cost.expand_together(group[0], waiting[-1]):
            break
        group.append(waiting.pop())
    return group


def _try_again(group: list[Part], reason: int) -> list[Part]:
    """Shorter parts, or fewer far terms. A part that is left out goes to the integrator."""
    if reason == UNRESOLVED and all(part.halvings < _HALVINGS for part in group):
        return [half for part in group for half in part.halves()]
    return [part._replace(plan=part.plan.fallback) for part in group if part.plan.fallback]


def _follow(
    dressing: Dressing,
    group: list[Part],
    start: np.ndarray,
    marks: np.ndarray,
    tolerance: float,
    advance: Advance,
) -> np.ndarray:
    """`start` carried to each of the `marks` in one part, or to the end of several. `tolerance` is per unit of u."""
    (batch, rows, _), first = start.shape, group[0]
    times = _END if len(group) > 1 else np.minimum((marks - first.left) / (first.right - first.left), 1)
    f = dressing.matrices(np.concatenate([[0.0], times]))
    state = np.linalg.inv(f[:, 0]) if len(group) > 1 else np.linalg.solve(f[:, 0], start)
    share = tolerance * (group[-1].right - first.left) / len(group)
    states = f[:, 1:] @ _solve_slow(dressing, state, times, share, advance)
    if len(group) == 1:
        return states
    for propagators in states.reshape(len(group), batch, rows, rows):
        start = propagators @ start
    return start[:, None]


def _solve_slow(
    dressing: Dressing, start: np.ndarray, times: np.ndarray, tolerance: float, advance: Advance
) -> np.ndarray:
    """Y at these `times` v of each part. Under a square pulse B is often constant."""
    if not len(dressing.slow.rows):
        advance(1.0)
        return start[:, None]
    if cost.exponentials_pay(len(start) * len(times), start.shape[1]):
        generator = dressing.constant_generator(tolerance)
        if generator is not None:
            advance(1.0)
            return exponentials(generator[:, None] * times[:, None, None]) @ start[:, None]
    slow = dressing.slow_equation()
    stepping = step_plan.plan_steps(step_plan.term_sizes(slow), tolerance)
    return _integrate(slow, stepping, start, 0.0, times, scale_progress(advance, 1 / times[-1]))
