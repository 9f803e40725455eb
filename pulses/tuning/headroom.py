"""Keeping to an instrument: its grid, and room for the samples that undo its hold and filter."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pulses.compiler.grid import load_ceiling, sample_peak
from pulses.devices.instrument import Instrument
from pulses.sequences.sequence import Sequence
from pulses.support.least_squares import Effort
from pulses.tuning.problem import ALLOWANCE, Problem, Tuned
from pulses.tuning.rules import Rules
from pulses.tuning.search import find_shortest

_SPARE = 0.98  # of the ceiling, since DRAG terms, detunings and briefer ramps change the overshoot
_HIGHEST_PEAK = 0.995  # of full scale
_SPARES = (1.0, _SPARE, _SPARE, _SPARE, _SPARE)  # for each round: pulses that are tuned already change little


def instrument_rules(
    rules: Rules, sequence: Sequence, instrument: Instrument, spare: float = _SPARE
) -> Rules:
    """The same rules on the instrument's grid, with a ceiling that suits pulses like these."""
    ceiling = min(rules.ceiling, spare * load_ceiling(sequence, instrument))
    return replace(rules, grid=instrument.grid, shortest=instrument.shortest, ceiling=ceiling)


def leave_headroom(
    problem: Problem, tuned: Tuned, instrument: Instrument, longest: float, rng: np.random.Generator
) -> Tuned | None:
    """`tuned` if its samples stay within full scale, or else the like under a lower ceiling, or None.

    Its drive time may grow to `longest` seconds. The work comes on top of the problem's own.
    """
    was_within = tuned.infidelity <= problem.tolerance
    problem = replace(problem, effort=Effort(ALLOWANCE / 4, lambda share: None))
    for spare in _SPARES:
        if sample_peak(tuned.sequence, instrument) <= _HIGHEST_PEAK:
            return tuned
        problem = replace(problem, rules=instrument_rules(problem.rules, tuned.sequence, instrument, spare))
        if was_within:
            tuned, _stop = find_shortest(problem, [tuned.sequence], max(longest / tuned.drive_time, 1), rng)
        else:
            tuned = problem.solve(tuned.sequence, min(tuned.drive_time / _SPARE, longest))
    return tuned if sample_peak(tuned.sequence, instrument) <= _HIGHEST_PEAK else None
