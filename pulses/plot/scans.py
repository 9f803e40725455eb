"""A scan's final populations against its parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Normalize

from pulses.errors import InputError
from pulses.experiments import Scan
from pulses.plot import style
from pulses.plot.scales import draw_map, rising_axes, spacing
from pulses.support import checks
from pulses.support.units import scale

_POPULATED = 1e-3  # a level that stays below this gets no curve
_MOST_CURVES = 16
_TAG = "scan:"  # begins the gid of our curves, which goes on with the size of their x axis's values


def scan(
    scan: Scan,
    *,
    level: int | None = None,
    at: Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Curves of the final populations against one parameter, or a heat map of one level against two.

    Missing points are gaps.

    Parameters
    ----------
    scan : Scan
    level : int, optional
        By default, curves show each level that gets populated, and a heat map the one whose population
        varies most; of two that vary alike, the higher.
    at : dict, optional
        Holds parameters at one of their values, as a scan of more than two needs.
    units : dict, optional
        Each parameter's unit. "Hz", "s" and "T" get the prefix that suits; other text is shown as it is.
    label : str, optional
        Names the curves in the legend, or is the heat map's title.
    ax : Axes, optional
        By default, those of a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> def rabi(duration):
    ...     return ps.Sequence(ps.Atom.ideal(2), [ps.Pulse(duration, [ps.Tone((0, 1), 1e6)])])
    >>> scan = ps.scan(rabi, duration=np.linspace(1e-9, 900e-9, 50))
    >>> ps.plot.scan(scan, units={"duration": "s"}).get_xlabel()
    'duration (ns)'
    """
    style.expect(scan, Scan, "a Scan, from `scan`")
    units = _by_parameter(scan, units, "units")
    axes, populations = _hold(scan, _by_parameter(scan, at, "at"))
    places = {name: _places(values) for name, values in axes.items()}
    places, populations = rising_axes(places, populations)
    if len(places) > 2:
        extra = list(places)[-1]
        raise InputError(
            f"a plot shows at most two parameters, but {', '.join(places)} all vary: "
            f"hold the others fixed, as with at={{{extra!r}: {checks.shown(axes[extra].tolist()[0])}}}"
        )
    if np.isnan(populations).all():
        raise InputError("none of these points of the scan was finished, so there is nothing to draw")
    if level is not None:
        level = checks.integer(level, "the level", 0, scan.atom.n - 1)
    label = "" if label is None else style.plain(checks.text(label, "the label"))
    ax = style.axes(ax, 6.4, 4.4)
    earlier = [str(line.get_gid()) for line in ax.lines if str(line.get_gid()).startswith(_TAG)]
    first, *others = places
    reach = float(earlier[0].removeprefix(_TAG)) if earlier else float(np.abs(places[first]).max())
    x = places[first] / _name_axis(ax.xaxis, first, units.get(first), reach)
    if others:
        second = others[0]
        y = places[second] / _name_axis(ax.yaxis, second, units.get(second), np.abs(places[second]).max())
        level = _liveliest(populations) if level is None else level
        draw_map(ax, x, y, populations[..., level], Normalize(), f"population of {_name(scan, level)}")
        ax.set_title(label, fontsize=10)
    else:
        curves = []
        for index, k in enumerate(_populated(populations) if level is None else [level], len(earlier)):
            name = f"{label}, {_name(scan, k)}" if label else _name(scan, k)
            look = style.stroke(index) | style.lone_points(populations[:, k])
            curves += ax.plot(x, populations[:, k], label=name, gid=f"{_TAG}{reach!r}", **look)
        ax.set(xscale=spacing([x]), ylabel="final population")
        style.take_turns(ax, curves)
        ax.grid(True, color="#EEEEEE")
        style.side_legend(ax, ax.get_legend_handles_labels()[0])
    for axis, name in zip((ax.xaxis, ax.yaxis), places, strict=False):
        if not _numeric(axes[name]):
            axis.set_ticks(places[name], [style.plain(str(value), 20) for value in axes[name]])
    return ax


def _by_parameter(scan: Scan, given: Mapping[str, Any] | None, keyword: str) -> Mapping[str, Any]:
    if not isinstance(given, Mapping | None):
        raise InputError(
            f"{keyword} must be a dict with parameters' names as keys, but is {checks.shown(given)}"
        )
    for name in given or ():
        checks.choice(name, f"parameter in {keyword},", scan.axes)
    return given or {}


def _hold(scan: Scan, at: Mapping[str, Any]) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The axes and populations, with one point left on each axis in `at`."""
    axes, populations = dict(scan.axes), scan.populations
    for name, wanted in at.items():
        index = _index_of(name, axes[name], wanted)
        axes[name] = axes[name][[index]]
        populations = populations.take([index], axis=list(axes).index(name))
    return axes, populations


def _index_of(name: str, values: np.ndarray, wanted: Any) -> int:
    """A number may be off by rounding, which is far less than its distance from the axis's other values."""
    for index, value in enumerate(values):
        if value is wanted or np.array_equal(value, wanted):
            return index
    if _numeric(values):
        distances = np.abs(values - checks.number(wanted, f"at[{name!r}]"))
        index = int(distances.argmin())
        others = distances[(values != values[index]) & np.isfinite(values)]
        if distances[index] <= 1e-6 * (others.min() if others.size else abs(wanted)):
            return index
    raise InputError(
        f"the scan has no point at {name}={checks.shown(wanted)}: choose from {checks.shown(values.tolist())}"
    )


def _numeric(values: np.ndarray) -> bool:
    return values.dtype.kind in "iuf"


def _places(values: np.ndarray) -> np.ndarray:
    """Values that are not numbers stand side by side, in their order."""
    return values if _numeric(values) else np.arange(len(values))


def _name_axis(axis: Axis, name: str, unit: str | None, reach: float) -> float:
    """Title the axis, and return the size of its unit."""
    size = 1.0
    if unit in ("Hz", "s", "T"):
        size, unit = scale(reach, unit)
        unit = style.typeset(unit)
    axis.set_label_text(style.plain(name if unit is None else f"{name} ({checks.text(unit, 'a unit')})"))
    return size


def _populated(populations: np.ndarray) -> list[int]:
    peaks = np.nanmax(populations, axis=0)
    return sorted(int(k) for k in np.argsort(-peaks)[:_MOST_CURVES] if peaks[k] >= _POPULATED)


def _liveliest(populations: np.ndarray) -> int:
    spreads = np.nanstd(populations, axis=(0, 1))
    return int(np.flatnonzero(spreads >= 0.8 * spreads.max())[-1])


def _name(scan: Scan, level: int) -> str:
    atoms = scan.atom.atoms
    if len(atoms) == 1:
        return f"level {style.level_name(atoms[0], level)}"
    first, second = divmod(level, atoms[1].n)
    return rf"$|{first},{second}\rangle$"
