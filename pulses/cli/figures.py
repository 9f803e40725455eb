"""The figures that the commands draw. Matplotlib is loaded only when one is."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import pulses as ps
from pulses.devices.device import Device
from pulses.errors import InputError, warn
from pulses.schedule import lower
from pulses.simulation.noise.filter_function import FILTERED

_DPI = 130


def plots() -> Any:
    """`pulses.plot`, set to need no screen."""
    import matplotlib

    matplotlib.use("Agg")
    from pulses import plot

    return plot


def save(axes: Any, path: Path) -> None:
    """Save and close the figure that holds `axes`."""
    from matplotlib import pyplot

    figure = np.ravel(axes)[0].figure
    figure.savefig(path, dpi=_DPI)
    pyplot.close(figure)


def choose(
    device: Device, noise: ps.Noise | bool | None, instrument: ps.Instrument | None, *, prepares: bool
) -> list[str]:
    """The names of the figures that suit a simulation."""
    names = ["sequence.png", "levels.png", "populations.png", "motion.png" if device.modes else "matrix.png"]
    if prepares or device.modes:
        names.append("state.png")
    if instrument:
        names += ["iq.png", "spectrum.png"]
    if isinstance(noise, ps.Noise) and not device.modes:
        names += [f"filter-{source}.png" for source in noise.sources if source in FILTERED]
    return names


def draw_results(result: ps.Result, names: list[str], folder: Path) -> list[str]:
    """Draw the named figures, and give the names of those that could be. One that cannot must not cost the rest."""
    drawn = []
    for name in names:
        try:
            save(ALL[name](result), folder / name)
        except InputError as error:
            warn(f"{name} is left out: {error}")
        else:
            drawn.append(name)
    return drawn


def _populations(result: ps.Result) -> Any:
    if len(result.sequence.atom.atoms) == 1:
        return plots().populations(result)
    return _stacked([partial(plots().populations, result, atom=atom) for atom in (0, 1, None)])


def _motion(result: ps.Result) -> Any:
    modes = range(len(result.sequence.atom.modes))
    return _stacked([partial(plots().populations, result, mode=mode) for mode in modes])


def _matrix(result: ps.Result) -> Any:
    axes = plots().matrix(result.without_noise)
    if result.noise:
        axes.flat[0].figure.supxlabel(
            "Drawn without noise, since a channel is not a matrix on the levels", size=9
        )
    return axes


def _filter_function(source: str, result: ps.Result) -> Any:
    return plots().filter_function(result.sequence, result.noise, source=source, model=result.model)


def _for_each_line(plot: Callable[..., Any], sequence: ps.Sequence) -> Any:
    lines = sorted({tone.line.label for tone in lower(sequence).tones if tone.rabi})
    if len(lines) < 2:
        return plot(sequence)
    return _stacked([partial(plot, sequence, line=line) for line in lines])


def _stacked(panels: list[Callable[..., Any]]) -> Any:
    from matplotlib import pyplot

    _, axes = pyplot.subplots(len(panels), figsize=(9, 3 * len(panels)), layout="constrained")
    return [panel(ax=ax) for panel, ax in zip(panels, np.ravel(axes), strict=True)]


ALL: dict[str, Callable[[ps.Result], Any]] = {
    "sequence.png": lambda result: plots().sequence(result.sequence),
    "levels.png": lambda result: plots().levels(result.sequence),
    "populations.png": _populations,
    "motion.png": _motion,
    "matrix.png": _matrix,
    "state.png": lambda result: plots().density_matrix(result),
    "iq.png": lambda result: _for_each_line(plots().iq, result.sequence),
    "spectrum.png": lambda result: _for_each_line(plots().spectrum, result.sequence),
    **{f"filter-{source}.png": partial(_filter_function, source) for source in FILTERED},
}
