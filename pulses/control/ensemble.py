"""An ensemble: weighted copies of one problem, after other virtual phases and waits, or under control errors.

A noise becomes a few copies, whose mean infidelity is about that of all its shots.
Each error is a sum of independent modes in time: the eigenvectors of its covariance over the gate. A constant error
is one mode, and so is most of a slow drift. Each error's first mode may be large, and takes a rule that is exact to
the fifth order. The others are small, and take a pair of copies each. What changes within one pulse is left out.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from pulses.devices.device import Device
from pulses.devices.noise import Noise
from pulses.schedule import Schedule, Waveform
from pulses.schedule.errors import ControlErrors, mean_oscillation, with_errors, with_mean_errors
from pulses.sequences.frames import frame_turn
from pulses.simulation.noise.quadrature import Rule, gauss_hermite, product_rule
from pulses.simulation.noise.slices import spectrum_as_sines

_SLICES = 64
_FAINT = 2e-4  # of an error's variance: a mode with less is left out
_MOST_MODES = 6  # beyond the first, of all errors together
# The weight of no error beside a mean or a triggered hum, which a wrong gate would otherwise cancel.
_UNBIASED = 4.0
_MINOR_NODE = 2.0  # standard deviations


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The circumstances in which one set of pulses should make its gate. Each has a global phase of its own.

    Attributes
    ----------
    weights : array (copies,)
        Each copy's share of the mean infidelity. They are positive, and add up to 1.
    frames : tuple of arrays (copies, levels), optional
        For each atom, the virtual phases that come before the gate, in radians.
    waits : array (copies,), optional
        How late the gate starts, in seconds.
    offsets : ControlErrors, optional
        Control errors, each an array (copies,). Where they drift, these are their means over the `horizon`.
    drifts : array (errors, copies, slices), optional
        What each error adds to its mean, in equal slices of the horizon. Timing does not drift.
    horizon : float
        In seconds. Later errors stay as they were then.
    """

    weights: np.ndarray
    frames: tuple[np.ndarray, ...] | None = None
    waits: np.ndarray | None = None
    offsets: ControlErrors | None = None
    drifts: np.ndarray | None = None
    horizon: float = 1.0

    def __len__(self) -> int:
        return len(self.weights)

    def members(self, chosen: np.ndarray) -> Ensemble:
        """The copies with these indices, which may repeat. The weights stay as they are."""
        return Ensemble(
            self.weights[chosen],
            self.frames and tuple(frame[chosen] for frame in self.frames),
            None if self.waits is None else self.waits[chosen],
            self.offsets and ControlErrors(*(error[chosen] for error in self.offsets)),
            None if self.drifts is None else self.drifts[:, chosen],
            self.horizon,
        )

    def play(self, schedule: Schedule) -> Schedule:
        """A batch with a member for each copy. A schedule that is a batch already must be of that size.

        Errors that drift are held at their means, so the schedule should then be as brief as one pulse.
        """
        waits = 0.0 if self.waits is None else self.waits
        schedule = replace(
            schedule,
            waveforms=tuple(self._move(waveform, waits) for waveform in schedule.waveforms),
            begin=schedule.begin + waits,
            duration=schedule.duration + waits,
            batch=len(self),
        )
        if self.drifts is not None:
            return with_mean_errors(schedule, self.gathered)
        return with_errors(schedule, self.offsets) if self.offsets else schedule

    def turn(self, columns: np.ndarray) -> np.ndarray:
        """Kets (levels, columns) as each copy sees them: its earlier frame F, moved to the end, leaves F^-1 of them."""
        angles = np.zeros((len(self), 1))
        for frame in self.frames or ():
            angles = (angles[:, :, None] + frame[:, None, :]).reshape(len(self), -1)
        return np.exp(-1j * angles)[:, :, None] * columns

    def errors_at(self, times: np.ndarray) -> np.ndarray:
        """Each error at `times` (copies, times), as (errors, copies, times)."""
        steady = np.array(self.offsets)[:, :, None] + 0 * times
        if self.drifts is None:
            return steady
        return steady + np.take_along_axis(self.drifts, self._slices(times)[None], axis=2)

    def gathered(self, times: np.ndarray) -> np.ndarray:
        """Each error's integral from t = 0 to `times`, in the same shape."""
        if self.drifts is None:
            return self.errors_at(times) * times
        slices, width = self._slices(times)[None], self.horizon / _SLICES
        drifts, sums = (np.take_along_axis(each, slices, 2) for each in (self.drifts, self.drifts.cumsum(2)))
        return self.errors_at(times) * times + width * (sums - (slices + 1) * drifts)

    def _slices(self, times: np.ndarray) -> np.ndarray:
        return np.clip(times * _SLICES / self.horizon, 0, _SLICES - 1).astype(int)

    def _move(self, waveform: Waveform, waits: np.ndarray | float) -> Waveform:
        phase = waveform.phase
        if self.frames and waveform.transition:
            phase = phase + frame_turn(self.frames[waveform.line.atom or 0].T, waveform.transition.levels)
        return waveform._replace(start=waveform.start + waits, phase=phase)


NOMINAL = Ensemble(np.ones(1))  # the gate played once, from t = 0, with no error


def global_phases(wanted: np.ndarray, kets: np.ndarray) -> np.ndarray:
    """The factor that brings each copy's `kets` (copies, levels, columns) nearest to those `wanted`."""
    return np.exp(-1j * np.angle((wanted.conj() * kets).sum(axis=(1, 2), keepdims=True)))


def without_global_phases(wanted: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """The kets' derivatives (..., copies, levels, columns), less the part that each copy's global phase takes up."""
    along = np.einsum("...ij,...ij->...", wanted.conj(), slopes).imag / wanted.shape[-1]
    return slopes - along[..., None, None] * (1j * wanted)


def in_random_frames(
    device: Device, count: int, rng: np.random.Generator, longest_wait: float = 0.0
) -> Ensemble:
    """`count` copies of equal weight, each after random virtual phases and a wait of up to `longest_wait` seconds.

    A fit needs no waits: a later start turns the tones' phases just as some frame does.
    """
    frames = tuple(rng.uniform(-np.pi, np.pi, (count, atom.n)) for atom in device.atoms)
    waits = rng.uniform(0, longest_wait, count) if longest_wait else None
    return Ensemble(np.full(count, 1 / count), frames, waits)


def noise_ensemble(noise: Noise, horizon: float, fine: bool = False) -> Ensemble:
    """The copies for a gate of up to `horizon` seconds. `fine` ones are more, and reach further into the tails.

    The first has no error. The weights add up to 1 or more, since each small mode adds its own infidelity.
    """
    edges = np.linspace(0, horizon, _SLICES + 1)
    first, minor = [], []
    triggered = np.zeros((len(ControlErrors._fields), _SLICES))
    for source in noise.sources:
        place = np.array(ControlErrors._fields)[:, None] == source
        modes = _modes(noise, source, edges)
        first += [place * mode for mode in modes[:1]]
        minor += [(np.mean(mode**2) / noise.rms(source) ** 2, place * mode) for mode in modes[1:]]
        triggered += place * noise.mean.get(source, 0.0)
        for hum in noise.hums(source):
            if hum.phase is not None:
                wave = np.exp(1j * hum.phase) * mean_oscillation(np.array([hum.frequency]), edges)
                triggered += place * hum.amplitude * wave.imag
    nodes, weights = _normal_rule(len(first), fine)
    traces = list(np.tensordot(nodes.T, np.reshape(first, (-1, *triggered.shape)), 1) + triggered)
    for _, mode in sorted(minor, key=lambda pair: -pair[0])[:_MOST_MODES]:
        traces += [triggered + _MINOR_NODE * mode, triggered - _MINOR_NODE * mode]
        weights = np.append(weights, [0.5 / _MINOR_NODE**2] * 2)
    noisy = [k for k, trace in enumerate(traces) if np.any(trace)]
    errors = np.stack([0 * triggered, *(traces[k] for k in noisy)], axis=1)
    means = errors.mean(axis=2)
    drifts = errors - means[:, :, None]
    drifts[ControlErrors._fields.index("timing")] = 0
    is_steady = not any(noise.spectra(source) or noise.hums(source) for source in noise.sources)
    return Ensemble(
        np.append(_UNBIASED if triggered.any() else max(1 - weights[noisy].sum(), 0.1), weights[noisy]),
        offsets=ControlErrors(*means),
        drifts=None if is_steady else drifts,
        horizon=horizon,
    )


def with_exact_gate(copies: Ensemble, weight: float) -> Ensemble:
    """The same copies, of which the one with no error counts so much that the gate stays nearly exact."""
    return replace(copies, weights=np.append(weight, copies.weights[1:]))


def _modes(noise: Noise, source: str, edges: np.ndarray) -> np.ndarray:
    """One standard deviation of each mode of an error's random part, as (modes, slices), the largest first."""
    bands = [spectrum_as_sines(spectrum, edges[-1]) for spectrum in noise.spectra(source)]
    hums = [([hum.frequency], [hum.variance]) for hum in noise.hums(source) if hum.phase is None]
    frequencies, variances = np.hstack([([0.0], [noise.sigma(source) ** 2]), *bands, *hums])
    waves = np.sqrt(variances)[:, None] * mean_oscillation(frequencies, edges)
    values, vectors = np.linalg.eigh((waves.conj().T @ waves).real)
    kept = values > _FAINT * _SLICES * variances.sum()
    return (vectors[:, kept] * np.sqrt(values[kept])).T[::-1]


def _normal_rule(count: int, fine: bool) -> Rule:
    """For so many standard normal variables, with positive weights. It is exact to the fifth order at least."""
    if not count:
        return Rule(np.zeros((0, 1)), np.ones(1))
    if count == 1 or (fine and count == 2):
        nodes, weights = product_rule([gauss_hermite(7 if fine and count == 1 else 5)] * count)
        matters = weights > 2e-4
        return Rule(nodes[:, matters].round(12), weights[matters])
    if count > 4:
        # The rule below would need negative weights. Stroud's has points on the axes and at the corners of a cube.
        on_axes = math.sqrt(count / 2 + 1) * np.vstack([np.eye(count), -np.eye(count)])
        corners = math.sqrt((count + 2) / (count - 2)) * np.array(list(product((1, -1), repeat=count)))
        shares = np.repeat([4, (count - 2) ** 2 / len(corners)], [len(on_axes), len(corners)])
        return Rule(np.vstack([on_axes, corners]).T, shares / (count + 2) ** 2)
    # The centre, and points on a sphere: along each axis, and between each two.
    radius, axes = math.sqrt(count + 2), np.eye(count)
    points = [(np.zeros(count), 2 / radius**2)]
    if count < 4:
        points += [(sign * radius * axis, (4 - count) / (2 * radius**4)) for axis in axes for sign in (1, -1)]
    for (one, other), signs in product(combinations(axes, 2), product((1, -1), repeat=2)):
        points.append((radius * (signs[0] * one + signs[1] * other) / math.sqrt(2), radius**-4))
    return Rule(np.transpose([node for node, _ in points]), np.array([weight for _, weight in points]))
