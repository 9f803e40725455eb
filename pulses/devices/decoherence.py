"""An atom's lifetimes and coherence times, as jump operators of the Lindblad equation."""

from __future__ import annotations

import numpy as np

from pulses.devices.levels import Level


def atom_jumps(levels: tuple[Level, ...]) -> list[np.ndarray]:
    """sqrt(ratio / t1) |end><k| for each decay of level k, and sqrt(2 / t2 - 1 / t1) |k><k| for its dephasing."""
    basis, jumps = np.eye(len(levels)), []
    for k, level in enumerate(levels):
        decay = 1 / level.t1 if level.t1 else 0.0
        jumps += [np.sqrt(decay * ratio) * np.outer(basis[end], basis[k]) for end, ratio in level.decays_to]
        if level.t2 and 2 / level.t2 > decay:
            jumps.append(np.sqrt(2 / level.t2 - decay) * np.outer(basis[k], basis[k]))
    return jumps
