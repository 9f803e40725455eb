"""A grid of simulations: its points, and the result that sweeps and scans share, with its table and its CSV."""

from __future__ import annotations

import csv
import math
from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np

from pulses import limits
from pulses.devices.noise import Noise
from pulses.errors import warn
from pulses.simulation.conditions import describe_conditions
from pulses.support import checks
from pulses.support.cells import text_cell
from pulses.support.tables import Table, Tabular, counted
from pulses.support.writing import replacing


class Grid(Tabular):
    """Figures at each point of a grid of parameters. `Sweep` and `Scan` say what the fields hold."""

    model: str
    engine: str
    noise: Noise | bool
    axes: dict[str, np.ndarray]
    parameters: dict[str, np.ndarray]
    failures: tuple[str, ...]
    standard_error: np.ndarray | None

    @property
    def missing(self) -> np.ndarray:
        """True at each point that was not finished."""
        raise NotImplementedError

    def save(self, path: str | PathLike[str]) -> None:
        """Write one CSV row for each point. A missing point has empty figures and the status "missing".

        Text that a spreadsheet would take for a formula or a date gets an apostrophe in front.

        Parameters
        ----------
        path : str or path

        Examples
        --------
        >>> flip = ps.compile(ps.gates.shift(2))
        >>> ps.sweep(flip, amplitude=[0, 0.1]).save("sweep.csv")
        """
        save_points(
            path, [(text_cell(name), _as_cells(values)) for name, values in self._columns()], self.missing
        )

    def __repr__(self) -> str:
        points = counted(self.missing.size, "point")
        return f"<{type(self).__name__} of {points} over {', '.join(self.parameters)}>"

    def _columns(self) -> list[tuple[str, np.ndarray]]:
        """The parameters and the figures, by name."""
        raise NotImplementedError

    def _table(self, subject: str, columns: list[tuple[str, np.ndarray]]) -> Table:
        """The least, median and most of each column of numbers."""
        conditions = describe_conditions(self.model, self.engine, self.noise)
        rows: list[tuple[str, ...]] = [
            (name, *(f"{x:.4g}" for x in np.nanquantile(values.astype(float), [0, 0.5, 1])))
            for name, values in columns
            if values.dtype.kind in "biuf" and not np.isnan(values).all()
        ]
        title = f"{subject}: {counted(self.missing.size, 'point')} ({conditions})"
        notes = (describe_gaps(self.missing, self.failures),) if self.missing.any() else ()
        return Table(title, ("", "least", "median", "most"), rows, notes)


def warn_of_gaps(grid: Grid) -> None:
    """Say which points are missing, if any are."""
    if grid.missing.any():
        warn(describe_gaps(grid.missing, grid.failures))


def sampling_errors(errors: np.ndarray) -> np.ndarray | None:
    """Standard errors, or None if nothing was sampled."""
    return errors if (errors > 0).any() else None


def read_only(values: Any) -> np.ndarray:
    """A view of `values` that cannot be written to."""
    view = np.asarray(values).view()
    view.setflags(write=False)
    return view


def span_grid(axes: Mapping[str, np.ndarray], experiment: str) -> dict[str, np.ndarray]:
    """Each parameter's value at every point of the grid that `axes` span."""
    count = math.prod(len(values) for values in axes.values())
    checks.integer(count, f"the number of a {experiment}'s points", 1, limits.SWEEP_POINTS)
    return dict(zip(axes, map(read_only, np.meshgrid(*axes.values(), indexing="ij")), strict=True))


def describe_gaps(missing: np.ndarray, failures: tuple[str, ...], noun: str = "points") -> str:
    """Which points are missing, counted from 0 in the order of the CSV rows, and why."""
    edges = np.flatnonzero(np.diff(missing.ravel(), prepend=False, append=False)).reshape(-1, 2)
    runs = [f"{first}" if end == first + 1 else f"{first}-{end - 1}" for first, end in edges[:8]]
    if len(edges) > 8:
        runs.append("...")
    reasons = "; ".join(failures[:3])
    return f"{missing.sum()} of {missing.size} {noun} are missing (numbers {', '.join(runs)}): {reasons}"


def save_points(
    path: str | PathLike[str], columns: list[tuple[str, np.ndarray]], missing: np.ndarray
) -> None:
    """Write a CSV row for each point, with its status. NaN is an empty cell."""
    with replacing(path) as scratch, open(scratch, "w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        writer.writerow([*(name for name, _ in columns), "status"])
        for *row, lost in zip(*(values.flat for _, values in columns), missing.flat, strict=True):
            cells = ["" if isinstance(x, float) and math.isnan(x) else str(x) for x in row]
            writer.writerow([*cells, "missing" if lost else "done"])


def _as_cells(values: np.ndarray) -> np.ndarray:
    """Numbers as they are, and anything else as text that a spreadsheet leaves alone."""
    if values.dtype.kind in "biufc":
        return values
    return np.array(
        [x if isinstance(x, int | float | np.number) else text_cell(str(x)) for x in values.flat], object
    )
