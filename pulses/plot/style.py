"""What the figures share: colours, plain text, axes and the time scale."""

from __future__ import annotations

import math
from collections.abc import Sequence as Items
from typing import Any
from weakref import WeakKeyDictionary

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.lines import Line2D

from pulses.devices.atom import Atom, pair_name
from pulses.devices.device import Device, sizes
from pulses.devices.levels import Transition
from pulses.errors import InputError
from pulses.simulation import Result
from pulses.support import checks, units
from pulses.support.tables import printable

# Okabe and Ito's colours for colour-blind readers, without the yellow that fades on white.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000")
DASHES = ("-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)))
INK = "#333333"
FAINT = "#BBBBBB"
# A circle from dark through blue, pale and orange, which needs no telling of red from green.
PHASES = LinearSegmentedColormap.from_list(
    "phase", ["#2B1B3D", "#0072B2", "#CFCFCF", "#E69F00", "#2B1B3D"], 257
)
COINCIDENT = 0.008  # populations that are closer than this hide each other
_TIME_UNITS: WeakKeyDictionary[Axes, tuple[float, str]] = WeakKeyDictionary()


def stroke(index: int) -> dict[str, Any]:
    """A colour and a dash pattern. The first 35 differ from each other."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index // len(COLOURS) % len(DASHES)]}


def lone_points(values: np.ndarray) -> dict[str, Any]:
    """A dash for each point that no line reaches. Simulated curves have no other marks: those are for measurements."""
    known = np.pad(~np.isnan(values), 1)
    lone = np.flatnonzero(known[1:-1] & ~known[:-2] & ~known[2:]).tolist()
    return {"marker": "_", "markevery": lone, "markersize": 10, "markeredgewidth": 1.5} if lone else {}


def take_turns(ax: Axes, curves: list[Line2D]) -> None:
    """Where curves of populations over the same x coincide, draw each on top in turn, so that all can be seen."""
    if len(curves) < 2:
        return
    scale = ax.xaxis.get_transform()
    x = scale.transform(np.asarray(curves[0].get_xdata(), float))
    places = np.linspace(x[0], x[-1], 481)
    values = np.array([np.interp(places, x, np.asarray(curve.get_ydata(), float)) for curve in curves])
    points = scale.inverted().transform(places)
    stretches, colours = [], []
    for turn in range(60):  # each is about as long as a dash
        span = slice(8 * turn, 8 * turn + 9)
        close = (np.abs(values[:, None, span] - values[None, :, span]) < COINCIDENT).all(axis=2)
        for k, curve in enumerate(curves):
            together = np.flatnonzero(close[k])
            if len(together) > 1 and together[turn % len(together)] == k:
                stretches.append(np.column_stack([points[span], values[k, span]]))
                colours.append(curve.get_color())
    if stretches:
        width = min(curve.get_linewidth() for curve in curves)
        ax.add_collection(
            LineCollection(stretches, colors=colours, linewidths=width, zorder=4), autolim=False
        )


def plain(text: str, most: int = 80) -> str:
    """A user's text on one short line, safe from mathtext and from a legend's hiding of _names."""
    text = printable(text if len(text) <= most else text[: most - 3] + "...")
    if text.startswith("_"):
        text = " " + text
    return text.replace("$", r"\$")


def level_name(atom: Atom, level: int) -> str:
    """A level's number, and its label if it has one of its own."""
    label = atom.levels[level].label
    return str(level) if label == str(level) else plain(f"{level}: {label}", 30)


def level_numbers(device: Device, level: int) -> str:
    """Each atom's level within a joint one, such as "2,1"."""
    return ",".join(map(str, np.unravel_index(level, sizes(device))))


def transition_name(atom: Atom, transition: Transition) -> str:
    """Its levels, and its line if other lines couple them too."""
    line = atom.line_to_name(transition)
    return (
        pair_name(transition.levels) if line is None else f"{pair_name(transition.levels)} {plain(line, 20)}"
    )


def model_name(result: Result) -> str:
    """Such as "rwa model with noise"."""
    return f"{result.model} model with noise" if result.noise else f"{result.model} model"


def detuning_text(first: float, last: float, *, swept: bool = False, digits: int = 4) -> str:
    """A detuning in Hz, a range of them or, if it is `swept`, a chirp from the first to the last."""
    texts = [
        f"+{units.show(d, 'Hz', digits)}" if d > 0 else units.show(d, "Hz", digits) for d in (first, last)
    ]
    joint = " \N{RIGHTWARDS ARROW} " if swept else " to "
    return "\N{GREEK CAPITAL LETTER DELTA} = " + joint.join(dict.fromkeys(texts))


def chosen_atom(device: Device, atom: int | None) -> tuple[Device, str]:
    """One atom of a pair or, for None, the whole device, and its name for a title."""
    if atom is None:
        return device, plain(device.name)
    if len(device.atoms) == 1:
        raise InputError(f"atom={checks.shown(atom)} chooses from a pair, but this is one atom: leave it out")
    chosen = device.atoms[checks.integer(atom, "the atom", 0, 1)]
    return chosen, plain(f"atom {atom} ({chosen.name})")


def expect(value: Any, kinds: Any, wanted: str) -> None:
    """Refuse to draw anything but an object of these classes."""
    if not isinstance(value, kinds):
        raise InputError(f"this plot needs {wanted}, but got {checks.shown(value)}")


def axes(ax: Axes | None, width: float = 7.5, height: float = 4.0) -> Axes:
    """`ax`, or the axes of a new figure of this size in inches."""
    if ax is None:
        return plt.subplots(figsize=(width, height), layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one Matplotlib Axes, but is {checks.shown(ax)}")
    return ax


def time_axis(ax: Axes, duration: float, begin: float = 0.0) -> float:
    """Lay the x axis from `begin` to `duration`, and return the number of seconds in its unit.

    Plots that share an x axis share the first one's unit, and the axis grows to hold the longest.
    """
    size, name = units.scale(duration, "s")
    left, right = 0.0, 0.0
    for other in ax.get_shared_x_axes().get_siblings(ax):
        if other in _TIME_UNITS and other.has_data():
            size, name = _TIME_UNITS[other]
            left, right = other.get_xlim()
    _TIME_UNITS[ax] = size, name
    ax.set(xlim=(min(begin / size, left), max(duration / size, right) or 1), xlabel=f"time ({typeset(name)})")
    return size


def typeset(unit: str) -> str:
    """A unit with its micro sign."""
    return unit.replace("u", "\N{MICRO SIGN}")


def label_ticks(ax: Axes, axis: Axis, places: Items[float], labels: Items[str], **text: Any) -> None:
    """A label at each place along `ax`, as small as the room needs; if that is too small, at every few."""
    room = 72 * (ax.bbox.width if axis is ax.xaxis else ax.bbox.height) / ax.figure.dpi
    size = 0.9 * room / max(len(places), 1)
    every = math.ceil(5 / size)
    axis.set_ticks(places[::every], labels[::every], fontsize=min(size * every, 9), **text)


def label_cells(ax: Axes, rows: list[str], columns: list[str]) -> None:
    """Name the rows and columns of a matrix."""
    upright = len(columns) <= 16 and sum(map(len, columns)) <= 30
    label_ticks(ax, ax.xaxis, range(len(columns)), columns, rotation=0 if upright else 90)
    label_ticks(ax, ax.yaxis, range(len(rows)), rows)


def phase_bar(ax: Axes, label: str, **layout: Any) -> None:
    """The key to the colours of phases, beside `ax`."""
    bar = ax.figure.colorbar(ScalarMappable(Normalize(-np.pi, np.pi), PHASES), ax=ax, label=label, **layout)
    names = [r"$-\pi$", r"$-\pi/2$", "0", r"$\pi/2$", r"$\pi$"]
    bar.set_ticks(np.linspace(-np.pi, np.pi, 5).tolist(), labels=names)


def side_legend(ax: Axes, handles: list[Any], title: str | None = None) -> None:
    """A legend to the right of `ax`, in columns of at most 18."""
    ax.legend(
        handles=handles,
        title=title,
        ncols=math.ceil(len(handles) / 18),
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        borderaxespad=0,
        labelspacing=0.3,
        handlelength=2.6,
        fontsize=8,
        title_fontsize=8,
        frameon=False,
    )
