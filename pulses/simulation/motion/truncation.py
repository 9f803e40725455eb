"""The Fock cutoffs, sidebands and thermal states that a schedule on a trap needs, at a tolerance.

Under `rwa`, a mode that no tone has a sideband on keeps its Fock state, which only scales the Rabi frequencies. Such a
*spectator* needs no room in the space: its thermal mean is one over small problems, by Gauss's quadrature for the
geometric distribution. Every other mode gets the Fock states that its thermal state reaches when the tones displace it.
"""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from pulses import limits
from pulses.devices.lines import beat
from pulses.devices.trap import Mode, Trap
from pulses.errors import InputError
from pulses.schedule import Schedule, Waveform
from pulses.schedule.segments import all_segments
from pulses.simulation.conditions import Conditions
from pulses.simulation.motion.fock_space import FockSpace, Sideband, kick_elements

# Of the tolerance: what the last Fock state may hold, since the cut also shifts those below it.
LAST_STATE = 0.2
_MOST_NODES = 60  # of a spectator's quadrature; if that is too few, every Fock state is taken
_MOST_RUNS = 100_000  # over all the spectators' states
_MOST_QUANTA = 12  # that one entry may add to a mode
# By one tone: on a sideband it swaps one quantum back and forth, however long it lasts.
_RESONANT_DISPLACEMENT = 0.6
_UNSEEN_HEATING = 1e-7  # an error that a spectator's heating may leave, whatever the tolerance


class Truncation(NamedTuple):
    """`means` are the modes' thermal occupations. The spectators' `states` (runs, modes) each have a weight."""

    space: FockSpace
    means: np.ndarray
    states: np.ndarray
    weights: np.ndarray
    keeps_mean_rabi: bool = (
        False  # whether modes in their ground states weaken the tones as thermal ones would
    )

    def thermal_inputs(self, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """The likeliest joint Fock states of the space, and their weights. The rest weigh less than `tolerance`."""
        own = [thermal(mean, size) for mean, size in zip(self.means, self.space.shape, strict=True)]
        weights = np.prod(
            [each[quanta] for each, quanta in zip(own, self.space.quanta.T, strict=True)], axis=0
        )
        order = np.argsort(-weights, kind="stable")
        rest = np.cumsum(weights[order][::-1])[::-1] / weights.sum()
        kept = order[rest > tolerance]
        return kept, weights[kept] / weights[kept].sum()

    def schedule_in(self, schedule: Schedule, run: int) -> Schedule:
        """A trap's schedule in the space, with the spectators in one of their states and with no closing frame."""
        trap, factors = self.space.trap, {}
        for line in trap.drive_lines:
            own = [
                kick_elements(
                    mode.kick(line.atom or 0, line.name), quanta, 0, self.space.lamb_dicke_limit
                ).real
                for mode, quanta, cutoff in zip(trap.modes, self.states[run], self.space.cutoffs, strict=True)
                if not cutoff
            ]
            if self.keeps_mean_rabi:
                own += [
                    np.exp(-(mode.kick(line.atom or 0, line.name) ** 2) * mode.mean) for mode in trap.modes
                ]
            factors[line.label] = float(np.prod(own))
        waveforms = (
            w._replace(rabi=w.rabi * factors[w.line.label]) if w.transition else w for w in schedule.waveforms
        )
        device: Any = self.space if any(self.space.cutoffs) else trap.at_rest
        return replace(schedule, device=device, waveforms=tuple(waveforms), frame=np.zeros(device.n))


def thermal(mean: float, count: int) -> np.ndarray:
    """The populations of the first Fock states."""
    return (mean / (mean + 1)) ** np.arange(count) / (mean + 1)


def thermal_count(mean: float, tolerance: float) -> int:
    """How many Fock states hold all but `tolerance` of a thermal state."""
    return math.ceil(math.log(tolerance) / math.log(mean / (mean + 1))) if mean else 1


def truncate(
    schedules: list[Schedule], conditions: Conditions, least: tuple[int, ...] | None = None
) -> Truncation:
    """What serves all these schedules on one trap. Cutoffs that the user has not set are at `least` those given."""
    trap, tolerance = schedules[0].device, conditions.tolerance
    assert isinstance(trap, Trap)
    is_cold = conditions.motion != "thermal"
    longest = max(_most(schedule.duration - schedule.begin) for schedule in schedules)
    area = max(sum(math.tau * _most(w.rabi) * _most(w.duration) for w in each.tones) for each in schedules)
    tones = [tone for schedule in schedules for tone in schedule.tones]
    means, cutoffs, rules, reached = [], [], [], []
    for number, mode in enumerate(trap.modes):
        mean, gained = 0.0 if is_cold else mode.mean, mode.heating * longest * conditions.decay
        turn = area * max((mode.kick(w.line.atom or 0, w.line.name) ** 2 for w in tones), default=0.0)
        # Heating makes the number of quanta wander, which a thermal state of half the gain does not show.
        wanders = turn**2 * gained * (2 * mean + 1) / 12 > max(tolerance, _UNSEEN_HEATING)
        is_driven = any(tone.sideband and tone.sideband[number] for tone in tones)
        if is_driven or wanders or (turn and conditions.drive_model != "rwa"):
            displacement = max(_displacement(schedule, mode, number, conditions) for schedule in schedules)
            occupation = _occupation(mean + gained, displacement, LAST_STATE * tolerance)
            cutoffs.append(mode.cutoff or max(len(occupation), least[number] if least else 0))
            rules.append((np.zeros(1), np.ones(1)))
        else:
            cutoffs.append(0)
            occupation = np.ones(1)
            rules.append(_thermal_rule(mean + gained / 2, turn, tolerance))
        means.append(mean)
        reached.append(occupation)
    _check_size(trap, cutoffs, math.prod(len(weights) for _, weights in rules), conditions)
    sidebands = _sidebands(trap, tones, cutoffs, reached, conditions) if any(cutoffs) else set()
    nodes, weights = (np.array(list(product(*each))) for each in zip(*rules, strict=True))
    space = FockSpace(trap, tuple(cutoffs), frozenset(sidebands), conditions.motion == "limit")
    return Truncation(space, np.array(means), nodes, weights.prod(axis=1), conditions.motion == "mean")


def _most(values: Any) -> float:
    return float(np.abs(values).max())


def _thermal_rule(mean: float, turn: float, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Nodes n and weights for the thermal mean of what turns by at most `turn` radians for each quantum.

    The orthogonal polynomials of the geometric distribution are Meixner's, with a_k = mean + k (2 mean + 1) and
    b_k^2 = k^2 mean (mean + 1). N nodes are off by at most turn^(2 N) b_1^2 ... b_N^2 / (2 N)!.
    """
    every, error = thermal_count(mean, tolerance), 1.0
    for count in range(1, min(every, _MOST_NODES)):
        error *= turn**2 * mean * (mean + 1) * count / (4 * count - 2)
        if error < tolerance:
            k = np.arange(count)
            beside = np.diag(k[1:] * math.sqrt(mean * (mean + 1)), 1)
            nodes, vectors = np.linalg.eigh(np.diag(mean + k * (2 * mean + 1)) + beside, "U")
            kept = vectors[0] ** 2 > tolerance / count
            return nodes[kept], vectors[0, kept] ** 2 / (vectors[0, kept] ** 2).sum()
    if not turn:
        return np.array([mean]), np.ones(1)
    return np.arange(every), thermal(mean, every) / thermal(mean, every).sum()


def _displacement(schedule: Schedule, mode: Mode, number: int, conditions: Conditions) -> float:
    """About how far tones that play together push the mode: eta Rabi / 2 over each one's detuning from a sideband."""
    farthest: dict[int | None, float] = {}  # for each ion, and the ions may push together
    for segment in all_segments(schedule):
        total = 0.0
        for tone in (each for each in segment.waveforms if each.transition):
            if conditions.drive_model == "rwa" and not (tone.sideband and tone.sideband[number]):
                continue
            force = abs(mode.kick(tone.line.atom or 0, tone.line.name)) * _most(tone.rabi)
            gap = np.abs(np.abs(tone.detuning) - mode.frequency).min()
            total += min(
                force / (2 * gap + 1e-300), math.pi * force * _most(tone.duration), _RESONANT_DISPLACEMENT
            )
        farthest[segment.atom] = max(farthest.get(segment.atom, 0.0), total)
    return sum(farthest.values())


def _occupation(mean: float, displacement: float, tolerance: float) -> np.ndarray:
    """The populations of a displaced thermal state, up to the first Fock state that is as good as empty."""
    from scipy.special import eval_laguerre, gammaln

    count = min(
        math.ceil((math.sqrt(thermal_count(mean, tolerance)) + displacement + 4) ** 2), 2 * limits.LEVELS
    )
    n, square = np.arange(count), displacement**2 + 1e-300
    if mean < 1e-3:  # a coherent state
        populations = np.exp(n * math.log(square + mean) - square - gammaln(n + 1))
    else:
        laguerre = eval_laguerre(n, -square / (mean * (mean + 1)))
        populations = thermal(mean, count) * math.exp(-square / (mean + 1)) * laguerre
    rest = np.cumsum(populations[::-1])[::-1]
    return populations[: max(int((rest > tolerance).sum()), 1) + 1]


def _sidebands(
    trap: Trap, tones: list[Waveform], cutoffs: list[int], reached: list[np.ndarray], conditions: Conditions
) -> set[Sideband]:
    """Under `rwa`, each tone's own. Otherwise all that could shift or move a population by the tolerance.

    A term of size g at the beat d does so by about g^2 T min(T, 1 / d), all in radians.
    """
    carrier = (0,) * len(trap.modes)
    found = {(tone.line.label, tone.tone_transition.levels, tone.sideband or carrier) for tone in tones}
    if conditions.drive_model == "rwa":
        return found
    ranges = [
        range(-most, most + 1) for most in (min(max(cutoff - 1, 0), _MOST_QUANTA) for cutoff in cutoffs)
    ]
    changes = np.array(list(product(*ranges)))
    offsets = changes @ [mode.frequency for mode in trap.modes]
    for line in {tone.line.label: tone.line for tone in tones}.values():
        squares = np.ones(len(changes))
        for mode, occupation, added in zip(trap.modes, reached, np.abs(changes.T), strict=True):
            eta, lower = mode.kick(line.atom or 0, line.name), np.arange(len(occupation))[:, None]
            squares *= (occupation @ np.abs(kick_elements(eta, lower, np.arange(added.max() + 1))) ** 2)[
                added
            ]
        own = [tone for tone in tones if tone.line.label == line.label]
        for transition in line.transitions:
            effects = np.zeros(len(changes))
            for tone in own:
                size, time = math.pi * _most(tone.amplitude) * transition.max_rabi, _most(tone.duration)
                middle = beat(line.levels, tone.tone_transition, transition) + np.mean(tone.detuning)
                # A chirp, a batch, and the sidebands of an envelope's own phase, all widen the tone.
                width = np.ptp(tone.detuning) + _most(tone.chirp) * time / 2 + size / math.pi
                gaps = (
                    0 * offsets
                    if tone.envelope.is_complex
                    else np.maximum(np.abs(middle - offsets) - width, 0)
                )
                effects = np.maximum(effects, size**2 * squares * time / (1 / time + math.tau * gaps))
            matters = (effects > conditions.tolerance) | ~changes.any(axis=1)
            found |= {(line.label, transition.levels, tuple(each)) for each in changes[matters].tolist()}
    return found


def _check_size(trap: Trap, cutoffs: list[int], runs: int, conditions: Conditions) -> None:
    size = trap.n * math.prod(max(cutoff, 1) for cutoff in cutoffs)
    most = limits.NOISY_MOVING_LEVELS if conditions.decay else limits.LEVELS
    if size <= most and runs <= _MOST_RUNS:
        return
    remedies = ["loosen the tolerance", "cool or leave out a mode"]
    if conditions.drive_model != "rwa":
        remedies.insert(0, "use model 'rwa', under which only a mode with a sideband tone takes room")
    if conditions.decay:
        remedies.append("leave out the decay")
    counts = " x ".join(str(cutoff) for cutoff in cutoffs if cutoff)
    need = (
        f"{trap.n} x {counts} = {size} levels, but the limit is {most}"
        if size > most
        else f"{runs} thermal states"
    )
    raise InputError(
        f"at a tolerance of {conditions.tolerance:g}, the ions and modes of {trap.name!r} need {need}: "
        f"{'; or '.join(remedies)}"
    )
