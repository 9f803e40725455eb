"""The samples that the I/Q and OpenPulse exports write: corrected for an instrument, or plain."""

from __future__ import annotations

import math
import re
import warnings
from dataclasses import replace

import numpy as np

from pulses import limits
from pulses.devices.instrument import Instrument, Oscillators
from pulses.errors import InputError, warn
from pulses.exports.playlist import FEWER_SAMPLES, Playlist
from pulses.exports.sample_rate import check_nyquist, warn_if_coarse
from pulses.schedule import Schedule
from pulses.schedule.baseband import (
    Channel,
    Samples,
    channels_of,
    plain_samples,
    sample_count,
    shared_oscillators,
)
from pulses.schedule.predistortion import instrument_samples
from pulses.sequences.grid import round_up
from pulses.support import checks, units

_SLACK = 1e-6  # rounding that |I + iQ| may exceed 1 by


def samples_of(playlist: Playlist, rate: float | None, lo: Oscillators) -> list[Samples]:
    """Each schedule's samples: the instrument's or, without one, plain ones at `rate`."""
    instrument = playlist.instrument
    rate = _checked_rate(rate, instrument)
    if not playlist.numbered:
        return [_samples(playlist.schedules[0], instrument, rate, lo)]
    _check_total(playlist, rate)
    lo = shared_oscillators(playlist.schedules, lo, instrument.lo if instrument else None)
    # An empty sequence is the shortest silence, since a generator takes no empty waveform.
    shortest = round_up(1 / rate, instrument) if instrument else 1 / rate
    samples = []
    alike: dict[str, list[str]] = {}  # warnings that differ only in their numbers are given once
    for index, schedule in enumerate(playlist.schedules):
        with playlist.naming(index), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            lasting = replace(schedule, duration=schedule.duration or shortest)
            try:
                samples.append(_samples(lasting, instrument, rate, lo))
            except InputError as error:
                if instrument is None or instrument.lo is not None:
                    raise
                raise InputError(
                    f"{error}. All sequences share lo={lo}, but pulses get their headroom for the instrument's "
                    "own: give it that lo, and compile again"
                ) from None
        for message in (str(each.message) for each in caught):
            alike.setdefault(re.sub(r"\d[\d.,e+-]*", "", message), []).append(f"sequence {index}: {message}")
    for first, *others in alike.values():
        warn(f"{first} (and likewise in {len(others)} more)" if others else first)
    return samples


def _checked_rate(rate: float | None, instrument: Instrument | None) -> float:
    if rate is not None:
        rate = checks.positive(rate, "the sample_rate")
    if instrument is None:
        if rate is None:
            raise InputError(
                "I/Q samples need a sample_rate: give your instrument's, in Hz, or compile with it"
            )
        return rate
    if rate is not None and not math.isclose(rate, instrument.sample_rate):
        raise InputError(
            f"the sample_rate is {units.show(rate, 'Hz')}, but the sequence is for {instrument.name!r} at "
            f"{units.show(instrument.sample_rate, 'Hz')}: leave it out, or for plain samples export "
            "sequence.replace(instrument=None)"
        )
    return instrument.sample_rate


def _check_total(playlist: Playlist, rate: float) -> None:
    durations = np.array([schedule.duration for schedule in playlist.schedules])
    total = durations.sum() * rate * len(playlist.device.drive_lines)
    if total > limits.EXPORT_SAMPLES:
        raise InputError(
            f"at {units.show(rate, 'Hz')} the experiment makes {total:.3g} samples over all lines, but the limit is "
            f"{limits.EXPORT_SAMPLES:,}. The longest is sequence {durations.argmax()}, of "
            f"{units.show(durations.max(), 's')}: {FEWER_SAMPLES}"
        )


def _samples(schedule: Schedule, instrument: Instrument | None, rate: float, lo: Oscillators) -> Samples:
    """With the warnings that they call for."""
    if instrument is not None:
        return _for_instrument(schedule, instrument, lo)
    channels, count = channels_of(schedule, lo), sample_count(schedule, rate)
    for channel in channels:
        check_nyquist(channel, rate)
    warn_if_coarse(schedule, channels, rate, count)
    samples = plain_samples(channels, rate, count)
    for channel, wave in zip(channels, samples.waves, strict=True):
        _warn_if_over_full_scale(channel, wave)
    return samples


def _for_instrument(schedule: Schedule, instrument: Instrument, lo: Oscillators) -> Samples:
    samples = instrument_samples(schedule, instrument, lo)
    if instrument.memory and len(samples.span) > instrument.memory:
        warn(
            f"each line has {len(samples.span):,} samples, but {instrument.name!r} stores {instrument.memory:,}: "
            "play its silences as waits, or export a shorter sequence"
        )
    return samples


def _warn_if_over_full_scale(channel: Channel, wave: np.ndarray) -> None:
    peak = np.abs(wave).max(initial=0)
    if peak > 1 + _SLACK:
        warn(
            f"|I + iQ| reaches {peak:.6g} times the full scale of line {channel.line.label!r}, as tones may under "
            f"the {channel.line.budget} budget. The samples are not clipped. If one modulator must play them all, "
            'compile for an atom with budget "amplitude"'
        )
