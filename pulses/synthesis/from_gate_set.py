"""A gate from a gate set's pulses and virtual phases, with no tuning.

The gate is decomposed into rotations on the set's transitions. One by pi/2 or pi is a calibrated pulse. Any other is
two pi/2 pulses with a virtual phase between them, as in a Mach-Zehnder interferometer.
"""

from __future__ import annotations

import cmath
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from pulses.algebra.circuit import Circuit
from pulses.algebra.modules import Phases, Product, Rotation
from pulses.algebra.unitary import as_unitary
from pulses.devices.device import fitting_encoding
from pulses.errors import InputError
from pulses.sequences.gate_set import ANGLES, CalibratedPulse, GateSet, play_rotations
from pulses.sequences.playable import transition_of
from pulses.sequences.sequence import Sequence
from pulses.synthesis.direct import direct_plans
from pulses.synthesis.graph import Edge, Graph, Layer
from pulses.synthesis.plan import Item, Plan, push_phases_to_end

_CLOSE = 2e-6  # radians within which an angle counts as 0, pi/2 or pi. That adds 1e-12 to the infidelity


def compile_from_set(gate: Any, gate_set: GateSet, encoding: Any = None) -> Sequence:
    """The sequence for a unitary, a module or a Product, on `encoding` or else on the set's first levels."""
    target = _unitary(gate)
    graph = _CalibratedGraph(gate_set, _encoding(gate_set, encoding, len(target)))
    plan = plan_in_fixed_angles(target, graph)
    frame = np.zeros(gate_set.atom.n)
    frame[list(graph.levels)] = plan.frame
    rotations = map(graph.pulse_and_axis, plan.layers)
    return play_rotations(gate_set, rotations, frame, encoding=graph.encoding, target=target)


def plan_in_fixed_angles(gate: np.ndarray, graph: Graph) -> Plan:
    """The plan with the fewest pi/2 and pi pulses that the constructions find, on a graph for single tones."""

    def merit(plan: Plan) -> tuple[int, float]:
        count = sum(_pulse_count(c) for layer in plan.layers for c in layer.values())
        return count, plan.merit(graph, "time")[0]

    best = min(direct_plans(gate, graph), key=merit)
    items = [item for layer in best.layers for item in _split_rotation(layer, graph.n)]
    return push_phases_to_end([*items, best.frame], graph.n)


class _CalibratedGraph(Graph):
    """The set's transitions, on which a rotation takes as long as the calibrated pulses that play it."""

    def __init__(self, gate_set: GateSet, encoding: tuple[int, ...]) -> None:
        transitions = [transition_of(gate_set.atom, each.tone) for each in gate_set.pulses]
        super().__init__(gate_set.atom, encoding, 1, transitions)
        edges = {transition.levels: pair for pair, transition in self.transitions.items()}
        self.pulses: dict[tuple[Edge, str | None], CalibratedPulse] = {
            (edges[each.tone.levels], each.angle): each
            for each in gate_set.pulses
            if each.tone.levels in edges
        }

    def pulse_and_axis(self, layer: Layer) -> tuple[CalibratedPulse, float]:
        """For a layer of a fixed angle: its pulse, and the phase that a resonant tone would have."""
        ((pair, c),) = layer.items()
        calibrated = self.pulses[pair, _fixed_angle(c)]
        if calibrated.tone.levels[0] != self.levels[pair[0]]:
            c = -c.conjugate()
        return calibrated, cmath.phase(1j * c)

    def duration(self, layer: Layer) -> float:
        ((pair, c),) = layer.items()
        return _pulse_count(c) * self.pulses[pair, _fixed_angle(c) or "pi/2"].pulse.duration

    def durations(self, a: np.ndarray, b: np.ndarray, angles: np.ndarray) -> np.ndarray:
        seconds = 2 * self._seconds["pi/2"][a, b]
        for name, angle in ANGLES.items():
            seconds = np.where(np.abs(2 * angles - angle) < _CLOSE, self._seconds[name][a, b], seconds)
        return np.where(2 * angles < _CLOSE, 0, seconds).sum(axis=-1)

    @cached_property
    def _seconds(self) -> dict[str, np.ndarray]:
        return {
            name: self._by_nodes([self.pulses[pair, name].pulse.duration for pair in self.transitions], 0.0)
            for name in ANGLES
        }


def _fixed_angle(c: complex) -> str | None:
    """Which calibrated pulse plays a layer's entry `c`, if any does. The tone's area is 2 |c|."""
    return next((name for name, angle in ANGLES.items() if abs(2 * abs(c) - angle) < _CLOSE), None)


def _pulse_count(c: complex) -> int:
    if 2 * abs(c) < _CLOSE:
        return 0
    return 1 if _fixed_angle(c) else 2


def _split_rotation(layer: Layer, n: int) -> Iterator[Item]:
    """One rotation as at most two fixed ones: exp(i b sigma_y) = X exp(-i b sigma_z) X^-1, with X a pi/2 pulse."""
    ((pair, c),) = layer.items()
    if _pulse_count(c) == 1:
        yield layer
    elif _pulse_count(c) == 2:
        quarter, between = 1j * np.pi / 4 * c / abs(c), np.zeros(n)
        between[list(pair)] = -abs(c), abs(c)
        yield from ({pair: quarter}, between, {pair: -quarter})


def _unitary(gate: Any) -> np.ndarray:
    if isinstance(gate, Circuit):
        raise InputError("a circuit on two qudits needs a Pair of atoms, but a gate set is for one atom")
    return Product([gate]).matrix() if isinstance(gate, Phases | Rotation | Product) else as_unitary(gate)


def _encoding(gate_set: GateSet, encoding: Any, size: int) -> tuple[int, ...]:
    if encoding is None:
        if size > len(gate_set.encoding):
            raise InputError(
                f"the gate has {size} levels, but the gate set encodes {len(gate_set.encoding)}: "
                f"calibrate one for {size} levels"
            )
        return gate_set.encoding[:size]
    levels = fitting_encoding(gate_set.atom, encoding, size)
    if outside := sorted(set(levels) - set(gate_set.levels)):
        raise InputError(
            f"the gate set has no pulses for levels {outside}: encode the gate on some of its levels, "
            f"{list(gate_set.levels)}, or calibrate a set for {list(levels)}"
        )
    return levels
