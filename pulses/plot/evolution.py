"""Level populations against time."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pulses.devices.device import Device
from pulses.errors import InputError
from pulses.plot import style
from pulses.schedule import Schedule, lower
from pulses.simulation import Result
from pulses.support import units

POPULATED = 1e-3  # among many levels, those that stay below this are not named
ALWAYS_NAMED = 16  # an atom with no more levels has them all in the legend
MOST_NAMED = 35
MOST_BOUNDARIES = 30  # more are drawn as ticks along the top
COINCIDENT = 0.008  # populations that are closer than this hide each other
WIDEST = 5.0  # points, for a curve that others cover
MARKERS = "osD^vp"


def populations(
    result: Result, *, atom: int | None = None, mode: int | None = None, ax: Axes | None = None
) -> Axes:
    """Each level's population against time, or each Fock state's in one mode of a trap.

    A thin line marks where a pulse starts or ends, or a tick along the top if there are many, and
    interactions are shaded. Curves that run together carry markers in turn, so that each can be seen.
    Among many levels, those that are hardly populated are grey, and left out of the legend.

    Parameters
    ----------
    result : Result
        From `simulate`, whose `initial` chooses the state.
    atom : int, optional
        For a pair, 0 or 1 gives that atom's levels. By default they are the joint levels |a, b>.
    mode : int, optional
        On a trap, this mode's Fock states take the place of the levels.
    ax : Axes, optional
        By default, those of a new figure. Plots that share an x axis share its unit of time.

    Returns
    -------
    Axes

    Examples
    --------
    >>> result = ps.simulate(ps.compile(ps.gates.shift(3)), initial=1)
    >>> ax = ps.plot.populations(result)
    >>> round(float(ax.lines[2].get_ydata()[-1]), 6)
    1.0
    """
    style.expect(result, Result, "a Result, from `simulate`")
    schedule = lower(result.sequence)
    device, whose = style.chosen_atom(schedule.device, atom)
    if mode is None:
        values = result.populations if atom is None else result.atom_populations(atom)
        names = {level: _name(device, level) for level in _named_levels(device, values.max(axis=0))}
    elif atom is None:
        values = result.mode_populations(mode)
        names = {count: f"n = {count}" for count in _most_populated(values.max(axis=0))}
        whose += f", mode {mode} ({style.typeset(units.show(device.modes[mode].frequency, 'Hz'))})"
    else:
        raise InputError("a plot shows an atom's levels or a mode's Fock states: give atom or mode, not both")
    ax = style.axes(ax)
    size = style.time_axis(ax, result.times[-1], result.times[0])
    _mark_boundaries(ax, schedule, atom, size)
    shading = _shade_interactions(ax, schedule, size)
    lines = ax.plot(result.times / size, values, color=style.FAINT, linewidth=0.7)
    named = list(names)
    curves = [lines[level] for level in named]
    width = 1.5 if len(result.sequence.pulses) <= MOST_BOUNDARIES else 1.0
    for index, (level, curve) in enumerate(zip(named, curves, strict=True)):
        curve.set(label=names[level], linewidth=width, zorder=3, **style.stroke(index))
    if schedule.duration:
        _tell_apart(curves, result.times, values[:, named])
    else:
        for line in lines:
            line.set(marker="o", clip_on=False)
    kind, count = "level" if mode is None else "Fock state", values.shape[1]
    title = kind if len(named) == count else f"{len(named)} of {count} {kind}s"
    style.side_legend(ax, curves + shading[:1], title)
    ax.set(ylim=(-0.03, 1.05), ylabel="population")
    title = f"{whose}, {style.model_name(result)}"
    ax.set_title(f"{title}, interaction always on" if schedule.device.static.any() else title, fontsize=10)
    return ax


def _named_levels(device: Device, peaks: np.ndarray) -> list[int]:
    if len(device.atoms) == 1 and device.n <= ALWAYS_NAMED:
        return list(range(device.n))
    return _most_populated(peaks)


def _most_populated(peaks: np.ndarray) -> list[int]:
    highest = np.argsort(-peaks, kind="stable")[:MOST_NAMED].tolist()
    return sorted(level for level in highest if peaks[level] >= min(POPULATED, peaks.max()))


def _name(device: Device, level: int) -> str:
    if len(device.atoms) == 1:
        return style.level_name(device.atoms[0], level)
    return rf"$|{style.level_numbers(device, level)}\rangle$"


def _tell_apart(curves: list[Line2D], times: np.ndarray, values: np.ndarray) -> None:
    """Mark the curves that run together for a tenth of the time, each at times of its own.

    A curve that later ones cover for long, while it is populated, is also widened, and shows on both their sides.
    """
    even = values[np.searchsorted(times, np.linspace(times[0], times[-1], 200))]
    close = np.abs(even[:, :, None] - even[:, None, :]) < COINCIDENT
    covered = (close & (even[:, :, None] > 5 * COINCIDENT)).mean(axis=0) > 0.15
    together = close.mean(axis=0)
    np.fill_diagonal(together, 0)
    marked = np.flatnonzero(together.max(axis=1) > 0.1)
    repeats = int(np.clip(40 // max(len(marked), 1), 2, 5))
    for turn, k in enumerate(marked):
        fractions = (np.arange(repeats) + (turn + 0.5) / len(marked)) / repeats
        places = np.searchsorted(times, times[0] + fractions * np.ptp(times)).tolist()
        curves[k].set(marker=MARKERS[k % len(MARKERS)], markevery=places, markersize=6)
        curves[k].set(markeredgecolor="white", markeredgewidth=0.5)
    for k in marked[::-1]:
        covers = [curves[j].get_linewidth() for j in range(k + 1, len(curves)) if covered[k, j]]
        if covers:
            curves[k].set_linewidth(min(max(covers) + 1.7, WIDEST))


def _mark_boundaries(ax: Axes, schedule: Schedule, atom: int | None, size: float) -> None:
    edges = np.unique([(tone.start, tone.end) for tone in schedule.tones if atom in (None, tone.line.atom)])
    edges = edges[np.diff(edges, prepend=-np.inf) > 1e-12 * schedule.duration]
    foot, colour = (0, "#C8C8C8") if len(edges) <= MOST_BOUNDARIES else (0.975, "#888888")
    ax.vlines(edges / size, foot, 1, colour, linewidth=0.6, zorder=1, transform=ax.get_xaxis_transform())


def _shade_interactions(ax: Axes, schedule: Schedule, size: float) -> list[Patch]:
    """Those that are switched."""
    return [
        ax.axvspan(wave.start / size, wave.end / size, facecolor="#EEEEEE", zorder=0, label="interaction")
        for wave in schedule.waveforms
        if wave.transition is None
    ]
