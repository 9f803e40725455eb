"""`sweep`: a sequence's scores on a grid, or a random sample, of control errors."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike

from pulses import limits
from pulses.devices.noise import UNITS, Noise
from pulses.errors import InputError
from pulses.experiments.grid import Grid, read_only, sampling_errors, span_grid, warn_of_gaps
from pulses.experiments.interpolation import interpolated_gates
from pulses.experiments.runner import (
    INTERRUPTED,
    TOLERANCE,
    Outcome,
    Task,
    keep_going,
    points_per_task,
    prepare_run,
    run_tasks,
)
from pulses.schedule.errors import ControlErrors
from pulses.sequences.sequence import Sequence, checked_sequence
from pulses.simulation.conditions import checked_conditions, chosen_model
from pulses.simulation.noise.means import mean_scores
from pulses.simulation.noise.shots import Shots, plan_shots
from pulses.simulation.run_time import check_schedule, longest_seconds
from pulses.simulation.rwa_error import estimate_left_out, warn_if_large
from pulses.simulation.scores import encoded, score_block
from pulses.support import checks
from pulses.support.tables import Table

# A run that is briefer by the loose bound, which is a thousand times too high, is not shared out.
_NO_WORKERS = 20.0  # seconds


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Grid):
    """What `sweep` returns. Its arrays are read-only.

    Attributes
    ----------
    axes : dict of arrays
        The values of each swept error. It is empty for a random sample.
    parameters : dict of arrays
        Every point's errors, with one axis for each of `axes`, or one entry for each random sample.
    infidelity, leakage, error : arrays
        The scores, in the same shape, and NaN where a point was not finished. `error` is NaN with noise.
    standard_error : array or None
        That of `infidelity`, if the shots of a `Noise` were sampled.
    failures : tuple of str
        Why points are missing.
    sequence, model, engine, noise, tolerance
        What was swept, and how.

    Examples
    --------
    >>> sweep = ps.sweep(ps.compile(ps.gates.shift(2)), amplitude=[0, 0.1], timing=[-0.1, 0, 0.1])
    >>> sweep.infidelity.shape
    (2, 3)
    """

    sequence: Sequence
    model: str
    engine: str
    noise: Noise | bool
    tolerance: float
    axes: dict[str, np.ndarray]
    parameters: dict[str, np.ndarray]
    infidelity: np.ndarray
    leakage: np.ndarray
    error: np.ndarray
    failures: tuple[str, ...]
    standard_error: np.ndarray | None = None

    @property
    def missing(self) -> np.ndarray:
        """True at each point that has no scores."""
        return np.isnan(self.infidelity)

    def _columns(self) -> list[tuple[str, np.ndarray]]:
        columns = [(f"{name}_{UNITS[name]}".rstrip("_"), values) for name, values in self.parameters.items()]
        columns += [("infidelity", self.infidelity), ("leakage", self.leakage), ("error", self.error)]
        return columns + ([] if self.standard_error is None else [("standard_error", self.standard_error)])

    def _tables(self) -> list[Table]:
        shown = [
            (name.replace("standard_", "standard "), values)
            for name, values in self._columns()
            if name != "error"
        ]
        return [self._table("Sweep", shown)]


def sweep(
    sequence: Sequence,
    *,
    amplitude: ArrayLike | None = None,
    detuning: ArrayLike | None = None,
    timing: ArrayLike | None = None,
    field: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    samples: int | None = None,
    seed: int = 0,
    model: str | None = None,
    engine: str = "native",
    noise: Noise | bool = False,
    tolerance: float | None = None,
    shots: int | None = None,
    executor: Executor | None = None,
) -> Sweep:
    """Score a sequence under control errors that are constant while it plays.

    With the native engine, a large sweep with no `Noise` is interpolated from fewer points, to within the
    tolerance. An interrupted or partly failed sweep warns, and returns the points that it finished.

    Parameters
    ----------
    sequence : Sequence
        It needs a target. A prepared state is scored by its state fidelity.
    amplitude, timing : list of float, optional
        Every Rabi frequency, or every duration, is multiplied by 1 + x. The lists of all errors span a grid.
    detuning : list of float, optional
        The error of every line's oscillator, in Hz, from the sequence's start. It is scored against the levels.
    field : list of float, optional
        In tesla. It shifts each level by its sensitivity.
    offset : list of float, optional
        The same error as `detuning`, scored in the frame of those oscillators, as a lab sees it.
    samples : int, optional
        Draw this many random points and no grid. Each error is then one number, its standard deviation.
    seed : int
        Fixes the random points, and the random shots of a `Noise`.
    model, engine, noise, tolerance, shots
        As for `simulate`, with 1e-8 for its 1e-9.
        With a `Noise`, each point is a mean over the same shots, on top of its own errors.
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
    conditions = checked_conditions(sequence.atom, model, engine, noise, tolerance, shots, seed, TOLERANCE)
    if sequence.target is None:
        raise InputError(
            "a sweep scores a sequence against its target, but this sequence has none: `scan` needs no target"
        )
    given = {
        name: v
        for name, v in zip(ControlErrors._fields, (amplitude, detuning, timing, field, offset), strict=True)
        if v is not None
    }
    if not given:
        raise InputError(f"nothing to sweep: give at least one of {', '.join(ControlErrors._fields)}")
    axes, parameters = _grid(given) if samples is None else ({}, _sample(given, samples, conditions.seed))
    shape = next(iter(parameters.values())).shape
    points = ControlErrors(
        *(
            parameters[name].ravel() if name in given else np.zeros(np.prod(shape))
            for name in ControlErrors._fields
        )
    )
    _check_points(sequence, points)
    if points.timing.any() and model == "played":
        raise InputError(
            "under the model 'played' a timing error would be one of the sample clock: use 'crosstalk'"
        )
    schedule = conditions.schedule_of(sequence)
    if model == "rwa":
        warn_if_large(estimate_left_out(schedule, sequence.encoding))
    hardest = plan_shots(schedule, conditions, sequence.encoding, ControlErrors(*np.abs(points).max(axis=1)))
    values, failures = _score_all(sequence, hardest, np.array(points), executor)
    infidelity, leakage, error, standard_error = read_only(values.T.reshape(4, *shape))
    result = Sweep(
        sequence=sequence,
        model=model,
        engine=engine,
        noise=conditions.noise_as_given,
        tolerance=conditions.tolerance,
        axes=axes,
        parameters=parameters,
        infidelity=infidelity,
        leakage=leakage,
        error=error,
        failures=failures,
        standard_error=sampling_errors(standard_error),
    )
    warn_of_gaps(result)
    return result


def _score_all(sequence: Sequence, shots: Shots, points: np.ndarray, executor: Executor | None) -> Outcome:
    """A row for each column of errors in `points`: its three scores, and the infidelity's standard error."""
    conditions = shots.conditions
    failures: list[str] = []
    size = len(encoded(sequence, conditions.mixed))
    seconds = cache(partial(prepare_run, shots))

    def run(function: Callable, shots: Shots, errors: np.ndarray, width: int) -> Outcome:
        count = errors.shape[1]
        each = points_per_task(count, seconds(), shots.rows**2, conditions.engine)
        parts = np.split(np.arange(count), range(each, count, each))
        tasks = [Task(part, function, (sequence, shots, errors[:, part])) for part in parts]
        return run_tasks(tasks, (count, width), executor, conditions.engine, "sweeping")

    def blocks_at(nodes: np.ndarray, tolerance: float) -> np.ndarray:
        exact = replace(shots, conditions=replace(conditions, tolerance=tolerance))
        if executor is None and nodes.shape[1] * longest_seconds(shots.nominal, conditions) < _NO_WORKERS:
            check_schedule(shots.nominal, conditions)
            return _blocks(sequence, exact, nodes)
        outcome = run(_blocks, exact, nodes, 2 * size**2)
        failures.extend(outcome.failures)
        return outcome.values

    if conditions.engine == "native" and not conditions.has_errors:
        parts = interpolated_gates(blocks_at, shots.nominal, conditions, points, 2 * size**2)
        if parts and (not failures or INTERRUPTED in failures):  # a lost node must not cost every point
            blocks = (part.view(complex).reshape(-1, size, size) for part in parts)
            scores = np.hstack([score_block(sequence, block, conditions.mixed) for block in blocks])
            return Outcome(np.vstack([scores, np.zeros(points.shape[1])]).T, tuple(failures))
    return run(_scores, shots, points, 4)


def _blocks(sequence: Sequence, shots: Shots, errors: np.ndarray) -> np.ndarray:
    """The gate on the encoded levels at each point, as a row of real numbers."""
    levels = encoded(sequence, shots.conditions.mixed)
    shots = replace(shots, known=ControlErrors(*errors))
    gates = shots.average(lambda evolution, _: evolution.gate(levels), shots.rows**2, keep_going).value
    return np.ascontiguousarray(gates[:, levels]).reshape(len(gates), -1).view(float)


def _scores(sequence: Sequence, shots: Shots, errors: np.ndarray) -> np.ndarray:
    """The rows of `_score_all`. A point's shots are a batch or, if it has only one, the points are."""
    rows, drawn = [], replace(shots, _drawn={})
    for known in errors.T if shots.conditions.has_errors else [errors]:
        means, doubts = mean_scores(sequence, replace(drawn, known=ControlErrors(*known)), keep_going)
        rows.append(np.column_stack([*means, doubts.infidelity]))
    return np.vstack(rows)


def _grid(given: dict) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    axes = {
        name: checks.array(values if np.iterable(values) else [values], f"the {name} values", 1, real=True)
        for name, values in given.items()
    }
    return axes, span_grid(axes, "sweep")


def _sample(given: dict, samples: int, seed: int) -> dict[str, np.ndarray]:
    samples = checks.integer(samples, "the number of samples", 1, limits.SWEEP_POINTS)
    rng = np.random.default_rng(seed)
    # The offsets are drawn last, so that a seed gives the other four errors the same points in every release.
    normal = np.hstack([rng.normal(size=(samples, 4)), rng.normal(size=(samples, 1))])
    parameters = {}
    for name, width in given.items():
        width = checks.positive(width, f"with samples, {name} is a standard deviation, and", or_zero=True)
        parameters[name] = read_only(width * normal[:, ControlErrors._fields.index(name)])
    return parameters


def _check_points(sequence: Sequence, points: ControlErrors) -> None:
    if points.timing.min() <= -1 or points.amplitude.min() < -1:
        raise InputError("amplitude and timing errors are fractions above -1, such as 0.02 for 2%")
    if points.field.any() and not any(
        level.sensitivity for atom in sequence.atom.atoms for level in atom.levels
    ):
        raise InputError(
            f"a field changes nothing here: no level of {sequence.atom.name!r} has a sensitivity"
        )
