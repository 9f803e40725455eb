"""Randomized benchmarking from a lab's counts.

Each row of counts gives a survival and a leaked population, which are fitted as simulated ones are. The interval
comes from the scatter of the sequences, and that includes the scatter of their counts.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pulses.errors import InputError
from pulses.experiments.benchmark_result import MEASURED, Benchmark
from pulses.experiments.benchmarking import benchmark_of, survival_and_leaked
from pulses.measurement.counts import checked_counts
from pulses.measurement.experiment import checked_experiment
from pulses.measurement.readout import checked_readout

_FINEST = 1e-8  # what fractions of an unknown number of repetitions are taken to resolve
_ALIKE = 1e-2  # a singular value of the readout below which undoing it would only magnify the scatter


def benchmark_from_counts(experiment: Any, counts: Any, readout: Any) -> Benchmark:
    """See `Benchmark.from_counts`."""
    design, device = checked_experiment(experiment).design, experiment.atom
    if design is None:
        raise InputError(
            "this experiment is not a benchmark: make one with Experiment.benchmark or `pulses rb --experiment`, "
            "or give these counts to `fit`"
        )
    table = checked_counts(counts, len(experiment))
    totals = table.sum(axis=1)
    populations = table / totals[:, None]
    if readout is not None:
        populations = _unfolded(populations, checked_readout(readout, device.n))
    told_apart = populations.shape[1]
    if max(design.encoding) >= told_apart:
        raise InputError(
            f"the benchmark is on the levels {design.encoding}, but these counts tell only levels 0 to "
            f"{told_apart - 1} apart: give a column for each level up to {max(design.encoding)}, with zeros for "
            "those that are never read"
        )
    # A length's mean is known to one count at best.
    resolution = 1 / (totals.mean() * design.sequences) if totals.max() > 1.02 else _FINEST
    return benchmark_of(
        survival_and_leaked(populations, design.ends, design.encoding).reshape(*design.shape, 2),
        design.lengths,
        (device, design.encoding, MEASURED, "", False, float(resolution)),
        hides_leakage=told_apart < device.n and told_apart - 1 in design.encoding,
    )


def _unfolded(fractions: np.ndarray, readout: np.ndarray) -> np.ndarray:
    """The levels' populations by least squares. They are not clipped at 0, which would bias their means."""
    if readout.shape[1] != fractions.shape[1]:
        raise InputError(
            f"the readout has {readout.shape[1]} outcomes, but the counts have {fractions.shape[1]} columns"
        )
    if np.linalg.matrix_rank(readout, tol=_ALIKE) < len(readout):
        raise InputError(
            "the readout cannot be undone, since some of its levels read alike: drop its last rows if they "
            "repeat the one before, or leave it out"
        )
    return fractions @ np.linalg.pinv(readout)
