"""Validation: the figures of a result, from frames, waits and shots of noise that no fit has seen."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pulses.calibration.problem import infidelities, judging_work
from pulses.control.ensemble import in_random_frames
from pulses.devices.noise import Noise, has_decay
from pulses.schedule import lower
from pulses.sequences.sequence import Sequence
from pulses.simulation.conditions import Conditions
from pulses.simulation.noise.means import mean_scores
from pulses.simulation.noise.shots import check_shots, plan_shots, shots_seconds
from pulses.simulation.run_time import check_sequence, estimate_seconds
from pulses.simulation.scores import scored_inputs

_BRIEF = 2.0  # seconds that a check may take however short the search was
_MOST_COPIES, _FEWEST_COPIES = 128, 4
_LONGEST_WAIT = 10.0  # times the sequence's duration

ACCURACY = 1e-9  # of a mean infidelity
_SECONDS = 2.0  # that the shots, or a run with decay, should take at most
_FEWEST_SHOTS = 64
_CLEARLY = 0.99  # of a rival's infidelity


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
        conditions = check_conditions(model, "qutip", tolerance)
        on_qutip = estimate_seconds(conditions.schedule_of(sequence), conditions)
        engine = "qutip" if on_qutip <= max(search_seconds, _BRIEF) else "native"
    conditions = check_conditions(model, engine, tolerance)
    infidelity, model = simulated_infidelity(sequence, conditions), conditions.drive_model
    affordable = _MOST_COPIES * _BRIEF / 4 / max(judging_work(sequence, model, _MOST_COPIES), 1e-9)
    count = int(np.clip(affordable, _FEWEST_COPIES, _MOST_COPIES))
    copies = in_random_frames(sequence.atom, count, rng, _LONGEST_WAIT * sequence.duration)
    elsewhere = infidelities(sequence, copies, Conditions(model, "native", False, min(tolerance, 1e-7)))
    return Check(infidelity, engine, float(elsewhere.mean()))


def check_conditions(model: str, engine: str, tolerance: float) -> Conditions:
    """The native engine did the search, and so checks at a far tighter tolerance than it had there."""
    accuracy = (
        min(tolerance / 10, 1e-7) if engine == "qutip" else float(np.clip(tolerance / 100, 1e-13, 1e-9))
    )
    return Conditions(model, engine, False, accuracy)


def total_infidelity(sequence: Sequence, model: str) -> float:
    """With decay and dephasing, from t = 0."""
    return simulated_infidelity(sequence, Conditions(model, "native", True, 1e-8))


def simulated_infidelity(sequence: Sequence, conditions: Conditions) -> float:
    """As `simulate` gives it."""
    scores, _ = mean_scores(sequence, plan_shots(conditions.schedule_of(sequence), conditions))
    return scores.infidelity.item()


class Verdict(NamedTuple):
    """The mean infidelity with decay, its standard error if the shots were sampled, and decay's part of it."""

    infidelity: float
    standard_error: float
    decoherence: float

    def beats(self, rival: Verdict) -> bool:
        """Whether it is lower by more than the two figures are uncertain."""
        doubt = 2 * np.hypot(self.standard_error, rival.standard_error)
        return bool(self.infidelity + doubt < _CLEARLY * rival.infidelity - ACCURACY)


def judge(sequence: Sequence, noise: Noise, model: str, seed: int) -> Verdict:
    """Decay is simulated once and not in every shot, and its fidelity multiplies that of the shots."""
    conditions, schedule = Conditions(model, "native", False, ACCURACY, noise, None, seed), lower(sequence)
    shots = plan_shots(schedule, conditions, scored_inputs(sequence))
    affordable = max(int(len(shots) * _SECONDS / max(shots_seconds(shots), 1e-9)), _FEWEST_SHOTS)
    if shots.sampled and affordable < len(shots):
        shots = plan_shots(schedule, replace(conditions, shots=affordable), scored_inputs(sequence))
    check_shots(shots)
    mean, error = (scores.infidelity.item() for scores in mean_scores(sequence, shots))
    lost = decoherence(sequence, model) * (1 - mean) if has_decay(noise, sequence.atom) else 0.0
    return Verdict(mean + lost, error, lost)


def decoherence(sequence: Sequence, model: str) -> float:
    """The share of the fidelity that decay and dephasing take. Beats too fast to follow hardly change it."""
    decaying = Conditions(model, "native", True, ACCURACY)
    if estimate_seconds(lower(sequence), decaying) > _SECONDS:
        decaying = replace(decaying, model="rwa")
    check_sequence(sequence, decaying)
    without, with_decay = (
        simulated_infidelity(sequence, replace(decaying, decay=on)) for on in (False, True)
    )
    return max(with_decay - without, 0) / max(1 - without, 1e-3)
