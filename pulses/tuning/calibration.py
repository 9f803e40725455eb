"""`calibrate`: pose the problem, search on the native engine, check the result afresh, and record it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from pulses.devices.noise import Noise
from pulses.errors import InputError, warn
from pulses.schedule import lower
from pulses.sequences.actual_device import written_out
from pulses.sequences.records import DRIVEN_PHASES, Calibration, claims_after_change
from pulses.sequences.retiming import lasting_steps
from pulses.sequences.sequence import Sequence, checked_sequence
from pulses.sequences.time_shift import stop_running
from pulses.support.least_squares import Effort
from pulses.support.progress import progress_bar
from pulses.tuning.checking import Check, check, check_settings, simulated_infidelity, total_infidelity
from pulses.tuning.headroom import leave_headroom
from pulses.tuning.plans import portable_plans
from pulses.tuning.posing import check_effort, check_request, pose_problem
from pulses.tuning.problem import ALLOWANCE, Problem
from pulses.tuning.raman_start import adapt_raman_pulses
from pulses.tuning.request import Request
from pulses.tuning.robust import calibrate_robustly, checked_robust
from pulses.tuning.search import find_shortest
from pulses.tuning.stops import Stop
from pulses.tuning.total_error import find_least_total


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

    Parameters
    ----------
    sequence : Sequence
        With a target: a gate or a ket, on an atom or a pair.
    model : {"crosstalk", "lab", "played", "rwa"}
        The model to tune for. "played" needs the sequence's instrument. "rwa" serves only pulses that miss their
        target even there, as Raman pulses or those of a pair whose coupling is always on do.
    tolerance : float
        The infidelity to reach.
    portable : bool
        Whether the gate must keep its infidelity after any wait and any virtual phases, as it must in a circuit.
        It may then get other envelopes, or be compiled again from single tones. Otherwise the pulses keep their
        tones and envelopes, and the calibration holds only for a gate played once, from t = 0.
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
    check_request(checked_sequence(sequence), request)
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
    for_total = request.noise and bool(sequence.atom.jump_operators)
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
    first = sequence if request.model == "rwa" else adapt_raman_pulses(sequence, problem.rules)
    plans = portable_plans(first, problem.rules) if request.portable else [first]
    best, stop, longest = start, Stop.ALREADY, request.max_stretch * start.drive_time
    if not is_within:
        found, stop = find_shortest(problem, plans, request.max_stretch, rng)
        best = found if found.infidelity < start.infidelity else start
    if for_total:
        afresh = replace(problem, effort=Effort(ALLOWANCE * request.effort / 2, lambda share: None))
        best = find_least_total(afresh, plans, [best, start], longest, rng)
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
        initial_infidelity=simulated_infidelity(sequence, check_settings(model, "native", request.tolerance)),
        initial_duration=sequence.duration,
        reason=stop.reason.format(max_stretch=request.max_stretch),
    )
