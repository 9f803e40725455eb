"""`scan`: final populations against any parameters of a sequence."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Executor
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from pulses.devices.device import Device
from pulses.devices.lines import beat
from pulses.devices.noise import Noise
from pulses.errors import InputError, warn
from pulses.experiments.batching import batch_populations, mean_populations, starting_columns
from pulses.experiments.conditions import Conditions, checked_conditions, sampling_errors
from pulses.experiments.points import describe_gaps, read_only, span_grid
from pulses.experiments.scan_points import (
    Point,
    axis_array,
    axis_values,
    build_points,
    check_build,
    check_points,
    describe_place,
    take_options,
)
from pulses.experiments.scan_result import Scan
from pulses.experiments.tasks import Task, points_per_task, run_tasks
from pulses.schedule import Schedule
from pulses.schedule.batches import stack, structure
from pulses.sequences.sequence import Sequence
from pulses.simulation.left_out import LeftOut, estimate_left_out, warn_if_large
from pulses.simulation.settings import Settings, chosen_model
from pulses.simulation.shots import shots_seconds
from pulses.simulation.states import initial_state
from pulses.support import checks

_FIRST_ROUND, _LARGEST_ROUND = 8, 1024  # points that are built before they are simulated


class _Member(NamedTuple):
    point: Point
    schedule: Schedule


def scan(
    build: Callable[..., Sequence],
    /,
    *,
    model: str | None = None,
    engine: str = "native",
    noise: Noise | bool = False,
    initial: Any = None,
    executor: Executor | None = None,
    **axes: Any,
) -> Scan:
    """The final populations of a sequence, on a grid of its parameters. It needs no target.

    Sequences that differ only in their numbers are simulated as one batch. An interrupted or partly failed
    scan warns, and returns the points that it finished.

    Parameters
    ----------
    build : callable
        Takes one value of each parameter, by keyword, and returns a Sequence. It is called here and never on
        a worker, so it may be a lambda. The atom may change from point to point, but not its number of levels.
    model, engine, noise, initial
        As for `simulate`. With a `Noise`, each point is a mean over its shots.
    executor : concurrent.futures.Executor or Dask Client, optional
        The workers. By default, all the cores of this machine.
    **axes : lists
        The values of each parameter: numbers, or anything else that `build` takes. Where it takes no
        `tolerance`, `shots` or `seed`, those are as for `simulate`.

    Returns
    -------
    Scan
        Its `populations` have one axis for each parameter, in order, and then one for the levels.

    Examples
    --------
    >>> def rabi(detuning, duration):
    ...     tone = ps.Tone((0, 1), rabi=1e6, detuning=detuning)
    ...     return ps.Sequence(ps.Atom.ideal(2), [ps.Pulse(duration, [tone])])
    >>> chevron = ps.scan(rabi, detuning=[0, 1e6], duration=[0.25e-6, 0.5e-6])
    >>> chevron.populations[..., 1].round(3)
    array([[0.5  , 1.   ],
           [0.401, 0.317]])
    """
    options = take_options(build, axes)
    values = {name: axis_values(name, given) for name, given in axes.items()}
    check_build(build, list(values))
    axes = {name: axis_array(each) for name, each in values.items()}
    parameters = span_grid(axes, "scan")
    shape = tuple(map(len, values.values()))
    points = build_points(build, values)
    first = next(points)
    atom, count = first.sequence.atom, int(np.prod(shape))
    points = check_points(first, points, model)
    chosen = chosen_model(first.sequence, model)

    options["seed"] = checks.seed(options["seed"])

    def conditions_on(device: Device) -> Conditions:
        return checked_conditions(device, chosen, engine, noise, **options)

    conditions = conditions_on(atom)
    tasks = _tasks(_groups(points, conditions.settings), count, conditions_on, initial)
    rows, failures = run_tasks(tasks, (count, 2 * atom.n), executor, engine, "scanning")
    populations, errors = read_only(np.moveaxis(rows.reshape(*shape, 2, atom.n), -2, 0))
    result = Scan(
        atom,
        chosen,
        engine,
        conditions.noise,
        axes,
        parameters,
        populations,
        failures,
        sampling_errors(errors),
    )
    if result.missing.any():
        warn(describe_gaps(result.missing, failures))
    return result


def _tasks(
    groups: Iterator[list[_Member]], count: int, conditions_on: Callable[[Device], Conditions], initial: Any
) -> Iterator[Task]:
    left_out = LeftOut(0, 0, "")
    for group in groups:
        sequence = group[0].point.sequence
        conditions, state = conditions_on(sequence.atom), initial_state(sequence, initial)
        settings = conditions.settings
        entries = starting_columns(state, settings).size
        size = points_per_task(count, _prepare(group, conditions, state), entries, settings.engine)
        for first in range(0, len(group), size):
            part = group[first : first + size]
            places = np.array([member.point.number for member in part])
            schedules = [member.schedule for member in part]
            batch = stack(schedules)
            if settings.model == "rwa":
                suspect = part[int(np.argmax(_crowding(batch)))]
                left_out = max(left_out, _left_out(suspect), key=lambda estimate: estimate.worst)
            if conditions.averaged:
                yield Task(places, _run_shots, (schedules, conditions, state))
            else:
                yield Task(places, _run_batch, (batch, settings, state))
    warn_if_large(left_out)


def _run_batch(batch: Schedule, settings: Settings, state: np.ndarray) -> np.ndarray:
    """A row for each point: its populations, and then their standard errors."""
    populations = batch_populations(batch, settings, starting_columns(state, settings))
    return np.hstack([populations, np.zeros_like(populations)])


def _run_shots(schedules: list[Schedule], conditions: Conditions, state: np.ndarray) -> np.ndarray:
    """The same rows, as means over each point's shots."""
    start, kets = starting_columns(state, conditions.settings), _kets(state)
    plans = (conditions.plan(schedule, kets) for schedule in schedules)
    return np.array([np.concatenate(mean_populations(shots, conditions.settings, start)) for shots in plans])


def _kets(state: np.ndarray) -> np.ndarray | None:
    """What the shots are chosen for: a pure initial state as a column, or else all the levels."""
    return state[:, None] if state.ndim == 1 else None


def _groups(points: Iterator[Point], settings: Settings) -> Iterator[list[_Member]]:
    """Points that can be stacked. The first rounds are small, so that a slow `build` soon has results to keep."""
    built = _FIRST_ROUND
    while some := list(islice(points, built)):
        built = min(2 * built, _LARGEST_ROUND)
        groups: dict[Hashable, list[_Member]] = defaultdict(list)
        for point in some:
            sequence = point.sequence
            schedule = settings.schedule_of(sequence)
            ket = None if sequence.initial is None else sequence.initial.tobytes()
            # The encoding and the ket are what the initial state may depend on.
            groups[sequence.atom, sequence.encoding, ket, structure(schedule)].append(
                _Member(point, schedule)
            )
        yield from groups.values()


def _prepare(group: list[_Member], conditions: Conditions, state: np.ndarray) -> float:
    """Get ready for the point that has the most cycles, and return about how long it takes."""
    point, hardest = max(group, key=lambda member: _cycles(member.schedule))
    try:
        shots = conditions.prepare(hardest, _kets(state))
    except InputError as error:
        raise InputError(f"at {describe_place(point.parameters)}, {error}") from None
    return shots_seconds(shots, conditions.settings)


def _crowding(batch: Schedule) -> np.ndarray:
    """For each member, how strongly its tones reach other transitions of their lines, which `rwa` ignores."""
    crowding = np.zeros(batch.batch)
    for tone in batch.tones:
        line, own = tone.line, tone.tone_transition
        beats = [beat(line.levels, other, own) for other in line.transitions if other != own]
        nearest = np.abs(np.subtract.outer(tone.detuning, [*beats, -line.frequency(own)])).min(axis=1)
        crowding += (tone.rabi / (nearest + 1 / tone.duration)) ** 2
    return crowding


def _left_out(member: _Member) -> LeftOut:
    estimate = estimate_left_out(member.schedule, member.point.sequence.encoding)
    return estimate._replace(cause=f"{estimate.cause} (at {describe_place(member.point.parameters)})")


def _cycles(schedule: Schedule) -> float:
    return sum(tone.duration * (tone.rabi + abs(tone.detuning)) for tone in schedule.tones)
