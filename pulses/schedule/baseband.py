"""Each line's signal against its local oscillator, on an even grid. Sample k lasts from k / rate to (k + 1) / rate.

A sample holds the envelope's mean over that time, so that a pulse keeps its area wherever it starts and ends,
times the carrier at the middle of that time.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pulses import limits
from pulses.devices.instrument import Oscillators, checked_oscillators
from pulses.devices.lines import Line
from pulses.errors import InputError
from pulses.schedule.lowering import Schedule
from pulses.schedule.waveform import Shape, Waveform
from pulses.sequences.envelope import with_drag
from pulses.support import checks, units

CHUNK = 2**16  # samples worked on at once
_ROUNDING = 1e-14  # a time this close to the grid, in relative terms, is on it


class Channel(NamedTuple):
    """A drive line, its local oscillator in Hz, and the tones that sound on it."""

    line: Line
    lo: float
    tones: tuple[Waveform, ...]

    def offset(self, tone: Waveform, u: float = 0.5) -> float:
        """How far a tone lies above the local oscillator at the fraction u of its duration, in Hz."""
        transition = self.line.exact_frequency(tone.tone_transition)
        return float(transition - Fraction(self.lo) + Fraction(tone.detuning_at(u)))

    def offset_range(self, tone: Waveform) -> tuple[float, float]:
        """The lowest and the highest `offset` that a tone's chirp and its envelope's own phase take it to."""
        lowest, highest = sorted((self.offset(tone, 0), self.offset(tone, 1)))
        mean, spread = _turning_rate(tone.envelope)
        return lowest + (mean - spread) / tone.duration, highest + (mean + spread) / tone.duration

    def farthest(self, tone: Waveform) -> float:
        """A tone's greatest distance from the local oscillator, in Hz."""
        return max(map(abs, self.offset_range(tone)))


class Samples(NamedTuple):
    """I + iQ in units of full scale, with a row for each channel. Column j is sample `first` + j."""

    channels: list[Channel]
    rate: float
    first: int
    waves: np.ndarray

    @property
    def span(self) -> range:
        """The numbers of the samples."""
        return range(self.first, self.first + self.waves.shape[1])

    @property
    def times(self) -> np.ndarray:
        """The middle of each sample, in seconds."""
        return (np.arange(self.span.start, self.span.stop) + 0.5) / self.rate


def channels_of(schedule: Schedule, *choices: Oscillators) -> list[Channel]:
    """Every drive line, idle ones too. Each takes its oscillator from the first of `choices` that has one."""
    lines = schedule.device.drive_lines
    sounding: dict[str, list[Waveform]] = {line.label: [] for line in lines}
    for tone in schedule.tones:
        if tone.rabi:
            sounding[tone.line.label].append(tone)
    given: dict[str, float] = {}
    for lo in reversed(choices):
        given |= _oscillators_by_line(lo, list(sounding))
    channels = [Channel(line, given.get(line.label, 0.0), tuple(sounding[line.label])) for line in lines]
    return [each if each.line.label in given else each._replace(lo=_middle(each)) for each in channels]


def shared_oscillators(schedules: list[Schedule], *choices: Oscillators) -> dict[str, float]:
    """One oscillator for each line, as `channels_of` would choose it for one schedule with all their tones."""
    tones = tuple(tone for schedule in schedules for tone in schedule.tones)
    channels = channels_of(replace(schedules[0], waveforms=tones), *choices)
    return {channel.line.label: channel.lo for channel in channels}


def sample_count(schedule: Schedule, rate: float) -> int:
    """The number of samples from t = 0 to the end, which must not be too many."""
    total = schedule.duration * rate * max(len(schedule.device.drive_lines), 1)
    if total > limits.EXPORT_SAMPLES:
        raise InputError(
            f"{units.show(schedule.duration, 's')} at a sample_rate of {units.show(rate, 'Hz')} makes "
            f"{total:.3g} samples over all lines, but the limit is {limits.EXPORT_SAMPLES:,}: "
            "lower the rate, or export the table"
        )
    return _samples_until(schedule.duration, rate)


def plain_samples(channels: list[Channel], rate: float, count: int) -> Samples:
    """c(t) exp(-2 pi i lo t) on each line, with no correction for what plays it."""
    waves = np.zeros((len(channels), count), complex)
    for wave, channel in zip(waves, channels, strict=True):
        for tone in channel.tones:
            for first, values in tone_samples(channel, tone, rate, count):
                wave[first : first + len(values)] += values
    return Samples(channels, rate, 0, waves)


def tone_samples(
    channel: Channel, tone: Waveform, rate: float, count: int
) -> Iterator[tuple[int, np.ndarray]]:
    """What one tone adds to samples 0 to `count`, in chunks, each after the number of its first sample."""
    span = covered(tone, rate, count)
    for done in range(0, len(span), CHUNK):
        part = span[done : done + CHUNK]
        shape = with_drag(
            _Integrated(tone.envelope), _borders(tone, rate, span, part), tone.drag / tone.duration
        )
        middles = ((np.arange(part.start, part.stop) + 0.5) / rate - tone.start) / tone.duration
        # Where a sample's middle lies beyond the pulse, the carrier runs on without its chirp.
        inside = middles.clip(0, 1)
        beyond = math.tau * channel.offset(tone) * (middles - inside) * tone.duration
        carrier = np.exp(1j * (tone.carrier_angle(inside, channel.lo) + beyond))
        yield part.start, tone.amplitude * tone.duration * rate * shape * carrier


def coupling_switch(schedule: Schedule, samples: Samples) -> np.ndarray:
    """The fraction of each sample's time for which a pair's interaction is on."""
    if schedule.device.interaction is None:
        return np.ones(len(samples.span))
    switch, rate = np.zeros(len(samples.span)), samples.rate
    for waveform in schedule.waveforms:
        if waveform.transition is None:
            span = covered(waveform, rate, samples.span.stop)
            shares = np.ones(len(span))
            shares[0] -= max(waveform.start * rate - span.start, 0)
            shares[-1] -= max(span.stop - waveform.end * rate, 0)
            switch[span.start - samples.first : span.stop - samples.first] += shares
    return switch


def covered(waveform: Waveform, rate: float, count: int) -> range:
    """The samples, of `count` in all, that a waveform reaches into: at least one."""
    first = min(math.floor(waveform.start * rate * (1 + _ROUNDING)), count - 1)
    return range(first, max(min(_samples_until(waveform.end, rate), count), first + 1))


class _Integrated(NamedTuple):
    """A shape and its slope, each integrated from every value of u to the next."""

    shape: Shape

    def __call__(self, u: np.ndarray) -> np.ndarray:
        return np.diff(self.shape.integral(u))

    def slope(self, u: np.ndarray) -> np.ndarray:
        return np.diff(self.shape(u))


def _samples_until(time: float, rate: float) -> int:
    """The number of samples that begin before `time`."""
    return math.ceil(time * rate * (1 - _ROUNDING))


def _borders(tone: Waveform, rate: float, span: range, part: range) -> np.ndarray:
    """Those of a `part` of the samples that the tone covers, as fractions u of its duration."""
    numbers = np.arange(part.start, part.stop + 1)
    borders = ((numbers / rate - tone.start) / tone.duration).clip(0, 1)
    borders[numbers == span.start] = 0
    borders[numbers == span.stop] = 1
    return borders


def _turning_rate(envelope: Shape) -> tuple[float, float]:
    """The mean and the spread of the cycles for each unit of u by which an envelope turns where it is strong."""
    if not envelope.is_complex:
        return 0.0, 0.0
    values = envelope(envelope.knots)
    turns = values[1:] * values[:-1].conj()
    if not turns.any():
        return 0.0, 0.0
    rates = np.angle(turns) / (math.tau * np.diff(envelope.knots))
    mean = np.average(rates, weights=np.abs(turns))
    return float(mean), math.sqrt(np.average((rates - mean) ** 2, weights=np.abs(turns)))


def _oscillators_by_line(lo: Oscillators, labels: list[str]) -> dict[str, float]:
    checked = checked_oscillators(lo)
    if isinstance(checked, float):
        return dict.fromkeys(labels, checked)
    given = dict(checked or ())
    for label in given:
        if label not in labels:
            raise InputError(
                f"lo names unknown line {checks.shown(label)}: choose from {', '.join(map(repr, labels))}"
            )
    return given


def _middle(at_zero: Channel) -> float:
    """Halfway between the lowest and the highest tone or, on an idle line, transition."""
    frequencies = [
        at_zero.offset(tone, u) for tone in at_zero.tones for u in ((0, 1) if tone.chirp else (0.5,))
    ]
    frequencies = frequencies or [at_zero.line.frequency(t) for t in at_zero.line.transitions]
    return (min(frequencies) + max(frequencies)) / 2
