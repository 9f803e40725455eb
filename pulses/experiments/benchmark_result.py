"""The populations that randomized benchmarking measured, and the errors that they imply."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np

from pulses.algebra.clifford import is_prime
from pulses.devices.device import Device
from pulses.devices.noise import Noise
from pulses.experiments import rb_fit
from pulses.experiments.grid import describe_gaps, save_points
from pulses.experiments.rb_fit import Decay, Estimate
from pulses.simulation.conditions import describe_conditions
from pulses.support.tables import Table, Tabular, counted

MEASURED = "measured"  # the `model` of a benchmark from counts
_UNLIKELY = 1e-4  # a p-value below which the survival is not one exponential
_FLAT = 1e-3  # standard errors: a smaller decay means that the fit found none
_SPENT = 0.1  # of the signal: less leaves too little to fit


@dataclass(frozen=True, eq=False, repr=False)
class Benchmark(Tabular):
    """What `randomized_benchmarking` and `from_counts` return. Its arrays are read-only.

    The figures are those of the mean random gate or, if one was interleaved, of that gate alone.
    They are NaN if too few sequences were finished to fit, or if even the shortest have lost their state.

    Attributes
    ----------
    lengths : array of int
        The numbers of random gates, in rising order.
    survival, leaked : arrays of shape (lengths, sequences)
        The final population of the level that a sequence should end in, and of all levels outside the
        encoding. NaN where a sequence was not finished.
    reference : Benchmark or None
        If a gate was interleaved, the same sequences without it.
    failures : tuple of str
        Why sequences are missing.
    atom, encoding, model, engine, noise, tolerance
        What was benchmarked, and how. From counts, the model is "measured" and the tolerance is one count's share.
    hides_leakage : bool
        Whether levels outside the encoding were read as an encoded one.

    Examples
    --------
    >>> transmon = ps.Atom.load("transmon")
    >>> result = ps.randomized_benchmarking(transmon, 2, lengths=[1, 10, 30], sequences=8, noise=True)
    >>> result.survival.shape
    (3, 8)
    >>> result.uncertainty < result.gate_error < 1e-3
    True
    """

    atom: Device
    encoding: tuple[int, ...]
    model: str
    engine: str
    noise: Noise | bool
    tolerance: float
    lengths: np.ndarray
    survival: np.ndarray
    leaked: np.ndarray
    reference: Benchmark | None
    failures: tuple[str, ...]
    hides_leakage: bool = False

    @classmethod
    def from_counts(cls, experiment: Any, counts: Any, *, readout: Any = None) -> Benchmark:
        """The errors that a lab's counts imply. Each of the result's `cautions` is also a warning.

        Parameters
        ----------
        experiment : Experiment
            From `Experiment.benchmark`.
        counts : array_like, str or path
            A row for each sequence and a column for each outcome, or a table's path.
        readout : array_like, optional
            ``readout[level][outcome]``, which is then undone. By default outcome k is level k, and levels past
            the last outcome read like the last. The decay needs no correction, but the leakage does.

        Returns
        -------
        Benchmark

        Examples
        --------
        >>> transmon = ps.Atom.load("transmon")
        >>> experiment = ps.Experiment.benchmark(transmon, 2, lengths=[1, 10, 30], sequences=8)
        >>> counts = ps.measure(experiment, model="rwa", repetitions=10000)
        >>> ps.Benchmark.from_counts(experiment, counts).gate_error < 1e-3
        True
        """
        from pulses.measurement.benchmark_counts import benchmark_from_counts

        return benchmark_from_counts(experiment, counts, readout)

    @property
    def decay(self) -> float:
        """p, the factor by which each gate shrinks the survival's excess over 1 / n of what has not leaked."""
        return self._gate[0].value

    @property
    def gate_error(self) -> float:
        """1 - the average fidelity of a gate, leakage included: ((n - 1) (1 - p) + leakage) / n."""
        return self._error.value

    @property
    def standard_error(self) -> float:
        """That of `gate_error`, from the scatter of the sequences."""
        return self._standard_error(self._error)

    @property
    def uncertainty(self) -> float:
        """The half-width of the 95% confidence interval of `gate_error`, with any leakage that the lengths miss."""
        return self._half_width(self._error) + self._unseen_leakage / len(self.encoding)

    @property
    def infidelity(self) -> float:
        """The process infidelity of a gate, as `simulate` scores it."""
        return rb_fit.process_infidelity(len(self.encoding), *self._gate)

    @property
    def leakage(self) -> float:
        """The population that one gate takes out of the encoded levels."""
        return self._gate[1].value

    @property
    def leakage_uncertainty(self) -> float:
        """The half-width of the 95% confidence interval of `leakage`."""
        return self._half_width(self._gate[1]) + self._unseen_leakage

    @property
    def bounds(self) -> tuple[float, float] | None:
        """The least and most that an interleaved gate's error can be; None if there is no such gate.

        Its coherent errors may cancel those of the random gates, or add to them, and `uncertainty` cannot
        tell. So the errors with and without it are combined as amplitudes, at the ends of their intervals.
        """
        if self.reference is None:
            return None
        (least, most), (least_alone, most_alone) = self._amplitudes(), self.reference._amplitudes()
        apart = np.max([least - most_alone, least_alone - most, 0])
        return float(apart**2), float(np.minimum((most + most_alone) ** 2, 1))

    @property
    def missing(self) -> np.ndarray:
        """True for each sequence that was not finished."""
        return np.isnan(self.survival)

    @cached_property
    def fit(self) -> Decay | None:
        """The curves through this run's populations, `fit.survival(lengths)` and `fit.leaked(lengths)`."""
        fit = rb_fit.fit_decay(len(self.encoding), self.lengths, self.survival, self.leaked, self.tolerance)
        if fit and self.hides_leakage:  # all of the leakage is at most 1 - p
            return fit._replace(unseen_leakage=max(1 - fit.p.value - fit.leakage.value, 0.0))
        return fit

    def save(self, path: str | PathLike[str]) -> None:
        """Write one CSV row for each sequence, the reference's first. A missing one has the status "missing".

        Parameters
        ----------
        path : str or path

        Examples
        --------
        >>> result = ps.randomized_benchmarking(ps.Atom.ideal(2), lengths=[1, 2, 4], sequences=3)
        >>> result.save("benchmark.csv")
        """
        survival = np.array([run.survival for run in self._runs])
        run, length, sequence = np.indices(survival.shape)
        columns: list[tuple[str, Any]] = [
            ("interleaved", run),
            ("length", self.lengths[length]),
            ("sequence", sequence),
            ("survival", survival),
            ("leaked", np.array([run.leaked for run in self._runs])),
        ]
        save_points(path, columns, np.isnan(survival))

    @property
    def cautions(self) -> list[str]:
        """What a reader of the figures must know: missing sequences, and curves that cannot be trusted."""
        missing = np.array([run.missing for run in self._runs])
        cautions = [describe_gaps(missing, self.failures, "sequences")] if missing.any() else []
        for run in self._runs:
            fit = run.fit
            if fit is None:
                cautions.append("too few sequences were finished to fit a decay")
            elif fit.signal(self.lengths[1]) < _SPENT:
                length, outcome = self.lengths[0], "there is no figure"
                if run._shows_decay:
                    length, outcome = self.lengths[1], "the fit means little"
                cautions.append(
                    f"the survival has already decayed after {counted(int(length), 'gate')}, so {outcome}: "
                    "use shorter lengths, and check that the pulses make their gates"
                )
            elif self.reference is None and self._is_flat(fit.p):
                cautions.append(
                    "the survival shows no decay beyond its scatter, so the uncertainty is only an upper limit of "
                    "the error: use more sequences, or longer lengths"
                )
            elif fit.p_value < _UNLIKELY:
                cautions.append(
                    "the survival does not decay as one exponential, as with slow noise or strong leakage, so "
                    "the error for each gate depends on the lengths; its uncertainty is widened by the misfit"
                )
        is_widened = self._unseen_leakage / len(self.encoding) > self._half_width(self._error)
        if self.hides_leakage:
            cautions.append(
                f"the levels above {max(self.encoding)} read like it, so leakage is not seen and the error may be "
                "too low; its uncertainty is widened by the most that it could lack: read out one more level"
            )
        elif is_widened and self.model == MEASURED:
            cautions.append(
                "even the shortest sequences read as leaked, from errors of preparation and readout or from leakage "
                "that comes back quickly, so the uncertainty is widened by the most that the error could lack: give "
                "the readout, and lengths such as 1, 2, 4 and 8"
            )
        elif is_widened:
            advice = (
                "add lengths such as 1, 2, 4 and 8" if self.lengths[1] > 2 else "`simulate` gives one gate's"
            )
            cautions.append(
                "leaked population comes back too quickly for these lengths to tell the leakage, so the error may "
                f"be too low, and its uncertainty is widened by the most that it could lack: {advice}"
            )
        return list(dict.fromkeys(cautions))

    def __repr__(self) -> str:
        how = f"as {MEASURED}" if self.model == MEASURED else f"under {self.model}"
        return f"<Benchmark {how}: gate error {self.gate_error:.3g} +- {self.uncertainty:.2g}>"

    @property
    def _runs(self) -> list[Benchmark]:
        return [self] if self.reference is None else [self.reference, self]

    @property
    def _shows_decay(self) -> bool:
        """A survival that is 1 / n at every length is flat, and would be fitted as that of perfect gates."""
        return self.fit is not None and bool(self.fit.signal(self.lengths[0]) >= _SPENT)

    def _is_flat(self, p: Estimate) -> bool:
        """Whether the fit found no decay in sequences that scatter, as those of perfect gates do not."""
        return 1 - p.value < _FLAT * p.standard_error and p.standard_error > self.tolerance

    @cached_property
    def _gate(self) -> tuple[Estimate, Estimate]:
        """p and the leakage of the gate that the figures are for."""
        unknown = Estimate(np.nan, np.array([np.nan]))
        if self.fit is None or not all(run._shows_decay for run in self._runs):
            return unknown, unknown
        if self.reference is None:
            return self.fit.p, self.fit.leakage
        assert self.reference.fit is not None
        return rb_fit.remove_reference(self.fit, self.reference.fit)

    @property
    def _error(self) -> Estimate:
        return rb_fit.gate_error(len(self.encoding), *self._gate)

    @property
    def _unseen_leakage(self) -> float:
        """What the two runs lack enters with opposite signs, so the larger bounds it."""
        return max((run.fit.unseen_leakage for run in self._runs if run.fit), default=0.0)

    def _standard_error(self, estimate: Estimate) -> float:
        """The integration's own error counts too, which shows only for perfect gates."""
        return float(np.hypot(estimate.standard_error, self.tolerance / self.lengths[-1]))

    def _half_width(self, estimate: Estimate) -> float:
        finished = min((~run.missing).sum(axis=1).max() for run in self._runs)
        return rb_fit.confidence_factor(finished) * self._standard_error(estimate)

    def _amplitudes(self) -> np.ndarray:
        """The root of the error of this run's whole step, at both ends of its interval."""
        if self.fit is None or not self._shows_decay:
            return np.full(2, np.nan)
        n = len(self.encoding)
        error = rb_fit.gate_error(n, self.fit.p, self.fit.leakage)
        width = self._half_width(error)
        ends = error.value + np.array([-width, width + self.fit.unseen_leakage / n])
        return np.sqrt(np.maximum(ends, 0))

    def _tables(self) -> list[Table]:
        n, conditions = len(self.encoding), MEASURED
        if self.model != MEASURED:
            conditions = describe_conditions(self.model, self.engine, self.noise)
        gates = "Cliffords" if is_prime(n) else "Haar-random gates"
        title = (
            f"{'Randomized' if self.reference is None else 'Interleaved'} benchmarking of {n} levels on "
            f"{self.atom.name}: {self.survival.shape[1]} sequences at each of {len(self.lengths)} lengths, "
            f"up to {self.lengths[-1]} {gates} ({conditions})"
        )
        rows: list[tuple[str, ...]] = [
            ("gate error", f"{self.gate_error:.3e} +- {self.uncertainty:.1e}"),
            ("process infidelity", f"{self.infidelity:.3e}"),
            ("leakage", f"{self.leakage:.3e} +- {self.leakage_uncertainty:.1e}"),
            ("decay", f"{self.decay:.9f}"),
        ]
        if self.reference is not None and self.bounds is not None:
            rows += [
                (
                    "random gates' error",
                    f"{self.reference.gate_error:.3e} +- {self.reference.uncertainty:.1e}",
                ),
                ("gate error, if errors interfere", "from {:.1e} to {:.1e}".format(*self.bounds)),
            ]
        meaning = "The gate error is 1 - the average fidelity, and +- gives 95% confidence."
        return [Table(title, (), rows, (meaning, *self.cautions))]
