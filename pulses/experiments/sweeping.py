"""`sweep`: a grid or a random sample of control errors."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from pulses import limits
from pulses.devices.noise import Noise
from pulses.errors import InputError, warn
from pulses.experiments.conditions import (
    Conditions,
    checked_conditions,
    sampling_errors,
)
from pulses.experiments.points import describe_gaps, read_only, span_grid
from pulses.experiments.sweep_result import Sweep
from pulses.experiments.tasks import Task, points_per_task, run_tasks
from pulses.experiments.workers import keep_going
from pulses.schedule import Schedule, lower
from pulses.schedule.errors import Offsets, with_errors
from pulses.sequences.sequence import Sequence, checked_sequence
from pulses.simulation.evolution import Evolution
from pulses.simulation.feasibility import check_schedule
from pulses.simulation.left_out import estimate_left_out, warn_if_large
from pulses.simulation.native.engine import build_kernels
from pulses.simulation.scores import encoded, score
from pulses.simulation.settings import Settings, chosen_model
from pulses.simulation.shots import shots_seconds
from pulses.support import checks


def sweep(
    sequence: Sequence,
    *,
    amplitude: ArrayLike | None = None,
    detuning: ArrayLike | None = None,
    timing: ArrayLike | None = None,
    field: ArrayLike | None = None,
    samples: int | None = None,
    seed: int = 0,
    model: str | None = None,
    engine: str = "native",
    noise: Noise | bool = False,
    tolerance: float = 1e-8,
    shots: int | None = None,
    executor: Executor | None = None,
) -> Sweep:
    """Score a sequence under control errors that are constant while it plays.

    An interrupted or partly failed sweep warns, and returns the points that it finished.

    Parameters
    ----------
    sequence : Sequence
        It needs a target. A prepared state is scored by its state fidelity.
    amplitude, timing : list of float, optional
        Every Rabi frequency, or every duration, is multiplied by 1 + x. The lists of all errors span a grid.
    detuning : list of float, optional
        The offset of every line's oscillator, in Hz, from the sequence's start.
    field : list of float, optional
        In tesla. It shifts each level by its sensitivity.
    samples : int, optional
        Draw this many random points and no grid. Each error is then one number, its standard deviation.
    seed : int
        Fixes the random points, and the random shots of a `Noise`.
    model, engine, noise, tolerance, shots
        As for `simulate`. With a `Noise`, each point is a mean over the same shots, on top of its own errors.
    executor : concurrent.futures.Executor or Dask Client, optional
        The workers. By default, all the cores of this machine.

    Returns
    -------
    Sweep

    Examples
    --------
    >>> flip = ps.compile(ps.gates.shift(2))
    >>> ps.sweep(flip, amplitude=[0.01, 0.1]).infidelity.round(5)
    array([0.00025, 0.02447])
    """
    model = chosen_model(checked_sequence(sequence), model)
    conditions = checked_conditions(sequence.atom, model, engine, noise, tolerance, shots, seed)
    if sequence.target is None:
        raise InputError(
            "a sweep scores a sequence against its target, but this sequence has none: `scan` needs no target"
        )
    given = {
        name: v
        for name, v in zip(Offsets._fields, (amplitude, detuning, timing, field), strict=True)
        if v is not None
    }
    if not given:
        raise InputError(f"nothing to sweep: give at least one of {', '.join(Offsets._fields)}")
    axes, parameters = _grid(given) if samples is None else ({}, _sample(given, samples, conditions.seed))
    shape = next(iter(parameters.values())).shape
    points = Offsets(
        *(parameters[name].ravel() if name in given else np.zeros(np.prod(shape)) for name in Offsets._fields)
    )
    _check_points(sequence, points)
    if points.timing.any() and model == "played":
        raise InputError(
            "under the model 'played' a timing error would be one of the sample clock: use 'crosstalk'"
        )
    if model == "rwa":
        warn_if_large(estimate_left_out(lower(sequence), sequence.encoding))
    tasks = _tasks(sequence, conditions, points)
    values, failures = run_tasks(tasks, (len(points.field), 4), executor, engine, "sweeping")
    infidelity, leakage, error, standard_error = read_only(values.T.reshape(4, *shape))
    result = Sweep(
        sequence,
        model,
        engine,
        conditions.noise,
        tolerance,
        axes,
        parameters,
        infidelity,
        leakage,
        error,
        failures,
        sampling_errors(standard_error),
    )
    if result.missing.any():
        warn(describe_gaps(result.missing, failures))
    return result


def _tasks(sequence: Sequence, conditions: Conditions, points: Offsets) -> Iterator[Task]:
    count, settings, schedule = (
        len(points.field),
        conditions.settings,
        conditions.settings.schedule_of(sequence),
    )
    largest = Offsets(*np.abs(points).max(axis=1))
    hardest = with_errors(schedule, Offsets(*np.array(largest)[:, None]))
    check_schedule(hardest, settings)
    build_kernels(hardest, settings)
    shots = (
        conditions.prepare(schedule, sequence.encoding, largest)
        if conditions.averaged
        else conditions.plan(schedule, None)
    )
    entries = sequence.atom.n ** (4 if settings.noise else 2)
    size = points_per_task(count, shots_seconds(shots, settings), entries, settings.engine)
    for first in range(0, count, size):
        part = np.arange(first, min(first + size, count))
        yield Task(part, _score_points, (sequence, conditions, Offsets(*np.array(points)[:, part]), largest))


def _score_points(
    sequence: Sequence, conditions: Conditions, points: Offsets, largest: Offsets
) -> np.ndarray:
    """A row for each point: its three scores, and the infidelity's standard error."""
    settings = conditions.settings
    schedule, measure = settings.schedule_of(sequence), partial(_scores, sequence, settings)
    if not conditions.averaged:
        return np.column_stack([measure(with_errors(schedule, points)), np.zeros(len(points.field))])
    shots, rows = conditions.plan(schedule, sequence.encoding, largest), []
    for point in zip(*points, strict=True):
        (infidelity, leakage, _), errors = replace(shots, known=Offsets(*point)).average(measure)
        rows.append([infidelity, leakage, np.nan, errors[0]])
    return np.array(rows)


def _scores(sequence: Sequence, settings: Settings, batch: Schedule) -> np.ndarray:
    columns = Evolution(batch, settings, keep_going).gate(encoded(sequence, settings.noise))
    return np.transpose(score(sequence, columns, settings.noise))


def _grid(given: dict) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    axes = {
        name: checks.array(values if np.iterable(values) else [values], f"the {name} values", 1, real=True)
        for name, values in given.items()
    }
    return axes, span_grid(axes, "sweep")


def _sample(given: dict, samples: int, seed: int) -> dict[str, np.ndarray]:
    samples = checks.integer(samples, "the number of samples", 1, limits.SWEEP_POINTS)
    normal = np.random.default_rng(seed).normal(size=(samples, len(Offsets._fields)))
    parameters = {}
    for name, width in given.items():
        width = checks.positive(width, f"with samples, {name} is a standard deviation, and", or_zero=True)
        parameters[name] = read_only(width * normal[:, Offsets._fields.index(name)])
    return parameters


def _check_points(sequence: Sequence, points: Offsets) -> None:
    if points.timing.min() <= -1 or points.amplitude.min() < -1:
        raise InputError("amplitude and timing errors are fractions above -1, such as 0.02 for 2%")
    if points.field.any() and not any(
        level.sensitivity for atom in sequence.atom.atoms for level in atom.levels
    ):
        raise InputError(
            f"a field changes nothing here: no level of {sequence.atom.name!r} has a sensitivity"
        )
