"""Readout: from the levels' populations to the probabilities of outcomes, and `measure`, which draws counts."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pulses.devices.device import Device
from pulses.devices.noise import Noise, decoheres
from pulses.errors import InputError
from pulses.measurement.experiment import Experiment, checked_experiment
from pulses.schedule import Schedule
from pulses.simulation.conditions import Conditions, checked_conditions
from pulses.simulation.evolution import Advance
from pulses.simulation.noise.means import mean_populations
from pulses.simulation.noise.shots import check_shots, shots_of_all
from pulses.support import checks
from pulses.support.progress import progress_bar, scale_progress

TOLERANCE = 1e-6  # of a population: far below the scatter of any counts


def measure(
    experiment: Experiment,
    atom: Device | None = None,
    *,
    repetitions: int = 1000,
    readout: ArrayLike | None = None,
    model: str = "crosstalk",
    engine: str = "native",
    noise: Noise | bool = True,
    shots: int | None = None,
    seed: int | None = 0,
) -> np.ndarray:
    """Rehearse an experiment: the counts that a lab would get.

    Parameters
    ----------
    experiment : Experiment
    atom : Atom, Pair or Trap, optional
        The true device, on which each sequence is played as `Sequence.on` plays it. By default, the experiment's own.
    repetitions : int
        How often each sequence is played and read out.
    readout : array_like, optional
        ``readout[level][outcome]`` is a probability. Levels past its last row read like the last.
        By default outcome k is level k.
    model, engine, noise, shots
        As for `simulate`. Under a `Noise`, each repetition has errors of its own.
    seed : int or None
        Fixes the counts.

    Returns
    -------
    ndarray of int
        A row for each sequence, and a column for each outcome.

    Examples
    --------
    >>> flip = ps.compile(ps.gates.shift(2))
    >>> ps.measure(ps.Experiment([flip, flip * 2]), repetitions=100)
    array([[  0, 100],
           [100,   0]])
    """
    sequences = checked_experiment(experiment).sequences
    repetitions = checks.integer(repetitions, "the number of repetitions", 1, 2**53)
    if atom is not None:
        sequences = tuple(sequence.on(atom) for sequence in sequences)
    device = sequences[0].atom
    matrix = np.eye(device.n) if readout is None else checked_readout(readout, device.n)
    conditions = measured_conditions(device, model, engine, noise, shots, seed)
    with progress_bar("measuring") as advance:
        populations = final_populations(list(map(conditions.schedule_of, sequences)), conditions, advance)
    probabilities = outcome_probabilities(populations, matrix)
    return np.random.default_rng(conditions.seed).multinomial(repetitions, probabilities)


def measured_conditions(
    device: Device, model: str, engine: str, noise: Any, shots: int | None, seed: int | None
) -> Conditions:
    """Decay is on by default here, so an atom that has none gives no warning."""
    if noise is True:
        noise = decoheres(device)
    return checked_conditions(device, model, engine, noise, TOLERANCE, shots, seed)


def final_populations(
    schedules: list[Schedule], conditions: Conditions, advance: Advance | None = None
) -> np.ndarray:
    """(schedules, levels), from level 0."""
    ground, rows = np.eye(schedules[0].device.n, dtype=complex)[0], []
    for shots in shots_of_all(schedules, conditions, [0]):
        check_shots(replace(shots, schedules=[max(shots.schedules, key=lambda each: len(each.waveforms))]))
        report = advance and scale_progress(advance, len(shots.schedules) / len(schedules))
        rows.append(mean_populations(shots, ground, report).value)
    return np.vstack(rows)


def outcome_probabilities(populations: np.ndarray, readout: np.ndarray) -> np.ndarray:
    """(sequences, outcomes). The engine's rounding is taken out, so that each row is a distribution."""
    rows = np.minimum(np.arange(populations.shape[1]), len(readout) - 1)
    probabilities = np.maximum(populations @ readout[rows], 0)
    return probabilities / probabilities.sum(axis=1, keepdims=True)


def checked_readout(value: ArrayLike, n: int) -> np.ndarray:
    """A matrix with a row for each of up to n levels, which is a distribution over the outcomes."""
    matrix = checks.array(value, "the readout", 2, real=True)
    if not 2 <= len(matrix) <= n or matrix.shape[1] < 2:
        raise InputError(
            f"the readout needs a row for each of 2 to {n} levels and a column for each of 2 or more outcomes, "
            f"but has shape {matrix.shape}"
        )
    if matrix.min() < 0:
        raise InputError(f"the readout holds probabilities, but has the entry {matrix.min():g}")
    sums = matrix.sum(axis=1)
    for level in np.flatnonzero(np.abs(sums - 1) > 2e-3)[:1]:  # tables have three decimals
        transposed = (
            ": its columns do, so transpose it" if np.allclose(matrix.sum(axis=0), 1, atol=2e-3) else ""
        )
        raise InputError(
            f"readout[level][outcome] must add up to 1 for each level, but level {level} has "
            f"{sums[level]:.6g}{transposed}"
        )
    return matrix / sums[:, None]
