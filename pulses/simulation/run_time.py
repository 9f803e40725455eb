"""How long a run will take, from each engine's own estimate, and the refusal of one that could not finish."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module

import numpy as np

from pulses import limits
from pulses.devices.noise import decoheres
from pulses.errors import InputError, warn
from pulses.schedule import Schedule
from pulses.schedule.drive import MODELS, drive_of
from pulses.schedule.segments import Segment, first_member, stages
from pulses.sequences.sequence import Sequence
from pulses.simulation.conditions import ENGINES, Conditions
from pulses.simulation.motion.truncation import truncate
from pulses.simulation.qutip.cost import most_seconds

# Seconds, on a core of about 3 GHz.
_SEGMENT = 1e-4  # to set one up
_DECAYING_WAIT = 1.5e-3  # to exponentiate its Liouvillian
_STORED = 2e-8  # for each entry of a state that is turned or rearranged
_MULTIPLIED = 2e-10  # for each product of two entries in a dense product of matrices


def refuse_if_long(seconds: float, run: str, remedy: Callable[[], str]) -> None:
    """Raise beyond the limit. `run` begins the message, as in "this would take", and `remedy()` ends it."""
    if seconds > limits.RUN_SECONDS:
        raise InputError(f"{run} about {seconds / 3600:.2g} hours: {remedy()}")


def check_sequence(sequence: Sequence, conditions: Conditions) -> None:
    """`check_schedule`, before any time is spent on a search."""
    check_schedule(conditions.schedule_of(sequence), conditions)


def check_schedule(schedule: Schedule, conditions: Conditions) -> None:
    """Raise if the run would take hours or too much memory, naming conditions that would do."""
    device = schedule.device
    if conditions.decay and device.n > limits.NOISY_LEVELS:
        raise InputError(
            f"noise is simulated on at most {limits.NOISY_LEVELS} levels, but {device.name!r} has {device.n}"
        )
    if conditions.decay and not decoheres(device):
        warn(f"noise changes nothing here: no level of {device.name!r} has a t1 or a t2")
    if longest_seconds(schedule, conditions) > limits.RUN_SECONDS:
        refuse_if_long(
            estimate_seconds(schedule, conditions),
            "every cycle of the fastest frequency or decay must be followed for every entry of the gate, so under "
            f"model {conditions.model!r} this sequence would take engine {conditions.engine!r}",
            lambda: _remedy(schedule, conditions),
        )


def estimate_seconds(schedule: Schedule, conditions: Conditions) -> float:
    """The order of magnitude of the time that the first member's propagator or channel takes."""
    if conditions.motion:
        return _trap_seconds(schedule, conditions)
    entries, seconds = _rows(schedule.device.n, conditions) ** 2, 0.0
    known: dict[tuple, float] = {}  # a long sequence repeats its pulses, with other phases
    for stage in stages(schedule):
        if len(stage.tracks) > 1:
            products = sum(_rows(track[0].device.n, conditions) for track in stage.tracks)
            seconds += entries * (_STORED + _MULTIPLIED * products)
        for segment in (segment for track in stage.tracks for segment in track):
            key = _kind_of(segment)
            if key not in known:
                known[key] = _segment_seconds(segment, conditions)
            seconds += known[key]
    return seconds


def _trap_seconds(schedule: Schedule, conditions: Conditions) -> float:
    """Only the columns of the ions' levels and the thermal states are carried. Too large a space is refused."""
    truncation, inner = truncate([schedule], conditions), replace(conditions, motion="")
    n, count = schedule.device.n, len(truncation.thermal_inputs(conditions.tolerance)[0])
    share = (n * n if conditions.decay else n * count) / _rows(truncation.space.n, inner)
    return len(truncation.weights) * share * estimate_seconds(truncation.schedule_in(schedule, 0), inner)


def _rows(n: int, conditions: Conditions) -> int:
    return n * n if conditions.mixed else n


def _kind_of(segment: Segment) -> tuple:
    """What a segment's cost depends on."""
    tones = (
        (w.line, w.transition, w.envelope, *map(first_member, (w.rabi, w.detuning, w.chirp, w.drag)))
        for w in segment.waveforms
    )
    return (segment.atom, first_member(segment.duration), *tones)


def _segment_seconds(segment: Segment, conditions: Conditions) -> float:
    rows = _rows(segment.device.n, conditions)
    if not segment.is_driven:
        return (_DECAYING_WAIT if conditions.decay else _SEGMENT) + _STORED * rows**2
    drive = drive_of(segment, conditions.drive_model)
    jumps = segment.device.jump_operators if conditions.decay else None
    cost = import_module(f"{ENGINES[conditions.engine]}.cost")
    first = drive.members([0]) if segment.batch > 1 else drive
    return _SEGMENT + _STORED * rows**2 + cost.estimate_seconds(first, jumps, conditions.tolerance)


def longest_seconds(schedule: Schedule, conditions: Conditions) -> float:
    """A loose bound for either engine, or infinity. It costs next to nothing, and spares most runs the estimate."""
    device, fastest = schedule.device, 0.0
    if (
        schedule.batch > 1
        or conditions.motion
        or schedule.shifting
        or np.count_nonzero(device.static)
        or len(schedule.waveforms) > 1000
    ):
        return math.inf
    for w in schedule.waveforms:
        if w.transition is not None:
            if len(w.envelope.knots) > 100:
                return math.inf
            fastest = max(fastest, first_member(abs(w.detuning) + abs(w.chirp) * w.duration))
    couplings = 0
    for atom in device.atoms:
        energies = [level.energy for level in atom.levels]
        frequencies = [energies[t.levels[1]] - energies[t.levels[0]] for t in atom.transitions] or [0.0]
        beats = {"rwa": 0.0, "crosstalk": max(frequencies) - min(frequencies), "lab": 2 * max(frequencies)}
        rates = [1 / time for level in atom.levels for time in (level.t1, level.t2) if time]
        rates += [1 / time for time in atom.coherence.values()] + [abs(v.parity_shift) for v in atom.levels]
        fastest += beats[conditions.drive_model] + sum(rates) + sum(t.max_rabi for t in atom.transitions)
        couplings += len(atom.transitions)
    steps = 20 * fastest * first_member(schedule.duration) + 600 * (len(schedule.waveforms) + 1)
    return most_seconds(steps, couplings, _rows(device.n, conditions))


def _remedy(schedule: Schedule, conditions: Conditions) -> str:
    """The most faithful conditions that would be quick."""
    models = [conditions.model] if schedule.played else MODELS[MODELS.index(conditions.model) :: -1]
    for decay in dict.fromkeys([conditions.decay, False]):
        for model in models:
            for engine in dict.fromkeys([conditions.engine, "native"]):
                other = replace(conditions, model=model, engine=engine, decay=decay)
                if other != conditions and estimate_seconds(schedule, other) < limits.RUN_SECONDS / 10:
                    with_engine = f" with engine {engine!r}" if engine != conditions.engine else ""
                    without = ", and no noise or fewer steps" if decay != conditions.decay else ""
                    return f"use model {model!r}{with_engine}{without}"
    if conditions.motion:
        return "loosen the tolerance, or cool or leave out a mode"
    return "check that durations are in seconds and frequencies in hertz, or simulate fewer steps or levels"
