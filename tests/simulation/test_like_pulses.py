"""Circuits whose pulses are batched, or share a propagator, against integrators that take one pulse at a time."""

from dataclasses import replace

import numpy as np
import pytest

import pulses as ps
from pulses.schedule import lower
from pulses.schedule.drive import drive_of
from pulses.schedule.segments import all_segments
from pulses.simulation import evolution
from pulses.simulation.conditions import Conditions
from pulses.simulation.evolution import Evolution
from pulses.simulation.like_pulses import by_relative_phase, distinct_pulses
from tests.systems import MODELS, distance, gate_of, random_atom, random_steps, reference_gate

TRANSMON = ps.Atom.load("transmon")


def circuit(atom, rng, count=6):
    """Two pulses and their waits, again and again with other phases."""
    kinds, steps = random_steps(rng, atom), []
    for k in rng.integers(4, size=count):
        step = kinds[k]
        if isinstance(step, ps.Pulse):
            step = ps.Pulse(
                step.duration, [replace(t, phase=rng.normal()) for t in step.tones], step.envelope
            )
        steps.append(step)
    return ps.Sequence(atom, steps, frame=rng.normal(size=atom.n))


@pytest.mark.parametrize("seed", range(9))
def test_a_circuit_matches_a_second_integrator(seed):
    rng, model = np.random.default_rng(seed), MODELS[seed % 3]
    sequence = circuit(random_atom(rng, 3), rng)
    assert distance(gate_of(sequence, model=model), reference_gate(sequence, model)) < 1e-8


@pytest.mark.filterwarnings("ignore:.*rwa")
@pytest.mark.parametrize("columns", [slice(None), [4]])
@pytest.mark.parametrize("seed", range(3))
def test_circuits_that_take_turns_match_qutip(seed, columns):
    rng = np.random.default_rng(seed)
    atom = random_atom(rng, 3, noisy=True)
    schedules = [lower(circuit(atom, np.random.default_rng([seed, k % 2]), 2 * k)) for k in range(4)]
    together = Evolution(schedules, Conditions("crosstalk", "native", True, 1e-9)).gate(columns)
    referee = Conditions("crosstalk", "qutip", True, 1e-8)
    assert distance(together, [Evolution(each, referee).gate(columns)[0] for each in schedules]) < 1e-7


@pytest.mark.parametrize("always_on", [False, True])
def test_a_circuit_on_a_pair_matches_qutip(always_on):
    rng = np.random.default_rng(1)
    atoms = [random_atom(rng, 2, noisy=True) for _ in range(2)]
    layer = ps.Parallel(*(circuit(atom, rng, 4).steps for atom in atoms))
    sequence = ps.Sequence(ps.Pair(*atoms, chi=1e6, always_on=always_on), [layer, ps.Interaction(1e-7)] * 2)
    options = {"model": "crosstalk", "noise": True, "tolerance": 1e-8}
    assert distance(gate_of(sequence, **options), gate_of(sequence, "qutip", **options)) < 1e-7


@pytest.mark.parametrize(("model", "count"), [("rwa", 1), ("crosstalk", 1), ("lab", 5)])
def test_one_tone_on_a_ladder_is_one_pulse_at_any_phase_and_time(model, count):
    steps = [ps.Pulse(21.3e-9, [ps.Tone((1, 2), 1e7, phase)], "blackman") for phase in range(5)]
    drive = drive_of(all_segments(lower(ps.Sequence(TRANSMON, steps))), model)
    assert len(distinct_pulses(drive, TRANSMON.jump_operators).drive.duration) == count


@pytest.mark.parametrize(("phases", "has_a_series"), [(20, True), (6, False)])
def test_many_phases_of_one_two_tone_pulse(phases, has_a_series, monkeypatch):
    """A series that is too short to have died out is not used."""
    monkeypatch.setattr("pulses.simulation.like_pulses._PHASES", phases)
    gap = 2e8
    atom = ps.Atom(
        [ps.Level(0), ps.Level(1e9), ps.Level(2e9 - gap)],
        [ps.Transition((0, 1), 3e6), ps.Transition((1, 2), 3e6)],
    )
    tones = [[ps.Tone((0, 1), 1.5e6, phase), ps.Tone((1, 2), 1.5e6, phase**2)] for phase in range(40)]
    sequence = ps.Sequence(atom, [ps.Pulse(20 / gap, each, "blackman") for each in tones])
    found = []
    monkeypatch.setattr(
        evolution, "by_relative_phase", lambda *a: found.append(by_relative_phase(*a)) or found[-1]
    )
    native = gate_of(sequence, model="crosstalk")
    assert bool(found[0]) == has_a_series
    assert distance(native, gate_of(sequence, "qutip", model="crosstalk", tolerance=1e-8)) < 1e-8
