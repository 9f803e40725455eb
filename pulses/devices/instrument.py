"""The waveform generator that plays a sequence: its clock, its resolution and its filter."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pulses.errors import InputError
from pulses.support import checks, units

# The local oscillator in Hz: one for all lines, one for each line that is named, or left to us.
Oscillators = float | str | Mapping[str, float | str] | tuple[tuple[str, float], ...] | None

_ROUNDING = 1e-9  # of a sample
_FADE = 0.1  # of the sample rate: the width over which a measured response dies away beyond its table
_WEAK = 0.2  # of a table's highest gain: below this its phase may jump, as it does through a notch
_PHASE_NOISE = 0.05  # radians by which a one-sided table may miss 0 or pi at 0 Hz
_LONGEST_DELAY = 3000  # samples: the correction follows a response for 4,096


@dataclass(frozen=True, repr=False)
class Instrument:
    """A generator that holds each I/Q sample, filters the result, and mixes it with a local oscillator.

    A frequency or a time is a number in SI units, or text with a unit, such as "1 GS/s" or "4 ns".

    Parameters
    ----------
    sample_rate : float
        In Hz.
    bandwidth : float, optional
        In Hz. At a distance f from the local oscillator, the filter has the gain 2^(-(f / bandwidth)^2 / 2).
    response : list of (float, complex), or path, optional
        A measured filter in place of that: pairs of f, in Hz, and the gain there, without the hold's own sinc.
        A delay t has the gain exp(-2 pi i f t). If no f is negative, the gain at -f is the conjugate.
        The phase must change by less than pi from each f to the next.
        A Touchstone file (extra `touchstone`) gives its S21, around `lo` or at baseband, scaled to a largest gain
        of 1. Where its frequencies do not tell which, write ``{"rf": path}`` or ``{"baseband": path}``.
    grid : float, optional
        Every step lasts a multiple of this, in seconds. It is a whole number of samples, and by default one.
    shortest : float
        Every step lasts at least this long, in seconds.
    bits : int, optional
        I and Q are rounded to multiples of 1 / (2^(bits - 1) - 1).
    memory : int, optional
        The number of samples that one line can store. An export that needs more warns.
    lo : float or dict, optional
        The local oscillator in Hz, as one number or as {line: Hz}. By default it lies in the middle of
        each line's tones.
    name, source : str
        What it is called, and where its numbers come from.

    Examples
    --------
    >>> awg = ps.Instrument("1 GS/s", bandwidth="300 MHz", grid="4 ns", bits=16)
    >>> round(float(abs(awg.gain(300e6)) ** 2), 6)
    0.5
    """

    sample_rate: float
    _: KW_ONLY
    bandwidth: float | None = None
    response: Any = None
    grid: float = None  # type: ignore[assignment]
    shortest: float = 0.0
    bits: int | None = None
    memory: int | None = None
    lo: Oscillators = None
    name: str = "instrument"
    source: str = ""

    def __post_init__(self) -> None:
        rate = _quantity(self.sample_rate, "Hz", "an instrument's sample_rate")
        if self.bandwidth is not None and self.response is not None:
            raise InputError("give an instrument either a bandwidth or a measured response, not both")
        checks.settle(
            self,
            sample_rate=rate,
            grid=_checked_grid(self.grid, rate),
            shortest=_checked_shortest(self.shortest, rate),
            lo=checked_oscillators(self.lo),
            name=checks.text(self.name, "an instrument's name"),
            source=checks.text(self.source, "an instrument's source"),
        )
        if self.bandwidth is not None:
            checks.settle(self, bandwidth=_checked_bandwidth(self.bandwidth, rate))
        if isinstance(self.response, str | PathLike | Mapping):
            from pulses.files.touchstone_file import touchstone_response

            points, origin = touchstone_response(self.response, rate, self.lo)
            checks.settle(self, response=points, source=f"{self.source}\n{origin}".strip())
        if self.response is not None:
            checks.settle(self, response=_checked_response(self.response, rate))
        if self.bits is not None:
            checks.settle(self, bits=checks.integer(_whole(self.bits), "an instrument's bits", 2, 53))
        if self.memory is not None:
            checks.settle(self, memory=checks.integer(_whole(self.memory), "an instrument's memory", 1))

    @classmethod
    def load(cls, name_or_path: str | PathLike[str]) -> Instrument:
        """Read an instrument.

        Parameters
        ----------
        name_or_path : str or path
            A TOML file, or one of the presets "qblox-qcm", "qm-opx1000" and "zurich-shfsg".

        Returns
        -------
        Instrument

        Examples
        --------
        >>> ps.Instrument.load("zurich-shfsg")
        <Instrument 'zurich-shfsg': 2 GS/s, grid 8 ns, shortest 16 ns, 14 bits>
        """
        from pulses.files.instrument_file import load_instrument

        return load_instrument(name_or_path)

    def gain(self, frequency: ArrayLike) -> np.ndarray:
        """The filter's complex gain. Holding each sample multiplies it by sinc(frequency / sample_rate).

        Parameters
        ----------
        frequency : array_like
            The distance above the local oscillator, in Hz.

        Returns
        -------
        ndarray
            Of the same shape. A measured response is interpolated by cubic splines in size and phase.

        Examples
        --------
        >>> ps.Instrument(1e9, response=[(0, 1), (400e6, 0.8)]).gain([0, -400e6]).real
        array([1. , 0.8])
        """
        f = checks.array(np.ravel(frequency), "the frequency", 1, real=True).reshape(np.shape(frequency))
        if self.response is None:
            return 2 ** (-((f / (self.bandwidth or math.inf)) ** 2) / 2) + 0j
        size, phase = self._splines
        inside = f.clip(*self.measured_range)
        fade = np.exp(-(((f - inside) / (_FADE * self.sample_rate)) ** 2))
        return size(inside) * fade * np.exp(1j * (phase(inside) + phase(inside, 1) * (f - inside)))

    @property
    def measured_range(self) -> tuple[float, float]:
        """The distances above the local oscillator between which the filter is known, in Hz."""
        if self.response is None:
            return -math.inf, math.inf
        lowest, highest = self.response[0][0], self.response[-1][0]
        return (lowest if lowest < 0 else -highest), highest

    @cached_property
    def _splines(self) -> tuple[Any, Any]:
        """The response's size and phase. A table in doubt is refused only here, so that saved sequences open."""
        from scipy.interpolate import CubicSpline

        frequencies, gains = map(np.array, zip(*self.response, strict=True))
        sizes = np.abs(gains)
        delay, phases = _split_delay(frequencies, gains, self.sample_rate)
        if frequencies[0] >= 0:
            at_zero, mirrored = _phase_at_zero(frequencies, sizes, phases), frequencies > 0
            frequencies = np.append(-frequencies[mirrored][::-1], frequencies)
            sizes = np.append(sizes[mirrored][::-1], sizes)
            phases = np.append(2 * at_zero - phases[mirrored][::-1], phases)
        return CubicSpline(frequencies, sizes), CubicSpline(
            frequencies, phases - math.tau * frequencies * delay
        )

    def __repr__(self) -> str:
        facts = [units.show(self.sample_rate, "Hz").replace("Hz", "S/s")]
        if self.bandwidth:
            facts.append(f"bandwidth {units.show(self.bandwidth, 'Hz')}")
        if self.response:
            facts.append("a measured response")
        facts.append(f"grid {units.show(self.grid, 's')}")
        if self.shortest:
            facts.append(f"shortest {units.show(self.shortest, 's')}")
        if self.bits:
            facts.append(f"{self.bits} bits")
        return f"<Instrument {self.name!r}: {', '.join(facts)}>"


def checked_instrument(value: Any) -> Instrument:
    """`value`, which must be an Instrument."""
    if not isinstance(value, Instrument):
        raise InputError(f"an Instrument is needed, but got {checks.shown(value)}: see Instrument.load")
    return value


def checked_oscillators(lo: Any) -> float | tuple[tuple[str, float], ...] | None:
    """None, one frequency, or pairs of a line and its frequency."""
    if lo is None:
        return None
    if isinstance(lo, tuple) and all(isinstance(pair, tuple) and len(pair) == 2 for pair in lo):
        lo = dict(lo)
    if not isinstance(lo, Mapping):
        return _quantity(lo, "Hz", "lo", or_zero=True)
    return tuple(
        sorted(
            (
                checks.text(line, "a line's name in lo"),
                _quantity(hz, "Hz", f"the lo of line {line!r}", or_zero=True),
            )
            for line, hz in lo.items()
        )
    )


def gain_from_decibels(value: Any, name: str) -> float:
    """The factor of amplitude for a number of decibels, or for text such as "-1 dB"."""
    if isinstance(value, str):
        try:
            value = float(value.replace("\u2212", "-").lower().strip().removesuffix("db"))
        except ValueError:
            raise InputError(f"{name} is {checks.shown(value)}: give decibels, such as '-1.5 dB'") from None
    return 10 ** (min(checks.number(value, name), 1000) / 20)


def _quantity(value: Any, unit: str, name: str, *, or_zero: bool = False) -> float:
    return checks.positive(
        units.parse(value, unit, name) if isinstance(value, str) else value, name, or_zero=or_zero
    )


def _whole(value: Any) -> Any:
    """A count may be written as 64e6."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _checked_grid(grid: Any, rate: float) -> float:
    if grid is None:
        return 1 / rate
    grid = _quantity(grid, "s", "an instrument's grid")
    samples = _checked_samples(grid, rate, "grid")
    whole = max(round(samples), 1)
    if abs(samples - whole) > 1e-4 * whole:
        raise InputError(
            f"the grid of {units.show(grid, 's')} is {samples:.6g} samples at {units.show(rate, 'Hz')}, but must "
            f"be a whole number of them, such as {units.show(whole / rate, 's', 7)}"
        )
    # 16 samples at 2.4 GS/s can be written only roughly, as 6.6667 ns.
    return grid if abs(samples - whole) < 1e-15 * whole else whole / rate


def _checked_shortest(shortest: Any, rate: float) -> float:
    shortest = _quantity(shortest, "s", "an instrument's shortest step", or_zero=True)
    samples = _checked_samples(shortest, rate, "shortest step")
    return round(samples) / rate if _ROUNDING < abs(samples - round(samples)) < 1e-4 * samples else shortest


def _checked_samples(time: float, rate: float, name: str) -> float:
    if time * rate > 1e6:
        raise InputError(
            f"the {name} of {units.show(time, 's')} is {time * rate:.3g} samples: give it in seconds, "
            "not in nanoseconds or samples"
        )
    return time * rate


def _checked_bandwidth(bandwidth: Any, rate: float) -> float:
    bandwidth = _quantity(bandwidth, "Hz", "an instrument's bandwidth")
    if bandwidth < rate / 1000:
        raise InputError(
            f"the bandwidth of {units.show(bandwidth, 'Hz')} is below a thousandth of the sample_rate, "
            f"{units.show(rate, 'Hz')}: check that it is in Hz, or lower the rate"
        )
    return bandwidth


def _in_numbers(point: Any) -> Any:
    """A point of a response, which may be written as ("400 MHz", "-1 dB")."""
    if not isinstance(point, tuple | list) or len(point) != 2:
        return point
    frequency, gain = point
    if isinstance(frequency, str):
        frequency = units.parse(frequency, "Hz", "a frequency of the response")
    if isinstance(gain, str) and gain.lower().strip().endswith("db"):
        gain = gain_from_decibels(gain, "a gain of the response")
    return frequency, gain


def _checked_response(response: Any, rate: float) -> tuple[tuple[float, complex], ...]:
    table = checks.array(list(map(_in_numbers, checks.items(response, "the response"))), "the response", 2)
    if table.shape[1] != 2 or len(table) < 2 or table[:, 0].imag.any():
        raise InputError("the response must list two or more pairs of a real frequency and the gain there")
    frequencies, gains = table[:, 0].real, table[:, 1]
    if (np.diff(frequencies) <= 0).any():
        raise InputError("the response's frequencies must rise from each to the next: sort them")
    if frequencies[0] > rate / 4 or frequencies[-1] <= 0 or np.ptp(frequencies) < rate / 1000:
        raise InputError(
            f"the response runs from {units.show(frequencies[0], 'Hz')} to {units.show(frequencies[-1], 'Hz')}, "
            "but its frequencies are distances from the local oscillator, in Hz: subtract that, or check the unit"
        )
    if not gains.any() or (not gains.imag.any() and gains.real.min() < 0):
        raise InputError(
            "the response's gains must be positive factors of amplitude: write x dB as 10^(x/20)"
        )
    return tuple(zip(frequencies.tolist(), gains.tolist(), strict=True))


def _split_delay(frequencies: np.ndarray, gains: np.ndarray, rate: float) -> tuple[float, np.ndarray]:
    """A table's median group delay in seconds, and the unwrapped phases that are left without it."""
    sizes, widths = np.abs(gains) / np.abs(gains).max(), np.diff(frequencies)
    strengths = np.minimum(sizes[1:], sizes[:-1])
    delays = -np.angle(gains[1:] * gains[:-1].conj()) / (math.tau * widths)
    order = np.argsort(delays)
    weights = np.cumsum((widths * strengths)[order])
    middle = order[np.searchsorted(weights, weights[-1] / 2)]
    delay = float(delays[middle]) if weights[-1] else 0.0
    phases = np.unwrap(np.angle(gains) + math.tau * frequencies * delay)
    remedy = (
        "Its phase must be in radians, and change by less than pi from point to point: measure at closer "
        "frequencies, or take the cable's delay t out, by multiplying each gain by exp(2 pi i f t)"
    )
    if (jumps := np.flatnonzero((np.abs(np.diff(phases)) > np.pi / 2) & (strengths > _WEAK))).size:
        lower, upper = (units.show(f, "Hz") for f in frequencies[jumps[0] :][:2])
        raise InputError(
            f"the response cannot be followed from {lower} to {upper}, where its phase jumps. {remedy}"
        )
    # A phase that falls by between pi and 2 pi at each point seems to rise.
    if -delay * rate > 1 and -delay * widths[middle] > 0.02:
        raise InputError(
            f"the response's phase rises, as if the signal came {units.show(-delay, 's', 3)} early, but a delay t "
            f"has the phase -2 pi f t: check its sign. {remedy}"
        )
    if abs(delay) * rate > _LONGEST_DELAY:
        raise InputError(
            f"the response has a delay of {units.show(delay, 's', 3)}, which is over {_LONGEST_DELAY:,} samples: "
            "take that delay t out, by multiplying each gain by exp(2 pi i f t)"
        )
    return delay, phases


def _phase_at_zero(frequencies: np.ndarray, sizes: np.ndarray, phases: np.ndarray) -> float:
    """The multiple of pi that a one-sided table's phase goes to at 0 Hz, as that of any filter of real signals does."""
    near = max(np.searchsorted(frequencies, 2 * frequencies[0], "right"), 2)
    to_come = -frequencies[0] * np.polyfit(frequencies[:near], phases[:near], 1)[0]
    phase = phases[0] + to_come
    multiple = math.pi * round(phase / math.pi)
    if sizes[0] > _WEAK * sizes.max() and abs(phase - multiple) > _PHASE_NOISE + min(abs(to_come), 0.3):
        raise InputError(
            f"the response has no negative frequencies, so its phase must go to 0 or pi at 0 Hz, but it goes to "
            f"{math.remainder(phase, math.tau):.3g} rad. If it was measured behind the mixer, list both sides of the "
            "local oscillator. If the line is AC-coupled, begin with a gain of 0 at 0 Hz. Otherwise check that the "
            "phases are in radians, and change by less than pi from point to point"
        )
    return multiple
