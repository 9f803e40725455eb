"""A gate's first-order response to an error at each time, and its filter function.

The response is taken from the engine itself, by running the schedule with a small constant error. So it holds for
every model, envelope and device, and no Hamiltonian is written a second time.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from pulses.devices.noise import check_sensitive
from pulses.errors import InputError
from pulses.schedule import Schedule
from pulses.schedule.drive import Drive, drive_of
from pulses.schedule.errors import ControlErrors, check_oscillator_frame, with_errors
from pulses.schedule.segments import all_segments, breakpoints
from pulses.schedule.waveform import SQUARE
from pulses.sequences.sequence import Sequence, checked_sequence
from pulses.simulation.conditions import Conditions, chosen_model
from pulses.simulation.evolution import Evolution
from pulses.simulation.noise.quadrature import largest_angle
from pulses.simulation.run_time import check_schedule
from pulses.simulation.scores import scored_inputs
from pulses.support import checks, units

FILTERED = ("amplitude", "detuning", "field", "offset")
_PER_RADIAN = 2  # slices, in each of which the response is a parabola
_NODES = np.array([-1, -(5**-0.5), 5**-0.5, 1])  # Gauss-Lobatto, in a slice from -1 to 1
_PROBE = 3e-3  # radians: the most that the small error turns anything
_TOLERANCE = 1e-10
_ENTRIES = 2_000_000  # slices times the entries of a propagator
_BLOCK = 500_000  # frequencies times slices that are transformed at once


def filter_function(
    sequence: Sequence, frequencies: ArrayLike, source: str = "field", *, model: str | None = None
) -> np.ndarray:
    """How much infidelity noise at each frequency adds to a sequence, to first order in the noise's density.

    A `Spectrum` S adds the integral of S(f) F(f) df, a `Hum` at a random phase adds F(f) amplitude^2 / 2, and an
    error that is constant in a shot adds F(0) sigma^2. The infidelity is against the sequence's own gate without
    noise, on its encoded levels, or against the state that it prepares.

    Parameters
    ----------
    sequence : Sequence
    frequencies : list of float
        In Hz.
    source : {"field", "detuning", "offset", "amplitude"}
        The error, as in `Noise`.
    model : {"rwa", "crosstalk", "lab", "played"}, optional
        As for `simulate`.

    Returns
    -------
    ndarray
        F at each frequency, in the inverse square of the error's unit: 1/T^2, 1/Hz^2 or 1.

    Examples
    --------
    >>> flip = ps.compile(ps.gates.shift(2))
    >>> (ps.filter_function(flip, [0], "amplitude") / (np.pi / 2) ** 2).round(4)
    array([1.])
    """
    conditions = Conditions(chosen_model(checked_sequence(sequence), model), "native", False, _TOLERANCE)
    if sequence.atom.modes:
        raise InputError(
            "a filter function needs a gate that is unitary on the atoms, and a trap's modes are traced out: simulate "
            "with the Noise, or use an ion at rest"
        )
    checks.choice(source, "error for a filter function", FILTERED)
    if source == "field":
        check_sensitive(sequence.atom)
    wanted = checks.array(frequencies, "the frequencies", 1, real=True)
    if not len(wanted) or wanted.min() < 0:
        raise InputError("a filter function is one-sided, and needs one or more frequencies of zero or above")
    schedule = conditions.schedule_of(sequence)
    if source == "offset":
        check_oscillator_frame(schedule)
    if not schedule.duration:
        return np.zeros(len(wanted))
    edges = resolving_edges(intervals_of(schedule, conditions, wanted.max()))
    if not is_affordable(schedule, edges):
        raise InputError(
            f"a filter function up to {units.show(wanted.max(), 'Hz')} needs {len(edges) - 1} slices of time on "
            f"{sequence.atom.n} levels, which is too many: ask for lower frequencies, or use model 'rwa' or fewer steps"
        )
    return control_matrix(schedule, conditions, source, edges, scored_inputs(sequence)).filter_function(
        wanted
    )


class Intervals(NamedTuple):
    """The stretches between a schedule's breakpoints, and how far the response turns in each, in radians."""

    borders: np.ndarray
    angles: np.ndarray  # 0 in a wait

    def edges(self, counts: np.ndarray) -> np.ndarray:
        """Those of `counts` equal slices in each interval, rounded up, and at least one."""
        starts = [
            np.linspace(left, right, max(math.ceil(count), 1), endpoint=False)
            for left, right, count in zip(self.borders[:-1], self.borders[1:], counts, strict=True)
        ]
        return np.concatenate([*starts, self.borders[-1:]])


def intervals_of(schedule: Schedule, conditions: Conditions, highest: float) -> Intervals:
    """A single schedule's intervals. A beat counts only if noise up to the frequency `highest` can reach it."""
    borders = np.array(breakpoints(schedule).times)
    if np.abs(borders).min() > 1e-12 * borders[-1]:  # an oscillator's phase counts from t = 0
        borders = np.union1d(borders, [0.0])
    middles, rates = (borders[1:] + borders[:-1]) / 2, np.zeros(len(borders) - 1)
    for segment in all_segments(schedule):
        if segment.is_driven:
            inside = slice(*np.searchsorted(middles, [segment.start, segment.start + segment.duration]))
            angle = _response_angle(drive_of(segment, conditions.drive_model), highest, schedule.played)
            rates[inside] = np.maximum(rates[inside], angle / segment.duration)
    return Intervals(borders, rates * np.diff(borders))


def resolving_edges(intervals: Intervals) -> np.ndarray:
    """The edges of slices that are fine enough for `control_matrix`."""
    return intervals.edges(np.minimum(_PER_RADIAN * intervals.angles, _ENTRIES))


def is_affordable(schedule: Schedule, edges: np.ndarray) -> bool:
    """Whether the response on these slices fits in memory. That of ions with their modes is not worked out."""
    return not schedule.device.modes and len(edges) * schedule.device.n**2 <= _ENTRIES


@dataclass(frozen=True, eq=False)
class ControlMatrix:
    """An error x(t) adds the infidelity |integral of x(t) dC(t)|^2, where C(t) is a vector.

    `series` holds C in each slice, as the coefficients of a cubic Legendre series: shape (4, slices, components).
    """

    edges: np.ndarray
    series: np.ndarray

    def by_slice(self, edges: np.ndarray) -> np.ndarray:
        """The response to one unit of the error in each of these other slices: shape (slices, components)."""
        own = np.clip(np.searchsorted(self.edges, edges) - 1, 0, len(self.edges) - 2)
        places = 2 * (edges - self.edges[own]) / np.diff(self.edges)[own] - 1
        values = np.einsum("tl,ltc->tc", legendre.legvander(places, 3), self.series[:, own])
        return np.diff(values, axis=0)

    def filter_function(self, frequencies: np.ndarray) -> np.ndarray:
        """|integral of exp(2 pi i f t) dC(t)|^2. It is exact for the cubics, however high the frequency."""
        from scipy.special import spherical_jn

        middles = (self.edges[1:] + self.edges[:-1]) / 2
        slopes, values = legendre.legder(self.series), []
        for block in np.array_split(frequencies, 1 + len(frequencies) * len(middles) // _BLOCK):
            turns = np.exp(1j * math.tau * np.outer(block, middles))
            halves = math.pi * np.outer(block, np.diff(self.edges))
            transform = sum(
                2 * 1j**order * (turns * spherical_jn(order, halves)) @ slope
                for order, slope in enumerate(slopes)
            )
            values.append((np.abs(transform) ** 2).sum(axis=1))
        return np.concatenate(values)


def control_matrix(
    schedule: Schedule, conditions: Conditions, source: str, edges: np.ndarray, inputs: np.ndarray
) -> ControlMatrix:
    """The response of the kets `inputs`, which are orthonormal columns, under the model of `conditions`.

    For timing it leaves out that a slow moment delays all later pulses, and so is only a guide.
    """
    conditions = replace(conditions, engine="native", decay=False, tolerance=_TOLERANCE)
    check_schedule(schedule, conditions)
    times = np.append(edges[:-1, None] + np.outer(np.diff(edges), _NODES[:-1] + 1) / 2, edges[-1])
    step = _PROBE / (largest_angle(schedule, source, conditions.drive_model) or 1.0)
    offsets = ControlErrors(*np.zeros((len(ControlErrors._fields), 3)))._replace(
        **{source: np.array([0, step, -step])}
    )
    change = _derivative(with_errors(schedule, offsets), conditions, times, inputs) / step
    if source == "detuning":
        # An oscillator that was off until the time t keeps the phase 2 pi t from then on.
        step = _PROBE / (largest_angle(schedule, source, conditions.drive_model) / schedule.duration or 1.0)
        phases = math.tau * np.array([0, step, -step])
        turned = tuple(w._replace(phase=w.phase + phases) if w.transition else w for w in schedule.waveforms)
        by_phase = _derivative(replace(schedule, waveforms=turned, batch=3), conditions, times, inputs) / step
        change += np.multiply.outer(times.clip(min=0), by_phase[-1]) - times[:, None, None] * by_phase
    count = inputs.shape[1]
    global_phase = np.einsum("ak,tak->t", inputs.conj(), change) / count
    vectors = (change - global_phase[:, None, None] * inputs).reshape(len(times), -1) / math.sqrt(count)
    real = np.hstack([vectors.real, vectors.imag])
    at_nodes = np.stack([real[:-1:3], real[1::3], real[2::3], real[3::3]])
    return ControlMatrix(edges, np.tensordot(np.linalg.inv(legendre.legvander(_NODES, 3)), at_nodes, 1))


def _derivative(batch: Schedule, conditions: Conditions, times: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """U^dagger dU on the inputs at each time, from a batch with no error, a step, and minus that step."""
    nominal, more, less = Evolution(batch, conditions).history(np.eye(batch.device.n, dtype=complex), times)
    return nominal.conj().swapaxes(1, 2) @ ((more - less) @ inputs) / 2


def _response_angle(drive: Drive, highest: float, played: bool) -> float:
    """Roughly how many radians the response turns through in one segment."""
    acts = drive.signal[:, None] == drive.source
    areas = 2 * np.abs(np.outer(drive.amplitude[0], drive.strength[0]))[acts]
    beats = (np.abs(drive.frequency[0][:, None] - drive.beat[0]) + np.abs(drive.chirp[0])[:, None])[acts]
    # Far from resonance a coupling acts only in second order.
    rotation = float(np.linalg.norm(areas * np.minimum(1, 2 * areas / np.maximum(beats, 1e-30))))
    if played:  # the samples hide their tones, which may lie on any transition
        rotation = float(areas.max())
        beats = np.abs(drive.beat[0][:, None] - drive.beat[0])[drive.source[:, None] == drive.source]
    beats = np.append(beats, np.ptp(drive.shifts[0]))
    reach = 2 * math.tau * highest * drive.duration[0] + 8 * rotation
    shape = 0 if drive.envelopes == (SQUARE,) else 2 + min(len(drive.knots), 16)
    return max(rotation + beats[beats <= reach].max(initial=0), shape)
