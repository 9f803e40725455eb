"""What `sweep` and `rb` share: workers, table, figure and exit status. Also the writing of an Experiment."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

import pulses as ps
from pulses.cli import destinations, figures, output, terminal
from pulses.cli.cluster import connect
from pulses.errors import warn
from pulses.experiments.runner import INTERRUPTED

Points = TypeVar("Points", ps.Sweep, ps.Benchmark)


def carry_out(experiment: Callable[..., Points], args: Namespace) -> Points:
    """Call `experiment` with an executor, write whatever points it finished, and print the report."""
    with destinations.open_figure(args.plot) as figure:
        # The table is in place before the drawing begins, so that a failure there does not cost the points.
        with destinations.open_file(args.output, "CSV") as table, connect(args.scheduler) as executor:
            result = experiment(executor=executor)
            has_points = not _missing(result).all()
            if table and has_points:
                result.save(table)
        if figure and has_points:
            figures.save(_draw(result), figure)
    terminal.show(_json(result) if args.json else result)
    if has_points:
        destinations.announce(args)
    elif table or figure:
        warn("no point was finished, so nothing was written, and earlier files stay as they are")
    return result


def write(make: Callable[[], ps.Experiment], args: Namespace) -> None:
    """Make an experiment for a lab, save it where -o or --experiment says, and print its summary."""
    with destinations.open_file(args.output or getattr(args, "experiment", None), "JSON") as path:
        experiment = make()
        if path:
            experiment.save(path)
    terminal.show(output.experiment_json(experiment) if args.json else experiment)
    destinations.announce(args)


def exit_status(result: ps.Sweep | ps.Benchmark) -> int:
    """130 after Ctrl-C, and 1 if points are missing."""
    return 130 if INTERRUPTED in result.failures else int(_missing(result).any())


def _missing(result: ps.Sweep | ps.Benchmark) -> np.ndarray:
    if isinstance(result, ps.Benchmark) and result.reference:
        return np.stack([result.reference.missing, result.missing])
    return result.missing


def _draw(result: ps.Sweep | ps.Benchmark) -> Any:
    plot = figures.plots()
    return plot.sweep(result) if isinstance(result, ps.Sweep) else plot.benchmark(result)


def _json(result: ps.Sweep | ps.Benchmark) -> str:
    return output.sweep_json(result) if isinstance(result, ps.Sweep) else output.benchmark_json(result)
