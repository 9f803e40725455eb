"""A sweep's score against its parameters."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pulses.errors import InputError
from pulses.experiments import Sweep
from pulses.plot import style
from pulses.plot.scales import draw_map, rising_axes, score_norm, score_scale, spacing
from pulses.support import checks, units

SCORES = ("infidelity", "leakage", "error")
_NAMES = {
    "amplitude": "amplitude error",
    "timing": "timing error",
    "field": "magnetic field",
    "offset": "oscillator offset",
}
_UNITS = {"detuning": "Hz", "field": "T", "offset": "Hz"}
_TAG = "sweep:"  # begins the gid of our curves, which goes on with what their axes mean


def sweep(
    sweep: Sweep, *, score: str = "infidelity", label: str | None = None, ax: Axes | None = None
) -> Axes:
    """A curve for one swept parameter, a heat map for two, and the score's distribution for a random sample.

    With more parameters, the heat map of the two with most points shows the worst score over the others.
    Missing points are gaps.

    Parameters
    ----------
    sweep : Sweep
    score : {"infidelity", "leakage", "error"}
    label : str, optional
        Names the curve in the legend. Curves on one `ax` share its units.
    ax : Axes, optional
        By default, those of a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> sweep = ps.sweep(ps.compile(ps.gates.shift(2)), amplitude=np.linspace(-0.1, 0.1, 21))
    >>> ps.plot.sweep(sweep).get_xlabel()
    'amplitude error (%)'
    """
    style.expect(sweep, Sweep, "a Sweep, from `sweep`")
    values = getattr(sweep, checks.choice(score, "score", SCORES))
    if np.isnan(values).all():
        raise InputError(
            f"the sweep has no {score} at any point: with noise there is no error, and otherwise no point "
            "has finished. Choose another score, or sweep again"
        )
    label = "" if label is None else style.plain(checks.text(label, "the label"))
    if missing := np.isnan(values).sum():
        note = f"{missing} of {values.size} points missing"
        label = f"{label} ({note})" if label else note
    ax = style.axes(ax, 6.4, 4.4)
    swept, values = rising_axes(sweep.axes, values)
    if len(swept) > 1:
        _heat_map(ax, swept, values, score)
        ax.set_title(label, fontsize=10)
    elif swept:
        _curve(ax, *swept.popitem(), values, score, label)
    else:
        _distribution(ax, values, score, label)
    return ax


def _curve(ax: Axes, name: str, points: np.ndarray, values: np.ndarray, score: str, label: str) -> None:
    meaning = f"{score} against {name}"
    earlier = _curves(ax, meaning)
    reach = float(str(earlier[0].get_gid()).rpartition(":")[2]) if earlier else float(np.abs(points).max())
    size, title = _unit(name, reach)
    look = style.stroke(len(earlier)) | style.lone_points(values)
    curves = earlier + ax.plot(points / size, values, label=label, gid=f"{_TAG}{meaning}:{reach!r}", **look)
    ax.update_datalim([(x / size, np.nanmax(values)) for x in points[[0, -1]]])  # so a missing end shows
    ax.set(xlabel=title, ylabel=score)
    ax.set_xscale(spacing([curve.get_xdata() for curve in curves]))
    ax.set_yscale(**score_scale([curve.get_ydata() for curve in curves]))
    _finish(ax, label)


def _distribution(ax: Axes, values: np.ndarray, score: str, label: str) -> None:
    """Missing samples count in the whole, so the curve ends short of 100%."""
    meaning = f"the distribution of {score}"
    earlier, known = _curves(ax, meaning), np.sort(values[~np.isnan(values)])
    shares = 100 * np.arange(len(known) + 1) / values.size
    look = {"where": "post", "gid": f"{_TAG}{meaning}:", **style.stroke(len(earlier))}
    curves = earlier + ax.step([known[0], *known], shares, label=label, **look)
    ax.set(xlabel=score, ylabel=f"samples with at most this {score} (%)", ylim=(0, 102))
    ax.set_xscale(**score_scale([curve.get_xdata() for curve in curves]))
    _finish(ax, label)


def _heat_map(ax: Axes, swept: dict[str, np.ndarray], values: np.ndarray, score: str) -> None:
    _curves(ax, "a heat map")
    others = sorted(swept, key=lambda name: -len(swept[name]))[2:]
    first, second = (name for name in swept if name not in others)
    worst = values.max(axis=tuple(map(list(swept).index, others)))
    (x_size, x_title), (y_size, y_title) = (_unit(n, np.abs(swept[n]).max()) for n in (first, second))
    title = f"worst {score} over {' and '.join(others)}" if others else score
    draw_map(ax, swept[first] / x_size, swept[second] / y_size, worst, score_norm(worst), title)
    ax.set(xlabel=x_title, ylabel=y_title)


def _curves(ax: Axes, meaning: str) -> list[Any]:
    """The curves of other sweeps on `ax`, which must show the same thing."""
    curves = [line for line in ax.lines if str(line.get_gid()).startswith(_TAG)]
    if curves and (shown := str(curves[0].get_gid()).split(":")[1]) != meaning:
        raise InputError(f"ax already shows {shown}, so it cannot also show {meaning}: use other axes")
    return curves


def _unit(name: str, reach: float) -> tuple[float, str]:
    """The size of the unit for a parameter of this magnitude, and its axis's title."""
    size, unit = units.scale(reach, _UNITS[name]) if name in _UNITS else (0.01, "%")
    return size, f"{_NAMES.get(name, name)} ({style.typeset(unit)})"


def _finish(ax: Axes, label: str) -> None:
    ax.grid(True, color="#EEEEEE")
    if label:
        ax.legend(fontsize=9)
