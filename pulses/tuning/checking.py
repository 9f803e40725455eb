"""The closing check, from which a calibration's figures come. It shares no numbers with the search."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pulses.sequences.sequence import Sequence
from pulses.simulation.conditions import Conditions
from pulses.simulation.noise.means import mean_scores
from pulses.simulation.noise.shots import plan_shots
from pulses.simulation.run_time import estimate_seconds
from pulses.tuning.copies import in_random_frames
from pulses.tuning.problem import infidelities
from pulses.tuning.work import judging_work

_BRIEF = 2.0  # seconds that a check may take however short the search was
_MOST_COPIES, _FEWEST_COPIES = 128, 4
_LONGEST_WAIT = 10.0  # times the sequence's duration


class Check(NamedTuple):
    """The infidelity from t = 0 and the engine that gave it; and the mean after random waits and virtual phases."""

    infidelity: float
    engine: str
    elsewhere: float


def check(
    sequence: Sequence,
    model: str,
    tolerance: float,
    engine: str | None,
    search_seconds: float,
    rng: np.random.Generator,
) -> Check:
    """With no `engine` given, QuTiP checks unless it would take longer than the search did.

    Under "played" the figure elsewhere is that of "crosstalk", since the samples would differ for each copy.
    """
    if engine is None:
        conditions = check_settings(model, "qutip", tolerance)
        on_qutip = estimate_seconds(conditions.schedule_of(sequence), conditions)
        engine = "qutip" if on_qutip <= max(search_seconds, _BRIEF) else "native"
    settings = check_settings(model, engine, tolerance)
    infidelity, model = simulated_infidelity(sequence, settings), settings.drive_model
    affordable = _MOST_COPIES * _BRIEF / 4 / max(judging_work(sequence, model, _MOST_COPIES), 1e-9)
    count = int(np.clip(affordable, _FEWEST_COPIES, _MOST_COPIES))
    copies = in_random_frames(sequence.atom, count, rng, _LONGEST_WAIT * sequence.duration)
    elsewhere = infidelities(sequence, copies, Conditions(model, "native", False, min(tolerance, 1e-7)))
    return Check(infidelity, engine, float(elsewhere.mean()))


def check_settings(model: str, engine: str, tolerance: float) -> Conditions:
    """The native engine did the search, and so checks at a far tighter tolerance than it had there."""
    accuracy = (
        min(tolerance / 10, 1e-7) if engine == "qutip" else float(np.clip(tolerance / 100, 1e-13, 1e-9))
    )
    return Conditions(model, engine, False, accuracy)


def total_infidelity(sequence: Sequence, model: str) -> float:
    """With decay and dephasing, from t = 0."""
    return simulated_infidelity(sequence, Conditions(model, "native", True, 1e-8))


def simulated_infidelity(sequence: Sequence, settings: Conditions) -> float:
    """As `simulate` gives it."""
    scores, _ = mean_scores(sequence, plan_shots(settings.schedule_of(sequence), settings))
    return scores.infidelity.item()
