"""A lab's counts, checked against their experiment."""

from __future__ import annotations

from os import PathLike
from typing import Any

import numpy as np

from pulses.errors import InputError, warn
from pulses.files.counts_file import counts_of_frame, load_counts
from pulses.support import checks

_UNFOLDED = 0.05  # of a row: how far below 0 a population may come when the readout is undone


def checked_counts(counts: Any, sequences: int) -> np.ndarray:
    """An array, a DataFrame or a table's path as (sequences, outcomes), with no entry below 0 and no empty row."""
    if isinstance(counts, str | PathLike):
        counts = load_counts(counts, sequences)
    elif hasattr(counts, "to_csv") and counts.ndim == 2:
        counts = counts_of_frame(counts, sequences)
    table = checks.array(counts, "the counts", 2, real=True)
    if len(table) != sequences:
        transposed = ", and that many columns: transpose them" if table.shape[1] == sequences else ""
        raise InputError(
            f"the counts need a row for each of the experiment's {sequences} sequences, but have "
            f"{len(table)} rows{transposed}"
        )
    if table.shape[1] < 2:
        raise InputError(
            "the counts need a column for each outcome, and at least 2: give the rest of each row too"
        )
    totals = table.sum(axis=1)
    for row in np.flatnonzero(totals <= 0)[:1]:
        raise InputError(f"sequence {row} has no counts: leave it out of the experiment and of the table")
    for row in np.flatnonzero(table.min(axis=1) < -_UNFOLDED * totals)[:1]:
        raise InputError(f"counts cannot be negative, but sequence {row} has {table[row].min():g}")
    if table.min() < 0:
        warn(
            f"{(table < 0).sum()} of the counts are a little below 0, as after undoing the readout, and are taken "
            "as 0: raw counts are better"
        )
        table = np.maximum(table, 0)
        table *= (totals / table.sum(axis=1))[:, None]
    return table
