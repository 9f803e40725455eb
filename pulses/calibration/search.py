"""The searches over time: the least drive time within the tolerance, the least error with decay, and headroom.

While the population stays on the encoded levels, decay and dephasing cost a fixed rate times the duration, to
first order. The fit charges that rate for time. The Lindblad equation then judges what it found.
"""

from __future__ import annotations

import math
from dataclasses import replace
from operator import attrgetter

import numpy as np

from pulses.calibration.fit import jacobian_model
from pulses.calibration.parameters import drive_time_of
from pulses.calibration.problem import ALLOWANCE, Problem, Tuned
from pulses.calibration.request import Stop
from pulses.calibration.validation import decoherence
from pulses.control.constraints import Constraints
from pulses.devices.instrument import Instrument
from pulses.schedule import lower
from pulses.sequences.sequence import Sequence
from pulses.support.least_squares import Effort
from pulses.synthesis.headroom import load_ceiling, sample_peak

_STRETCHES = (1, 1.02, 1.05, 1.1, 1.17, 1.25, 1.4, 1.6, 2, 2.5, 3.2, 4, 6, 8)
_RESOLUTION, _RESTARTS = 0.005, 4  # of the stretch, and at each stretch while shortening one start
_COARSE_RESOLUTION = 0.03  # where several starts share the effort
_TRIAL_STRETCH, _TRIAL_ITERATIONS, _FINALISTS = 1.4, 25, 3
_infidelity = attrgetter("infidelity")

_JUDGED_WITH_DECAY = 3

_SPARE = 0.98  # of the ceiling, since DRAG terms, detunings and briefer ramps change the overshoot
_HIGHEST_PEAK = 0.995  # of full scale
_SPARES = (1.0, _SPARE, _SPARE, _SPARE, _SPARE)  # for each round: pulses that are tuned already change little


def find_shortest(
    problem: Problem, starts: list[Sequence], max_stretch: float, rng: np.random.Generator
) -> tuple[Tuned, Stop]:
    """The shortest sequence within the tolerance or else the best one, and why the search stopped.

    The `starts` are sequences with one goal. The result's drive time lies between the first start's and
    `max_stretch` times that.
    """
    least = drive_time_of(starts[0])
    times = [least * stretch for stretch in (*(s for s in _STRETCHES if s < max_stretch), max_stretch)]
    if grid := problem.constraints.grid:
        times = sorted({max(grid * math.floor(time / grid + 1e-9), least) for time in times})
    if len(starts) == 1:
        best = _lengthen(problem, starts, times, rng)
        best = _shorten(problem, best, least, _RESOLUTION, _RESTARTS, rng)
    else:
        best = _race(problem, starts, times, rng)
    spent = problem.effort.spent()
    if best.infidelity > problem.tolerance:
        return best, Stop.SPENT if spent else Stop.LONGEST
    return best, Stop.SPENT_SHORTENING if spent and best.drive_time > least * (
        1 + _RESOLUTION
    ) else Stop.REACHED


def find_least_cost(
    problem: Problem, starts: list[Sequence], longest: float, rng: np.random.Generator
) -> list[Tuned]:
    """Local optima of the infidelity plus the cost of time, best first, with a drive time of at most `longest`."""

    def solve(start: Sequence, shake: np.random.Generator | None = None) -> Tuned:
        tuned = problem.solve(start, None, shake=shake)
        return tuned if tuned.drive_time <= longest else problem.solve(tuned.sequence, longest)

    found = [solve(start) for start in starts if not problem.effort.spent()]
    for finalist in sorted(found, key=problem.cost)[:_FINALISTS]:
        found += [solve(finalist.sequence, rng) for _ in range(_RESTARTS) if not problem.effort.spent()]
    if found and (grid := problem.constraints.grid):  # pulses at full load were all rounded up
        best = min(found, key=problem.cost)
        for drive_time in best.drive_time - grid * np.arange(
            1, 1 + min(len(best.sequence.pulses), _RESTARTS)
        ):
            if drive_time > grid / 2 and not problem.effort.spent():
                found.append(problem.solve(best.sequence, drive_time))
    return sorted(found, key=problem.cost)


def _race(problem: Problem, starts: list[Sequence], times: list[float], rng: np.random.Generator) -> Tuned:
    """Every start gets a brief trial at one length. The best few are lengthened together, and shortened in turn."""
    least = times[0]
    trial_time = max(time for time in times if time <= _TRIAL_STRETCH * least)
    trials = [problem.solve(starts[0], trial_time, iterations=_TRIAL_ITERATIONS)]
    for start in starts[1:]:
        if not problem.effort.spent():
            trials.append(problem.solve(start, trial_time, iterations=_TRIAL_ITERATIONS))
    times = [time for time in times if time >= trial_time]
    finalists = [trial.sequence for trial in sorted(trials, key=_infidelity)[:_FINALISTS]]
    best = _lengthen(problem, finalists, times, rng)
    best = _shorten(problem, best, least, _COARSE_RESOLUTION, 1, rng)
    for finalist in finalists:
        shorter = best.drive_time - _COARSE_RESOLUTION * least
        if best.infidelity <= problem.goal and shorter >= least and not problem.effort.spent():
            rival = _attempt(problem, [finalist], shorter, 1, rng)
            if rival.infidelity <= problem.goal and rival.drive_time < best.drive_time:
                best = _shorten(problem, rival, least, _COARSE_RESOLUTION, 1, rng)
    return best


def _lengthen(
    problem: Problem, starts: list[Sequence], times: list[float], rng: np.random.Generator
) -> Tuned:
    """The first of `times` at which the goal is reached, or else the best result."""
    best = _attempt(problem, starts, times[0], 1, rng)
    for time in times[1:]:
        if best.infidelity <= problem.goal or problem.effort.spent():
            break
        best = min(best, _attempt(problem, [*starts, best.sequence], time, 1, rng), key=_infidelity)
    return best


def _shorten(
    problem: Problem, best: Tuned, least: float, resolution: float, restarts: int, rng: np.random.Generator
) -> Tuned:
    """A solution can often be followed down below lengths that failed from a cold start."""
    step = (best.drive_time - least) / 3
    while best.infidelity <= problem.goal and not problem.effort.spent():
        if min(step, best.drive_time - least) <= max(resolution * least, problem.constraints.grid) / 2:
            break
        shorter = _attempt(problem, [best.sequence], max(best.drive_time - step, least), restarts, rng)
        if shorter.infidelity <= problem.goal and shorter.drive_time < best.drive_time * (1 - 1e-9):
            best = shorter
        else:
            step /= 2
    return best


def _attempt(
    problem: Problem, starts: list[Sequence], drive_time: float, restarts: int, rng: np.random.Generator
) -> Tuned:
    """The best result at one length, from `starts` and then from random neighbours of the best so far."""
    if problem.model != "rwa" and jacobian_model(lower(starts[0]), problem.model) == "rwa":
        restarts = 0  # the disturbance is so weak that the problem is linear, and has one minimum
    best = problem.solve(starts[0], drive_time)
    for k in range(1, len(starts) + restarts):
        if best.infidelity <= problem.goal or problem.effort.spent():
            break
        if k < len(starts):
            tuned = problem.solve(starts[k], drive_time)
        else:
            tuned = problem.solve(best.sequence, drive_time, shake=rng)
        best = min(best, tuned, key=_infidelity)
    return best


def find_least_total(
    problem: Problem, starts: list[Sequence], rivals: list[Tuned], longest: float, rng: np.random.Generator
) -> Tuned:
    """The best of `rivals`, and of what the search makes from the first of them and from `starts`.

    Its drive time is at most `longest` seconds.
    """
    first = rivals[0].sequence
    rate = decoherence(first, problem.model) / first.duration
    charged = replace(problem, constraints=replace(problem.constraints, decay_rate=rate))
    found = find_least_cost(charged, [first, *starts], longest, rng)
    return min(
        [*rivals, *found[:_JUDGED_WITH_DECAY]],
        key=lambda tuned: tuned.infidelity + decoherence(tuned.sequence, problem.model),
    )


def instrument_constraints(
    constraints: Constraints, sequence: Sequence, instrument: Instrument, spare: float = _SPARE
) -> Constraints:
    """The same constraints on the instrument's grid, with a ceiling that suits pulses like these."""
    ceiling = min(constraints.ceiling, spare * load_ceiling(sequence, instrument))
    return replace(constraints, grid=instrument.grid, shortest=instrument.shortest, ceiling=ceiling)


def leave_headroom(
    problem: Problem, tuned: Tuned, instrument: Instrument, longest: float, rng: np.random.Generator
) -> Tuned | None:
    """`tuned` if its samples stay within full scale, or else the like under a lower ceiling, or None.

    Its drive time may grow to `longest` seconds. The work comes on top of the problem's own.
    """
    was_within = tuned.infidelity <= problem.tolerance
    problem = replace(problem, effort=Effort(ALLOWANCE / 4))
    for spare in _SPARES:
        if sample_peak(tuned.sequence, instrument) <= _HIGHEST_PEAK:
            return tuned
        problem = replace(
            problem,
            constraints=instrument_constraints(problem.constraints, tuned.sequence, instrument, spare),
        )
        if was_within:
            tuned, _stop = find_shortest(problem, [tuned.sequence], max(longest / tuned.drive_time, 1), rng)
        else:
            tuned = problem.solve(tuned.sequence, min(tuned.drive_time / _SPARE, longest))
    return tuned if sample_peak(tuned.sequence, instrument) <= _HIGHEST_PEAK else None
