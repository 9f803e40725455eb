"""The final populations of a scan."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike

import numpy as np

from pulses.devices.device import Device
from pulses.devices.noise import Noise
from pulses.experiments.conditions import describe_conditions
from pulses.experiments.points import describe_gaps, describe_ranges, save_points
from pulses.support.cells import text_cell
from pulses.support.tables import Table, Tabular, counted


@dataclass(frozen=True, eq=False, repr=False)
class Scan(Tabular):
    """What `scan` returns. Its arrays are read-only.

    Attributes
    ----------
    axes : dict of arrays
        The values of each parameter.
    parameters : dict of arrays
        Each parameter's value at every point, with one axis for each of `axes`.
    populations : array
        The final populations, with one axis for each of `axes` and then one for the levels; for a pair, the
        joint levels. NaN where a point was not finished.
    standard_error : array or None
        That of each population, if the shots of a `Noise` were sampled.
    failures : tuple of str
        Why points are missing.
    atom : Atom or Pair
        That of the first point.
    model, engine, noise
        How the points were simulated.

    Examples
    --------
    >>> flip = ps.compile(ps.gates.shift(2))
    >>> ps.scan(lambda repeats: flip * repeats, repeats=[1, 2, 3]).populations.shape
    (3, 2)
    """

    atom: Device
    model: str
    engine: str
    noise: Noise | bool
    axes: dict[str, np.ndarray]
    parameters: dict[str, np.ndarray]
    populations: np.ndarray
    failures: tuple[str, ...]
    standard_error: np.ndarray | None = None

    @property
    def missing(self) -> np.ndarray:
        """True at each point that has no populations."""
        return np.isnan(self.populations[..., 0])

    def save(self, path: str | PathLike[str]) -> None:
        """Write one CSV row for each point. A missing point has empty populations and the status "missing".

        Text that a spreadsheet would take for a formula or a date gets an apostrophe in front.

        Parameters
        ----------
        path : str or path

        Examples
        --------
        >>> flip = ps.compile(ps.gates.shift(2))
        >>> ps.scan(lambda repeats: flip * repeats, repeats=[1, 2]).save("scan.csv")
        """
        columns = [(text_cell(name), _as_cells(values)) for name, values in self._columns()]
        save_points(path, columns, self.missing)

    def __repr__(self) -> str:
        return f"<Scan of {counted(self.missing.size, 'point')} over {', '.join(self.axes)}>"

    def _columns(self) -> list[tuple[str, np.ndarray]]:
        columns = list(self.parameters.items())
        for name, values in (("population", self.populations), ("standard_error", self.standard_error)):
            if values is not None:
                columns += [(f"{name}_{k}", values[..., k]) for k in range(self.atom.n)]
        return columns

    def _tables(self) -> list[Table]:
        settings = describe_conditions(self.model, self.engine, self.noise)
        title = f"Scan on {self.atom.name}: {counted(self.missing.size, 'point')} ({settings})"
        notes = (describe_gaps(self.missing, self.failures),) if self.missing.any() else ()
        return [Table(title, ("", "least", "median", "most"), describe_ranges(dict(self._columns())), notes)]


def _as_cells(values: np.ndarray) -> np.ndarray:
    """Numbers as they are, and anything else as text that a spreadsheet leaves alone."""
    if values.dtype.kind in "biufc":
        return values
    return np.array(
        [x if isinstance(x, int | float | np.number) else text_cell(str(x)) for x in values.flat], object
    )
