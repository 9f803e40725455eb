"""`randomized_benchmarking`: long random sequences, played as a lab would play them."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from pulses import compiler, limits
from pulses.algebra.generators import walsh_hadamard_matrix
from pulses.algebra.unitary import as_unitary
from pulses.devices.device import Device, fitting_encoding
from pulses.devices.noise import Noise
from pulses.errors import InputError, warn
from pulses.experiments.benchmark_result import Benchmark
from pulses.experiments.grid import read_only
from pulses.experiments.random_gates import BenchmarkDesign, Gate, RandomGates
from pulses.experiments.rb_fit import LEAST_LENGTHS, LEAST_SEQUENCES
from pulses.experiments.runner import TOLERANCE, Task, keep_going, prepare_run, run_tasks
from pulses.schedule import Schedule, lower
from pulses.sequences.gate_set import GateSet
from pulses.sequences.sequence import Sequence, concatenate
from pulses.simulation.conditions import Conditions, checked_conditions
from pulses.simulation.noise.means import mean_populations
from pulses.simulation.noise.shots import plan_shots, shots_of_all
from pulses.simulation.run_time import refuse_if_long
from pulses.simulation.rwa_error import estimate_left_out, warn_if_large
from pulses.support import checks

LENGTHS = (1, 2, 4, 8, 16, 32, 64, 128)
_SHOTS = 8  # for each sequence: the native engine takes that many for the price of one
_TOGETHER = 32  # sequences in a task of the native engine, at most: more of them fill its batches better


def randomized_benchmarking(
    device: GateSet | Device,
    levels: Any = None,
    *,
    lengths: Iterable[int] = LENGTHS,
    sequences: int = 30,
    interleaved: Any = None,
    compile: Callable[[np.ndarray], Sequence] | None = None,
    seed: int | None = 0,
    model: str | None = None,
    engine: str = "native",
    noise: Noise | bool = False,
    tolerance: float | None = None,
    shots: int | None = None,
    executor: Executor | None = None,
) -> Benchmark:
    """Measure the error of a gate in a circuit, from how random sequences of gates lose their state.

    The gates are Cliffords for a prime number of levels, and Haar-random otherwise. Their pulses are joined and
    played from the first encoded level, each at its own time and in the frame that the earlier ones leave.
    An interrupted or partly failed run warns, and fits the sequences that it finished.

    Parameters
    ----------
    device : GateSet, Atom or Pair
        A Pair needs `compile`.
    levels : int or list of int, optional
        A number of levels, or an encoding. By default, the gate set's, or all of the atom's.
    lengths : list of int
        At least three numbers of random gates; a repeated one counts once. One more gate closes each sequence.
    sequences : int
        How many to draw for each length.
    interleaved : array_like or Sequence, optional
        A gate to measure alone, by playing each sequence again with it after every random gate. A matrix is
        compiled like the others, and a Sequence with a target is played as it is.
    compile : callable, optional
        Takes a unitary and returns its Sequence; by default, `compile` on `device`. It is called here and never
        on a worker, and once for each distinct gate.
    seed : int or None
        Fixes the random gates and shots. None draws new ones.
    model : {"rwa", "crosstalk", "lab", "played"}, optional
        By default the one that the gates were calibrated under, or else "rwa".
    engine, noise, tolerance
        As for `simulate`, with 1e-8 for its 1e-9. The tolerance is for a whole sequence.
    shots : int, optional
        With a `Noise`, each sequence is a mean over shots of its own, by default 8. Their scatter is part of
        the result's uncertainty.
    executor : concurrent.futures.Executor or Dask Client, optional
        The workers. By default, all the cores of this machine.

    Returns
    -------
    Benchmark

    Examples
    --------
    >>> transmon = ps.Atom.load("transmon")
    >>> result = ps.randomized_benchmarking(transmon, 3, lengths=[1, 4, 16], sequences=8, noise=True)
    >>> print(f"{result.gate_error:.0e}")
    1e-03
    """
    gates, runs, lengths, sequences, typical = _plan(device, levels, lengths, sequences, interleaved, compile)
    model = _chosen_model(model, gates)
    conditions = checked_conditions(gates.device, model, engine, noise, tolerance, shots, seed, TOLERANCE)
    if conditions.has_errors and shots is None:
        conditions = replace(conditions, shots=_SHOTS)
    if model == "rwa":
        warn_if_large(estimate_left_out(lower(typical), gates.encoding))

    seconds = prepare_run(plan_shots(conditions.schedule_of(typical), conditions, gates.encoding))
    refuse_if_long(
        seconds * lengths[-1] * len(runs),
        f"one sequence of {lengths[-1]} gates would take",
        lambda: "use shorter lengths, a simpler model, or the engine 'native'",
    )

    shape = (len(runs), len(lengths), sequences)
    tasks = _tasks(gates, runs, lengths, sequences, conditions)
    played = np.outer(np.arange(1, len(runs) + 1), lengths).repeat(sequences) + 1  # gates in each sequence
    values, failures = run_tasks(tasks, (math.prod(shape), 2), executor, engine, "benchmarking", played)
    how = (gates.device, gates.encoding, model, engine, conditions.noise_as_given, conditions.tolerance)
    return benchmark_of(values.reshape(*shape, 2), lengths, how, failures)


def benchmark_sequences(
    device: Any,
    levels: Any,
    lengths: Iterable[int],
    sequences: int,
    interleaved: Any,
    compile: Any,
    seed: Any,
) -> tuple[list[Sequence], BenchmarkDesign]:
    """Those that `randomized_benchmarking` plays, each after any pulses from level 0 to the first encoded level."""
    gates, runs, lengths, sequences, typical = _plan(device, levels, lengths, sequences, interleaved, compile)
    seed = checked_conditions(gates.device, "rwa", "native", False, 1e-8, None, seed, TOLERANCE).seed
    opening = _opening(gates, typical)
    played, ends = [], []
    for gate, length, number in product(runs, lengths, range(sequences)):
        sequence, end = gates.sequence(length, _generator(seed, length, number), gate)
        played.append(concatenate([opening, sequence]) if opening else sequence)
        ends.append(end)
    return played, BenchmarkDesign(gates.encoding, tuple(lengths), sequences, len(runs) > 1, tuple(ends))


def benchmark_of(
    values: np.ndarray, lengths: Any, how: tuple, failures: tuple[str, ...] = (), hides_leakage: bool = False
) -> Benchmark:
    """The result, whose cautions are warned of, from `values` of shape (runs, lengths, sequences, 2).

    `how` holds the fields of a Benchmark that come before its lengths.
    """
    result = None
    for survival, leaked in read_only(np.moveaxis(values, -1, 1)):
        fields: tuple = (*how, read_only(lengths), survival, leaked, result, failures, hides_leakage)
        result = Benchmark(*fields)
    assert result is not None
    for caution in result.cautions:
        warn(caution)
    return result


def survival_and_leaked(populations: np.ndarray, ends: Any, encoding: tuple[int, ...]) -> np.ndarray:
    """(sequences, 2), from their final populations and the levels that they should end in."""
    survival = populations[np.arange(len(ends)), ends]
    return np.column_stack([survival, np.delete(populations, encoding, axis=1).sum(axis=1)])


def _plan(
    device: Any, levels: Any, lengths: Iterable[int], sequences: int, interleaved: Any, compile: Any
) -> tuple[RandomGates, list[Gate | None], list[int], int, Sequence]:
    """The gates, each run's interleaved gate, the checked lengths and number, and a typical gate's pulses."""
    lengths = _checked_lengths(lengths)
    sequences = checks.integer(sequences, "the number of sequences", LEAST_SEQUENCES)
    checks.integer(len(lengths) * sequences, "the number of all sequences", 1, limits.SWEEP_POINTS)
    gates = _random_gates(device, levels, compile)
    runs: list[Gate | None] = [None]
    if interleaved is not None:
        runs.append(_interleaved_gate(interleaved, gates))
    typical = gates.gate(walsh_hadamard_matrix(len(gates.encoding))).pulses
    checks.integer(
        lengths[-1] * max(len(typical.steps), 1), "the steps in the longest sequence", 0, limits.STEPS
    )
    return gates, runs, lengths, sequences, typical


def _generator(seed: int, length: int, number: int) -> np.random.Generator:
    return np.random.default_rng([seed, length, number])


def _opening(gates: RandomGates, typical: Sequence) -> Sequence | None:
    """The pulses from level 0 to the first encoded level. Their errors scale the decay, and leave its rate."""
    device, first = gates.device, gates.encoding[0]
    if first == 0:
        return None
    if gates.has_free_waveforms:
        raise InputError(
            f"an experiment starts in level 0, and free waveforms do not hold after pulses that lead to level {first}: "
            "begin the encoding with level 0"
        )
    try:
        atom: Any = device
        opening = compiler.prepare(np.eye(device.n)[first], atom, instrument=typical.instrument)
    except InputError as error:
        raise InputError(
            f"an experiment starts in level 0, and cannot get to the first encoded level, {first}: {error}. "
            "Begin the encoding with level 0"
        ) from None
    return Sequence(device, opening.steps, frame=opening.frame, instrument=opening.instrument)


def _checked_lengths(lengths: Iterable[int]) -> list[int]:
    given = checks.items(lengths, "lengths")
    distinct = sorted({checks.integer(length, "each of the lengths", 0, limits.STEPS) for length in given})
    if len(distinct) < LEAST_LENGTHS:
        raise InputError(
            f"fitting a decay needs at least {LEAST_LENGTHS} different lengths, such as [1, 10, 100], "
            f"but got {distinct}"
        )
    return distinct


def _random_gates(device: Any, levels: Any, compile: Any) -> RandomGates:
    if compile is not None and not callable(compile):
        raise InputError(
            f"compile must be a function from a gate to a Sequence, but is {checks.shown(compile)}"
        )
    source = device
    if isinstance(source, GateSet):
        device, levels = source.atom, _levels_of_set(source, levels)
    if not isinstance(device, Device):
        raise InputError(
            f"benchmarking needs a GateSet or an Atom, but got {checks.shown(device)}: see Atom.load"
        )
    if compile is None and len(device.atoms) > 1:
        raise InputError(
            "random gates on a pair need a `compile` of your own, from a unitary to a Sequence: "
            "or benchmark each of pair.atoms alone"
        )
    encoding = _encoding(device, levels)
    return RandomGates(device, encoding, compile or partial(compiler.compile, atom=source, encoding=encoding))


def _levels_of_set(gate_set: GateSet, levels: Any) -> Any:
    """A number of levels means the first of the set's own."""
    if isinstance(levels, numbers.Number):
        most = len(gate_set.encoding)
        return gate_set.encoding[: checks.integer(levels, "the number of this gate set's levels", 2, most)]
    return gate_set.encoding if levels is None else levels


def _encoding(device: Device, levels: Any) -> tuple[int, ...]:
    if isinstance(levels, numbers.Number):
        return fitting_encoding(device, None, checks.dimension(levels, "the number of levels"))
    return fitting_encoding(device, levels, None)


def _interleaved_gate(interleaved: Any, gates: RandomGates) -> Gate:
    if isinstance(interleaved, Sequence):
        if interleaved.target is None or interleaved.initial is not None:
            raise InputError("an interleaved sequence needs a gate as its target, so that it can be undone")
        return Gate(interleaved.target, gates.adopt(interleaved, "the interleaved sequence"))
    matrix = as_unitary(interleaved, "the interleaved gate")
    if len(matrix) != len(gates.encoding):
        raise InputError(
            f"the interleaved gate has {len(matrix)} levels, but the benchmark is on {len(gates.encoding)}: "
            f"pass levels={len(matrix)}"
        )
    return gates.gate(matrix)


def _chosen_model(model: str | None, gates: RandomGates) -> str:
    if model is not None:
        return model
    if len(gates.models) > 1:
        raise InputError(
            f"the gates were calibrated under {' and '.join(sorted(gates.models))}: choose a model"
        )
    return next(iter(gates.models), "rwa")


def _tasks(
    gates: RandomGates, runs: list[Gate | None], lengths: list[int], sequences: int, conditions: Conditions
) -> Iterator[Task]:
    """Short sequences come first, so that an interrupted run can still be fitted.

    A sequence's gates and shots depend only on the seed, its length and its number. So an interleaved sequence
    has those of its reference, and part of their scatter cancels.
    """
    points = np.arange(len(runs) * len(lengths) * sequences).reshape(len(runs), len(lengths), sequences)
    alone = conditions.has_errors or conditions.engine == "qutip"
    parts = np.array_split(np.arange(sequences), sequences if alone else math.ceil(sequences / _TOGETHER))
    for (row, length), (run, interleaved), part in product(enumerate(lengths), enumerate(runs), parts):
        schedules, ends = [], []
        for number in part:
            rng = _generator(conditions.seed, length, number)
            sequence, end = gates.sequence(length, rng, interleaved)
            schedules.append(conditions.schedule_of(sequence))
            ends.append(end)
        own_shots = replace(conditions, seed=int(rng.integers(2**63)))
        yield Task(points[run, row, part], _play, (schedules, ends, gates.encoding, own_shots))


def _play(
    schedules: list[Schedule], ends: list[int], encoding: tuple[int, ...], conditions: Conditions
) -> np.ndarray:
    """Each sequence's survival and leaked population."""
    state = np.eye(schedules[0].device.n, dtype=complex)[encoding[0]]
    plans = shots_of_all(schedules, conditions, encoding[:1])
    populations = np.vstack([mean_populations(shots, state, keep_going).value for shots in plans])
    return survival_and_leaked(populations, ends, encoding)
