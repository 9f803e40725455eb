"""What a fit to counts found."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pulses.devices.atom import Atom
from pulses.devices.noise import Noise
from pulses.measurement.experiment import Experiment
from pulses.support import units
from pulses.support.tables import Table, Tabular, counted


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Tabular):
    """What `fit` returns. `print` shows the values with their standard errors, and the cautions.

    Attributes
    ----------
    atom : Atom
        The fitted atom. Its `source` says how it was found.
    values, errors : dict
        Each free parameter and its standard error, by names such as "frequency 0-1", in SI units.
    covariance : ndarray
        In the order of `values`.
    readout : ndarray
        ``readout[level][outcome]``.
    noise : Noise or bool
        With its fitted numbers.
    counts, predicted : arrays of shape (sequences, outcomes)
        What was measured, and the fitted probability of each outcome.
    deviance : float
        For each degree of freedom. It is about 1 if the model explains the counts.
    cautions : tuple of str
        Reasons to doubt the values, each with what to measure next.
    experiment, model
        What was fitted, and how.

    Examples
    --------
    >>> flip = ps.compile(ps.gates.shift(2))
    >>> compared = ps.fit(ps.Experiment([flip, flip * 2]), [[0, 100], [100, 0]], free=[])
    >>> compared.predicted.round(3)
    array([[0., 1.],
           [1., 0.]])
    """

    experiment: Experiment
    counts: np.ndarray
    predicted: np.ndarray
    atom: Atom
    readout: np.ndarray
    noise: Noise | bool
    model: str
    values: dict[str, float]
    errors: dict[str, float]
    covariance: np.ndarray
    deviance: float
    cautions: tuple[str, ...]
    _units: tuple[str, ...]

    @property
    def residuals(self) -> np.ndarray:
        """How far each count lies above its prediction, in standard errors: the signed root of its deviance."""
        from scipy.special import rel_entr

        totals = self.counts.sum(axis=1, keepdims=True)
        expected = totals * self.predicted
        deviance = 2 * (rel_entr(self.counts, expected) + rel_entr(totals - self.counts, totals - expected))
        return np.sign(self.counts - expected) * np.sqrt(np.maximum(deviance, 0))

    def __repr__(self) -> str:
        return (
            f"<Fit of {counted(len(self.values), 'parameter')} of {self.atom.name}: deviance {self.deviance:.3g}, "
            f"{counted(len(self.cautions), 'caution')}>"
        )

    def _tables(self) -> list[Table]:
        rows: list[tuple[str, ...]] = [
            (name, *_shown(value, self.errors[name], unit))
            for (name, value), unit in zip(self.values.items(), self._units, strict=True)
        ]
        title = f"Fit of {self.atom.name} to {counted(len(self.counts), 'sequence')} (model {self.model})"
        notes = [f"Deviance: {self.deviance:.3g} for each degree of freedom."]
        notes += [f"Caution: {caution}." for caution in self.cautions]
        return [Table(title, ("parameter", "value", "standard error"), rows, tuple(notes))]


def _shown(value: float, error: float, unit: str) -> tuple[str, str]:
    """A value to the second digit of its error, and that error."""
    if math.isinf(value):
        return "infinite", ""
    digits = max(2 + math.floor(math.log10(abs(value))) - math.floor(math.log10(error)), 2) if value else 1
    if unit:
        return units.show(value, unit, min(digits, 17)), units.show(float(f"{error:.2g}"), unit)
    return f"{value:.{digits}g}", f"{error:.2g}"
