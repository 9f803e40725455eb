"""A transmon as a Duffing oscillator, E_k = k f + k (k - 1) alpha / 2. `Atom.transmon` states the scaling laws."""

from __future__ import annotations

import math
from typing import Any

from pulses.devices.levels import Level, Transition
from pulses.errors import InputError
from pulses.support import checks, units


def duffing_ladder(
    frequency: Any, anharmonicity: Any, t1: Any, t2: Any, count: Any, max_rabi: Any
) -> tuple[list[Level], list[Transition]]:
    """The lowest levels and their transitions, from the unchecked numbers of the first ones."""
    frequency = checks.positive(units.if_text(frequency, "Hz", "the frequency"), "the frequency")
    alpha = checks.number(units.if_text(anharmonicity, "Hz", "the anharmonicity"), "the anharmonicity")
    count = checks.dimension(count, "the number of levels")
    if alpha >= 0:
        raise InputError(
            "a transmon's anharmonicity is the frequency of 1-2 minus that of 0-1, which is negative, but got "
            f"{units.show(alpha, 'Hz')}: give it with its minus sign, or list another ladder's levels in an Atom"
        )
    if frequency + (count - 2) * alpha <= 0:
        raise InputError(
            f"with a frequency of {units.show(frequency, 'Hz')} and an anharmonicity of {units.show(alpha, 'Hz')}, "
            f"the ladder stops rising before level {count - 1}: check their units, or keep fewer levels"
        )
    first = Level(frequency, t1=t1, t2=t2)
    rabi = Transition((0, 1), max_rabi).max_rabi
    decay = 0.5 / first.t1 if first.t1 else 0.0  # its part of 1 / t2
    levels = [Level(0)] + [
        Level(
            k * frequency + k * (k - 1) * alpha / 2,
            t1=first.t1 / k if first.t1 else None,
            t2=1 / (k * decay + k**2 * max(1 / first.t2 - decay, 0)) if first.t2 else None,
        )
        for k in range(1, count)
    ]
    return levels, [Transition((k - 1, k), math.sqrt(k) * rabi) for k in range(1, count)]
