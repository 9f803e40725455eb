"""What a fit costs, in the units of `Effort`: about seconds on one core. Tuning's fitted constants are all here."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pulses.schedule import lower
from pulses.schedule.drive import drive_of
from pulses.schedule.segments import all_segments
from pulses.sequences.sequence import Sequence
from pulses.simulation.native.cost import estimate_seconds
from pulses.tuning.fit import Fit

_SEGMENT = 5e-4  # to hand one segment to the engine
_BUILDING = 2e-3  # for each pulse of a sequence that is built, checked and taken apart again
_MEMBER, _MEMBER_ENTRY = 4e-6, 3e-8  # for each member of a batch, and for each entry of its propagator
_ENTRY = 1.5e-8  # to handle an entry of the Jacobian
_MULTIPLICATION = 3e-11  # in a product of large matrices
_SAMPLE = 16  # members of a batch, from which the time of more is scaled


class Work(NamedTuple):
    """Of one residual, and of one Jacobian with the step that it leads to."""

    residual: float
    jacobian: float


def work_of(fit: Fit) -> Work:
    """At the fit's own drive time."""
    driven = float(fit.timeline.lengths[fit.timeline.driven].sum())
    stretch = fit.drive_time / driven if fit.drive_time and driven else 1.0
    variants = 3 + sum(knobs.size for knobs in fit.knobs) / max(sum(knobs.size > 0 for knobs in fit.knobs), 1)
    residual = _run_seconds(fit.sequence, fit.model, len(fit.copies), stretch)
    slopes = _run_seconds(fit.sequence, fit.jacobian_model, round(len(fit.copies) * variants), stretch)
    entries, order = fit.rows * fit.size, min(fit.rows, fit.size)
    products = 4 * entries * fit.sequence.atom.n + (entries + order**2) * order
    return Work(residual, slopes + _SEGMENT * len(fit.knobs) + _ENTRY * entries + _MULTIPLICATION * products)


def judging_work(sequence: Sequence, model: str, copies: int) -> float:
    """Of building a sequence and scoring it in so many copies."""
    return _BUILDING * len(sequence.pulses) + _run_seconds(sequence, model, copies, 1.0)


def _run_seconds(sequence: Sequence, model: str, batch: int, stretch: float) -> float:
    """Of a batch on the native engine, with pulses that are longer by the factor `stretch`."""
    sample, seconds = np.zeros(min(batch, _SAMPLE), int), 0.0
    for segment in all_segments(lower(sequence)):
        if segment.is_driven:
            drive = drive_of(segment._replace(duration=segment.duration * stretch), model).members(sample)
            seconds += _SEGMENT + batch * (_MEMBER + _MEMBER_ENTRY * drive.n**2)
            seconds += estimate_seconds(drive, None, 1e-7) * batch / len(sample)
    return seconds
