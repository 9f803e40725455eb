"""`calibrate`: pose the problem, search on the native engine, check the result afresh, and record it."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pulses import limits
from pulses.calibration.free_waveforms import retune
from pulses.calibration.ions import calibrate_on_trap
from pulses.calibration.problem import ALLOWANCE, Problem, judging_work, work_of
from pulses.calibration.request import Request, Stop
from pulses.calibration.robust import calibrate_robustly, checked_robust
from pulses.calibration.search import find_least_total, find_shortest, instrument_constraints, leave_headroom
from pulses.calibration.starts import adapt_raman_pulses, portable_starts
from pulses.calibration.validation import (
    Check,
    check,
    check_conditions,
    simulated_infidelity,
    total_infidelity,
)
from pulses.control.constraints import Constraints
from pulses.control.ensemble import NOMINAL, in_random_frames
from pulses.devices.device import local_encodings
from pulses.devices.noise import Noise, decoheres
from pulses.errors import InputError, warn
from pulses.schedule import lower
from pulses.sequences.actual_device import written_out
from pulses.sequences.records import DRIVEN_PHASES, Calibration, claims_after_change
from pulses.sequences.retiming import lasting_steps
from pulses.sequences.sequence import Sequence, checked_sequence
from pulses.sequences.time_shift import stop_running
from pulses.simulation.conditions import Conditions
from pulses.simulation.run_time import check_sequence
from pulses.support import checks
from pulses.support.least_squares import Effort
from pulses.support.progress import progress_bar

_JUDGES, _MOST_COPIES = 32, 24
_RUNS_TO_CHECK = 8  # simulations that the first and the closing check take, at least
_FEWEST_ITERATIONS = 4  # that an effort must pay for
_SHARE_IF_PLAYED = 0.7  # of the tolerance; the rest is left for the instrument's rounding
_MOST_ENTRIES = 1.2e8  # of the Jacobian, which then takes about 3 GB to build
_IN_PARTS = "calibrate a few pulses at a time, with portable=True, and join them"
_TRIFLE = 5.0  # work that is never refused


def calibrate(
    sequence: Sequence,
    model: str = "crosstalk",
    *,
    tolerance: float = 1e-6,
    portable: bool = False,
    noise: bool = False,
    robust: Noise | str | None = None,
    max_stretch: float = 8.0,
    phases: str = "virtual",
    engine: str | None = None,
    seed: int = 0,
    effort: float = 1.0,
) -> Sequence:
    """Tune a sequence's tones, durations and frame until it makes its target under `model`.

    The pulses keep to the budget and to the sequence's instrument, and are lengthened as little as the search
    can. The result is never worse than `sequence`. A warning says if it misses the tolerance.

    Free waveforms from `optimal_control` are retuned from their samples. They keep their duration and carriers, and
    cannot take `portable`, `noise` or driven `phases`.

    Parameters
    ----------
    sequence : Sequence
        With a target: a gate or a ket, on an atom, a pair or a trap. There the motion leaves about 1e-4, which
        no tolerance goes below.
    model : {"crosstalk", "lab", "played", "rwa"}
        The model to tune for. "played" needs the sequence's instrument. "rwa" serves only pulses that miss their
        target even there, as Raman pulses or those of a pair whose coupling is always on do.
    tolerance : float
        The infidelity to reach.
    portable : bool
        Whether the gate must keep its infidelity after any wait and any virtual phases, as it must in a circuit.
        It may then get other envelopes. Otherwise the pulses keep theirs, and the calibration holds only for a
        gate played once, from t = 0.
    noise : bool
        Whether to seek the least infidelity with the atoms' decay and dephasing, in place of the tolerance.
    robust : Noise, optional
        Seek the least mean infidelity under this noise, among pulses that keep the tolerance without it. They may
        be other pulses, with no more tones in one than `sequence` has. The result's `robustness` gives the figures.
    max_stretch : float
        How many times as long the pulses may become.
    phases : {"virtual", "driven"}
        With "driven" the frame stays as it is. Otherwise a gate that was compiled so gains one, with a warning.
    engine : {"qutip", "native"}, optional
        The engine of the closing check. By default it is QuTiP, unless that would take longer than the search:
        then it is the native engine, at a tighter tolerance.
    seed : int
        Fixes the search.
    effort : float
        Bounds the search's work, which at 1 is about half a minute.

    Returns
    -------
    Sequence
        Its `calibration` gives the infidelity from t = 0 and elsewhere, and why the search stopped.

    Examples
    --------
    >>> plain = ps.compile(ps.gates.walsh_hadamard(2), ps.Atom.load("transmon"))
    >>> tuned = ps.calibrate(plain, "crosstalk", tolerance=1e-5, portable=True)
    >>> tuned.calibration.elsewhere < 1e-5
    True
    """
    against: Any = None if isinstance(robust, str) and robust == "none" else robust
    request = Request(model, tolerance, portable, noise, max_stretch, phases, engine, seed, effort, against)
    if checked_sequence(sequence).goal is None:
        raise InputError(
            "calibrate needs a sequence with a target: give it one with sequence.replace(target=gate)"
        )
    if sequence.atom.modes:
        keywords = {name: value for name, value in vars(request).items() if name != "robust"}
        return calibrate_on_trap(sequence, request, partial(calibrate, **keywords))
    if sequence.calibration and sequence.calibration.free_waveforms:
        return retune(sequence, request)
    check_request(sequence, request)
    sequence = written_out(sequence)  # from here on, the oscillators follow the true levels
    if against is not None:
        checked_robust(against, sequence.atom)
    steps = lasting_steps(stop_running(sequence.steps) if portable else sequence.steps)
    if tuple(steps) != sequence.steps:
        sequence = sequence.replace(steps=steps, **claims_after_change(sequence))
    search_rng, copies_rng, check_rng = np.random.default_rng(request.seed).spawn(3)
    with progress_bar("calibrating") as advance:
        problem = pose_problem(sequence, request, Effort(ALLOWANCE * effort, advance), copies_rng)
        tuned, stop = _search(problem, sequence, request, search_rng)
    if tuned is not sequence:
        tuned = tuned.replace(instrument=sequence.instrument)
    robustness = sequence.robustness
    if against is not None:
        tuned, robustness, stop = calibrate_robustly(sequence, tuned, stop, problem, request)
    figures = check(tuned, model, tolerance, engine, ALLOWANCE * effort - problem.effort.left, check_rng)
    stop = stop.after_check(max(figures.infidelity, figures.elsewhere if portable else 0) <= tolerance, model)
    record = _record(sequence, tuned, request, figures, stop)
    if stop.remedy:
        warn(f"calibration missed the tolerance {tolerance:g}. {record.note} {stop.remedy}")
    if against is None and robustness and not robustness.spoiled and tuned is not sequence:
        robustness = robustness.spoiled_by("calibration tuned each on its own, which may cost the robustness")
        warn(f"{robustness.note} Check it with a sweep")
    if DRIVEN_PHASES in sequence.notes and tuned.frame.any():
        warn(
            'the gate was compiled with driven phases, and now has a frame: give calibrate phases="driven" too'
        )
    return tuned.replace(calibration=record, robustness=robustness)


def _search(
    problem: Problem, sequence: Sequence, request: Request, rng: np.random.Generator
) -> tuple[Sequence, Stop]:
    """The best sequence, which is `sequence` itself if nothing better was found."""
    start, tones = problem.judge(sequence), lower(sequence).tones
    for_total = request.noise and decoheres(sequence.atom)
    is_within = start.infidelity <= (problem.goal if request.portable else problem.tolerance)
    if is_within and not for_total:
        if request.model == "rwa" and request.robust is None and not any(tone.detuning for tone in tones):
            raise InputError(
                "under 'rwa' these pulses make their target as they are: the model to calibrate for must be "
                "one of crosstalk, lab"
            )
        return sequence, Stop.ALREADY
    if not tones:
        return sequence, Stop.ALREADY if is_within else Stop.NO_PULSE
    check_effort(problem, sequence, request)
    first = sequence if request.model == "rwa" else adapt_raman_pulses(sequence, problem.constraints)
    starts = portable_starts(first) if request.portable else [first]
    best, stop, longest = start, Stop.ALREADY, request.max_stretch * start.drive_time
    if not is_within:
        found, stop = find_shortest(problem, starts, request.max_stretch, rng)
        best = found if found.infidelity < start.infidelity else start
    if for_total:
        afresh = replace(problem, effort=Effort(ALLOWANCE * request.effort / 2))
        best = find_least_total(afresh, starts, [best, start], longest, rng)
        stop = Stop.LEAST_TOTAL
    if sequence.instrument and best is not start:
        playable = leave_headroom(problem, best, sequence.instrument, longest, rng)
        if playable is None or (playable is not best and playable.infidelity >= start.infidelity):
            return sequence, Stop.NO_HEADROOM
        best = playable
    return best.sequence, stop


def _record(sequence: Sequence, tuned: Sequence, request: Request, figures: Check, stop: Stop) -> Calibration:
    """A gate is portable if that was asked for, now or before, and it is not much worse elsewhere than at t = 0."""
    model, earlier = request.model, sequence.calibration
    total = total_infidelity(tuned, model) if request.noise else None
    was_portable = tuned is sequence and earlier is not None and earlier.portable
    holds_elsewhere = figures.elsewhere <= max(request.tolerance, 4 * figures.infidelity, (total or 0) / 10)
    return Calibration(
        model,
        portable=bool((request.portable or was_portable) and holds_elsewhere),
        infidelity=figures.infidelity,
        elsewhere=figures.elsewhere,
        total=total,
        tolerance=None if stop is Stop.LEAST_TOTAL else request.tolerance,
        engine=figures.engine,
        duration=tuned.duration,
        initial_infidelity=simulated_infidelity(
            sequence, check_conditions(model, "native", request.tolerance)
        ),
        initial_duration=sequence.duration,
        reason=stop.reason.format(max_stretch=request.max_stretch),
    )


def check_request(sequence: Sequence, request: Request) -> None:
    """Refuse a sequence that cannot even be checked within the effort."""
    for atom in sequence.atom.atoms:
        checks.integer(atom.n, "the number of levels of an atom to calibrate", 2, limits.OPTIMIZED_LEVELS)
    check_sequence(sequence, check_conditions(request.model, request.engine or "native", request.tolerance))
    if request.noise:
        check_sequence(sequence, Conditions(request.model, "native", True, 1e-8))


def pose_problem(sequence: Sequence, request: Request, effort: Effort, rng: np.random.Generator) -> Problem:
    """A portable gate is fitted in a few more random frames than it has ways to go wrong, and judged in others."""
    device = sequence.atom
    # An interaction lasts many cycles of every beat, so its duration is left alone where it is right already.
    interactions = request.model == "rwa" or bool(device.static.any())
    constraints = Constraints(frame=request.phases == "virtual", interactions=interactions)
    if sequence.instrument and sequence.pulses:
        constraints = instrument_constraints(constraints, sequence, sequence.instrument)
    tolerance = request.tolerance * (_SHARE_IF_PLAYED if request.model == "played" else 1)
    problem = Problem(request.drive_model, tolerance, constraints=constraints, effort=effort)
    if request.portable:
        levels = max(map(len, local_encodings(device, sequence.encoding)))
        copies = in_random_frames(device, min(max(4 * levels - 6, 4), _MOST_COPIES), rng)
        validation = in_random_frames(device, _JUDGES, rng, sequence.duration)
        problem = replace(problem, copies=copies, validation=(NOMINAL, validation))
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
    return judging_work(sequence, problem.model, _RUNS_TO_CHECK + sum(map(len, problem.validation)))


def _allowed_work(request: Request) -> float:
    return max(ALLOWANCE * request.effort, _TRIFLE)
