"""A sequence's mean infidelity under a noise, from the shots that `simulate` would take and no fit has seen."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pulses.devices.noise import Noise, has_decay
from pulses.schedule import lower
from pulses.sequences.sequence import Sequence
from pulses.simulation.conditions import Conditions
from pulses.simulation.noise.means import mean_scores
from pulses.simulation.noise.shots import check_shots, plan_shots, shots_seconds
from pulses.simulation.run_time import check_sequence, estimate_seconds
from pulses.simulation.scores import scored_inputs
from pulses.tuning.checking import simulated_infidelity

ACCURACY = 1e-9  # of a mean infidelity
_SECONDS = 2.0  # that the shots, or a run with decay, should take at most
_FEWEST_SHOTS = 64
_CLEARLY = 0.99  # of a rival's infidelity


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
    lost = (
        _decoherence(sequence, replace(conditions, noise=None)) * (1 - mean)
        if has_decay(noise, sequence.atom)
        else 0.0
    )
    return Verdict(mean + lost, error, lost)


def _decoherence(sequence: Sequence, closed: Conditions) -> float:
    """The share of the fidelity that decay takes. Beats that are too fast to follow hardly change it."""
    if estimate_seconds(lower(sequence), replace(closed, decay=True)) > _SECONDS:
        closed = replace(closed, model="rwa")
    check_sequence(sequence, replace(closed, decay=True))
    without, with_decay = (simulated_infidelity(sequence, replace(closed, decay=on)) for on in (False, True))
    return max(with_decay - without, 0) / max(1 - without, 1e-3)
