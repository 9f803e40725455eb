"""A sequence's filter function, over the noise that it filters."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pulses.devices.noise import Noise, checked_noise, show_error
from pulses.errors import InputError
from pulses.plot.style import COLOURS, FAINT, axes, expect, plain, stroke, typeset
from pulses.sequences.sequence import Sequence
from pulses.simulation.noise import filter_function as filtering
from pulses.support import checks

# The size and name of the unit in which each error is drawn.
_UNITS = {"amplitude": (0.01, "%"), "detuning": (1.0, "Hz"), "field": (1e-10, "uG"), "offset": (1.0, "Hz")}
_POINTS = 800
_DECADES = 8  # below the highest value; the zeros of a filter function have no bottom


def filter_function(
    sequence: Sequence,
    noise: Noise | None = None,
    *,
    source: str | None = None,
    frequencies: Any = None,
    model: str | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw how much noise at each frequency harms a sequence, over that noise's spectrum and hums.

    Parameters
    ----------
    sequence : Sequence
    noise : Noise, optional
        Its spectra are shaded against the right axis, and its hums are marked. To compare sequences on one `ax`,
        give it with only one of them.
    source : {"field", "detuning", "offset", "amplitude"}, optional
        The error. By default it is the one for which `noise` has a spectrum or a hum, or else "field".
    frequencies : list of float, optional
        In Hz. By default they span the noise and two decades on either side of 1 / duration, or are those of
        the curve that `ax` holds already.
    model : {"rwa", "crosstalk", "lab", "played"}, optional
        As for `simulate`.
    label : str, optional
        The curve's name in the legend.
    ax : Axes, optional

    Returns
    -------
    Axes
        That of the filter function.

    Examples
    --------
    >>> noise = ps.Noise(detuning=ps.Spectrum([1e3, 1e6], [10, 1]))
    >>> ps.plot.filter_function(ps.compile(ps.gates.shift(2)), noise).get_xlabel()
    'frequency (Hz)'
    """
    expect(sequence, Sequence, "a Sequence")
    noise = Noise() if noise is None else noise
    expect(noise, Noise, "a Noise after the sequence")
    checked_noise(noise, sequence.atom)
    source = checks.choice(
        source or _drifting_source(noise), "error for a filter function", filtering.FILTERED
    )
    curves = [line for line in axes(ax).lines if line.get_gid() == "filter"] if ax is not None else []
    if frequencies is None:
        frequencies = curves[0].get_xdata() if curves else _span(sequence, noise, source)
    frequencies = np.sort(checks.array(frequencies, "the frequencies", 1, real=True))
    size, unit = _UNITS[source]
    values = filtering.filter_function(sequence, frequencies, source, model=model) * size**2
    if not values.any():
        raise InputError(f"{source} noise does nothing to this sequence, so its filter function is zero")
    ax = axes(ax)
    name = plain(checks.text(label, "the label")) if label else "filter function"
    ax.loglog(frequencies, values, label=name, gid="filter", **stroke(len(curves)))
    highest = max([values.max(), *(np.max(line.get_ydata()) for line in curves)])
    lowest = min([values.min(), *(np.min(line.get_ydata()) for line in curves)])
    ax.set(
        xlabel="frequency (Hz)",
        ylabel=f"infidelity per {typeset(unit)}\N{SUPERSCRIPT TWO} of {source} noise",
        ylim=(max(lowest / 3, highest / 10**_DECADES), 3 * highest),
    )
    ax.margins(x=0)
    earlier = ax.get_legend().legend_handles if curves and ax.get_legend() else []  # type: ignore[union-attr]
    handles = [*earlier, ax.lines[-1], *_draw_noise(ax, noise, source, frequencies)]
    ax.legend(handles=handles, loc="lower left", fontsize=8)
    return ax


def _drifting_source(noise: Noise) -> str:
    drifting = [source for source in filtering.FILTERED if noise.spectra(source) or noise.hums(source)]
    if len(drifting) > 1:
        raise InputError(
            f"the noise drifts in {' and '.join(drifting)}: choose one, with source={drifting[0]!r}"
        )
    candidates = drifting or [source for source in noise.sources if source in filtering.FILTERED]
    return candidates[-1] if candidates else "field"


def _span(sequence: Sequence, noise: Noise, source: str) -> np.ndarray:
    if not sequence.duration:
        raise InputError("a sequence with no duration has no filter function to draw")
    marks = [1e-2 / sequence.duration, 1e2 / sequence.duration]
    marks += [factor * hum.frequency for hum in noise.hums(source) for factor in (0.5, 2)]
    marks += [f for spectrum in noise.spectra(source) for f in spectrum.frequencies if f]
    return np.geomspace(min(marks), max(marks), _POINTS)


def _draw_noise(ax: Axes, noise: Noise, source: str, frequencies: np.ndarray) -> list[Line2D | Patch]:
    """Shade the spectra behind `ax`, mark the hums, and return their entries for the legend."""
    size, unit = _UNITS[source]
    handles: list[Line2D | Patch] = []
    spectra = noise.spectra(source)
    # A narrow peak may lie between the curve's frequencies.
    grid = np.unique(np.concatenate([frequencies, *(spectrum.frequencies for spectrum in spectra)]))
    grid = grid[(grid >= frequencies[0]) & (grid <= frequencies[-1])]
    density = np.sum([spectrum(grid) for spectrum in spectra], axis=0) / size**2
    if density.any():
        behind = ax.twinx()
        floor = max(density[density > 0].min() / 10, density.max() / 10**_DECADES)
        behind.fill_between(grid, floor, np.maximum(density, floor), color=FAINT, alpha=0.5, linewidth=0)
        behind.set(
            yscale="log",
            ylim=(floor, 3 * density.max()),
            ylabel=f"spectral density ({typeset(unit)}\N{SUPERSCRIPT TWO}/Hz)",
        )
        ax.set_zorder(behind.get_zorder() + 1)
        ax.patch.set_visible(False)
        handles.append(Patch(color=FAINT, alpha=0.5, linewidth=0, label="spectrum (right axis)"))
    for hum in noise.hums(source):
        ax.axvline(hum.frequency, color=COLOURS[-1], linestyle=":", linewidth=1)
        ax.annotate(
            typeset(f"hum, {show_error(hum.amplitude, source)}"),
            (hum.frequency, 0.5),
            xycoords=("data", "axes fraction"),
            rotation=90,
            ha="right",
            va="center",
            fontsize=8,
        )
    return handles
