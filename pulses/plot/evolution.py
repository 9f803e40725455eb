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
WIDEST = 5.0  # points, for a curve that others cover


def populations(
    result: Result, *, atom: int | None = None, mode: int | None = None, ax: Axes | None = None
) -> Axes:
    """Each level's population against time, or each Fock state's in one mode of a trap.

    A thin line marks where a pulse starts or ends, or a tick along the top if there are many, and
    interactions are shaded. Curves that run together lie on top in turn, so that each can be seen.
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
        _widen_covered(curves, result.times, values[:, named])
        style.take_turns(ax, curves)
    else:
        for line in lines:
            line.set(marker="_", markersize=10, markeredgewidth=1.5, clip_on=False)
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


def _widen_covered(curves: list[Line2D], times: np.ndarray, values: np.ndarray) -> None:
    """A curve that later ones cover for long, while it is populated, is widened, and shows on both their sides."""
    even = values[np.searchsorted(times, np.linspace(times[0], times[-1], 200))]
    close = np.abs(even[:, :, None] - even[:, None, :]) < style.COINCIDENT
    covered = (close & (even[:, :, None] > 5 * style.COINCIDENT)).mean(axis=0) > 0.15
    for k in reversed(range(len(curves))):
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
