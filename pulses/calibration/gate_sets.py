"""`GateSet.calibrate`: choose the transitions, tune two pulses on each, and check the set on random gates.

A tone's phase, and the time at which it starts, only conjugate its propagator by a diagonal matrix. So a single
tone that makes a two-level rotation times a diagonal does so anywhere in a circuit, and is fitted in one frame.
"""

from __future__ import annotations

import numbers
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import expm

from pulses import limits
from pulses.calibration.problem import infidelities, judging_work
from pulses.calibration.request import Request
from pulses.calibration.rotation_pulse import Objective, tune_rotation
from pulses.calibration.validation import check_conditions, decoherence
from pulses.control.ensemble import in_random_frames
from pulses.devices.atom import Atom, pair_name, warn_if_unresolved
from pulses.devices.device import fitting_encoding
from pulses.devices.instrument import Instrument, checked_instrument
from pulses.devices.levels import Transition
from pulses.devices.lines import beat
from pulses.devices.noise import decoheres
from pulses.errors import InputError, warn
from pulses.schedule.drive import MODELS
from pulses.sequences.envelope import Envelope
from pulses.sequences.gate_set import ANGLES, CalibratedPulse, GateSet, check_one_atom
from pulses.sequences.sequence import Sequence
from pulses.simulation.conditions import Conditions
from pulses.simulation.run_time import check_sequence
from pulses.support import checks
from pulses.support.least_squares import Effort
from pulses.support.progress import progress_bar
from pulses.synthesis.from_gate_set import compile_from_set, plan_in_fixed_angles
from pulses.synthesis.graph import Edge, Graph, one_for_each_pair
from pulses.synthesis.plan import as_pulse
from pulses.synthesis.routes import TOLERATED, strongest_tree

_ALLOWANCES = (12.0, 4.0)  # of the search at effort 1, and of a second if the first set misses the tolerance
_MARGIN = 0.5  # of a pulse's share of the tolerance, since two pi/2 pulses may add their errors coherently
_WEIGHTS = {"pi/2": 1, "pi": 2}  # in shares of the tolerance: a pi pulse stands for two others
_CHECKING = 3.0  # seconds for the closing check, in the units of `Effort`
_FEWEST_GATES, _MOST_GATES, _FRAMES, _NOISY_GATES = 3, 32, 2, 8
_LONGEST_WAIT = 10.0  # times the gate's duration
_RESOLVED = 5.0  # Rabi frequencies that a beat must have, or else the pulses must be slowed


def calibrate_gate_set(
    atom: Atom,
    levels: Any,
    model: str,
    tolerance: float,
    noise: bool,
    instrument: Instrument | None,
    seed: int,
    effort: float,
) -> GateSet:
    """See `GateSet.calibrate`."""
    check_one_atom(atom)
    checks.integer(atom.n, "the number of levels of an atom to calibrate", 2, limits.OPTIMIZED_LEVELS)
    checks.choice(model, "model to calibrate a gate set for", MODELS)
    request = Request(model, tolerance, True, noise, 1, "virtual", None, seed, effort)
    if instrument is not None:
        checked_instrument(instrument)
    search_rng, check_rng = np.random.default_rng(request.seed).spawn(2)
    tree = _choose_tree(atom, _encoding(atom, levels), model)
    if model == "rwa":
        warn_if_unresolved(atom, {transition.levels for transition in tree.transitions.values()})
    for_total = noise and decoheres(atom)
    generic = plan_in_fixed_angles(_generic_gate(tree), tree)
    shares = round(sum(abs(c) for layer in generic.layers for c in layer.values()) / (np.pi / 4))
    objective = Objective(model, _MARGIN * tolerance / shares * tree.encoded / tree.n, 0.0, instrument)
    found: list[GateSet] = []
    for allowance in _ALLOWANCES:
        with progress_bar("calibrating") as advance:
            pulses = _tune_pulses(tree, objective, for_total, allowance * effort, effort, search_rng, advance)
        gate_set = GateSet(atom, tree.encoding, model, pulses, instrument=instrument)
        mean = _mean_infidelity(gate_set, tolerance, check_rng)
        if for_total:
            return replace(gate_set, infidelity=mean, total=mean + _mean_decoherence(gate_set, check_rng))
        found.append(replace(gate_set, infidelity=mean, tolerance=tolerance))
        if mean <= tolerance:
            return found[-1]
        if any((each.infidelity or 0) > objective.tolerance * _WEIGHTS[each.angle] for each in pulses):
            break
        objective = objective._replace(tolerance=objective.tolerance * tolerance / mean / 2)
    best = min(found, key=lambda each: each.infidelity or 0)
    infidelity, name = _worst_pulse(best)
    warn(
        f"calibration missed the tolerance {tolerance:g}. {best.note} The worst pulse is the {name}, at "
        f"{infidelity:.1e}. Give a looser tolerance, or encode levels whose transitions lie further from others"
    )
    return best


def _encoding(atom: Atom, levels: Any) -> tuple[int, ...]:
    if isinstance(levels, numbers.Number):
        size = checks.dimension(levels, "the number of levels")
        if size > atom.n:
            raise InputError(f"the gate set should have {size} levels, but {atom.name!r} has only {atom.n}")
        return tuple(range(size))
    encoding = fitting_encoding(atom, levels, None)
    checks.dimension(len(encoding), "the number of encoded levels")
    return encoding


def _choose_tree(atom: Atom, encoding: tuple[int, ...], model: str) -> Graph:
    """The fastest tree through the fewest other levels, unless a detour makes a generic gate far shorter."""
    by_speed = {replace(t, max_rabi=_usable_rabi(atom, t, model)): t for t in atom.transitions}
    fastest = one_for_each_pair(by_speed)
    direct = list(Graph(atom, encoding, 1, fastest).transitions.values())
    trees, durations = [], []
    for candidates in (direct, fastest):
        chosen = strongest_tree(atom, candidates, encoding)
        slowed = Graph(atom, encoding, 1, [t for t in candidates if t in chosen])
        durations.append(plan_in_fixed_angles(_generic_gate(slowed), slowed).duration(slowed))
        trees.append(Graph(atom, encoding, 1, [by_speed[t] for t in slowed.transitions.values()]))
    return trees[0] if durations[0] <= TOLERATED * durations[1] else trees[1]


def _usable_rabi(atom: Atom, transition: Transition, model: str) -> float:
    """Less than full scale where another transition of the line lies close by, in Hz."""
    others = [t for t in atom.transitions if t.line == transition.line and t != transition and model != "rwa"]
    nearest = min((abs(beat(atom.levels, transition, other)) for other in others), default=np.inf)
    return float(np.clip(nearest / _RESOLVED, 1e-6 * transition.max_rabi, transition.max_rabi))


def _generic_gate(tree: Graph) -> np.ndarray:
    return _random_gate(tree.encoded, np.random.default_rng(0))


def _random_gate(n: int, rng: np.random.Generator) -> np.ndarray:
    from scipy.stats import unitary_group  # slow to import

    return unitary_group.rvs(n, random_state=rng)


def _tune_pulses(
    tree: Graph,
    objective: Objective,
    for_total: bool,
    allowance: float,
    samples: float,
    rng: np.random.Generator,
    advance: Callable[[float], object],
) -> tuple[CalibratedPulse, ...]:
    """Each pulse gets an equal share of the allowance that the earlier ones left."""
    wanted = [(pair, angle) for pair in tree.transitions for angle in ANGLES]
    pulses = []
    for done, (pair, angle) in enumerate(wanted):
        plain = _plain_rotation(tree, pair, ANGLES[angle])
        check_sequence(plain, check_conditions(objective.model, "native", objective.tolerance))
        if for_total:
            objective = objective._replace(decay_rate=decoherence(plain, "rwa") / plain.duration)
        share = max(allowance, 0) / (len(wanted) - done)
        effort = Effort(max(share, 1e-9))
        own = objective._replace(tolerance=objective.tolerance * _WEIGHTS[angle])
        tuned = tune_rotation(plain, own, effort, samples, rng)
        allowance -= share - effort.left
        pulse, frame = tuned.sequence.pulses[0], tuple(tuned.sequence.frame)
        pulses.append(CalibratedPulse(angle, pulse, frame, tuned.infidelity))
        advance(1 / len(wanted))
    return tuple(pulses)


def _plain_rotation(tree: Graph, pair: Edge, angle: float) -> Sequence:
    """One resonant tone at phase 0, whose target is exp(-i angle sigma_x / 2) on all the levels of the tree."""
    sigma_x = np.zeros((tree.n, tree.n))
    sigma_x[pair] = sigma_x[pair[::-1]] = 1
    pulse = as_pulse({pair: -0.5j * angle}, tree, Envelope("flat_top", 0.2))
    return Sequence(tree.atom, [pulse], encoding=tree.levels, target=expm(-0.5j * angle * sigma_x))


def _worst_pulse(gate_set: GateSet) -> tuple[float, str]:
    return max(
        (each.infidelity or 0, f"{each.angle} on {pair_name(each.tone.levels)}") for each in gate_set.pulses
    )


def _mean_infidelity(gate_set: GateSet, tolerance: float, rng: np.random.Generator) -> float:
    """Of as many random gates as a few seconds allow, each after random waits and virtual phases."""
    conditions = Conditions(
        gate_set.model, "native", False, float(np.clip(1e-3 * np.sqrt(tolerance), 1e-12, 1e-7))
    )
    means: list[float] = []
    work = 0.0
    while len(means) < _FEWEST_GATES or (len(means) < _MOST_GATES and work < _CHECKING):
        gate = compile_from_set(_random_gate(len(gate_set.encoding), rng), gate_set)
        copies = in_random_frames(gate_set.atom, _FRAMES, rng, _LONGEST_WAIT * gate.duration)
        means.append(infidelities(gate, copies, conditions).mean())
        work += judging_work(gate, gate_set.model, _FRAMES)
    return float(np.mean(means))


def _mean_decoherence(gate_set: GateSet, rng: np.random.Generator) -> float:
    gates = (_random_gate(len(gate_set.encoding), rng) for _ in range(_NOISY_GATES))
    return float(np.mean([decoherence(compile_from_set(gate, gate_set), "rwa") for gate in gates]))
