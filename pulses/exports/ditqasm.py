"""DITQASM 2.0, the circuit language of mqt.qudits. Two of its gates are enough:

rxy (a, b, theta, phi) = exp(-i theta/2 (exp(-i phi) |a><b| + h.c.)), with a < b by number
virtrz (k, phi) multiplies |k> by exp(-i phi)
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import numpy as np

from pulses.devices.atom import pair_name
from pulses.devices.device import Device, local_encodings, local_frames, sizes
from pulses.errors import InputError
from pulses.exports.playlist import Playlist
from pulses.schedule import Schedule, Waveform
from pulses.sequences.steps import wrapped
from pulses.support import units
from pulses.support.writing import replacing

_ROUNDING = 1e-13  # of a time: pulses that overlap by less follow each other


def write_ditqasm(playlist: Playlist, encodings: list[tuple[int, ...]], path: Path) -> None:
    """One qudit for each atom, with all its levels. The circuit is the sequence's gate under `rwa`.

    The language has no reset, so each sequence of an experiment gets qudits of its own.
    """
    device, count = playlist.device, len(playlist.schedules)
    if device.modes:
        raise InputError(
            "DITQASM has no modes, so the circuit would not be the gate on this trap: export the table or samples, "
            "or compile for an Atom or a Pair"
        )
    all_sizes = list(sizes(device)) * count
    lines = ["DITQASM 2.0;", f"qreg q [{len(all_sizes)}][{','.join(map(str, all_sizes))}];"]
    for index, (schedule, encoding) in enumerate(zip(playlist.schedules, encodings, strict=True)):
        with playlist.naming(index):
            if playlist.numbered:
                _refuse_waits(schedule)
                lines.append(f"// sequence {index}")
            lines += _circuit(schedule, encoding, index * len(device.atoms))
    with replacing(path) as scratch:
        scratch.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _refuse_waits(schedule: Schedule) -> None:
    """A gate does not depend on its waits, but they may be all that an experiment measures."""
    for wait in schedule.waits:
        if wait.kind == "delay" and wait.atom is None and wait.duration:
            raise InputError(
                f"step {wait.step} waits for {units.show(wait.duration, 's')}, but DITQASM has no time, so the "
                "circuit would be another experiment: export the table"
            )


def _circuit(schedule: Schedule, encoding: tuple[int, ...], base: int) -> Iterator[str]:
    """On the qudits from number `base` on."""
    for qudit, levels in enumerate(local_encodings(schedule.device, encoding), base):
        yield f"// encoded levels of qudit {qudit}: {', '.join(map(str, levels))}"
    yield from _gates(schedule, base)
    yield "// closing frame"
    for qudit, frame in enumerate(local_frames(schedule.device, schedule.frame), base):
        yield from (
            f"virtrz ({k}, {-angle!r}) q[{qudit}];" for k, angle in enumerate(frame.tolist()) if angle
        )


def _gates(schedule: Schedule, base: int) -> Iterator[str]:
    device = schedule.device
    if device.static.any() and schedule.tones:
        raise InputError(
            "the pair's coupling is always on, and so acts during the pulses, but DITQASM has only one gate "
            "after another: compile for a pair with always_on=False, or export the table"
        )
    yield from _controlled_phases(device, device.static * schedule.duration, base)
    ends: dict[int | None, float] = {}
    in_order = sorted(schedule.waveforms, key=lambda w: (w.step, w.line.atom or 0, w.start))
    for _, group in groupby(in_order, lambda w: (w.step, w.pulse)):
        first, *others = group
        if first.transition is None:
            yield from _controlled_phases(device, np.array(first.line.shifts) * first.duration, base)
            continue
        if others or first.start < ends.get(first.line.atom, 0) * (1 - _ROUNDING):
            what = f"{1 + len(others)} tones" if others else "overlapping pulses"
            raise InputError(
                f"step {first.step} plays {what} at once, but DITQASM has only rotations of two "
                "levels: compile with max_tones=1, or export the table"
            )
        ends[first.line.atom] = first.end
        yield f"{_rotation(first)} q[{base + (first.line.atom or 0)}];"


def _controlled_phases(device: Device, cycles: np.ndarray, base: int) -> Iterator[str]:
    """An interaction that turns each joint level back by its `cycles`."""
    table = cycles.reshape(sizes(device))
    for a, b in np.argwhere(table):
        yield f"virtrz ({b}, {math.tau * math.remainder(table[a, b], 1)!r}) q[{base + 1}] ctl q[{base}] [{a}];"


def _rotation(tone: Waveform) -> str:
    a, b = tone.tone_transition.levels
    present = {
        f"a detuning of {units.show(tone.detuning, 'Hz')}": tone.detuning,
        f"a drag of {units.show(tone.drag, 's')}": tone.drag,
        f"a chirp of {tone.chirp:g} Hz/s": tone.chirp,
        "a complex envelope": tone.envelope.is_complex,
    }
    if extras := [name for name, value in present.items() if value]:
        raise InputError(
            f"the tone on {pair_name((a, b))} of step {tone.step} has {' and '.join(extras)}, but DITQASM has only "
            "rotations about a fixed axis: compile with max_tones=1 and do not calibrate, or export the table"
        )
    area = math.tau * tone.rabi * tone.duration * float(tone.envelope.integral(1.0))
    phi = wrapped(-tone.phase if a < b else tone.phase) + 0
    return f"rxy ({min(a, b)}, {max(a, b)}, {area!r}, {phi!r})"
