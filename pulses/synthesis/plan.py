"""A gate as layers and phases in time order, before it has an envelope or units."""

from __future__ import annotations

import cmath
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pulses.sequences.envelope import Envelope
from pulses.sequences.frames import add_frames, frame_turn
from pulses.sequences.steps import Pulse, Tone, wrapped
from pulses.synthesis.graph import Graph, Layer

Item = Layer | np.ndarray  # a pulse, or the angles of an A_0


class Plan(NamedTuple):
    """Layers in time order, and then the angles of one closing A_0."""

    layers: list[Layer]
    frame: np.ndarray

    def duration(self, graph: Graph) -> float:
        """The seconds that it takes with square pulses."""
        return sum(map(graph.duration, self.layers))

    def merit(self, graph: Graph, goal: str) -> tuple[float, float]:
        """What plans are sorted by, for the goal "count" or "time". The other goal breaks ties."""
        duration = float(f"{self.duration(graph):.10e}")  # so that rounding does not break ties
        return (duration, len(self.layers)) if goal == "time" else (len(self.layers), duration)

    def in_order(self) -> list[Item]:
        """The layers, and then the closing phases."""
        return [*self.layers, self.frame]


def rotation_layer(hub: int, spokes: Iterable[tuple[int, complex]], beta: float) -> Layer:
    """The generator of a Rotation whose z has the given (level, component) pairs."""
    return dict(
        ((k, hub), beta * z) if k < hub else ((hub, k), -beta * z.conjugate()) for k, z in spokes if beta * z
    )


def invert_layer(layer: Layer) -> Layer:
    """The layer that undoes `layer`."""
    return {pair: -c for pair, c in layer.items()}


def push_phases_to_end(items: Iterable[Item], n: int) -> Plan:
    """Move every A_0 to the end, through the phases of the later layers."""
    layers, frame = [], np.zeros(n)
    for item in items:
        if isinstance(item, np.ndarray):
            frame = add_frames(frame, item)
        elif item:
            layers.append({pair: c * cmath.exp(1j * frame_turn(frame, pair)) for pair, c in item.items()})
    return Plan(layers, frame)


def pack_layers(layers: Iterable[Layer], max_tones: int) -> list[Layer]:
    """Play each layer as early as it can go, in one pulse with others that share no level with it."""
    result: list[Layer] = []
    free: dict[int, int] = {}
    for layer in layers:
        nodes = {node for pair in layer for node in pair}
        place = max(free.get(node, 0) for node in nodes)
        while place < len(result) and len(result[place]) + len(layer) > max_tones:
            place += 1
        if place == len(result):
            result.append({})
        result[place].update(layer)
        free.update(dict.fromkeys(nodes, place + 1))
    return result


def as_pulse(layer: Layer, graph: Graph, envelope: Envelope) -> Pulse:
    """The shortest pulse of this shape that plays `layer`: each tone has area 2 |c| and phase arg c + pi/2."""
    square, tones = graph.duration(layer), []
    duration = square / envelope.area
    for (a, b), c in sorted(layer.items()):
        if a == b:
            continue
        transition = graph.transitions[a, b]
        turn = (layer.get((a, a), 0j) - layer.get((b, b), 0j)).imag
        if transition.levels[0] != graph.levels[a]:
            c, turn = -c.conjugate(), -turn + 0
        rabi = min(abs(c) / (np.pi * square), transition.max_rabi)
        phase = wrapped(cmath.phase(1j * c) - turn / 2)
        line = graph.atom.line_to_name(transition)
        tones.append(Tone(transition.levels, rabi, phase, turn / (2 * np.pi * duration), line=line))
    return Pulse(duration, tones, envelope)
