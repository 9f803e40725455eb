"""The samples as an OpenQASM 3 program with OpenPulse calibrations, which oqpy writes.

Each line has a port, a frame at its local oscillator and one waveform. The program's clock starts with the first
sample, so a frame starts with the phase that the oscillator has then.
"""

from __future__ import annotations

import math
import re
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pulses.devices.device import local_frames
from pulses.devices.instrument import Instrument
from pulses.devices.shifts import shift_table
from pulses.errors import InputError
from pulses.schedule import Schedule
from pulses.schedule.baseband import Samples, coupling_switch
from pulses.support.tables import printable
from pulses.support.writing import replacing

_MOST = 1_000_000  # samples over all lines: each becomes a few objects of a syntax tree


class _Output(NamedTuple):
    """What one port plays: `label` is its line's."""

    label: str
    frequency: float
    wave: np.ndarray


def write_openpulse(schedule: Schedule, samples: Samples, instrument: Instrument | None, path: Path) -> None:
    """Define the gate `sequence` by its waveforms, and call it once."""
    try:
        import oqpy
    except ImportError:
        raise InputError(
            "the openpulse format needs the package oqpy: pip install 'jarlskog-pulses[openpulse]'"
        ) from None
    if samples.waves.size > _MOST:
        raise InputError(
            f"the program would hold {samples.waves.size:,} samples as text, but the limit is {_MOST:,}: "
            "lower the sample rate, or export I/Q samples as .npz"
        )
    outputs = [
        _Output(c.line.label, c.lo, wave) for c, wave in zip(samples.channels, samples.waves, strict=True)
    ]
    if schedule.device.interaction:
        outputs.append(_Output("interaction", 0.0, coupling_switch(schedule, samples)))
    names = _identifiers([output.label for output in outputs])
    program = oqpy.Program(simplify_constants=False)
    _declare_facts(oqpy, program, schedule, samples)
    plays, silent = [], []
    with oqpy.Cal(program):
        for name, output in zip(names, outputs, strict=True):
            cycles = Fraction(output.frequency) * samples.first / Fraction(samples.rate) % 1
            port = oqpy.PortVar(f"{name}_port")
            frame = oqpy.FrameVar(port, output.frequency, math.tau * float(cycles), name=f"{name}_frame")
            program.declare([port, frame])
            if output.wave.any():
                plays.append((frame, oqpy.WaveformVar(output.wave.tolist(), name=f"{name}_waveform")))
                program.declare(plays[-1][1])
            elif len(output.wave):
                silent.append(frame)
    qudits = [oqpy.PhysicalQubits[k] for k in range(len(schedule.device.atoms))]
    with oqpy.defcal(program, qudits, "sequence"):
        for frame, waveform in plays:
            program.play(frame, waveform)
        for frame in [] if plays else silent:  # otherwise the gate would take no time
            program.delay(len(samples.span) / samples.rate, frame)
    program.gate(qudits, "sequence")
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


def _declare_facts(oqpy: Any, program: Any, schedule: Schedule, samples: Samples) -> None:
    """What OpenPulse has no statement for, as classical variables."""
    program.declare(oqpy.FloatVar(samples.rate, name="sample_rate_hz"))
    program.declare(oqpy.FloatVar(samples.first / samples.rate, name="start_s"))
    tables = {f"closing_frame_{k}": f for k, f in enumerate(local_frames(schedule.device, schedule.frame))}
    if (shifts := shift_table(schedule.device)) is not None:
        tables["shifts_hz" if schedule.device.interaction else "static_shifts_hz"] = shifts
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
