"""Least squares for the samples of free waveforms, under their effective Hamiltonian.

The unknowns x are free, and the samples x sin(r) / r, where r is the load of x, keep to the budget. So do the
straight lines between them, since the load is convex. Each step in time is the two exponentials of the
commutator-free Magnus method of order four (Blanes and Moan, Appl. Numer. Math. 56, 1519, 2006).
"""

from __future__ import annotations

import math

import numpy as np

from pulses.control.carriers import Carrier
from pulses.control.effective_hamiltonian import EffectiveHamiltonian
from pulses.control.ensemble import Ensemble
from pulses.control.geodesic import Geodesic
from pulses.control.propagator import Propagator, dagger
from pulses.devices.budget import load
from pulses.devices.device import SHIFTING, joint_frame, shift_lines
from pulses.errors import InputError
from pulses.schedule.errors import ControlErrors
from pulses.sequences.sequence import Sequence
from pulses.support import units

_NODES = 0.5 + np.array([-1, 1]) / math.sqrt(12)  # Gauss's, within a step
_MIXING = 0.25 + np.array([[1, -1], [-1, 1]]) / math.sqrt(12)  # of the two nodes, for each exponential
_TURN = 2.5  # the radians that the fastest term may turn by in a step
_AREA = 1.5  # and that the strongest may gather
_MOST_STEPS = 64  # between two samples
_NUDGE = 1e-5  # of an unknown, for the controls' central differences


class WaveformFit:
    """The samples between `count` intervals, for the target of `aim` after its frame, in each copy of `ensemble`.

    The first and the last sample are 0. `ceiling` is the highest load, and may be changed.
    """

    def __init__(
        self,
        aim: Sequence,
        carriers: list[Carrier],
        hamiltonian: EffectiveHamiltonian,
        sample_time: float,
        count: int,
        ensemble: Ensemble,
    ) -> None:
        assert aim.goal is not None
        self.aim, self.count, self.ceiling = aim, count, 1.0
        self._hamiltonian, self._geodesic = hamiltonian, Geodesic(aim.goal)
        self._weights = np.sqrt(ensemble.weights)[:, None]
        self._budgets = [
            (c.line.budget, [o == c or (o.line is c.line and c.line.budget != "tone") for o in carriers])
            for c in carriers
        ]
        rate = max((hamiltonian.fastest + np.ptp(hamiltonian.static)) / _TURN, hamiltonian.strongest / _AREA)
        steps = math.ceil(rate * sample_time)
        if steps > _MOST_STEPS:
            raise InputError(
                f"samples {units.show(sample_time, 's')} apart are too coarse for {aim.atom.name!r}, whose levels turn "
                f"many times between them: take a sample_time near {units.show(_AREA / hamiltonian.strongest, 's', 3)}"
            )
        self._fractions = ((np.arange(steps)[:, None] + _NODES) / steps).ravel()
        times = (np.arange(count)[:, None] + self._fractions).reshape(-1, 1) * sample_time
        self._set_errors(ensemble, times, sample_time / steps, count * sample_time)
        self._last: tuple[np.ndarray, Propagator] | None = None

    def _set_errors(self, ensemble: Ensemble, times: np.ndarray, step: float, duration: float) -> None:
        """All that does not depend on the samples. The leading axes count the nodes, and then the copies."""
        hamiltonian, every = self._hamiltonian, times.T.repeat(len(ensemble), axis=0)
        errors = gathered = ControlErrors(*np.zeros((len(ControlErrors._fields), *every.T.shape)))
        if ensemble.offsets:
            errors = ControlErrors(*ensemble.errors_at(every).swapaxes(1, 2))
            gathered = ControlErrors(*ensemble.gathered(every).swapaxes(1, 2))
        stretch = 1 + errors.timing[0, :, None]
        self._gains = (1 + errors.amplitude[..., None]) * np.exp(
            2j * np.pi * gathered.detuning[..., None] * stretch
        )
        self._waves = step * stretch * np.exp(1j * times[..., None] * stretch * hamiltonian.frequencies)
        shifts = hamiltonian.rotation + hamiltonian.static
        for source in SHIFTING:
            sensitivities = joint_frame(
                [np.array(line.shifts) for line in shift_lines(self.aim.atom, source)]
            )
            shifts = shifts + 2 * np.pi * getattr(errors, source)[..., None] * sensitivities
        self._drift = _mixed(step * stretch * shifts)[..., None] * np.eye(self.aim.atom.n)
        self._closing = np.exp(1j * (self.aim.frame + hamiltonian.rotation * duration * stretch))[..., None]

    @property
    def entries(self) -> int:
        """Of the largest array in a Jacobian."""
        return self._waves.size * self.aim.atom.n**2

    @property
    def work(self) -> tuple[float, float]:
        """Of a residual, and of a Jacobian with its step. The constants are seconds, fitted on one core."""
        n, (nodes, copies, operators) = self.aim.atom.n, self._waves.shape
        shape = sorted((2 * len(self._budgets) * self.count, 2 * copies * self._geodesic.outputs.size))
        residual = 3e-4 + nodes * (2e-6 + copies * 2.5e-7 * n**2)
        jacobian = 1e-3 + nodes * copies * (operators + 2) * (1e-6 + 8e-8 * n**2)
        return residual, jacobian + 2e-11 * shape[0] ** 2 * shape[1]

    def samples(self, x: np.ndarray) -> np.ndarray:
        """(count + 1, carriers), as shares of full scale."""
        return self._bounded(self._unknowns(x))

    def unknowns_for(self, samples: np.ndarray) -> np.ndarray:
        """The x of any number of samples, stretched to `count` intervals and kept a little under the ceiling."""
        old, new = np.linspace(0, 1, len(samples)), np.linspace(0, 1, self.count + 1)[1:-1]
        inner = np.column_stack([np.interp(new, old, own) for own in samples.T]) / self.ceiling + 0j
        loads = np.maximum(self._loads(inner), 1e-12)
        return (inner * np.arcsin(np.minimum(loads, 1 - 1e-6)) / loads).view(float).ravel()

    def correct(self, x: np.ndarray, true_gate: np.ndarray) -> None:
        """From now on, multiply every gate by what takes the first copy's gate at x to `true_gate`."""
        assert self.aim.goal is not None
        self._geodesic.outputs = self._gates(x)[0] @ dagger(true_gate) @ self.aim.goal.outputs

    def residual(self, x: np.ndarray) -> np.ndarray:
        """Its sum of squares is about the mean infidelity."""
        return (self._weights * self._geodesic.residuals(self._gates(x))).ravel()

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        """Each interval's controls depend on the samples at its two ends, and its responses add up to theirs."""
        unknowns, (nodes, copies, operators) = self._unknowns(x), self._waves.shape
        nudges = _NUDGE * np.eye(2 * unknowns.shape[1]).view(complex)[:, None]
        here, above, below = (self._bounded(unknowns + sign * nudges) for sign in (0, 1, -1))
        by_start = self._controls(above, here) - self._controls(below, here)
        by_end = self._controls(here, above) - self._controls(here, below)
        slopes = np.concatenate([by_start, by_end]).reshape(
            2 * len(nudges), self.count, -1, copies, operators
        )
        slopes = slopes.transpose(1, 3, 0, 2, 4).reshape(self.count, copies, 2 * len(nudges), -1) / (
            2 * _NUDGE
        )
        responses = self._propagator(x).responses(*np.divmod(np.arange(nodes * operators), operators))
        n = self.aim.atom.n
        ends = slopes @ responses.reshape(self.count, -1, copies, n * n).swapaxes(1, 2)
        halves = (
            (ends[1:, :, : len(nudges)] + ends[:-1, :, len(nudges) :])
            .swapaxes(1, 2)
            .reshape(-1, copies, n, n)
        )
        return (self._weights * self._geodesic.slopes(halves + dagger(halves))).reshape(len(x), -1).T

    def _unknowns(self, x: np.ndarray) -> np.ndarray:
        return np.pad(x.view(complex).reshape(self.count - 1, -1), ((1, 1), (0, 0)))

    def _loads(self, samples: np.ndarray) -> np.ndarray:
        """For each carrier, the load of those that share its budget."""
        return np.stack([load(budget, np.abs(samples[..., own])) for budget, own in self._budgets], axis=-1)

    def _bounded(self, unknowns: np.ndarray) -> np.ndarray:
        return self.ceiling * unknowns * np.sinc(self._loads(unknowns) / np.pi)

    def _controls(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """(..., slices, copies, operators), for intervals from each sample of `starts` to the next of `ends`."""
        u = self._fractions[:, None]
        envelopes = starts[..., :-1, None, :] * (1 - u) + ends[..., 1:, None, :] * u
        envelopes = envelopes.reshape(*starts.shape[:-2], -1, 1, starts.shape[-1])
        return _mixed(self._waves * self._hamiltonian.controls(self._gains * envelopes))

    def _propagator(self, x: np.ndarray) -> Propagator:
        """The last one is kept, since a Jacobian follows the residual at the same x."""
        samples = self.samples(x)
        if self._last is None or not np.array_equal(self._last[0], samples):
            self._last = (
                samples,
                Propagator(self._hamiltonian.operators, self._controls(samples, samples), self._drift),
            )
        return self._last[1]

    def _gates(self, x: np.ndarray) -> np.ndarray:
        return self._closing * self._propagator(x).total


def _mixed(values: np.ndarray) -> np.ndarray:
    """From values at the nodes, along the third axis from the end, to those of the exponentials."""
    return (_MIXING @ values.reshape(-1, 2, values.shape[-2] * values.shape[-1])).reshape(values.shape)
