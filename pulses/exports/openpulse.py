"""The samples as an OpenQASM 3 program with OpenPulse calibrations, which oqpy writes.

Each line has a port, a frame at its local oscillator and one waveform. The program's clock starts with the first
sample, so a frame starts with the phase that the oscillator has then. In an experiment, each sequence sets that
phase anew, between a reset and a measurement.
"""

from __future__ import annotations

import math
import re
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pulses.devices.device import local_frames
from pulses.devices.shifts import shift_table
from pulses.errors import InputError
from pulses.exports.playlist import FEWER_SAMPLES, Playlist
from pulses.schedule import Schedule
from pulses.schedule.baseband import Samples, coupling_switch
from pulses.support.tables import printable
from pulses.support.writing import replacing

_MOST = 1_000_000  # samples over all lines: each becomes a few objects of a syntax tree


class _Output(NamedTuple):
    """What one port plays: `label` is its line's."""

    label: str
    frequency: float
    phase: float
    wave: np.ndarray


def write_openpulse(playlist: Playlist, samples: list[Samples], path: Path) -> None:
    """Define the gate `sequence`, or `sequence_0` and so on, by its waveforms, and call each once."""
    try:
        import oqpy
    except ImportError:
        raise InputError(
            "the openpulse format needs the package oqpy: pip install 'jarlskog-pulses[openpulse]'"
        ) from None
    _check_size(playlist, samples)
    gates = [f"sequence_{k}" for k in range(len(samples))] if playlist.numbered else ["sequence"]
    prefixes = [f"{gate}_" for gate in gates] if playlist.numbered else [""]
    all_outputs = list(map(_outputs, playlist.schedules, samples))
    outputs, instrument = all_outputs[0], playlist.instrument
    names = _identifiers([output.label for output in outputs])
    program = oqpy.Program(simplify_constants=False)
    _declare_facts(oqpy, program, playlist, samples, prefixes)
    frames, waveforms = [], {}
    with oqpy.Cal(program):
        for row, (name, output) in enumerate(zip(names, outputs, strict=True)):
            port = oqpy.PortVar(f"{name}_port")
            frames.append(oqpy.FrameVar(port, output.frequency, output.phase, name=f"{name}_frame"))
            program.declare([port, frames[row]])
            for index, own in enumerate(all_outputs):
                if own[row].wave.any():
                    label = f"{prefixes[index]}{name}_waveform"
                    waveforms[index, row] = oqpy.WaveformVar(own[row].wave.tolist(), name=label)
                    program.declare(waveforms[index, row])
    qudits = [oqpy.PhysicalQubits[k] for k in range(len(playlist.device.atoms))]
    for index, (gate, own) in enumerate(zip(gates, all_outputs, strict=True)):
        sounding = [row for row in range(len(frames)) if (index, row) in waveforms]
        with oqpy.defcal(program, qudits, gate):
            for row in sounding:
                if playlist.numbered:
                    program.set_phase(frames[row], own[row].phase)
                program.play(frames[row], waveforms[index, row])
            if not sounding and samples[index].span:  # otherwise the gate would take no time
                for frame in frames:
                    program.delay(len(samples[index].span) / samples[index].rate, frame)
    read_out = qudits if playlist.numbered else []
    for gate in gates:
        for qudit in read_out:
            program.reset(qudit)
        program.gate(qudits, gate)
        for qudit in read_out:
            program.measure(qudit)
    version, body = program.to_qasm(encal_declarations=False).split("\n", 1)
    comments = [
        f"// {name}_port is line {printable(repr(o.label))}" for name, o in zip(names, outputs, strict=True)
    ]
    if instrument:
        comments.append(f"// The samples undo the hold and filter of {printable(repr(instrument.name))}.")
    comments.append(
        "// The gate is diag(exp(i closing_frame)) times what they do. The first begins at t = start_s."
    )
    with replacing(path) as scratch:
        scratch.write_text(
            "\n".join([version, 'defcalgrammar "openpulse";', *comments, body]) + "\n", encoding="utf-8"
        )


def _check_size(playlist: Playlist, samples: list[Samples]) -> None:
    sizes = [each.waves.size for each in samples]
    if sum(sizes) > _MOST:
        remedy = "lower the sample rate, or export I/Q samples as .npz"
        if playlist.numbered:
            remedy = f"sequence {np.argmax(sizes)} alone has {max(sizes):,}. Export .npz, or {FEWER_SAMPLES}"
        raise InputError(
            f"the program would hold {sum(sizes):,} samples as text, but the limit is {_MOST:,}: {remedy}"
        )


def _outputs(schedule: Schedule, samples: Samples) -> list[_Output]:
    outputs = []
    for channel, wave in zip(samples.channels, samples.waves, strict=True):
        cycles = Fraction(channel.lo) * samples.first / Fraction(samples.rate) % 1
        outputs.append(_Output(channel.line.label, channel.lo, math.tau * float(cycles), wave))
    if schedule.device.interaction:
        outputs.append(_Output("interaction", 0.0, 0.0, coupling_switch(schedule, samples)))
    return outputs


def _declare_facts(
    oqpy: Any, program: Any, playlist: Playlist, samples: list[Samples], prefixes: list[str]
) -> None:
    """What OpenPulse has no statement for, as classical variables."""
    program.declare(oqpy.FloatVar(samples[0].rate, name="sample_rate_hz"))
    device, tables = playlist.device, {}
    for schedule, own, prefix in zip(playlist.schedules, samples, prefixes, strict=True):
        program.declare(oqpy.FloatVar(own.first / own.rate, name=f"{prefix}start_s"))
        for k, frame in enumerate(local_frames(device, schedule.frame)):
            tables[f"{prefix}closing_frame_{k}"] = frame
    if (shifts := shift_table(device)) is not None:
        tables["shifts_hz" if device.interaction else "static_shifts_hz"] = shifts
    for name, table in tables.items():
        program.declare(
            oqpy.ArrayVar(
                name=name, init_expression=table.tolist(), dimensions=table.shape, base_type=oqpy.FloatVar
            )
        )


def _identifiers(labels: list[str]) -> list[str]:
    """A different name for each line, such as `main`, or `q0_main` for "0:main"."""
    names = [re.sub(r"\W", "_", label, flags=re.A) for label in labels]
    names = [name if name[:1].isalpha() else f"q{name}" for name in names]
    if len(set(names)) < len(names):
        return [f"line{k}_{name}" for k, name in enumerate(names)]
    return names
