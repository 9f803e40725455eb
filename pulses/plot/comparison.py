"""The simulated gate, or prepared state, beside its target."""

from __future__ import annotations

import math
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from pulses.errors import InputError
from pulses.plot import style
from pulses.sequences.sequence import Sequence
from pulses.simulation import Result
from pulses.support import checks

VISIBLE = 0.01  # a smaller entry's phase means little, and is left blank
NO_PHASE = 1e-6  # a smaller global phase stays in
EXACT = 1e-9  # the colours of a difference span at least this, so that rounding looks like nothing
MOST_WRITTEN = 5  # up to this size, each entry's value is written in its cell


def matrix(result: Result, *, ax: Any = None) -> np.ndarray:
    """The gate on the encoded levels, its target and their difference: magnitudes above, phases below.

    For a sequence that prepares a state, each is one column: the ket that it makes from its initial ket,
    and the target ket. If a global phase is taken out, the titles give it.

    Parameters
    ----------
    result : Result
        From `simulate`, without noise.
    ax : array of Axes, optional
        2 x 3 of them. With no target, two: for the gate's magnitude and phase. By default, a new figure's.

    Returns
    -------
    array of Axes

    Examples
    --------
    >>> axes = ps.plot.matrix(ps.simulate(ps.compile(ps.gates.shift(3))))
    >>> axes.shape, axes[0, 1].get_title()
    ((2, 3), 'target: magnitude')
    """
    style.expect(result, Result, "a Result, from `simulate`")
    if result.sequence.atom.modes:
        raise InputError(
            "with the motion traced out, the ions' gate is a channel, and has no matrix: draw its final state "
            "with plot.density_matrix"
        )
    if result.block is None:
        raise InputError(
            "a result with noise is a channel, and has no matrix: simulate with noise=False, "
            "or draw its final state with plot.density_matrix"
        )
    initial, target = result.sequence.initial, result.sequence.target
    panels = _panels(ax, (2,) if target is None else (2, 3), len(result.block))
    if target is None:
        _draw_gate(panels.ravel(), result.block, "simulated")
    elif initial is None:
        _compare(panels.reshape(2, 3), result.block, target)
    else:
        _compare(panels.reshape(2, 3), result.block @ initial[:, None], target[:, None])
    for panel in panels.flat:
        _label_levels(panel, result.sequence)
    return panels


def _panels(ax: Any, shape: tuple[int, ...], n: int) -> np.ndarray:
    if ax is None:
        side = float(np.interp(n, [5, 16], [3.0, 3.8]))
        size = (shape[-1] * (side + 0.9), len(shape) * (side + 0.3))
        return plt.subplots(len(shape), shape[-1], figsize=size, layout="constrained")[1]
    panels = np.asarray(ax, object)
    if panels.size != math.prod(shape) or not all(isinstance(panel, Axes) for panel in panels.flat):
        raise InputError(
            f"ax must be an array of {math.prod(shape)} axes, as from "
            f"plt.subplots({len(shape)}, {shape[-1]}), but is {checks.shown(ax)}"
        )
    return panels


def _compare(panels: np.ndarray, block: np.ndarray, target: np.ndarray) -> None:
    phase, note = float(np.angle(np.vdot(target, block))), ""
    if abs(phase) > NO_PHASE:
        block, note = block * np.exp(-1j * phase), f"\nglobal phase of {phase:.4g} rad taken out"
    _draw_gate(panels[:, 0], block, "simulated", note)
    _draw_gate(panels[:, 1], target, "target")
    difference = np.abs(block - target)
    title = f"|simulated - target|, at most {difference.max():.2g}{note}"
    _image(panels[0, 2], difference, title, "Oranges", 0, max(difference.max(), EXACT))
    slip = _phases(block * target.conj(), np.minimum(abs(block), abs(target)))
    most = max(np.abs(slip.filled(0)).max(), EXACT)
    _image(panels[1, 2], slip, f"difference in phase (rad){note}", "PuOr_r", -most, most)


def _draw_gate(panels: np.ndarray, gate: np.ndarray, name: str, note: str = "") -> None:
    _image(panels[0], abs(gate), f"{name}: magnitude", "Blues", 0, 1)
    _write_values(panels[0], abs(gate))
    phases = _phases(gate, abs(gate))
    panels[1].imshow(phases, cmap=style.PHASES, vmin=-np.pi, vmax=np.pi, interpolation="nearest")
    panels[1].set_title(f"{name}: phase (rad){note}", fontsize=10)
    style.phase_bar(panels[1], "", shrink=0.8)
    _write_values(panels[1], phases)


def _phases(values: np.ndarray, sizes: np.ndarray) -> np.ma.MaskedArray:
    """Angles, with rounding kept from turning pi into -pi."""
    angles = np.angle(values)
    return np.ma.masked_array(np.where(angles < NO_PHASE - np.pi, np.pi, angles), sizes < VISIBLE)


def _image(panel: Axes, values: np.ndarray, title: str, colours: str, least: float, most: float) -> None:
    image = panel.imshow(values, cmap=colours, vmin=least, vmax=most, interpolation="nearest")
    panel.figure.colorbar(image, ax=panel, shrink=0.8, format="%.2g")
    panel.set_title(title, fontsize=10)


def _write_values(panel: Axes, values: np.ndarray) -> None:
    if len(values) > MOST_WRITTEN:
        return
    for (row, column), value in np.ma.ndenumerate(values):
        light = np.mean(panel.images[-1].to_rgba(np.array([value]))[0, :3]) > 0.48
        text = f"{round(value, 2) + 0:.2f}"
        panel.text(column, row, text, ha="center", va="center", size=8, color="black" if light else "white")


def _label_levels(panel: Axes, sequence: Sequence) -> None:
    names = [style.level_numbers(sequence.atom, level) for level in sequence.encoding]
    if sequence.initial is None:
        style.label_cells(panel, names, names)
        panel.set_xlabel("from level", fontsize=9)
    else:
        panel.set_aspect(2 / len(names))
        style.label_cells(panel, names, ["the initial ket"])
        panel.set_xlabel("from", fontsize=9)
    panel.set_ylabel("to level", fontsize=9)
