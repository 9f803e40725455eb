"""From what `calibrate` was asked to a `Problem`, or to a refusal before any work is done."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pulses import limits
from pulses.devices.device import local_encodings
from pulses.errors import InputError
from pulses.sequences.sequence import Sequence
from pulses.simulation.conditions import Conditions
from pulses.simulation.run_time import check_sequence
from pulses.support import checks
from pulses.support.least_squares import Effort
from pulses.tuning.checking import check_settings
from pulses.tuning.copies import NOMINAL, in_random_frames
from pulses.tuning.headroom import instrument_rules
from pulses.tuning.problem import ALLOWANCE, Problem
from pulses.tuning.request import Request
from pulses.tuning.rules import Rules
from pulses.tuning.work import judging_work, work_of

_JUDGES, _MOST_COPIES = 32, 24
_RUNS_TO_CHECK = 8  # simulations that the first and the closing check take, at least
_FEWEST_ITERATIONS = 4  # that an effort must pay for
_SHARE_IF_PLAYED = 0.7  # of the tolerance; the rest is left for the instrument's rounding
_MOST_ENTRIES = 1.2e8  # of the Jacobian, which then takes about 3 GB to build
_IN_PARTS = "calibrate a few pulses at a time, with portable=True, and join them"
_TRIFLE = 5.0  # work that is never refused


def check_request(sequence: Sequence, request: Request) -> None:
    """Refuse a sequence that has no target, or that cannot even be checked within the effort."""
    if sequence.goal is None:
        raise InputError(
            "calibrate needs a sequence with a target: give it one with sequence.replace(target=gate)"
        )
    for atom in sequence.atom.atoms:
        checks.integer(atom.n, "the number of levels of an atom to calibrate", 2, limits.OPTIMIZED_LEVELS)
    check_sequence(sequence, check_settings(request.model, request.engine or "native", request.tolerance))
    if request.noise:
        check_sequence(sequence, Conditions(request.model, "native", True, 1e-8))


def pose_problem(sequence: Sequence, request: Request, effort: Effort, rng: np.random.Generator) -> Problem:
    """A portable gate is fitted in a few more random frames than it has ways to go wrong, and judged in others."""
    device = sequence.atom
    # An interaction lasts many cycles of every beat, so its duration is left alone where it is right already.
    interactions = request.model == "rwa" or bool(device.static.any())
    rules = Rules(frame=request.phases == "virtual", interactions=interactions)
    if sequence.instrument and sequence.pulses:
        rules = instrument_rules(rules, sequence, sequence.instrument)
    tolerance = request.tolerance * (_SHARE_IF_PLAYED if request.model == "played" else 1)
    problem = Problem(request.drive_model, tolerance, rules=rules, effort=effort)
    if request.portable:
        levels = max(map(len, local_encodings(device, sequence.encoding)))
        copies = in_random_frames(device, min(max(4 * levels - 6, 4), _MOST_COPIES), rng)
        judges = in_random_frames(device, _JUDGES, rng, sequence.duration)
        problem = replace(problem, copies=copies, judges=(NOMINAL, judges))
    if _checking_work(problem, sequence) > _allowed_work(request):
        check_effort(problem, sequence, request)
    return problem


def check_effort(problem: Problem, sequence: Sequence, request: Request) -> None:
    """Refuse a search whose checks and first few steps would overrun its effort, or the memory."""
    fit = problem.fit_of(sequence, None)
    if fit.rows * fit.size > _MOST_ENTRIES:
        raise InputError(
            f"this calibration would fit {fit.size} numbers to {fit.rows} others, which needs too much memory: "
            f"{_IN_PARTS}"
        )
    step = sum(work_of(fit))
    least = _checking_work(problem, sequence) + _FEWEST_ITERATIONS * step
    if least > _allowed_work(request):
        cheaper = ", take the model 'crosstalk'" if request.model == "lab" else ""
        raise InputError(
            f"this calibration would take at least {least:.0f} s, at about {step:.2g} s for each step of its search, "
            f"which is too much for effort={request.effort:g}: give an effort of {math.ceil(least / ALLOWANCE)} or "
            f"more{cheaper}, or {_IN_PARTS}"
        )


def _checking_work(problem: Problem, sequence: Sequence) -> float:
    return judging_work(sequence, problem.model, _RUNS_TO_CHECK + sum(map(len, problem.judges)))


def _allowed_work(request: Request) -> float:
    return max(ALLOWANCE * request.effort, _TRIFLE)
