"""The samples that make an instrument put a schedule's signals on the lines."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from pulses.devices.atom import pair_name
from pulses.devices.instrument import Instrument, Oscillators
from pulses.errors import InputError
from pulses.schedule.baseband import Channel, Samples, channels_of, sample_count, tone_samples
from pulses.schedule.lowering import Schedule
from pulses.schedule.response import (
    BAND,
    WEAKEST,
    correction,
    correction_reach,
    held_gain,
    in_band,
    share_of_full_scale,
)
from pulses.schedule.waveform import Waveform
from pulses.sequences.grid import round_up
from pulses.support import units

_TAIL = 1e-3  # of a line's peak: the padding ends where the samples stay below this
_SLACK = 1e-9  # rounding that |I + iQ| may exceed 1 by
_FAINT = 1e-4  # of full scale: ringing below this needs no share, since compiled samples stay 0.5% under it


def instrument_samples(schedule: Schedule, instrument: Instrument, lo: Oscillators = None) -> Samples:
    """The samples, corrected for hold and filter and rounded to the bits, with padding that keeps to the grid.

    An `lo` overrides the instrument's. Tones outside the band and samples beyond full scale are refused.
    """
    count, reach = sample_count(schedule, instrument.sample_rate), correction_reach(instrument)
    channels = channels_in_band(schedule, instrument, lo)
    margin = reach + _whole_steps(instrument, 1)
    waves = np.zeros((len(channels), count + 2 * margin), complex)
    for wave, channel in zip(waves, channels, strict=True):
        for tone in channel.tones:
            for first, values in _corrected_tone(channel, tone, instrument, count):
                wave[margin + first :][: len(values)] += values
        _check_full_scale(channel, wave, -margin, instrument)
    span = _padded_span(waves, margin, count, instrument)
    waves = waves[:, margin + span.start : margin + span.stop]
    if instrument.bits:
        levels = 2 ** (instrument.bits - 1) - 1
        waves = np.round(waves * levels) / levels + 0
    return Samples(channels, instrument.sample_rate, span.start, waves)


def channels_in_band(schedule: Schedule, instrument: Instrument, lo: Oscillators = None) -> list[Channel]:
    """The schedule's channels on this instrument, once it is sure that every tone lies within its band."""
    channels = channels_of(schedule, lo, instrument.lo)
    for channel in channels:
        for tone in channel.tones:
            if outside := offsets_outside(channel, tone, instrument):
                raise InputError(_outside_band(channel, tone, max(outside, key=abs), instrument))
    return channels


def offsets_outside(channel: Channel, tone: Waveform, instrument: Instrument) -> list[float]:
    """Some distances above the local oscillator that a tone reaches outside the band; none if it stays within."""
    offsets = np.linspace(*channel.offset_range(tone), 65 if tone.chirp else 2)
    return offsets[~in_band(instrument, offsets)].tolist()


def worst_peaks(channel: Channel, instrument: Instrument, count: int) -> list[float]:
    """For each tone, the most that |I + iQ| could be, whatever the phases, over the sequence's share of full scale.

    Sequences whose peaks are all under 1 play in any order. A tone answers for the samples in which it is strong or
    the strongest. They need not be during the tone itself, since the correction rings, and undoes a delay too.
    """
    reach = correction_reach(instrument)
    total, strongest, own = np.zeros(count + 2 * reach), np.zeros(count + 2 * reach), []
    for tone in channel.tones:
        parts = list(_corrected_tone(channel, tone, instrument, count))
        begin = parts[0][0]
        wave = np.zeros(parts[-1][0] + len(parts[-1][1]) - begin, complex)
        for first, values in parts:
            wave[first - begin :][: len(values)] += values
        size, span = np.abs(wave), slice(reach + begin, reach + begin + len(wave))
        total[span] += size
        strongest[span] = np.maximum(strongest[span], size)
        own.append((size, span))
    peaks = total / np.minimum(share_of_full_scale(instrument, count) + _FAINT, 1)
    return [
        float(peaks[span][size >= np.minimum(0.3 * size.max(), strongest[span])].max()) for size, span in own
    ]


def _corrected_tone(
    channel: Channel, tone: Waveform, instrument: Instrument, count: int
) -> Iterator[tuple[int, np.ndarray]]:
    """What one tone adds to the samples, in chunks that overlap, each after the number of its first sample."""
    from scipy.fft import fft, ifft, next_fast_len

    finer, reach = _oversampling(tone, instrument.sample_rate), correction_reach(instrument)
    for begin, values in tone_samples(channel, tone, finer * instrument.sample_rate, finer * count):
        first = begin // finer - reach
        length = math.ceil((begin + len(values)) / finer) + reach - first
        fine = np.zeros(finer * next_fast_len(length), complex)
        fine[begin - finer * first :][: len(values)] = values
        yield first, ifft(fft(fine) * _factors(instrument, finer, len(fine)))[::finer][:length]


def _oversampling(tone: Waveform, rate: float) -> int:
    """How much faster a tone is sampled at first, so that its edges do not fold into the band."""
    is_slow = np.diff(tone.envelope.knots).min() * tone.duration * rate > 1000
    return 2 if is_slow and np.abs(tone.envelope(np.array([0.0, 1.0]))).max() < 1e-9 else 8


@lru_cache(maxsize=32)
def _factors(instrument: Instrument, finer: int, length: int) -> np.ndarray:
    """The correction for a spectrum of fine samples, with a shift from the first of them to the sample's middle."""
    cycles = np.fft.fftfreq(length, 1 / finer)  # in each sample's time
    near = np.abs(cycles) < 1
    factors = np.zeros(length, complex)
    factors[near] = correction(instrument, cycles[near] * instrument.sample_rate)
    return factors * np.exp(1j * np.pi * cycles * (finer - 1) / finer)


def _whole_steps(instrument: Instrument, samples: int) -> int:
    """The least number of samples, from this many on, that one step may last."""
    return round(round_up(samples / instrument.sample_rate, instrument) * instrument.sample_rate)


def _padded_span(waves: np.ndarray, margin: int, count: int, instrument: Instrument) -> range:
    """The samples to keep. Column `margin` of `waves` is sample 0."""
    sizes = np.abs(waves)
    loud = np.flatnonzero((sizes > _TAIL * sizes.max(axis=1, keepdims=True, initial=0)).any(axis=0)) - margin
    grid = round(instrument.grid * instrument.sample_rate)
    first = int(loud.min(initial=0)) // grid * grid
    return range(first, first + _whole_steps(instrument, max(int(loud.max(initial=-1)) + 1, count) - first))


def _check_full_scale(channel: Channel, wave: np.ndarray, first: int, instrument: Instrument) -> None:
    highest = int(np.abs(wave).argmax())
    if (peak := abs(wave[highest])) <= 1 + _SLACK:
        return
    time = (first + highest + 0.5) / instrument.sample_rate
    tone = min(channel.tones, key=lambda tone: max(tone.start - time, time - tone.end))
    gain = abs(held_gain(instrument, np.array(channel.offset(tone))))
    shared = (
        ""
        if channel.line.budget == "amplitude"
        else f", and tones add up under the {channel.line.budget} budget"
    )
    raise InputError(
        f"the response of {instrument.name!r} cannot be undone within full scale: in step {tone.step}, line "
        f"{channel.line.label!r} would need {peak:.6g} times that. Hold and filter pass {gain:.1%} of the tone on "
        f"{pair_name(tone.tone_transition.levels)}, sharp edges need more{shared}. Compile with this instrument, "
        "which leaves headroom, or divide the Rabi frequencies by that number and lengthen the pulses by as much"
    )


def _outside_band(channel: Channel, tone: Waveform, offset: float, instrument: Instrument) -> str:
    lowest, highest = instrument.measured_range
    remedy = "Bring the lo closer"
    if abs(offset) > BAND * instrument.sample_rate:
        cause = f"its samples carry at most {units.show(BAND * instrument.sample_rate, 'Hz')}"
    elif not lowest <= offset <= highest:
        cause = f"its response is known only from {units.show(lowest, 'Hz')} to {units.show(highest, 'Hz')}"
    else:
        gain = abs(held_gain(instrument, np.array(offset)))
        cause = f"hold and filter pass only {gain:.2%} there, which is under {WEAKEST:.0%} of their best"
        offsets = np.linspace(-BAND, BAND, 4001) * instrument.sample_rate
        passed = offsets[in_band(instrument, offsets)]
        nearest = min(passed, key=lambda other: abs(other - offset), default=0.0)
        if abs(nearest) > abs(offset):  # as on an AC-coupled line
            side = "below" if nearest > 0 else "above"
            remedy = f"Move the lo away, to {units.show(abs(nearest), 'Hz', 3)} or more {side} the tone"
    return (
        f"the tone on {pair_name(tone.tone_transition.levels)} of step {tone.step} is outside the band of "
        f"{instrument.name!r}: it reaches {units.show(offset, 'Hz')} from the lo of line {channel.line.label!r} at "
        f"{units.show(channel.lo, 'Hz', 13)}, and {cause}. {remedy}, put distant transitions on "
        "lines of their own, or take an instrument with a wider band"
    )
