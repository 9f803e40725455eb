"""A compiled sequence on an instrument's grid, with headroom for the samples that undo its hold and filter."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pulses.compiler.always_on import infidelity_with_coupling
from pulses.devices.atom import Atom
from pulses.devices.device import Device, joint_frame, local_encodings, sizes
from pulses.devices.instrument import Instrument, checked_instrument
from pulses.devices.pair import Pair
from pulses.devices.shifts import shift_table
from pulses.errors import InputError, warn
from pulses.schedule import lower
from pulses.schedule.baseband import Channel, sample_count
from pulses.schedule.predistortion import channels_in_band, offsets_outside, worst_peaks
from pulses.sequences.frames import add_frames, after_frames
from pulses.sequences.grid import change_each_step, round_up
from pulses.sequences.playable import group_peak_load, overlapping_groups
from pulses.sequences.records import claims_after_change
from pulses.sequences.retiming import retime_steps
from pulses.sequences.sequence import Sequence
from pulses.sequences.steps import Overlap, Pulse, Step
from pulses.sequences.time_shift import stop_running
from pulses.sequences.timing import change_pulses, placed, placed_pulses

_HIGHEST_PEAK = 0.99  # leaves room for the ringing of a gate that is joined on later
_MOST_SLOWING = 10
_NOTICEABLE = 1e-6  # an infidelity that warns
_EXACT = 1e-14  # and one that is only rounding


def put_on_grid(
    sequence: Sequence,
    instrument: Instrument,
    recompile: Callable[[Device], Sequence] | None = None,
    *,
    keep_frame: bool = False,
    keep_detunings: bool = True,
) -> Sequence:
    """The same gate under `rwa`, in steps that keep to the grid and with samples that stay within full scale.

    Resonant pulses are lengthened and weakened. Detuned or calibrated ones stay as they are, after a silence
    that fills their step. A pair's interactions are rounded, and a note says what that costs.

    Parameters
    ----------
    sequence : Sequence
    instrument : Instrument
    recompile : callable, optional
        Compiles the same gate for a weaker copy of the device. It gives headroom to detuned pulses, and to a pair
        whose coupling is always on. Without it, detuned pulses that lack headroom are refused.
    keep_frame : bool
        Whether the frame must stay as it is, as with driven phases. It then undoes no part of a pair's rounding.
    keep_detunings : bool
        With False, detuned pulses are lengthened like resonant ones, and their detunings shrink in proportion.

    Returns
    -------
    Sequence
        It does not record the instrument yet.
    """
    checked_instrument(instrument)
    is_detuned = keep_detunings and any(tone.detuning or tone.chirp for tone in lower(sequence).tones)
    if recompile and not _is_calibrated(sequence) and (is_detuned or sequence.atom.static.any()):
        sequence = _recompile_with_headroom(sequence, instrument, recompile)
    rounded = (_pad if is_detuned or _is_calibrated(sequence) else _stretch)(sequence, instrument, keep_frame)
    return _add_records(rounded, sequence, instrument)


def sample_peak(sequence: Sequence, instrument: Instrument) -> float:
    """The highest |I + iQ| of the corrected samples, after any virtual phases and wherever a join moves the lo."""
    return float(_step_peaks(sequence, instrument).max(initial=0))


def load_ceiling(sequence: Sequence, instrument: Instrument) -> float:
    """The load up to which pulses like these leave the instrument its headroom."""
    peak = sample_peak(sequence, instrument)
    return min(_highest_load(sequence) * _HIGHEST_PEAK / peak, 1.0) if peak else 1.0


class _Rounded(NamedTuple):
    """A sequence on the grid, and the most infidelity that the changed times of a switched coupling add."""

    sequence: Sequence
    miss: float


def _stretch(sequence: Sequence, instrument: Instrument, keep_frame: bool) -> _Rounded:
    """Lengthen the steps whose samples are too high, a little at a time: a gentler ramp needs less correction."""
    slowing = np.ones(len(sequence.steps))
    while slowing.max(initial=1) <= _MOST_SLOWING:
        rounded = _round_steps(sequence, instrument, slowing.tolist(), keep_frame)
        excess = _step_peaks(rounded.sequence, instrument) / _HIGHEST_PEAK
        if excess.max(initial=0) <= 1:
            return rounded
        slowing *= np.where(excess > 1, np.clip(excess, 1.005, 1.05), 1)
    raise _too_slow(instrument)


def _pad(sequence: Sequence, instrument: Instrument, keep_frame: bool) -> _Rounded:
    rounded = _round_steps(sequence, instrument, [None] * len(sequence.steps), keep_frame)
    if (peak := sample_peak(rounded.sequence, instrument)) > 1:
        raise InputError(
            f"the response of {instrument.name!r} cannot be undone within full scale: the samples would reach "
            f"{peak:.6g} times that, and calibrated or detuned pulses cannot be weakened. Give the instrument "
            "when you compile the pulses that you calibrate, so that they get headroom"
        )
    return rounded


def _recompile_with_headroom(
    sequence: Sequence, instrument: Instrument, recompile: Callable[[Device], Sequence]
) -> Sequence:
    device, share = sequence.atom, 1.0
    while share >= 1 / _MOST_SLOWING:
        padded = _round_steps(sequence, instrument, [None] * len(sequence.steps)).sequence
        if (peak := sample_peak(padded, instrument)) <= _HIGHEST_PEAK:
            return sequence
        # A longer pulse also rings less, so a large excess is taken down in steps.
        share = min(share, _highest_load(sequence)) / float(np.clip(peak / _HIGHEST_PEAK, 1.005, 1.2))
        weaker = recompile(_weaken(device, share))
        sequence = weaker.replace(atom=device, calibration=weaker.calibration, robustness=weaker.robustness)
    raise _too_slow(instrument)


def _too_slow(instrument: Instrument) -> InputError:
    return InputError(
        f"the response of {instrument.name!r} cannot be undone within full scale unless the pulses are over "
        f"{_MOST_SLOWING} times as long. A gain of 1 stands for the atom's max_rabi: scale the response so, "
        "bring the lo closer to the tones, or take a smoother envelope"
    )


def _step_peaks(sequence: Sequence, instrument: Instrument) -> np.ndarray:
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


def _round_steps(
    sequence: Sequence, instrument: Instrument, slowings: Iterable[float | None], keep_frame: bool = False
) -> _Rounded:
    """Each step by `_round_step`. Frames undo what the changed time of a pair's coupling does to each atom alone."""
    device = sequence.atom
    frames = [np.zeros(atom.n) for atom in device.atoms]
    steps: list[Step] = []
    angle = 0.0
    for step, slowing in zip(stop_running(sequence.steps), slowings, strict=True):
        rounded = change_each_step(step, partial(_round_step, instrument=instrument, slowing=slowing))
        steps += after_frames([rounded], frames)
        shifts = device.static
        if step.kind == "interaction" and device.interaction:
            shifts = np.array(device.interaction.shifts)
        if shifts.any():
            local, rest = _split_phases(
                math.tau * shifts * (rounded.duration - step.duration), sequence, keep_frame
            )
            frames = list(map(add_frames, frames, local))
            angle += rest
    frame = (
        add_frames(sequence.frame, joint_frame(frames)) if np.concatenate(frames).any() else sequence.frame
    )
    return _Rounded(sequence.replace(steps=steps, frame=frame, calibration=None, robustness=None), angle**2)


def _round_step(step: Any, instrument: Instrument, slowing: float | None) -> Step:
    """One atom's step or a wait, on the grid. Pulses last at least `slowing` times as long, or with None are padded."""
    parts = [(part.start, part.step) for part in placed(step) if isinstance(part.step, Pulse)]
    if not parts:
        # An interaction takes the nearest time that is allowed.
        slack = instrument.grid / 2 if step.kind == "interaction" and step.duration > instrument.grid else 0
        return replace(step, duration=round_up(step.duration - slack, instrument))
    duration = round_up(step.duration * (slowing or 1), instrument)
    if math.isclose(duration, step.duration, rel_tol=1e-12):
        return step
    if slowing is None:
        return Overlap((start + duration - step.duration, pulse) for start, pulse in parts)
    stretch = duration / step.duration

    def weaken(pulse: Pulse, atom: int, start: float) -> Pulse:
        tones = [
            replace(
                tone,
                rabi=tone.rabi / stretch,
                detuning=tone.detuning / stretch,
                chirp=tone.chirp / stretch**2,
                drag=tone.drag * stretch,
            )
            for tone in pulse.tones
        ]
        return Pulse(pulse.duration, tones, pulse.envelope)

    return change_pulses(retime_steps([step], lambda start, time: duration * (time / step.duration)), weaken)[
        0
    ]


def _split_phases(angles: np.ndarray, sequence: Sequence, keep_frame: bool) -> tuple[list[np.ndarray], float]:
    """Each atom's share of a pair's phases, which a frame undoes, and the rms angle of the rest."""
    table = angles.reshape(sizes(sequence.atom))
    rows, columns = map(list, local_encodings(sequence.atom, sequence.encoding))
    if keep_frame:
        return [np.zeros(size) for size in table.shape], float(table[np.ix_(rows, columns)].std())
    first = table[:, columns].mean(axis=1)
    second = (table - first[:, None])[rows].mean(axis=0)
    return [first, second], float((table - np.add.outer(first, second))[np.ix_(rows, columns)].std())


def _add_records(rounded: _Rounded, original: Sequence, instrument: Instrument) -> Sequence:
    """The records that still hold, and a note on what the rounding of a pair's coupling costs."""
    result, miss = rounded
    if result.steps == original.steps and (original.calibration or not result.atom.static.any()):
        return original
    if original.calibration and _is_calibrated(original) and not original.calibration.portable:
        raise InputError(
            f"the calibrated pulses are off the grid of {instrument.name!r}, and do not hold at other times: "
            "compile with the instrument first, and then calibrate"
        )
    claims, cost = claims_after_change(original), ""
    if result.atom.static.any():
        # The gate was not exact before, and the coupling detunes the longer pulses too: no bound holds.
        before, after = map(infidelity_with_coupling, (original, result))
        miss = after - before
        if after > _EXACT:
            cost = f"leaves an infidelity of {after:.1e} under rwa"
    elif miss > _EXACT:
        cost = f"adds an infidelity of up to {miss:.1e}"
    if cost:
        claims["notes"].append(f"On the grid, the coupling acts for other times, which {cost}.")
        if miss > _NOTICEABLE:
            warn(f"{claims['notes'][-1]} Calibrate the sequence, or take a finer grid or a weaker coupling")
    return result.replace(**claims)


def _is_calibrated(sequence: Sequence) -> bool:
    record = sequence.calibration
    return bool(record and not record.spoiled and record.model != "rwa")


def _highest_load(sequence: Sequence) -> float:
    pulses = list(placed_pulses(sequence.steps))
    loads = [
        group_peak_load(atom, group)[0]
        for number, atom in enumerate(sequence.atom.atoms)
        for group in overlapping_groups([(start, pulse) for owner, start, pulse in pulses if owner == number])
    ]
    return max(loads, default=0.0)


def _weaken(device: Device, share: float) -> Device:
    """The device with only this share of every line's full scale."""
    atoms = [
        Atom(
            atom.levels,
            [replace(t, max_rabi=t.max_rabi * share) for t in atom.transitions],
            name=atom.name,
            budget=atom.budget,
        )
        for atom in device.atoms
    ]
    shifts = shift_table(device)
    return atoms[0] if shifts is None else Pair(*atoms, shifts=shifts, always_on=device.interaction is None)
