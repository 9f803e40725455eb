"""Headroom: the samples that undo an instrument's hold and filter overshoot, and must stay within full scale."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from pulses.devices.device import local_encodings
from pulses.devices.instrument import Instrument
from pulses.schedule.baseband import Channel, sample_count
from pulses.schedule.lowering import lower
from pulses.schedule.predistortion import channels_in_band, offsets_outside, worst_peaks
from pulses.sequences.playable import group_peak_load, overlapping_groups
from pulses.sequences.sequence import Sequence
from pulses.sequences.timing import placed_pulses

HIGHEST_PEAK = 0.99  # leaves room for the ringing of a gate that is joined on later


def sample_peak(sequence: Sequence, instrument: Instrument) -> float:
    """The highest |I + iQ| of the corrected samples, after any virtual phases and wherever a join moves the lo."""
    return float(step_peaks(sequence, instrument).max(initial=0))


def load_ceiling(sequence: Sequence, instrument: Instrument) -> float:
    """The load up to which pulses like these leave the instrument its headroom."""
    peak = sample_peak(sequence, instrument)
    return min(peak_load(sequence) * HIGHEST_PEAK / peak, 1.0) if peak else 1.0


def peak_load(sequence: Sequence) -> float:
    pulses = list(placed_pulses(sequence.steps))
    loads = [
        group_peak_load(atom, group)[0]
        for number, atom in enumerate(sequence.atom.atoms)
        for group in overlapping_groups([(start, pulse) for owner, start, pulse in pulses if owner == number])
    ]
    return max(loads, default=0.0)


def step_peaks(sequence: Sequence, instrument: Instrument) -> np.ndarray:
    """The most that each step's samples could need on any line."""
    schedule = lower(sequence)
    count, peaks = sample_count(schedule, instrument.sample_rate), np.zeros(len(sequence.steps))
    for channel in channels_in_band(schedule, instrument):
        for moved in _possible_oscillators(channel, sequence, instrument) if channel.tones else ():
            np.maximum.at(peaks, [tone.step for tone in moved.tones], worst_peaks(moved, instrument, count))
    return peaks


def _possible_oscillators(channel: Channel, sequence: Sequence, instrument: Instrument) -> Iterator[Channel]:
    """An lo that is left to us lies amid the tones, and so moves when other gates on the encoding are joined on."""
    yield channel
    fixed: Any = instrument.lo
    if isinstance(fixed, float) or channel.line.label in dict(fixed or ()):
        return
    levels = set(local_encodings(sequence.atom, sequence.encoding)[channel.line.atom or 0])
    own = [channel.lo + channel.offset(tone) for tone in channel.tones]
    every = own + [channel.line.frequency(t) for t in channel.line.transitions if set(t.levels) <= levels]
    for lo in {(min(every) + max(own)) / 2, (min(own) + max(every)) / 2}:
        moved = channel._replace(lo=lo)
        is_far = abs(lo - channel.lo) > 1e-2 * min(instrument.sample_rate, instrument.bandwidth or math.inf)
        if is_far and not any(offsets_outside(moved, tone, instrument) for tone in moved.tones):
            yield moved
