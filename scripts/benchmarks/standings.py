"""Table rows that set a solver's time against the native engine's."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.options import OPTIONS
from benchmarks.ours import Task, best_native, best_qutip
from benchmarks.processes import in_checkout
from benchmarks.report import NO_GOAL, Row, goal, show_time
from benchmarks.search import ACCURACY, Search, Trial

HEADER = ("Workload", "Solver", "Settings", "Time", "Error", "Time / ours")


def native_standings(task: Task, reference: np.ndarray, workload: str) -> tuple[Trial, list[Row]]:
    """The trial that ratios refer to, and its rows. The second just asks for the accuracy."""
    matched = best_native(task, reference)
    asked = Search(task.prepare, reference).trial(("native",), ACCURACY)
    rows = [(workload, *standing("**pulses**", matched, matched)), ("", *standing("pulses", asked, matched))]
    for checkout in OPTIONS.against:
        other = in_checkout(checkout, partial(best_native, task, reference))
        verdict = goal("ours no slower", matched.seconds <= other.seconds)
        rows.append(("", *standing(f"pulses at {checkout.name}", other, matched)[:-2], *verdict))
    return matched, rows


def qutip_standings(
    task: Task, reference: np.ndarray, peer: Trial, native: Trial, goals: tuple[int, ...]
) -> Iterator[Row]:
    """The best QuTiP written by hand, and our QuTiP engine against it."""
    yield "", *standing("QuTiP", peer, native, goals)
    engine = best_qutip(task, reference)
    ratio = engine.seconds / peer.seconds
    verdict = goal(f"3 times QuTiP; is {ratio:.1f}", ratio <= 3 and engine.error <= ACCURACY)
    yield "", *standing("pulses", engine, native)[:-2], *verdict


def standing(solver: str, trial: Trial, ours: Trial, goals: tuple[int, ...] = ()) -> Row:
    """All cells but the workload. `goals` are least ratios, which count only if both sides are accurate."""
    ratio, accurate = trial.seconds / ours.seconds, max(trial.error, ours.error) <= ACCURACY
    verdicts = [goal(str(least), accurate and ratio >= least) for least in goals] or [NO_GOAL]
    error = f"{trial.error:.1e}"
    if trial.error > ACCURACY:
        error += " **(too large)**"
    cells = (", then ".join(column) for column in zip(*verdicts, strict=True))
    return solver, str(trial), show_time(trial.seconds), error, f"{ratio:,.2f}", *cells
