"""How finely to cut a schedule for errors that change during a shot."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pulses.devices.noise import Noise, Spectrum
from pulses.errors import InputError, warn
from pulses.schedule import Schedule
from pulses.schedule.errors import ControlErrors, mean_oscillation
from pulses.simulation.conditions import Conditions
from pulses.simulation.noise.filter_function import (
    ControlMatrix,
    Intervals,
    control_matrix,
    intervals_of,
    is_affordable,
    resolving_edges,
)
from pulses.simulation.noise.quadrature import largest_angle
from pulses.support import units

# The share of the first-order infidelity that the slices may miss. A spectrum is sampled, and there the share only
# has to keep below the standard error, which falls about as 1 / shots.
_ACCURACY = 1e-4
_ACCURACY_TIMES_SHOTS = 1.5
_LEAST_ACCURACY = 3e-3
_NEGLIGIBLE = 1e-12  # an infidelity
_MOST_JUDGED = 4000  # slices; a longer schedule is cut by the rule alone
_MOST_SLICES = 200_000
_EVEN_BANDS = 1024  # a quarter of 1 / duration wide, at a spectrum's low end
_BAND_RATIO = 1.02


class Sines(NamedTuple):
    """Noise as a sum of sines at random phases, each with its frequency and its mean square."""

    frequencies: np.ndarray
    variances: np.ndarray


class Slices(NamedTuple):
    """The slices' edges and, for each error that has a spectrum, the gate's response to it in each slice."""

    edges: np.ndarray
    responses: dict[str, np.ndarray]


def spectrum_as_sines(
    spectrum: Spectrum, duration: float, rng: np.random.Generator | None = None, slices: int = 1
) -> Sines:
    """A sine for each narrow band, with all the band's variance: at its median, or at a frequency drawn from it.

    A sequence of N `slices` can pick out a peak of 1 / N of its frequency, though none narrower than 1 / duration,
    as a train of echoes does. The bands are narrower than that, or the noise in the peak would not be Gaussian.
    """
    points = np.array(spectrum.frequencies)
    lowest, highest = points[0], points[-1]
    start = min(points[points > 0][0], 1e-3 * min(1 / duration, highest))
    bands = [
        np.linspace(lowest, highest, 65),
        lowest + np.arange(_EVEN_BANDS) / (4 * duration),
        np.geomspace(start, highest, min(math.ceil(math.log(highest / start, _BAND_RATIO)), 1500)),
    ]
    if 1 + 1 / slices < _BAND_RATIO:
        corner = slices / (2 * duration)  # where a band of 1 / N is half of 1 / duration wide
        bands.append(np.linspace(0, corner, slices))
        bands.append(corner * np.exp(np.arange(slices * math.log(max(highest / corner, 1))) / slices))
    if len(points) <= _EVEN_BANDS:
        bands.append(points)
    borders = np.unique(np.clip(np.concatenate(bands), lowest, highest))
    grid = np.union1d(borders, points)
    density = spectrum(grid)
    areas = np.diff(grid) * (density[1:] + density[:-1]) / 2
    firsts = np.searchsorted(grid, borders[:-1])
    variances, below = np.add.reduceat(areas, firsts), np.append(0, np.cumsum(areas))
    shares = 0.5 if rng is None else rng.random(len(variances))
    frequencies = np.clip(
        np.interp(below[firsts] + shares * variances, below, grid), borders[:-1], borders[1:]
    )
    return Sines(frequencies[variances > 0], variances[variances > 0])


def drift_as_sines(noise: Noise, source: str, duration: float) -> Sines:
    """An error's spectra and hums together."""
    parts = [spectrum_as_sines(spectrum, duration) for spectrum in noise.spectra(source)]
    parts += [Sines(np.array([hum.frequency]), np.array([hum.variance])) for hum in noise.hums(source)]
    return Sines(*np.hstack([np.zeros((2, 0)), *parts]))


def choose_slices(
    schedule: Schedule,
    noise: Noise,
    known: ControlErrors,
    conditions: Conditions,
    inputs: np.ndarray,
    shots: int,
) -> Slices:
    """Slices so fine that holding each error at its mean leaves the first-order infidelity as it is.

    A slice in which the response turns by the angle a, and the noise by b, misses about a min(a, b) / 12 of it.
    That rule gives the slices' proportions. The filter function then judges them, and they are refined until they pass.
    """
    duration = schedule.duration - schedule.begin
    drifts = {source: drift_as_sines(noise, source, duration) for source in noise.sources}
    drifts = {source: sines for source, sines in drifts.items() if len(sines.frequencies)}
    accuracy = _ACCURACY
    if any(map(noise.spectra, drifts)):
        accuracy = float(np.clip(_ACCURACY_TIMES_SHOTS / shots, _ACCURACY, _LEAST_ACCURACY))
    highest = max(sines.frequencies.max() for sines in drifts.values())
    intervals = intervals_of(schedule, conditions, highest)
    widths = np.diff(intervals.borders)
    acting = [source for source in ControlErrors._fields if source in noise.sources or getattr(known, source)]
    rates = {source: _rate(schedule, conditions, source, intervals) for source in acting}
    angles = intervals.angles + (intervals.angles > 0) * _noise_angles(noise, known, drifts, rates, widths)
    missed = angles * np.minimum(angles, math.tau * highest * widths) / 12  # by one slice for each interval
    fewest = _slices_for_wobble(drifts, rates, angles, widths, accuracy)

    def counts(share: float) -> np.ndarray:
        return np.maximum(np.ceil(np.maximum(np.sqrt(missed / share), fewest)), 1)

    if counts(accuracy).sum() > _MOST_SLICES:
        raise InputError(
            f"noise up to {units.show(highest, 'Hz')} would cut this sequence into {counts(accuracy).sum():.2g} "
            "slices of time: check the noise's units, end its spectrum lower, or use model 'rwa' or fewer steps"
        )
    fine = resolving_edges(intervals)
    if max(len(fine), counts(accuracy).sum()) > _MOST_JUDGED or not is_affordable(schedule, fine):
        return Slices(intervals.edges(counts(accuracy)), {})
    responses = {source: control_matrix(schedule, conditions, source, fine, inputs) for source in drifts}
    exact = {
        source: responses[source].filter_function(sines.frequencies) @ sines.variances
        for source, sines in drifts.items()
    }
    share = 8 * accuracy
    while True:
        edges = intervals.edges(counts(share))
        error = max(_slicing_error(responses[s], drifts[s], exact[s], edges) for s in drifts)
        share /= 2
        if error <= accuracy or counts(share).sum() > _MOST_JUDGED or not missed.any():
            break
    if error > 3 * _LEAST_ACCURACY:
        warn(
            f"noise up to {units.show(highest, 'Hz')} is too fast for {len(edges) - 1} slices of time, which miss "
            f"{error:.0%} of its effect: filter_function gives that effect to first order"
        )
    return Slices(edges, {s: responses[s].by_slice(edges) for s in drifts if noise.spectra(s)})


def _rate(schedule: Schedule, conditions: Conditions, source: str, intervals: Intervals) -> float:
    """How fast one unit of an error turns a state during the pulses, in rad/s."""
    if source in ("amplitude", "timing"):
        return float((intervals.angles / np.diff(intervals.borders)).max())
    rate = largest_angle(schedule, source, conditions.drive_model) / (schedule.duration - schedule.begin)
    # At one instant a detuning acts in the oscillator's frame alone, and no faster than on a ladder of all the levels.
    return min(rate / 2, math.tau * (schedule.device.n - 1)) if source == "detuning" else rate


def _noise_angles(
    noise: Noise, known: ControlErrors, drifts: dict[str, Sines], rates: dict[str, float], widths: np.ndarray
) -> np.ndarray:
    """How far the errors themselves turn a state in each interval. Only what is slower than the interval counts."""
    angles = np.zeros(len(widths))
    for source, rate in rates.items():
        steady = abs(getattr(known, source)) + abs(noise.mean.get(source, 0.0))
        variance = np.full(len(widths), noise.sigma(source) ** 2 + steady**2)
        if source in drifts:
            frequencies, variances = drifts[source]
            order = np.argsort(frequencies)
            variance += np.append(0, np.cumsum(variances[order]))[
                np.searchsorted(frequencies[order], 1 / widths)
            ]
        angles += rate * widths * np.sqrt(variance)
    return angles


def _slices_for_wobble(
    drifts: dict[str, Sines], rates: dict[str, float], angles: np.ndarray, widths: np.ndarray, accuracy: float
) -> np.ndarray:
    """The fewest slices in each interval that keep the variance of a phase which wobbles faster than the pulses.

    Such a wobble weakens a pulse by half its variance. The first-order infidelity does not show that.
    """
    driven = angles > 0
    if not driven.any():
        return np.zeros(len(widths))
    slowest = (angles / widths)[driven].min()

    def lost_variance(width: float) -> float:
        total = 0.0
        for source, (frequencies, variances) in drifts.items():
            omega = math.tau * frequencies
            in_phase = rates[source] ** 2 * variances / (omega**2 + slowest**2)
            total += in_phase @ np.minimum((omega * width) ** 2 / 6, 1)
        return total

    width = widths[driven].max()
    while lost_variance(width) > accuracy:
        width /= 1.3
    return driven * widths / width


def _slicing_error(response: ControlMatrix, sines: Sines, exact: float, edges: np.ndarray) -> float:
    """The share of the `exact` first-order infidelity by which these slices are off."""
    transform = mean_oscillation(sines.frequencies, edges) @ response.by_slice(edges)
    sliced = (np.abs(transform) ** 2).sum(axis=1) @ sines.variances
    return max(abs(sliced - exact) - _NEGLIGIBLE, 0) / max(exact, _NEGLIGIBLE)
