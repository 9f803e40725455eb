"""Scores, populations, the channel and a state's history, as means over shots. With no noise there is one shot."""

from __future__ import annotations

import numpy as np

from pulses import limits
from pulses.errors import InputError
from pulses.sequences.sequence import Sequence
from pulses.simulation.evolution import Advance, Evolution
from pulses.simulation.motion.evolution import TrapEvolution
from pulses.simulation.motion.truncation import thermal, thermal_count, truncate
from pulses.simulation.noise.shots import Mean, Shots
from pulses.simulation.scores import Scores, encoded, score
from pulses.simulation.states import density_matrices, populations_of, starting_columns


def mean_scores(sequence: Sequence, shots: Shots, advance: Advance | None = None) -> tuple[Scores, Scores]:
    """Each point's mean scores, which are its mean channel's, and their standard errors."""
    mixed = shots.conditions.mixed
    columns = encoded(sequence, mixed)

    def measure(evolution: Evolution, chosen: slice) -> np.ndarray:
        return np.transpose(score(sequence, evolution.gate(columns), mixed))

    means, errors = shots.average(measure, shots.rows**2, advance)
    if shots.conditions.has_errors:
        means[:, 2] = np.nan  # a mean of gates is no gate
    return Scores(*means.T), Scores(*errors.T)


def mean_populations(shots: Shots, state: np.ndarray, advance: Advance | None = None) -> Mean:
    """The final populations (points, levels) that follow a ket or a density matrix."""
    mixed = shots.conditions.mixed
    start = starting_columns(state, mixed)
    return shots.average(
        lambda evolution, _: populations_of(evolution.carry(start), mixed), start.size, advance
    )


def mean_gate(shots: Shots, advance: Advance | None = None) -> np.ndarray:
    """The propagator of one point or, with any noise, its channel on density matrices with stacked columns."""
    conditions, n = shots.conditions, shots.nominal.device.n
    if conditions.mixed or not conditions.noise:
        return shots.average(lambda evolution, _: evolution.gate(), shots.rows**2, advance).value[0]
    if n > limits.NOISY_LEVELS:
        raise InputError(
            f"a channel is built on at most {limits.NOISY_LEVELS} levels, but the device has {n}: "
            "its scores and states can still be read"
        )
    channel = np.zeros((n * n, n * n), complex)
    for chosen, evolution in shots.evolutions(n * n, advance):  # no shot's own channel is ever held
        gates = evolution.gate()
        products = np.tensordot(shots.weights[chosen, None, None] * gates.conj(), gates, (0, 0))
        channel += products.swapaxes(1, 2).reshape(channel.shape)
    return channel


def mean_history(shots: Shots, state: np.ndarray, times: np.ndarray, advance: Advance | None = None) -> Mean:
    """One point's state at each time: (times, levels) for a ket that stays pure, or else (times, levels, levels).

    Under a timing error, each shot is taken at the same point of the sequence, and not at the same time.
    """
    shots, mixed = shots.cut_waits(times), shots.conditions.mixed
    start = starting_columns(state, mixed)
    stays_pure = state.ndim == 1 and not (mixed or shots.conditions.noise)

    def measure(evolution: Evolution, chosen: slice) -> np.ndarray:
        columns = evolution.history(start, shots.own_times(chosen.start, times))
        return columns[..., 0] if stays_pure else density_matrices(columns, mixed)

    means, errors = shots.average(measure, len(times) * len(state) ** 2, advance)
    return Mean(means[0], errors[0])


def mean_fock_history(
    shots: Shots, state: np.ndarray, times: np.ndarray, mode: int, advance: Advance | None = None
) -> np.ndarray:
    """One mode's populations (times, Fock states), as for `mean_history`. A spectator's stay thermal."""
    shots, conditions = shots.cut_waits(times), shots.conditions
    if not truncate([shots.typical()], conditions).space.cutoffs[mode]:
        own = shots.nominal.device.modes[mode]
        means = own.mean + conditions.decay * own.heating * times.clip(min=0)
        return np.array([thermal(mean, thermal_count(means[-1], conditions.tolerance)) for mean in means])

    def measure(evolution: Evolution, chosen: slice) -> np.ndarray:
        assert isinstance(evolution, TrapEvolution)
        own = evolution.fock_history(
            starting_columns(state, True), shots.own_times(chosen.start, times), mode
        )
        # Cutoffs may differ between batches.
        return np.pad(own, ((0, 0), (0, 0), (0, limits.LEVELS - own.shape[2])))

    populations = shots.average(measure, len(times) * limits.LEVELS, advance).value[0]
    return populations[:, : 1 + np.flatnonzero(populations.any(axis=0)).max()]
