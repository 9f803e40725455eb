"""A compiled sequence on an instrument's grid, with headroom for the samples that undo its hold and filter."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pulses.control.always_on import infidelity_with_coupling
from pulses.devices.atom import Atom
from pulses.devices.device import Device, joint_frame, local_encodings, sizes
from pulses.devices.instrument import Instrument, checked_instrument
from pulses.devices.pair import Pair
from pulses.devices.shifts import shift_table
from pulses.devices.trap import Trap
from pulses.errors import InputError, warn
from pulses.schedule import lower
from pulses.sequences.frames import add_frames, after_frames
from pulses.sequences.grid import change_each_step, round_up
from pulses.sequences.records import claims_after_change
from pulses.sequences.retiming import retime_steps
from pulses.sequences.sequence import Sequence
from pulses.sequences.steps import Overlap, Pulse, Step
from pulses.sequences.time_shift import stop_running
from pulses.sequences.timing import change_pulses, placed
from pulses.synthesis.headroom import HIGHEST_PEAK, peak_load, sample_peak, step_peaks

_MOST_SLOWING = 10
_NOTICEABLE = 1e-6  # an infidelity that warns
_EXACT = 1e-14  # and one that is only rounding
_Pulses = TypeVar("_Pulses")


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


class _Rounded(NamedTuple):
    """A sequence on the grid, and the most infidelity that the changed times of a switched coupling add."""

    sequence: Sequence
    miss: float


def _stretch(sequence: Sequence, instrument: Instrument, keep_frame: bool) -> _Rounded:
    """Lengthen the steps whose samples are too high, a little at a time: a gentler ramp needs less correction."""

    def attempt(slowing: np.ndarray) -> tuple[_Rounded, np.ndarray]:
        rounded = _round_steps(sequence, instrument, slowing.tolist(), keep_frame)
        return rounded, step_peaks(rounded.sequence, instrument)

    return _slow_down(attempt, len(sequence.steps), 1.05, instrument)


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
    """A longer pulse also rings less, so a large excess is taken down in steps."""
    device = sequence.atom

    def attempt(slowing: np.ndarray) -> tuple[Sequence, float]:
        found = sequence
        if slowing.item() > 1:
            weaker = recompile(_weaken(device, min(peak_load(sequence), 1) / slowing.item()))
            found = weaker.replace(atom=device, calibration=weaker.calibration, robustness=weaker.robustness)
        return found, sample_peak(
            _round_steps(found, instrument, [None] * len(found.steps)).sequence, instrument
        )

    return _slow_down(attempt, 1, 1.2, instrument)


def _slow_down(
    attempt: Callable[[np.ndarray], tuple[_Pulses, Any]],
    parts: int,
    largest_step: float,
    instrument: Instrument,
) -> _Pulses:
    """The first pulses with headroom. `attempt` slows each part by a factor, and gives the pulses and their peaks."""
    slowing = np.ones(parts)
    while slowing.max(initial=1) <= _MOST_SLOWING:
        pulses, peaks = attempt(slowing)
        excess = np.asarray(peaks) / HIGHEST_PEAK
        if excess.max(initial=0) <= 1:
            return pulses
        slowing *= np.where(excess > 1, np.clip(excess, 1.005, largest_step), 1)
    raise InputError(
        f"the response of {instrument.name!r} cannot be undone within full scale unless the pulses are over "
        f"{_MOST_SLOWING} times as long. A gain of 1 stands for the atom's max_rabi: scale the response so, "
        "bring the lo closer to the tones, or take a smoother envelope"
    )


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


def _weaken(device: Device, share: float) -> Device:
    """The device with only this share of every line's full scale."""
    atoms = [
        Atom(
            atom.levels,
            [replace(t, max_rabi=t.max_rabi * share) for t in atom.transitions],
            name=atom.name,
            budget=atom.budget,
            coherence=atom.coherence,
        )
        for atom in device.atoms
    ]
    if device.modes:
        return Trap(atoms, device.modes)
    shifts = shift_table(device)
    return atoms[0] if shifts is None else Pair(*atoms, shifts=shifts, always_on=device.interaction is None)
