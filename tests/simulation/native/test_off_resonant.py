"""Far terms against QuTiP, which resolves every cycle, and against closed forms where it could not."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm

import pulses as ps
from pulses.schedule import lower
from pulses.schedule.drive import drive_of
from pulses.schedule.errors import ControlErrors, with_errors
from pulses.schedule.segments import all_segments
from pulses.simulation.conditions import Conditions
from pulses.simulation.evolution import Evolution
from pulses.simulation.native import cost, expansion, integrator, off_resonant
from tests.simulation.native.far_cases import KINDS, random_case
from tests.systems import distance, gate_of

pytestmark = pytest.mark.filterwarnings("ignore:.*cannot tell transitions")
BEATS = [15, 50, 150, 400, 800]  # cycles in a pulse


@pytest.fixture
def expansions(monkeypatch):
    """What each expansion gave. They are tried even where the integrator would be a little cheaper."""
    results, plan, dress = [], cost._plan_far, off_resonant.dress
    monkeypatch.setattr(cost, "WORTH_PLANNING", 0)
    monkeypatch.setattr(cost, "_FAR_MEMBER", 0)
    monkeypatch.setattr(
        cost, "_plan_far", lambda spectrum, time, to_beat: plan(spectrum, time, to_beat + 0.5)
    )
    monkeypatch.setattr(
        off_resonant, "dress", lambda *arguments: results.append(dress(*arguments)) or results[-1]
    )
    return results


def followed(expansions):
    return any(not isinstance(each, int) for each in expansions)


@pytest.mark.parametrize("kind", KINDS)
def test_the_error_is_within_the_tolerance_from_near_to_far(kind, expansions):
    for k, beat in enumerate(BEATS):
        sequence, model = random_case(KINDS.index(kind) + len(KINDS) * k, beat)
        exact = gate_of(sequence, "qutip", model=model, tolerance=1e-10)
        for tolerance in (1e-3, 1e-5, 1e-7, 1e-9):
            assert distance(gate_of(sequence, model=model, tolerance=tolerance), exact) < tolerance
    assert followed(expansions)


@pytest.mark.parametrize(("seed", "beat"), [(0, 400), (2, 1000)])
def test_with_decay_and_a_history(seed, beat, expansions):
    sequence, _ = random_case(seed, beat, noisy=True)
    settings = {
        "model": "crosstalk",
        "noise": True,
        "initial": np.ones(sequence.atom.n) / np.sqrt(sequence.atom.n),
    }
    referee = ps.simulate(sequence, engine="qutip", **settings)
    native = ps.simulate(sequence, engine="native", tolerance=1e-7, **settings)
    assert distance(native.propagator.full(), referee.propagator.full()) < 1e-7
    assert followed(expansions)
    expansions.clear()
    assert (
        max(distance(a.full(), b.full()) for a, b in zip(native.states, referee.states, strict=True)) < 1e-7
    )
    assert followed(expansions)


@pytest.mark.parametrize("seed", [1, 8])
def test_a_batch_whose_members_have_other_beats(seed, expansions, monkeypatch):
    monkeypatch.setattr(cost, "PLANNED_TOGETHER", 3)
    sequence, _ = random_case(seed, 400)
    errors = np.random.default_rng(seed).normal(size=(4, 5)) * [[0.05], [3e5], [0.02], [1e-5]]
    errors[:, 0] = 0  # what is exactly resonant in one member must not be taken to be so in all
    batch = with_errors(lower(sequence), ControlErrors(*errors))
    native = Evolution(batch, Conditions("crosstalk", "native", False, 1e-7)).gate()
    assert distance(native, Evolution(batch, Conditions("crosstalk", "qutip", False, 1e-9)).gate()) < 1e-7
    assert followed(expansions)


def test_a_chirp_is_not_taken_for_a_frequency_of_the_same_number(expansions, monkeypatch):
    """One tone sweeps from -f to f, where f is the detuning of another. The integrator alone is the referee."""
    levels = [ps.Level(0), ps.Level(3e8), ps.Level(4e9)]
    atom = ps.Atom(levels, [ps.Transition((0, 2), 1e8), ps.Transition((1, 2), 8e7)])
    steady = [ps.Tone((0, 2), 2e6, 0.3, 1e8), ps.Tone((0, 2), 2e6, 0.3)]
    sequence = ps.Sequence(atom, [ps.Pulse(1e-4, [*steady, ps.Tone((0, 2), 2e6, 1, chirp=2 * 1e8 / 1e-4)])])
    gate = gate_of(sequence, model="crosstalk")
    assert followed(expansions)
    monkeypatch.setattr(cost, "plan_far_parts", lambda *_: [])
    assert distance(gate, gate_of(sequence, model="crosstalk", tolerance=1e-11)) < 1e-9


def raman(detuning, envelope, **excited):
    """Two beams, which give the bright state a phase of a few radians in 100 ns at any detuning."""
    rabi = np.sqrt(2e7 * detuning)
    levels = [ps.Level(0), ps.Level(6.8e9), ps.Level(3.8e14, **excited)]
    atom = ps.Atom(levels, [ps.Transition((0, 2), rabi, "pump"), ps.Transition((1, 2), rabi, "stokes")])
    tones = [ps.Tone((0, 2), 0.8 * rabi, 0, detuning), ps.Tone((1, 2), 0.6 * rabi, 0, detuning)]
    return ps.Sequence(atom, [ps.Pulse(1e-7, tones, envelope)]), rabi


def test_a_square_raman_pulse_with_decay_is_one_exponential():
    """In the beams' frame nothing changes in time. The pulse has a whole number of cycles, so that frame is ours."""
    sequence, rabi = raman(1e12, "square", t1=3e-8, decays_to=0)
    h, one = np.diag([0, 0, -2 * np.pi * 1e12]), np.eye(3)
    h[2, :2] = h[:2, 2] = np.pi * rabi * np.array([0.8, 0.6])
    assert distance(gate_of(sequence), expm(-1e-7j * h)) < 1e-9
    jump, loss = np.outer(one[0], one[2]), np.diag(one[2])
    decay = (np.kron(jump, jump) - np.kron(one, loss) / 2 - np.kron(loss, one) / 2) / 3e-8
    expected = expm(1e-7 * (decay - 1j * (np.kron(one, h) - np.kron(h, one))))
    assert distance(gate_of(sequence, noise=True), expected) < 1e-9


@pytest.mark.parametrize("envelope", ["flat_top:0.2", "blackman"])
def test_a_smooth_raman_pulse_follows_the_light_shift(envelope):
    sequence, rabi = raman(1e12, envelope)
    s = ps.Envelope(envelope)

    def shift(u):
        return (rabi * s(u)) ** 2 / (2 * (1e12 + np.hypot(1e12, rabi * s(u))))

    phase = 2 * np.pi * 1e-7 * quad(shift, 0, 1, points=[0.2, 0.8], epsrel=1e-12)[0]
    bright = np.outer([0.8, 0.6], [0.8, 0.6])
    assert distance(gate_of(sequence)[:2, :2], np.eye(2) + (np.exp(-1j * phase) - 1) * bright) < 1e-8


def test_counter_rotating_terms_shift_the_levels_at_optical_frequencies():
    frequency, rabi, detuning, duration = 1.0001e14, 1e9, 1e12, 1e-5
    atom = ps.Atom([ps.Level(0), ps.Level(frequency)], [ps.Transition((0, 1), rabi)])
    sequence = ps.Sequence(atom, [ps.Pulse(duration, [ps.Tone((0, 1), rabi, 0, detuning)], "flat_top:0.5")])
    lab, rwa = (gate_of(sequence, model=model)[0, 0] for model in ("lab", "rwa"))
    bloch_siegert = 2 * np.pi * duration * 3 / 8 * rabi**2 / (4 * (2 * frequency + detuning))
    assert np.angle(lab / rwa) == pytest.approx(bloch_siegert, rel=1e-5)


def barium_pulse(envelope, spread=1):
    """Four tones at once, on an atom whose beats are `spread` times barium's."""
    atom = ps.Atom.load("ba137")
    first = atom.levels[1].energy
    levels = [replace(v, energy=first + spread * (v.energy - first)) if v.energy else v for v in atom.levels]
    tones = [ps.Tone(t.levels, t.max_rabi / 4, k) for k, t in enumerate(atom.transitions[:4])]
    return ps.Sequence(ps.Atom(levels, atom.transitions), [ps.Pulse(1.5e-4, tones, envelope)])


def test_optical_carriers_cancel_exactly():
    """Counter-rotating terms at 340 THz change a pulse of 10 kHz by 1e-10. Their rates round to 1e-5 radians."""
    sequence = barium_pulse("square")
    lab, crosstalk = (gate_of(sequence, model=model, tolerance=1e-11) for model in ("lab", "crosstalk"))
    assert distance(lab, crosstalk) < 1e-9


def test_the_work_does_not_follow_the_beats(monkeypatch):
    steps, run = [], integrator._Attempt.prepare
    monkeypatch.setattr(
        integrator._Attempt, "prepare", lambda *given: steps.append(given[2].sum()) or run(*given)
    )
    gate_of(barium_pulse("flat_top", spread=30), model="lab")
    assert 0 < sum(steps) < 100  # of 3e5 cycles of the beats
    (segment,) = all_segments(lower(barium_pulse("square")))
    assert cost.estimate_seconds(drive_of(segment, "lab"), None) < 1


def test_too_few_nodes_are_noticed(expansions, monkeypatch):
    sequence, _ = raman(6e9, "flat_top:0.5")
    monkeypatch.setattr(cost, "_count_nodes", lambda *_: 10)
    assert distance(gate_of(sequence), gate_of(sequence, "qutip", tolerance=1e-10)) < 1e-9
    assert expansions[0] == expansion.UNRESOLVED
    assert followed(expansions)


def test_a_small_table_grows(expansions, monkeypatch):
    sequence, real = barium_pulse("square"), cost._far_cost
    expected = gate_of(sequence, model="crosstalk")
    monkeypatch.setattr(cost, "_far_cost", lambda *given: (real(*given)[0], 1))
    assert distance(gate_of(sequence, model="crosstalk"), expected) < 1e-12


def test_an_expansion_that_gives_up_leaves_the_pulse_to_the_integrator(expansions, monkeypatch):
    sequence, _ = raman(2e10, "flat_top:0.2")
    expected = gate_of(sequence)
    expansions.clear()
    monkeypatch.setattr(cost, "_LONGEST_EXPANSION", 0.0)
    assert distance(gate_of(sequence), expected) < 1e-9
    assert set(expansions) == {expansion.TOO_COSTLY}
    with pytest.raises(ps.InputError, match="far terms cannot be followed.* hours"):
        gate_of(barium_pulse("square"), model="lab")
