"""The errors of each shot: at the nodes of a quadrature, or drawn at random."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pulses.devices.noise import Hum, Noise
from pulses.schedule.errors import ControlErrors, mean_oscillation, running_integral
from pulses.simulation.noise.slices import Sines, Slices, spectrum_as_sines

GROUPS = 8  # independent samples, whose scatter gives the standard error
_DIRECTIONS = 8  # of each spectrum's traces, that are spread evenly
_WIDENING = 1.4
_BLOCK = 1024  # shots whose sines are summed at once
_ENTRIES = 2**19  # sines times slices that are held at once


class Variable(NamedTuple):
    """One random number of a shot: a standard normal one for an error's constant part, or a `hum`'s phase."""

    source: str
    hum: Hum | None


def variables_of(noise: Noise) -> list[Variable]:
    """Those of everything but the spectra."""
    constant = [Variable(source, None) for source in noise.sources if noise.sigma(source)]
    hums = [Variable(source, hum) for source in noise.sources for hum in noise.hums(source)]
    return constant + [variable for variable in hums if variable.hum and variable.hum.phase is None]


@dataclass(frozen=True, eq=False)
class Nodes:
    """Shots of noise with no spectrum. `values` has a row for each of `variables_of`, and a column for each shot."""

    noise: Noise
    values: np.ndarray
    weights: np.ndarray

    def trace(self, source: str, edges: np.ndarray) -> np.ndarray:
        """An error's mean in each slice, as (shots, slices). It, and `edges`, may have one row for all shots."""
        trace = np.full((1, edges.shape[1] - 1), self.noise.mean.get(source, 0.0))
        for variable, values in zip(variables_of(self.noise), self.values, strict=True):
            if variable.source == source and variable.hum:
                trace = trace + _hum_trace(variable.hum, values, edges)
            elif variable.source == source:
                trace = trace + self.noise.sigma(source) * values[:, None]
        for hum in self.noise.hums(source):
            if hum.phase is not None:
                trace = trace + _hum_trace(hum, np.array([hum.phase]), edges)
        return trace


@dataclass(frozen=True, eq=False)
class Sample:
    """`count` random shots in independent groups, each of which is a scrambled Sobol sequence.

    A spectrum's trace is a sum of many sines with Gaussian amplitudes. Those combinations of the amplitudes that the
    gate responds to most take Sobol numbers, and the rest plain random ones. That changes no distribution, and
    gives a far smaller error than independent shots do. A poor guess at the response only makes the error larger.
    """

    noise: Noise
    slices: Slices
    count: int
    seed: int

    @cached_property
    def groups(self) -> list[slice]:
        """The shots of each group."""
        borders = np.linspace(0, self.count, min(GROUPS, self.count) + 1).astype(int).tolist()
        return list(map(slice, borders[:-1], borders[1:]))

    @cached_property
    def weights(self) -> np.ndarray:
        """They undo the widening. Each group has the same total."""
        weights = np.exp(-(self._normal[0] ** 2) * (1 - self._widening**-2) / 2)
        for group in self.groups:
            weights[group] /= len(self.groups) * weights[group].sum()
        return weights

    def trace(self, source: str, edges: np.ndarray) -> np.ndarray:
        """As for `Nodes`. Other edges cut the same traces."""
        values = [
            math.tau * self._uniform[k] if variable.hum else self._normal[k]
            for k, variable in enumerate(variables_of(self.noise))
        ]
        trace = Nodes(self.noise, np.reshape(values, (-1, self.count)), self.weights).trace(source, edges)
        if source not in self._sources:
            return trace
        trace = trace + np.zeros((self.count, 1))
        for shots, sines, amplitudes in self._amplitudes(self._sources.index(source)):
            if len(edges) == 1:
                trace[shots] += _sum_of_sines(amplitudes, sines, edges[0])
            else:
                for shot, own in enumerate(amplitudes, shots.start):
                    trace[shot] += _sum_of_sines(own, sines, edges[shot])
        return trace

    @cached_property
    def _sources(self) -> list[str]:
        return [source for source in self.noise.sources if self.noise.spectra(source)]

    @cached_property
    def _uniform(self) -> np.ndarray:
        """Shape (variables, shots): `variables_of` first, and then the spectra's directions in turn."""
        from scipy.stats import qmc

        dimensions, parts = _DIRECTIONS * len(self._sources) + len(variables_of(self.noise)), []
        for number, group in enumerate(self.groups):
            size = group.stop - group.start
            sobol = qmc.Sobol(dimensions, bits=52, seed=np.random.default_rng([self.seed, number]))
            parts.append(sobol.random_base2((size - 1).bit_length())[:size])
        return np.vstack(parts).T

    @cached_property
    def _widening(self) -> float:
        """A small infidelity is a square, and its scatter comes from the tails. So where one error's spectra
        are all the noise, their first direction is drawn wider than it is. The weights of a small group could not
        make up for that."""
        alone = len(self._sources) == 1 and not variables_of(self.noise)
        return _WIDENING if alone and self.count >= 32 * GROUPS else 1.0

    @cached_property
    def _normal(self) -> np.ndarray:
        from scipy.special import ndtri

        normal = ndtri(self._uniform)
        normal[0] *= self._widening
        return normal

    def _amplitudes(self, index: int) -> Iterator[tuple[slice, Sines, np.ndarray]]:
        """Some shots, the sines of one error's spectra, and each shot's standard normal amplitudes of `_waves`."""
        source, edges = self._sources[index], self.slices.edges
        normal = self._normal[len(variables_of(self.noise)) + index :: len(self._sources)]
        for number, group in enumerate(self.groups):
            rng = np.random.default_rng([self.seed, number, 1 + index])
            parts = [
                spectrum_as_sines(each, edges[-1] - edges[0], rng, len(edges))
                for each in self.noise.spectra(source)
            ]
            sines = Sines(*np.hstack(parts))
            directions = self._directions(source, sines)
            for first in range(group.start, group.stop, _BLOCK):
                shots = slice(first, min(first + _BLOCK, group.stop))
                amplitudes = rng.standard_normal((shots.stop - first, len(directions)))
                even = normal[: directions.shape[1], shots].T
                yield shots, sines, amplitudes + (even - amplitudes @ directions) @ directions.T

    def _directions(self, source: str, sines: Sines) -> np.ndarray:
        """Orthonormal columns of amplitudes, the most harmful first. With no response, the one that sets the mean."""
        edges = self.slices.edges
        if source not in self.slices.responses:
            effects = _waves(sines, edges[[0, -1]])
        else:
            vectors, sizes, _ = np.linalg.svd(self.slices.responses[source], full_matrices=False)
            effects = _waves(sines, edges) @ (vectors * sizes)[:, : 4 * _DIRECTIONS]
        return np.linalg.svd(effects, full_matrices=False)[0][:, :_DIRECTIONS]


def draw_traces(draws: Nodes | Sample, edges: np.ndarray, timing: float) -> ControlErrors:
    """The noise's mean in each slice, as (shots, slices), if a known `timing` error adds to its own.

    A timing error moves the slices, but hums and spectra keep their own time.
    """
    own = draws.trace("timing", edges[None])
    moved = edges + running_integral(edges, own + timing)
    traces = (own if source == "timing" else draws.trace(source, moved) for source in ControlErrors._fields)
    return ControlErrors(*(np.broadcast_to(trace, (len(draws.weights), len(edges) - 1)) for trace in traces))


def _sum_of_sines(amplitudes: np.ndarray, sines: Sines, edges: np.ndarray) -> np.ndarray:
    size = max(_ENTRIES // len(sines.frequencies), 1)
    blocks = (edges[first : first + size + 1] for first in range(0, len(edges) - 1, size))
    return np.concatenate([amplitudes @ _waves(sines, block) for block in blocks], axis=-1)


def _waves(sines: Sines, edges: np.ndarray) -> np.ndarray:
    """The cosine of each frequency and then the sine, times its rms, as means in each slice."""
    # Random shots need no more than seven digits, and these sines are then several times as fast.
    means = mean_oscillation(sines.frequencies, edges, np.float32)
    return np.tile(np.sqrt(sines.variances), 2)[:, None] * np.vstack([means.real, means.imag])


def _hum_trace(hum: Hum, phases: np.ndarray, edges: np.ndarray) -> np.ndarray:
    means = mean_oscillation(np.array([hum.frequency]), edges)[:, 0]
    return hum.amplitude * (np.exp(1j * phases)[:, None] * means).imag
