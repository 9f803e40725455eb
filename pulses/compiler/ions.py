"""Gates on a trap: carrier pulses for each ion, and Molmer-Sorensen pulses between them.

In the eigenbasis of its sigma, whose eigenvalues s are +1, -1 and otherwise 0, a Molmer-Sorensen pulse is one-ion
phases and exp(2 i theta s_a s_b). That is the wait of a pair with the shifts -s_a s_b, for theta / pi seconds. So a
pair's plan of waits and permutations serves, and each of its waits becomes one pulse.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pulses.algebra.circuit import Circuit
from pulses.algebra.unitary import as_unitary
from pulses.compiler.grid import put_on_grid
from pulses.compiler.one_atom import compile_gate
from pulses.compiler.two_atoms import simplest_plan
from pulses.devices.atom import Atom, pair_name
from pulses.devices.device import joint_frame, local_encodings
from pulses.devices.instrument import Instrument
from pulses.devices.noise import Noise, with_thermal_noise
from pulses.devices.trap import Trap, warm_ion
from pulses.errors import InputError
from pulses.sequences.frames import add_frames, after_frames
from pulses.sequences.grid import round_up
from pulses.sequences.records import DRIVEN_PHASES, Robustness
from pulses.sequences.sequence import Sequence
from pulses.sequences.steps import Parallel, Step
from pulses.support import checks, units
from pulses.synthesis.molmer_sorensen import STRONGEST, choose_pulses
from pulses.synthesis.options import Options


def for_one_ion(trap: Trap, options: Options, make: Callable[[Atom, Options], Sequence]) -> Sequence:
    """`make` for the ion with its mean Rabi frequencies, on the trap. Robust pulses withstand their scatter too."""
    if len(trap.atoms) > 1:
        raise InputError("two ions play a Circuit of one-ion and controlled gates, such as recipes.csum(n)")
    if isinstance(options.robust, Noise):
        options = replace(options, robust=with_thermal_noise(options.robust, trap))
    return make(warm_ion(trap, 0), options).on(trap)


def compile_for_ions(
    circuit: Circuit,
    trap: Trap,
    encoding: tuple[int, ...],
    options: Options,
    instrument: Instrument | None,
    mode: Any,
    duration: Any,
) -> Sequence:
    """The sequence for a circuit whose sizes fit the encoding. `mode` and `duration` are as a user gave them."""
    if isinstance(options.robust, Noise) or options.raman is not None:
        option = "raman" if options.raman is not None else "robust with a Noise"
        raise InputError(f"{option} serves one ion, and cannot apply to Molmer-Sorensen pulses: leave it out")
    if mode is not None:
        mode = checks.integer(mode, "the mode", 0, len(trap.modes) - 1)
    if duration is not None:
        duration = checks.positive(units.if_text(duration, "s", "ms_duration"), "ms_duration")
    encodings = local_encodings(trap, encoding)
    entangles = any(operation.powers for operation in circuit.operations)
    pulses = choose_pulses(trap, encodings, mode) if entangles else None
    bases, spins = [np.eye(len(own)) for own in encodings], [np.zeros(len(own)) for own in encodings]
    for transition, own, basis, spin in zip(
        pulses.transitions if pulses else (), encodings, bases, spins, strict=False
    ):
        places = [own.index(level) for level in transition.levels]
        basis[np.ix_(places, places)], spin[places] = np.array([[1, 1], [1, -1]]) / math.sqrt(2), (1, -1)
    plan = simplest_plan(circuit, -np.outer(*spins))
    options = replace(options, effort=options.effort / (2 * len(plan)))
    steps: list[Step] = []
    frames, leaving = [np.zeros(atom.n) for atom in trap.atoms], [np.eye(len(own)) for own in encodings]
    for unitaries, wait in plan:
        theta, parts = math.pi * wait, []
        for ion, (unitary, basis, spin) in enumerate(zip(unitaries, bases, spins, strict=True)):
            gate = (basis if wait else np.eye(len(basis))) @ unitary @ leaving[ion]
            leaving[ion] = np.exp(-1j * theta * spin**2)[:, None] * basis
            parts.append(_carrier_pulses(gate, trap, ion, encodings[ion], options, instrument))
        if any(part.steps for part in parts):
            tracks: list = [part.steps for part in parts]
            steps += after_frames([Parallel(*tracks)], frames)
        frames = [add_frames(frame, part.frame) for frame, part in zip(frames, parts, strict=True)]
        if wait and pulses:
            length = duration or pulses.usual_duration(theta)
            steps += after_frames(
                [pulses.step(theta, round_up(length, instrument) if instrument else length)], frames
            )
    notes = [DRIVEN_PHASES] if options.phases == "driven" else []
    if pulses and len(plan) > 1:
        names = " and ".join(dict.fromkeys(pair_name(transition.levels) for transition in pulses.transitions))
        notes.append(f"Molmer-Sorensen pulses on {names}, through mode {pulses.mode}.")
    robustness = Robustness("bb1") if options.robust == "bb1" and len(plan) == 1 else None
    if options.robust == "bb1" and not robustness:
        notes.append("BB1 corrects the carrier pulses, and not the Molmer-Sorensen pulses.")
    return Sequence(
        trap,
        steps,
        frame=joint_frame(frames),
        encoding=encoding,
        target=circuit.matrix(),
        notes=notes,
        instrument=instrument,
        robustness=robustness,
    )


def _carrier_pulses(
    gate: np.ndarray,
    trap: Trap,
    ion: int,
    encoding: tuple[int, ...],
    options: Options,
    instrument: Instrument | None,
) -> Sequence:
    """On the ion at rest, and as much stronger as its motion will weaken them.

    They are no stronger than a Molmer-Sorensen tone may be, since they would drive the sidebands too.
    """
    warm = warm_ion(trap, ion)
    shares = {}
    for line in warm.drive_lines:
        kicked = min((mode.frequency for mode in trap.modes if mode.kick(ion, line.name)), default=math.inf)
        shares[line.name] = min(STRONGEST * kicked / max(t.max_rabi for t in line.transitions), 1)
    gentle = replace(
        warm, transitions=tuple(replace(t, max_rabi=t.max_rabi * shares[t.line]) for t in warm.transitions)
    )

    def build(atom: Any) -> Sequence:
        return compile_gate(as_unitary(gate), atom, encoding, options)

    sequence = build(gentle)
    if instrument:
        sequence = put_on_grid(sequence, instrument, build, keep_frame=options.phases == "driven")
    return sequence.replace(atom=warm, robustness=None).on(trap.atoms[ion])
