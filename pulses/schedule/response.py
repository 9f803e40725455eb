"""What an instrument's hold and filter do to samples, and the correction that undoes it."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from pulses.devices.instrument import Instrument
from pulses.support import chebyshev

BAND = 0.4  # of the sample rate: the distance from the local oscillator up to which the correction is exact
WEAKEST = 0.2  # of the highest gain: below that it is not exact either, since it would boost without bound
_LONGEST = 2**12  # samples, to each side, for which a response is followed
_FAINT = 1e-6  # of a measured response's peak, or a correction's: its tails end there
_BETWEEN = 0.05  # weight of the ringing between samples, which ramps and carriers bring out; more slows square pulses


def held_gain(instrument: Instrument, frequency: np.ndarray) -> np.ndarray:
    """The gain of hold and filter together, at distances in Hz above the local oscillator."""
    return np.sinc(frequency / instrument.sample_rate) * instrument.gain(frequency)


@lru_cache(maxsize=16)
def highest_gain(instrument: Instrument) -> float:
    """The largest size of `held_gain` within the band."""
    return float(np.abs(held_gain(instrument, np.linspace(-BAND, BAND, 4001) * instrument.sample_rate)).max())


def in_band(instrument: Instrument, frequency: np.ndarray) -> np.ndarray:
    """Whether the correction is exact at each distance above the local oscillator."""
    lowest, highest = instrument.measured_range
    known = (lowest <= frequency) & (frequency <= highest)
    strong = np.abs(held_gain(instrument, frequency)) >= WEAKEST * highest_gain(instrument)
    return known & strong & (np.abs(frequency) <= BAND * instrument.sample_rate)


def correction(instrument: Instrument, frequency: np.ndarray) -> np.ndarray:
    """1 / `held_gain` within the band. Beyond it this fades out smoothly, which keeps the padding short."""
    from scipy.special import erfc

    gain = held_gain(instrument, frequency)
    # Each of the two factors is within 2e-5 of 1 at its edge of the band.
    below_nyquist = erfc(3 * (np.abs(frequency) / instrument.sample_rate - 0.5) / (0.5 - BAND)) / 2
    strong = -np.expm1(-11 * np.abs(gain / (WEAKEST * highest_gain(instrument))) ** 2)
    return np.divide(below_nyquist * strong, gain, out=np.zeros_like(gain), where=np.abs(gain) > 1e-100)


@lru_cache(maxsize=16)
def correction_reach(instrument: Instrument) -> int:
    """Over how many samples, to each side, the correction spreads a sharp edge."""
    frequencies = np.fft.fftfreq(4 * _LONGEST, 0.5 / instrument.sample_rate)
    kernel = np.fft.fftshift(np.fft.ifft(correction(instrument, frequencies)))
    return _reach(np.abs(kernel)) // 2 + 1


def share_of_full_scale(instrument: Instrument, count: int) -> np.ndarray:
    """What a sequence of `count` samples may use of each, from `correction_reach` before it to as far after it.

    The correction rings beyond a sequence's ends, into its neighbours. So each sample's time lends out its full
    scale, as far as it causes ringing. The shares of sequences that are joined then add up to 1.
    """
    ringing = _ringing(instrument)
    # Any weights would be safe. Ringing partly cancels, and the square keeps more for the sample itself.
    lent = np.cumsum(ringing + ringing**2 / ringing.max())
    lent = np.append(lent / lent[-1], np.ones(count - 1))
    return lent - np.append(np.zeros(count), lent)[: len(lent)]


@lru_cache(maxsize=16)
def _ringing(instrument: Instrument) -> np.ndarray:
    """The size of the corrected samples for a pulse of one sample's time, out to `correction_reach` on each side."""
    rate, reach = instrument.sample_rate, correction_reach(instrument)
    frequencies = np.fft.fftfreq(4 * _LONGEST, 0.5 / rate)
    halves = np.abs(np.fft.ifft(correction(instrument, frequencies) * np.sinc(frequencies / rate)))
    lags = 2 * np.arange(-reach, reach + 1)
    return halves[lags] + _BETWEEN * (halves[lags - 1] + halves[lags + 1])


@lru_cache(maxsize=16)
def sample_response(instrument: Instrument) -> np.ndarray:
    """What the line carries for one sample of size 1, as a Chebyshev series for each sample's time.

    The shape is (samples, terms), and the middle row is the time during which that sample is held.
    """
    if instrument.response is None and instrument.bandwidth is None:
        return np.ones((1, 1))
    response = _measured if instrument.response else _gaussian
    series, terms = chebyshev.fit(
        lambda points: response(instrument, (1 + points) / 2).T,
        (24, 64, 256),
        lambda series: np.abs(series).max(axis=1) > 1e-13,
    )
    return series[:terms].T


def _gaussian(instrument: Instrument, fractions: np.ndarray) -> np.ndarray:
    """The response at these fractions of each sample's time. In time, too, the filter is a Gaussian."""
    from scipy.special import ndtr

    assert instrument.bandwidth
    sigma = math.sqrt(math.log(2)) / math.tau * instrument.sample_rate / instrument.bandwidth  # in samples
    reach = math.ceil(7 * sigma)
    times = np.arange(-reach, reach + 1)[:, None] + fractions
    return ndtr(times / sigma) - ndtr((times - 1) / sigma)


def _measured(instrument: Instrument, fractions: np.ndarray) -> np.ndarray:
    """The same by Fourier's integral, with one transform for each image of the band."""
    rate = instrument.sample_rate
    images = min(math.ceil(max(map(abs, instrument.measured_range)) / rate) + 1, 32)
    values = np.zeros((2 * _LONGEST, len(fractions)), complex)
    for image in range(-images, images + 1):
        cycles = np.fft.fftfreq(2 * _LONGEST) + image
        shifts = np.exp(2j * np.pi * np.outer(cycles, fractions - 0.5))
        values += held_gain(instrument, cycles * rate)[:, None] * shifts
    values = np.fft.fftshift(np.fft.ifft(values, axis=0), axes=0)
    sizes = np.abs(values).max(axis=1)
    heard = np.flatnonzero(sizes > _FAINT * sizes.max())
    values[: heard[0]] = values[heard[-1] + 1 :] = 0
    reach = min(_reach(sizes), _LONGEST - 1)
    return values[_LONGEST - reach : _LONGEST + reach + 1]


def _reach(sizes: np.ndarray) -> int:
    """How far from its middle an array is not faint."""
    return int(np.abs(np.flatnonzero(sizes > _FAINT * sizes.max()) - len(sizes) // 2).max())
