"""BB1 (Wimperis, J. Magn. Reson. A 109, 221, 1994), which cancels an amplitude error to second order."""

from __future__ import annotations

import cmath
import math
from collections import Counter

from pulses.sequences.steps import wrapped
from pulses.synthesis.graph import Layer
from pulses.synthesis.plan import rotation_layer


def bb1(layer: Layer) -> list[Layer]:
    """A layer of Rotations that share no level, then pulses of area pi, 2 pi and pi between each hub and its |z>."""
    result: list[Layer] = [{}, {}, {}, {}]
    for hub, spokes in _rotations(layer).items():
        length = math.hypot(*map(abs, spokes.values()))
        beta = wrapped(length)
        phi = math.acos(-beta / (2 * math.pi))
        parts = [(beta, 0), (math.pi / 2, phi), (math.pi, 3 * phi), (math.pi / 2, phi)]
        for pulse, (angle, turn) in zip(result, parts, strict=True):
            pulse |= rotation_layer(
                hub, [(k, c / length * cmath.exp(1j * turn)) for k, c in spokes.items()], angle
            )
    return [pulse for pulse in result if pulse]


def _rotations(layer: Layer) -> dict[int, dict[int, complex]]:
    """Each hub's beta z."""
    degree = Counter(node for pair in layer for node in pair)
    stars: dict[int, dict[int, complex]] = {}
    for (a, b), c in layer.items():
        assert min(degree[a], degree[b]) == 1, "BB1 needs a layer made of Rotations"
        hub, spoke, value = (b, a, c) if degree[b] >= degree[a] else (a, b, -c.conjugate())
        stars.setdefault(hub, {})[spoke] = value
    return stars
