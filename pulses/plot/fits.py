"""A fit's prediction under the counts that it was fitted to, and what is left between them."""

from __future__ import annotations

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pulses.errors import InputError
from pulses.measurement import Fit
from pulses.plot import style
from pulses.support import checks

_MARKERS = "os^Dv"  # one for each round of the colours
_CROWDED = 300  # sequences: beyond that the marks are dots, and the predictions grey, so as not to hide them
_BAND = 2  # standard errors, within which 95% of the residuals should lie


def fit(fit: Fit, *, ax: Any = None) -> np.ndarray:
    """Each outcome's measured fraction over its prediction, against the sequence, and the residuals below.

    The bars are Wilson's intervals of one standard error. Of the residuals, 95% should lie in the grey band.

    Parameters
    ----------
    fit : Fit
    ax : two Axes, optional
        For the fractions and for the residuals. By default, a new figure's, which share their x axis.

    Returns
    -------
    array of Axes

    Examples
    --------
    >>> flip = ps.compile(ps.gates.shift(2))
    >>> compared = ps.fit(ps.Experiment([flip, flip * 2]), [[0, 100], [100, 0]], free=[])
    >>> ps.plot.fit(compared)[1].get_xlabel()
    'sequence'
    """
    style.expect(fit, Fit, "a Fit, from `fit`")
    above, below = panels = _panels(ax)
    index, totals = np.arange(len(fit.counts)), fit.counts.sum(axis=1)
    crowded, residuals = len(index) > _CROWDED, fit.residuals
    size = 1.5 if crowded else 3.5
    handles = []
    for outcome, counts in enumerate(fit.counts.T):
        colour = style.stroke(outcome)["color"]
        marker = _MARKERS[outcome // len(style.COLOURS) % len(_MARKERS)]
        look: dict[str, Any] = {"color": colour, "marker": marker, "linestyle": "", "markeredgewidth": 0}
        marks = look | {"markersize": size, "rasterized": crowded}
        predicted = fit.predicted[:, outcome]
        if crowded:
            above.plot(index, predicted, "_", color=style.FAINT, markersize=4, zorder=1, rasterized=True)
        else:
            above.hlines(predicted, index - 0.5, index + 0.5, color=colour, alpha=0.5)
        above.errorbar(index, counts / totals, _wilson_bars(counts, totals), elinewidth=size / 4, **marks)
        below.plot(index, residuals[:, outcome], **marks)
        handles.append(Line2D([], [], label=str(outcome), markersize=5, **look))
    handles.append(Line2D([], [], color=style.FAINT, label="predicted"))
    style.side_legend(above, handles, "outcome")
    title = f"{style.plain(fit.atom.name)}: deviance {fit.deviance:.3g} for each degree of freedom"
    above.set(title=title, ylabel="fraction of the repetitions", ylim=(-0.03, 1.03))
    below.axhspan(-_BAND, _BAND, color="#E6E6E6", zorder=0)
    reach = 1.1 * max(np.abs(residuals[np.isfinite(residuals)]).max(initial=0), 2 * _BAND)
    # A count that the prediction rules out lies infinitely far off, and is marked at the edge.
    rows, columns = np.nonzero(np.isinf(residuals))
    below.plot(rows, reach * np.sign(residuals[rows, columns]), "x", color=style.INK, clip_on=not len(rows))
    below.set(xlabel="sequence", ylabel="residual\n(standard errors)", ylim=(-reach, reach))
    below.xaxis.set_major_locator(MaxNLocator(integer=True))
    return panels


def _panels(ax: Any) -> np.ndarray:
    if ax is None:
        return plt.subplots(2, sharex=True, figsize=(11, 6), height_ratios=[3, 1.2], layout="constrained")[1]
    panels = np.ravel(np.array(ax, object))
    if len(panels) != 2 or not all(isinstance(panel, Axes) for panel in panels):
        raise InputError(f"ax must be two Matplotlib Axes, but is {checks.shown(ax)}")
    return panels


def _wilson_bars(counts: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """How far the interval reaches below and above each fraction. Unlike sqrt(p (1 - p) / N), it never vanishes."""
    middle = (counts + 0.5) / (totals + 1)
    half = np.sqrt(counts * (totals - counts) / totals + 0.25) / (totals + 1)
    offset = middle - counts / totals
    return np.maximum([half - offset, half + offset], 0)
