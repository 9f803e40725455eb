"""The QuTiP engine under the user's own settings, on large systems, and its time guard."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import qutip

import pulses as ps
from pulses.schedule import lower
from pulses.schedule.errors import ControlErrors, with_errors
from pulses.simulation.conditions import Conditions
from pulses.simulation.evolution import Evolution
from pulses.simulation.qutip import engine as qutip_engine
from tests.schedule import reference
from tests.systems import distance, gate_of, ladder, qubit, random_sequence


def test_the_users_style_of_coefficients_is_left_alone():
    sequence = random_sequence(0)
    expected = gate_of(sequence, model="crosstalk")
    with qutip.CoreOptions(function_coefficient_style="dict"):
        assert distance(gate_of(sequence, "qutip", model="crosstalk"), expected) < 1e-8
        assert sequence.hamiltonian(0)(5e-8).norm() > 1e4
        assert qutip.settings.core["function_coefficient_style"] == "dict"


def test_a_raised_tidying_threshold_removes_no_noise():
    steps = [ps.Pulse(1e-6, [ps.Tone((0, 1), 0)]), ps.Delay(1e-6)]
    with qutip.CoreOptions(auto_tidyup_atol=1e-2):
        result = ps.simulate(ps.Sequence(qubit(t1=1e-2), steps), noise=True, initial=1)
        assert result.populations[-1, 1] == pytest.approx(np.exp(-2e-4), abs=1e-10)
        assert result.propagator.full()[0, 3] == pytest.approx(1 - np.exp(-2e-4), abs=1e-10)


def test_a_channel_is_integrated_a_few_columns_at_a_time(monkeypatch):
    sequence, widths, solve = random_sequence(1, noisy=True), set(), qutip_engine._solve
    monkeypatch.setattr(qutip_engine, "_ENTRIES", 36)

    def watched(solver, origin, table, state, *rest):
        widths.add(state.shape[1])
        return solve(solver, origin, table, state, *rest)

    monkeypatch.setattr(qutip_engine, "_solve", watched)
    settings = {"model": "crosstalk", "noise": True}
    assert distance(gate_of(sequence, "qutip", **settings), gate_of(sequence, **settings)) < 1e-8
    assert widths == {4, 1}


def test_a_long_pulse_takes_several_tables(monkeypatch):
    sequence = random_sequence(2)
    expected = ps.simulate(sequence, model="lab", engine="native").populations
    monkeypatch.setattr("pulses.simulation.qutip.polynomials._VALUES", 16)
    assert distance(ps.simulate(sequence, model="lab").populations, expected) < 1e-8


def test_the_manuals_max_step_finds_a_delayed_narrow_pulse():
    narrow = ps.compile(ps.gates.shift(2), qubit(), envelope="gaussian:0.01").pulses[0]
    sequence = ps.Sequence(qubit(), [ps.Overlap([(20 * narrow.duration, narrow)])])
    options = {"max_step": narrow.duration * 0.01, "atol": 1e-10, "rtol": 1e-10, "nsteps": 10**6}
    solved = qutip.sesolve(
        sequence.hamiltonian(0), qutip.basis(2, 0), [0, sequence.duration], options=options
    )
    assert abs(solved.final_state[1, 0]) == pytest.approx(1, abs=1e-6)


def flips(atom, duration=1e-6):
    return ps.Sequence(atom, [ps.Pulse(duration, [ps.Tone((0, 1), 1e5, detuning=1e3)])])


@pytest.mark.parametrize(
    ("build", "noise"),
    [
        (lambda: flips(qubit(t1=1e-11), 1e-3), True),
        (lambda: flips(ladder(24, t2=1e-3)) * 3000, True),
        (lambda: ps.compile(ps.recipes.csum(2), ps.Pair(ladder(32), ladder(32))) * 1500, False),
    ],
    ids=["fast decay", "many pulses", "a large pair"],
)
def test_long_work_is_refused(build, noise, monkeypatch):
    """Each of these takes minutes."""
    monkeypatch.setattr("pulses.limits.RUN_SECONDS", 60.0)
    monkeypatch.setattr("pulses.simulation.evolution.Evolution.carry", None)
    with pytest.raises(ps.InputError, match="hours"):
        ps.simulate(build(), noise=noise)


@pytest.mark.parametrize("model", ["rwa", "crosstalk", "lab"])
def test_a_large_batch_is_one_system_and_gives_what_its_members_do(model, monkeypatch):
    rng = np.random.default_rng(2)
    atom = reference.random_atom(rng)
    sequence = ps.Sequence(atom, [reference.overlap(reference.random_pulses(rng, atom))])
    errors = ControlErrors(*rng.normal(size=(4, 20)) * [[0.1], [1e6], [0.05], [0]])
    schedule = with_errors(lower(sequence), errors)
    times = np.linspace(0, schedule.duration[0], 7)
    expected = Evolution(schedule, Conditions(model, "native", False, 1e-11)).history(np.eye(3), times)
    monkeypatch.setattr(qutip_engine, "_evolve_one", None)
    found = Evolution(schedule, Conditions(model, "qutip", False, 1e-9)).history(np.eye(3), times)
    assert distance(found, expected) < 1e-9


def test_a_large_sweep_with_a_field_and_a_narrow_bell():
    sequence = ps.compile(ps.gates.shift(3), ps.Atom.load("nv"), envelope="gaussian:0.02")
    errors = {"field": np.linspace(-1e-5, 1e-5, 16), "amplitude": np.linspace(-0.1, 0.1, 8)}
    with ThreadPoolExecutor(1) as pool:
        found = ps.sweep(sequence, engine="qutip", executor=pool, **errors)
    assert distance(found.error, ps.sweep(sequence, **errors).error) < 2e-8
