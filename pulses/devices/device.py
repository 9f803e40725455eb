"""What every device has, so that no other code asks whether it holds one atom or two.

An `Atom` is a register of one, and a `Pair` of two. A `Trap` is one or two, and the modes of their motion. All have:

- `name`, `n` (the number of joint levels) and `atoms`;
- `modes`: those of a trap, and otherwise none;
- `static`: the shift of each joint level that never goes off, in Hz;
- `drive_lines` and `field_lines`: each atom's `Line`s for tones, and for the magnetic field;
- `interaction`: the `Line` of a coupling that is switched, or None;
- `operator(line, transition)`: the transition as a sparse `Operator` on the joint levels;
- `jump_operators`: those of the Lindblad equation, as real matrices in sqrt(1/s). None has two entries in a row or
  a column, and each changes the energy by one amount, so that the interaction picture leaves it as it is.
"""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pulses.devices.atom import Atom
from pulses.devices.lines import Line
from pulses.devices.pair import Pair
from pulses.devices.trap import Trap
from pulses.errors import InputError
from pulses.support import checks
from pulses.support.graphs import potentials

Device = Atom | Pair | Trap

SHIFTING = ("field", "offset")  # the control errors that only move the levels


def sizes(device: Device) -> tuple[int, ...]:
    """Each atom's number of levels."""
    return tuple(atom.n for atom in device.atoms)


def joint_levels(device: Device, atom: int, level: int) -> list[int]:
    """The joint levels in which atom number `atom` is in `level`, in the order of the other atom's levels."""
    return np.arange(device.n).reshape(sizes(device)).take([level], axis=atom).ravel().tolist()


def photons_of(atom: Atom) -> np.ndarray:
    """How many photons, absorbed less emitted, lead from level 0 to each level along the strongest transitions.

    Levels that no path joins to level 0 count from the first of their own group.
    """
    links = [t.levels for t in sorted(atom.transitions, key=lambda t: -t.max_rabi)]
    return potentials(atom.n, links, np.ones(len(links)))


@lru_cache(maxsize=64)
def shift_lines(device: Device, source: str) -> tuple[Line, ...]:
    """How one of the `SHIFTING` errors acts on each atom.

    In the frame of oscillators that are all x Hz high, a level lies lower by x for each photon that leads to it.
    """
    if source == "field":
        return device.field_lines
    return tuple(
        replace(line, name=source, label=f"{line.atom}:{source}", shifts=tuple((-photons_of(atom)).tolist()))
        for line, atom in zip(device.field_lines, device.atoms, strict=True)
    )


def joint_frame(frames: list[np.ndarray]) -> np.ndarray:
    """One angle for each joint level, from each atom's own."""
    return reduce(np.add.outer, frames).ravel()


def on_all_levels(device: Device, values: np.ndarray) -> np.ndarray:
    """Values for the atoms' joint levels, repeated for each Fock state if the device counts those too."""
    return values.repeat(device.n // len(values))


def local_frames(device: Device, frame: ArrayLike) -> list[np.ndarray]:
    """Each atom's own frame. A pair's frame must be a sum of two such: no frame change entangles."""
    angles = np.array(frame, float)
    if len(device.atoms) == 1:
        return [angles]
    table = angles.reshape(sizes(device))
    frames = [table[:, 0], table[0] - table[0, 0]]
    if np.abs(np.exp(1j * (joint_frame(frames) - angles)) - 1).max() > 1e-9:
        raise InputError("a pair's frame must be the first atom's angle plus the second's, for every |a, b>")
    return frames


def checked_encoding(device: Device, encoding: Any) -> tuple[int, ...]:
    """Distinct levels of the device. For a pair: joint levels, or one list of levels for each atom."""
    levels = checks.items(encoding, "the encoding")
    if len(levels) == len(device.atoms) > 1 and all(np.ndim(part) for part in levels):
        return _product_encoding(device, list(map(checked_encoding, device.atoms, levels)))
    levels = tuple(checks.integer(level, "a level of the encoding") for level in levels)
    if len(levels) < 2 or len(set(levels)) < len(levels):
        raise InputError(
            f"the encoding needs two or more different levels, but is {checks.shown(list(levels))}"
        )
    if max(levels) >= device.n:
        raise InputError(
            f"the encoding names unknown level {max(levels)}: {device.name!r} has levels 0 to {device.n - 1}"
        )
    if len(device.atoms) > 1 and checked_encoding(device, local_encodings(device, levels)) != levels:
        raise InputError(
            "a pair's encoding must combine each chosen level of one atom with each of the other"
        )
    return levels


def fitting_encoding(device: Device, encoding: Any, size: int | None) -> tuple[int, ...]:
    """The checked encoding for a gate of `size` levels: by default the device's first levels."""
    if encoding is None:
        if size and size > device.n:
            raise InputError(f"the gate has {size} levels, but {device.name!r} has only {device.n}")
        if len(device.atoms) > 1 and size and size < device.n:
            raise InputError(
                "a target smaller than the pair needs an encoding: one list of levels for each atom"
            )
        return tuple(range(size or device.n))
    levels = checked_encoding(device, encoding)
    if size and size != len(levels):
        raise InputError(f"the gate has {size} levels, but the encoding lists {len(levels)}")
    return levels


def local_encodings(device: Device, encoding: tuple[int, ...]) -> list[tuple[int, ...]]:
    """Each atom's own encoded levels."""
    return [tuple(dict.fromkeys(part.tolist())) for part in np.unravel_index(encoding, sizes(device))]


def _product_encoding(device: Device, encodings: list[tuple[int, ...]]) -> tuple[int, ...]:
    return tuple(np.ravel_multi_index(np.ix_(*encodings), sizes(device)).ravel().tolist())
