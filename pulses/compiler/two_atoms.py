"""A circuit on a pair: one-atom gates, merged and played together, between interactions."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pulses.algebra.circuit import Circuit, Operation
from pulses.algebra.unitary import as_unitary
from pulses.compiler.one_atom import compile_gate
from pulses.control.always_on import Stage, fit_phases
from pulses.devices.device import joint_frame, local_encodings
from pulses.devices.pair import Pair
from pulses.errors import warn
from pulses.sequences.frames import add_frames, after_frames
from pulses.sequences.records import Robustness, own_notes
from pulses.sequences.sequence import Sequence
from pulses.sequences.steps import Interaction, Parallel, Step
from pulses.synthesis.direct import direct_route
from pulses.synthesis.entangling import PhaseTable, Wait
from pulses.synthesis.graph import Graph
from pulses.synthesis.options import Options

# The gain in time for which a gate's single wait is exchanged for a more intricate plan.
_WORTH_MORE_PULSES = 2
_POOR = 0.1  # the infidelity, left by a coupling that stays on, that warns
_CLOSING_ROUNDS = 3


class _Gates(NamedTuple):
    """A unitary for each atom, and the seconds of interaction that follow."""

    unitaries: list[np.ndarray]
    wait: float


class _Atoms:
    """Compiles gates on the two atoms of a pair. Permutations recur, so it keeps what it has compiled."""

    def __init__(self, pair: Pair, encoding: tuple[int, ...], options: Options) -> None:
        self.pair, self.options = pair, options
        self.encodings = local_encodings(pair, encoding)
        self._known: dict[tuple[int, bytes], Sequence] = {}

    def compile(self, gates: _Gates) -> Stage:
        """The pulses and frames of both gates."""
        parts = [self._compile(k, unitary) for k, unitary in enumerate(gates.unitaries)]
        notes = tuple(f"Atom {k}: {note}" for k, part in enumerate(parts) for note in own_notes(part))
        return Stage(
            Parallel(parts[0].pulses, parts[1].pulses), [part.frame for part in parts], gates.wait, notes
        )

    def duration(self, gates: _Gates) -> float:
        """The seconds that the gates and their wait take, before any search."""
        routes = [
            direct_route(unitary, Graph(atom, levels, self.options.max_tones), self.options)
            for unitary, atom, levels in zip(gates.unitaries, self.pair.atoms, self.encodings, strict=True)
        ]
        return max(route.duration() for route in routes) / self.options.envelope.area + gates.wait

    def _compile(self, k: int, unitary: np.ndarray) -> Sequence:
        key = (k, unitary.tobytes())
        if key not in self._known:
            self._known[key] = compile_gate(
                as_unitary(unitary), self.pair.atoms[k], self.encodings[k], self.options
            )
        return self._known[key]


def compile_circuit(circuit: Circuit, pair: Pair, encoding: tuple[int, ...], options: Options) -> Sequence:
    """The sequence for a circuit whose sizes fit the encoding."""
    atoms, target = _Atoms(pair, encoding, options), circuit.matrix()
    gates = _choose_waits(circuit, atoms)
    atoms.options = replace(options, effort=options.effort / _count_searches(gates, pair, options))
    stages, notes = list(map(atoms.compile, gates)), []
    if pair.static.any() and any(stage.pulses.duration for stage in stages):
        stages, infidelity = _allow_for_coupling(stages, gates[-1], atoms, encoding, target)
        notes.append(
            "The coupling stays on during the pulses. The waits and phases allow for that, "
            f"and leave an infidelity of {infidelity:.1e} under rwa."
        )
        if infidelity > _POOR:
            warn(
                f"the pair's coupling stays on during the pulses, and leaves an infidelity of {infidelity:.2f}: "
                "the pulses are too slow beside its shifts. Calibrate the sequence, or drive the atoms harder"
            )
    steps: list[Step] = []
    frames = [np.zeros(atom.n) for atom in pair.atoms]
    for stage in stages:
        if stage.pulses.duration:
            steps += after_frames([stage.pulses], frames)
        # A frame is diagonal, so it passes through an interaction unchanged.
        frames = list(map(add_frames, frames, stage.frames))
        if stage.wait:
            steps.append(Interaction(stage.wait))
        notes += stage.notes
    return Sequence(
        pair,
        steps,
        frame=joint_frame(frames),
        encoding=encoding,
        target=target,
        notes=list(dict.fromkeys(notes)),
        robustness=Robustness("bb1") if options.robust == "bb1" else None,
    )


def simplest_plan(circuit: Circuit, shifts: np.ndarray) -> list[_Gates]:
    """The fewest waits under these shifts of the encoded levels, with the atoms' gates between them."""
    controlled = [_Controlled(each, shifts, math.inf) if each.powers else None for each in circuit.operations]
    return list(_merge_gates(circuit, controlled, 1))


def _count_searches(gates: list[_Gates], pair: Pair, options: Options) -> int:
    """How many one-atom gates share the effort: the distinct ones that need pulses, and at least 1."""
    is_driven, searched = options.phases == "driven", set()
    for each in gates:
        for k, unitary in enumerate(each.unitaries):
            for_free = unitary[0, 0] * np.eye(len(unitary)) if is_driven else np.diag(unitary.diagonal())
            if not np.allclose(unitary, for_free):
                searched.add((k, unitary.tobytes()))
    closing = _CLOSING_ROUNDS * len(pair.atoms) if is_driven and pair.static.any() else 0
    return max(len(searched) + closing, 1)


def _choose_waits(circuit: Circuit, atoms: _Atoms) -> list[_Gates]:
    """The simplest waits, or shorter ones if they save time with their pulses counted too."""
    shifts = np.array(atoms.pair.shifts)[np.ix_(*atoms.encodings)]
    swap = 0.5 / max((t.max_rabi for atom in atoms.pair.atoms for t in atom.transitions), default=1.0)
    controlled = [_Controlled(each, shifts, swap) if each.powers else None for each in circuit.operations]
    best, *others = (list(_merge_gates(circuit, controlled, choice)) for choice in range(3))
    # Every permutation brings errors of its own, so single waits are not given up for a small gain.
    single = all(len(gate.choices[0]) <= 1 for gate in controlled if gate)
    for other in others:
        if sum(gates.wait for gates in other) < (1 - 1e-6) * sum(gates.wait for gates in best):
            old, new = (sum(map(atoms.duration, plan)) for plan in (best, other))
            if new * (_WORTH_MORE_PULSES if single else 1) < old:
                best = other
    return best


def _allow_for_coupling(
    stages: list[Stage], last: _Gates, atoms: _Atoms, encoding: tuple[int, ...], target: np.ndarray
) -> tuple[list[Stage], float]:
    """Stages whose waits and phases count what gathers during the pulses, and the infidelity that is left."""
    stages = [Stage(Parallel(), [np.zeros(atom.n) for atom in atoms.pair.atoms], 0.0), *stages]
    if atoms.options.phases == "virtual":
        return fit_phases(atoms.pair, stages, encoding, target, free="all")
    # Driven phases go into the last gates. That changes those pulses, and with them what gathers.
    results = [fit_phases(atoms.pair, stages, encoding, target, free="none")]
    for _ in range(_CLOSING_ROUNDS):
        closing = fit_phases(atoms.pair, stages, encoding, target, free="closing")[0][-1].frames
        turns = [
            np.exp(1j * frame[list(levels), None])
            for frame, levels in zip(closing, atoms.encodings, strict=True)
        ]
        last = _Gates([turn * unitary for turn, unitary in zip(turns, last.unitaries, strict=True)], 0.0)
        stages = [*stages[:-1], atoms.compile(last)]
        results.append(fit_phases(atoms.pair, stages, encoding, target, free="none"))
    return min(results, key=lambda result: result[1])


class _Controlled:
    """In the eigenbasis of its unitary (for Sigma_1 that is W), a controlled gate is a table of phases."""

    def __init__(self, operation: Operation, shifts: np.ndarray, swap: float) -> None:
        self.atom, self.shifts = operation.atom, shifts
        self.basis, angles = _eigenbasis(operation.unitary)
        by_control = np.outer(np.array(operation.powers), angles / (2 * np.pi))
        self.cycles = by_control if self.atom == 1 else by_control.T
        # Of equally good waits, those that permute the table's second atom alone come first. That should be
        # the gate's target, where the permutation merges into the change of basis.
        table = PhaseTable(by_control, shifts if self.atom == 1 else shifts.T)
        diagonal = np.array_equal(self.basis, np.eye(len(self.basis)))
        self.choices = [
            table.simplest(unpermuted=diagonal),
            table.simplest(unpermuted=False),
            table.shortest(swap),
        ]
        if self.atom == 0:
            self.choices = [[Wait(w.second, w.first, w.duration) for w in waits] for waits in self.choices]

    def parts(self, waits: list[Wait]) -> Iterator[tuple[int, np.ndarray] | float]:
        """In time order: an atom with a gate on it, or the seconds of a wait."""
        cycles = self.cycles
        yield self.atom, self.basis.conj().T
        for first, second, duration in waits:
            moves = [np.eye(len(order))[:, order] for order in (first, second)]
            yield from enumerate(moves)
            yield duration
            yield from enumerate(move.T for move in moves)
            cycles = cycles + duration * self.shifts[np.ix_(first, second)]
        yield 0, np.diag(np.exp(2j * np.pi * cycles[:, 0]))
        yield 1, np.diag(np.exp(2j * np.pi * (cycles[0] - cycles[0, 0])))
        yield self.atom, self.basis


def _merge_gates(circuit: Circuit, controlled: list[_Controlled | None], choice: int) -> Iterator[_Gates]:
    """Each atom's merged gate between one wait and the next."""
    identities = [np.eye(size, dtype=complex) for size in circuit.sizes]
    unitaries = list(identities)
    for operation, gate in zip(circuit.operations, controlled, strict=True):
        if gate is None:
            unitaries[operation.atom] = operation.unitary @ unitaries[operation.atom]
            continue
        for part in gate.parts(gate.choices[choice]):
            if isinstance(part, tuple):
                atom, unitary = part
                unitaries[atom] = unitary @ unitaries[atom]
            else:
                yield _Gates(unitaries, part)
                unitaries = list(identities)
    yield _Gates(unitaries, 0.0)


def _eigenbasis(unitary: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal eigenvectors as columns, in order of their angles from 0 to 2 pi, and those angles."""
    from scipy.linalg import schur

    if np.abs(unitary - np.diag(unitary.diagonal())).max() < 1e-14:
        return np.eye(len(unitary)), np.angle(unitary.diagonal())
    triangle, vectors = schur(unitary, output="complex")
    angles = np.mod(np.angle(triangle.diagonal()) + 1e-9, 2 * np.pi) - 1e-9
    order = np.argsort(angles)
    return vectors[:, order], angles[order]
