"""What the commands print: reports for people, and JSON for programs."""

from __future__ import annotations

import json
import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np

import pulses as ps
from pulses.sequences.listing import sequence_table
from pulses.support.tables import Table

_ROWS = 30  # of a sequence's table; a longer one is summed up
_SETTINGS = ("model", "engine", "noise", "tolerance")


def sequence_report(sequence: ps.Sequence) -> str:
    """The pulse table, or its first rows."""
    table = sequence_table(sequence)
    if len(table.rows) > _ROWS:
        more = f"  ... and {len(table.rows) - _ROWS // 3} more rows; `pulses export` writes them all"
        table = replace(table, rows=table.rows[: _ROWS // 3], notes=(more, *table.notes))
    return table.text()


def result_report(result: ps.Result) -> str:
    """The pulse table, the scores and the error budget."""
    return f"{sequence_report(result.sequence)}\n{result}"


def sequence_json(sequence: ps.Sequence) -> str:
    """A summary, and not the sequence file."""
    return json.dumps(_sequence_fields(sequence))


def result_json(result: ps.Result) -> str:
    """A score that has no meaning for this run is null."""
    fields = _sequence_fields(result.sequence) | _fields(
        result,
        *_SETTINGS,
        *("fidelity", "infidelity", "average_fidelity", "leakage", "error", "error_budget", "left_out"),
        *("shots", "standard_error", "leakage_standard_error"),
    )
    fields["budget_standard_errors"] = _plain(result.budget_standard_errors) if fields["error_budget"] else {}
    if result.block is not None:
        gate = result.propagator.full()
        fields["propagator"] = np.stack([gate.real, gate.imag], axis=-1).tolist()
    return json.dumps(fields)


def sweep_json(sweep: ps.Sweep) -> str:
    """Flat lists, in the order of the CSV rows."""
    scores = {name: getattr(sweep, name) for name in ("infidelity", "leakage", "error", "standard_error")}
    columns = {
        name: None if values is None else _plain(values.ravel())
        for name, values in (sweep.parameters | scores).items()
    }
    settings = _fields(sweep, *_SETTINGS, "failures")
    missing = {"missing": np.flatnonzero(sweep.missing).tolist()}
    return json.dumps(_sequence_fields(sweep.sequence) | settings | columns | missing)


def benchmark_json(benchmark: ps.Benchmark) -> str:
    """The figures and the populations; for an interleaved gate, those of its reference too."""
    names = (
        *("gate_error", "uncertainty", "standard_error", "infidelity", "decay"),
        *("leakage", "leakage_uncertainty", "survival", "leaked"),
    )
    fields = {"atom": benchmark.atom.name} | _fields(
        benchmark, "encoding", *_SETTINGS, "lengths", *names, "bounds", "cautions", "failures"
    )
    reference = benchmark.reference and _fields(benchmark.reference, *names)
    return json.dumps(fields | {"reference": reference})


def gate_set_json(gate_set: ps.GateSet) -> str:
    """A summary, and not the gate set's file."""
    return json.dumps(
        {"atom": gate_set.atom.name, "pulses": len(gate_set.pulses)}
        | _fields(gate_set, "encoding", "model", "instrument", "infidelity", "total", "tolerance")
    )


def experiment_json(experiment: ps.Experiment) -> str:
    """A summary, and not the experiment's file."""
    durations = [sequence.duration for sequence in experiment.sequences]
    fields = {"atom": experiment.atom.name, "sequences": len(experiment), "durations": durations}
    return json.dumps(fields | _fields(experiment, "instrument"))


def counts_report(counts: np.ndarray, atom: str) -> str:
    """The counts, or their first rows."""
    shown = counts if len(counts) <= _ROWS else counts[: _ROWS // 3]
    rows = [tuple(map(str, [index, *row])) for index, row in enumerate(shown.tolist())]
    more = (
        [f"  ... and {len(counts) - len(shown)} more rows; -o writes them all"]
        if len(shown) < len(counts)
        else []
    )
    title = f"Counts of each outcome in {counts[0].sum()} repetitions on {atom}"
    return Table(title, ("sequence", *map(str, range(counts.shape[1]))), rows, tuple(more)).text()


def counts_json(counts: np.ndarray, atom: str) -> str:
    """A row for each sequence."""
    return json.dumps({"atom": atom, "counts": counts.tolist()})


def fit_json(fit: ps.Fit) -> str:
    """A value that is infinite, as a T1 may be, is null."""
    names = (
        "model",
        "noise",
        "values",
        "errors",
        "covariance",
        "readout",
        "predicted",
        "deviance",
        "cautions",
    )
    return json.dumps({"atom": fit.atom.name} | _fields(fit, *names))


def _sequence_fields(sequence: ps.Sequence) -> dict[str, Any]:
    return (
        {"atom": sequence.atom.name, "duration": sequence.duration, "pulses": len(sequence.pulses)}
        | _fields(sequence, "encoding", "notes", "instrument")
        | {"calibration": sequence.calibration and asdict(sequence.calibration)}
        | {"robustness": sequence.robustness and asdict(sequence.robustness)}
    )


def _fields(owner: Any, *names: str) -> dict[str, Any]:
    return {name: _plain(getattr(owner, name)) for name in names}


def _plain(value: Any) -> Any:
    """`value` in JSON's own types, which have no NaN."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, ps.Instrument):
        return value.name
    return str(value) if isinstance(value, ps.Noise) else value
