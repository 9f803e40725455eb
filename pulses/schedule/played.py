"""What an instrument really puts on the lines, as a function from a schedule to a schedule."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import chebyshev

from pulses.devices.instrument import Instrument
from pulses.devices.lines import Line
from pulses.schedule.baseband import Channel
from pulses.schedule.lowering import Schedule
from pulses.schedule.predistortion import instrument_samples
from pulses.schedule.response import sample_response
from pulses.schedule.waveform import SQUARE, Waveform

_BURST = 4096  # samples in one waveform, at most
_SILENCE = 64  # a longer run of silent samples parts two waveforms


@dataclass(frozen=True, eq=False)
class FilteredSamples:
    """Held and filtered samples as a `Shape`, smooth within each sample's time.

    `response` is the instrument's `sample_response`. `samples` reach beyond both ends by as far as that does.
    """

    samples: np.ndarray
    response: np.ndarray
    is_complex = True

    def __call__(self, u: Any) -> Any:
        return self._evaluate(self.response, u)

    def slope(self, u: Any) -> Any:
        """ds/du. The steps of samples that no filter smooths do not count."""
        return self._evaluate(chebyshev.chebder(self.response, scl=2 * self._count, axis=1), u)

    def integral(self, u: Any) -> Any:
        """The integral of s from 0 to u."""
        series = chebyshev.chebint(self.response, lbnd=-1, scl=0.5 / self._count, axis=1)
        whole = np.cumsum(np.append(0, np.convolve(self.samples, series.sum(axis=1), "valid")))
        return whole[self._piece(u)] + self._evaluate(series, u)

    @cached_property
    def knots(self) -> np.ndarray:
        """The borders of the samples."""
        return np.linspace(0, 1, self._count + 1)

    @property
    def _count(self) -> int:
        return len(self.samples) - len(self.response) + 1

    def _piece(self, u: Any) -> np.ndarray:
        return np.clip(np.floor(np.asarray(u) * self._count).astype(int), 0, self._count - 1)

    def _evaluate(self, response: np.ndarray, u: Any) -> Any:
        """The sum over the samples of each one's response."""
        piece = self._piece(u)
        needed, places = np.unique(piece, return_inverse=True)
        series = sliding_window_view(self.samples, len(response))[needed] @ response[::-1]
        within = 2 * (np.asarray(u) * self._count - piece) - 1
        return chebyshev.chebval(within, series.T[:, places.reshape(piece.shape)], tensor=False)


def played_by(schedule: Schedule, instrument: Instrument) -> Schedule:
    """The schedule with each line's tones replaced by its exported samples, held and filtered. Not for a batch.

    It is for the model `crosstalk` or `lab`, since one waveform now carries all the tones of its line.
    It begins and ends with the samples' padding and the filter's tails.
    """
    samples, response = instrument_samples(schedule, instrument), sample_response(instrument)
    reach = len(response) // 2
    tones = []
    for channel, wave in zip(samples.channels, samples.waves, strict=True):
        padded = np.pad(wave, 2 * reach)
        for burst in _bursts(wave, response):
            shape = FilteredSamples(padded[burst.start + reach : burst.stop + 3 * reach], response)
            start = (samples.first + burst.start) / samples.rate
            tones.append(_at_the_oscillator(channel, start, len(burst) / samples.rate, shape))
    begin = min([0.0, *(tone.start for tone in tones)])
    end = max([schedule.duration, *(tone.end for tone in tones)])
    others = [waveform for waveform in schedule.waveforms if waveform.transition is None]
    others += _padding(schedule, begin, end)
    return replace(
        schedule, waveforms=(*tones, *others), begin=begin, duration=end, sampled_tones=tuple(schedule.tones)
    )


def _bursts(wave: np.ndarray, response: np.ndarray) -> Iterator[range]:
    """The stretches of samples during which the line is not silent."""
    earliest, latest = (np.flatnonzero(response.any(axis=1))[[0, -1]] - len(response) // 2).tolist()
    sounding = np.flatnonzero(wave)
    for run in np.split(sounding, np.flatnonzero(np.diff(sounding) > latest - earliest + _SILENCE) + 1):
        if len(run):
            span = range(run[0] + earliest, run[-1] + latest + 1)
            yield from (span[done : done + _BURST] for done in range(0, len(span), _BURST))


def _at_the_oscillator(channel: Channel, start: float, duration: float, shape: FilteredSamples) -> Waveform:
    """A tone at full scale whose carrier is the local oscillator itself. Any transition can name it."""
    transition = channel.tones[0].tone_transition
    tone = Waveform(channel.line, transition, start, duration, shape, transition.max_rabi)
    tone = tone._replace(detuning=-channel.offset(tone))
    return tone._replace(phase=-float(tone.carrier_angle(0.0, channel.lo)))


def _padding(schedule: Schedule, begin: float, end: float) -> list[Waveform]:
    """Marks for the time before t = 0 and after the end, which the neighbouring gates are charged for."""
    spans = [(begin, -begin), (schedule.duration, end - schedule.duration)]
    return [
        Waveform(Line("padding", "padding", atom, is_padding=True), None, start, duration, SQUARE, 0.0)
        for atom in range(len(schedule.device.atoms))
        for start, duration in spans
        if duration > 0
    ]
