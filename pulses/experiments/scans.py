"""`scan`: final populations against any parameters of a sequence."""

from __future__ import annotations

import inspect
import numbers
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import chain, islice, product
from typing import Any, NamedTuple

import numpy as np

from pulses.devices.device import Device
from pulses.devices.noise import Noise
from pulses.errors import InputError
from pulses.experiments.grid import Grid, read_only, sampling_errors, span_grid, warn_of_gaps
from pulses.experiments.runner import Task, keep_going, points_per_task, prepare_run, run_tasks
from pulses.schedule import Schedule
from pulses.sequences.sequence import Sequence
from pulses.simulation.conditions import Conditions, checked_conditions, chosen_model
from pulses.simulation.noise.means import mean_populations
from pulses.simulation.noise.shots import plan_shots, shots_of_all
from pulses.simulation.rwa_error import LeftOut, crowding, estimate_left_out, warn_if_large
from pulses.simulation.states import initial_state, starting_columns
from pulses.support import checks
from pulses.support.tables import Table

_OPTIONS = {"tolerance": None, "shots": None, "seed": 0}
_FIRST_ROUND, _LARGEST_ROUND = 8, 1024  # points that are built before they are simulated


@dataclass(frozen=True, eq=False, repr=False)
class Scan(Grid):
    """What `scan` returns. Its arrays are read-only.

    Attributes
    ----------
    axes : dict of arrays
        The values of each parameter.
    parameters : dict of arrays
        Each parameter's value at every point, with one axis for each of `axes`.
    populations : array
        The final populations, with one axis for each of `axes` and then one for the levels; for a pair, the
        joint levels. NaN where a point was not finished.
    standard_error : array or None
        That of each population, if the shots of a `Noise` were sampled.
    failures : tuple of str
        Why points are missing.
    atom : Atom or Pair
        That of the first point.
    model, engine, noise
        How the points were simulated.

    Examples
    --------
    >>> flip = ps.compile(ps.gates.shift(2))
    >>> ps.scan(lambda repeats: flip * repeats, repeats=[1, 2, 3]).populations.shape
    (3, 2)
    """

    atom: Device
    model: str
    engine: str
    noise: Noise | bool
    axes: dict[str, np.ndarray]
    parameters: dict[str, np.ndarray]
    populations: np.ndarray
    failures: tuple[str, ...]
    standard_error: np.ndarray | None = None

    @property
    def missing(self) -> np.ndarray:
        """True at each point that has no populations."""
        return np.isnan(self.populations[..., 0])

    def _columns(self) -> list[tuple[str, np.ndarray]]:
        columns = list(self.parameters.items())
        for name, values in (("population", self.populations), ("standard_error", self.standard_error)):
            if values is not None:
                columns += [(f"{name}_{k}", values[..., k]) for k in range(self.atom.n)]
        return columns

    def _tables(self) -> list[Table]:
        return [self._table(f"Scan on {self.atom.name}", self._columns())]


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
    options = _take_options(build, axes)
    values = {name: _axis_values(name, given) for name, given in axes.items()}
    _check_build(build, list(values))
    axes = {name: _axis_array(each) for name, each in values.items()}
    parameters = span_grid(axes, "scan")
    shape = tuple(map(len, values.values()))
    points = _build_points(build, values)
    first = next(points)
    atom, count = first.sequence.atom, int(np.prod(shape))
    points = _check_points(first, points, model)
    chosen = chosen_model(first.sequence, model)

    options["seed"] = checks.seed(options["seed"])

    def conditions_on(device: Device) -> Conditions:
        return checked_conditions(device, chosen, engine, noise, **options)

    conditions = conditions_on(atom)
    tasks = _tasks(_groups(points, conditions), count, conditions_on, initial)
    rows, failures = run_tasks(tasks, (count, 2 * atom.n), executor, engine, "scanning")
    populations, errors = read_only(np.moveaxis(rows.reshape(*shape, 2, atom.n), -2, 0))
    result = Scan(
        atom=atom,
        model=chosen,
        engine=engine,
        noise=conditions.noise_as_given,
        axes=axes,
        parameters=parameters,
        populations=populations,
        failures=failures,
        standard_error=sampling_errors(errors),
    )
    warn_of_gaps(result)
    return result


class Point(NamedTuple):
    """`number` counts the points in the order of the grid."""

    number: int
    parameters: dict[str, Any]
    sequence: Sequence


def _take_options(build: Any, keywords: dict[str, Any]) -> dict[str, Any]:
    """Remove the simulation's options from `keywords`. Any that `build` could take is an axis, and stays."""
    options = dict(_OPTIONS)
    for name in options.keys() & keywords.keys():
        try:
            inspect.signature(build).bind_partial(**{name: None})
        except TypeError:
            options[name] = keywords.pop(name)
        except ValueError:  # a compiled function has no signature
            pass
    return options


def _axis_values(name: str, given: Any) -> list[Any]:
    """A single value is an axis with one point."""
    if isinstance(given, np.ndarray):
        given = given.tolist() if given.ndim < 2 else list(given)
    if isinstance(given, str) or not np.iterable(given):
        return [given]
    values = list(checks.items(given, f"the values of {name}"))
    if not values:
        raise InputError(f"the scan has no points, since the list of values for {name} is empty")
    return values


def _axis_array(values: list[Any]) -> np.ndarray:
    """Numbers as such, and anything else as objects."""
    if all(isinstance(value, numbers.Number) for value in values):
        return read_only(np.array(values))
    return read_only(np.fromiter(values, object, len(values)))


def _check_build(build: Any, names: list[str]) -> None:
    """`build` must be a function that takes these keywords."""
    if not callable(build):
        raise InputError(
            f"scan needs a function that builds a Sequence from the parameters, but got {checks.shown(build)}"
        )
    if not names:
        raise InputError(
            "nothing to scan: give each parameter's values by keyword, as in duration=[1e-6, 2e-6]"
        )
    try:
        inspect.signature(build).bind(**dict.fromkeys(names))
    except ValueError:  # a compiled function has no signature to check
        return
    except TypeError as error:
        raise InputError(
            f"build cannot be called with the keywords {', '.join(names)}: {error}. It must take each parameter "
            "of the scan by name, and none can be called model, engine, noise, initial or executor"
        ) from None


def _build_points(build: Callable[..., Sequence], values: dict[str, list[Any]]) -> Iterator[Point]:
    """One by one, in the order of the grid."""
    for number, chosen in enumerate(product(*values.values())):
        parameters = dict(zip(values, chosen, strict=True))
        try:
            sequence = build(**parameters)
        except Exception as error:
            raise InputError(
                f"build failed at {_describe_place(parameters)}: {type(error).__name__}: {error}"
            ) from error
        if not isinstance(sequence, Sequence):
            raise InputError(
                f"build must return a Sequence, but at {_describe_place(parameters)} "
                f"it returned {checks.shown(sequence)}"
            )
        yield Point(number, parameters, sequence)


def _check_points(first: Point, others: Iterator[Point], model: str | None) -> Iterator[Point]:
    """All the points, which must have the first one's levels. The first that is calibrated may warn."""
    calibrated = first.sequence.calibration is not None
    for point in chain([first], others):
        if point.sequence.atom.n != first.sequence.atom.n:
            raise InputError(
                f"every point of a scan needs the same levels, but the atom has {first.sequence.atom.n} at "
                f"{_describe_place(first.parameters)} and {point.sequence.atom.n} at "
                f"{_describe_place(point.parameters)}"
            )
        if point.sequence.calibration and not calibrated:
            chosen_model(point.sequence, model)
            calibrated = True
        yield point


def _describe_place(parameters: dict[str, Any]) -> str:
    """Such as 'detuning=0.0, duration=1e-06'."""
    plain = {name: x.item() if isinstance(x, np.generic) else x for name, x in parameters.items()}
    return ", ".join(f"{name}={checks.shown(value)}" for name, value in plain.items())


Group = list[tuple[Point, Schedule]]


def _groups(points: Iterator[Point], conditions: Conditions) -> Iterator[Group]:
    """Points that can run together. The first rounds are small, so that a slow `build` soon has results to keep."""
    built = _FIRST_ROUND
    while some := list(islice(points, built)):
        built = min(2 * built, _LARGEST_ROUND)
        groups: dict[Hashable, Group] = defaultdict(list)
        for point in some:
            sequence = point.sequence
            ket = None if sequence.initial is None else sequence.initial.tobytes()
            # The encoding and the ket are what the initial state may depend on.
            groups[sequence.atom, sequence.encoding, ket].append((point, conditions.schedule_of(sequence)))
        yield from groups.values()


def _tasks(
    groups: Iterator[Group], count: int, conditions_on: Callable[[Device], Conditions], initial: Any
) -> Iterator[Task]:
    left_out = LeftOut(0, 0, "")
    for group in groups:
        point, hardest = max(group, key=lambda member: _cycles(member[1]))
        conditions, state = conditions_on(point.sequence.atom), initial_state(point.sequence, initial)
        try:
            seconds = prepare_run(plan_shots(hardest, conditions, _kets(state)))
        except InputError as error:
            raise InputError(f"at {_describe_place(point.parameters)}, {error}") from None
        size = points_per_task(
            count, seconds, starting_columns(state, conditions.mixed).size, conditions.engine
        )
        for first in range(0, len(group), size):
            part = group[first : first + size]
            if conditions.model == "rwa":
                suspect = max(part, key=lambda member: crowding(member[1]))
                left_out = max(left_out, _left_out(*suspect), key=lambda estimate: estimate.worst)
            places = np.array([point.number for point, _ in part])
            yield Task(places, _populations, ([schedule for _, schedule in part], conditions, state))
    warn_if_large(left_out)


def _populations(schedules: list[Schedule], conditions: Conditions, state: np.ndarray) -> np.ndarray:
    """A row for each point: its populations, and then their standard errors."""
    plans = shots_of_all(schedules, conditions, _kets(state))
    return np.vstack([np.hstack(mean_populations(shots, state, keep_going)) for shots in plans])


def _kets(state: np.ndarray) -> np.ndarray | None:
    """What the shots are chosen for: a pure initial state as a column, or else all the levels."""
    return state[:, None] if state.ndim == 1 else None


def _left_out(point: Point, schedule: Schedule) -> LeftOut:
    estimate = estimate_left_out(schedule, point.sequence.encoding)
    return estimate._replace(cause=f"{estimate.cause} (at {_describe_place(point.parameters)})")


def _cycles(schedule: Schedule) -> float:
    return sum(tone.duration * (tone.rabi + abs(tone.detuning)) for tone in schedule.tones)
