"""Records survive joining. Whatever spoils them warns, and nothing else does."""

import numpy as np
import pytest

import pulses as ps
from pulses.sequences import playable
from pulses.sequences.records import Calibration
from tests.systems import distance, gate_of, haar, ladder

TRANSMON = ps.Atom.load("transmon")
W = ps.gates.walsh_hadamard(3)
WAIT = ps.Sequence(TRANSMON, [ps.Delay(1e-9)])


@pytest.fixture(scope="module")
def tuned():
    return ps.calibrate(ps.compile(W, TRANSMON), "crosstalk")


def infidelity(sequence):
    return ps.simulate(sequence, model="crosstalk", engine="native").infidelity


def virtual(*phases):
    return ps.compile(np.diag(phases), TRANSMON)


@pytest.mark.parametrize(
    ("join", "cause"),
    [
        (lambda c: virtual(1, 1, -1) + c, "after virtual phases"),
        (lambda c: WAIT + c, "later start"),
        (lambda c: (c + WAIT) * 2, "later start"),
        (lambda c: c + ps.compile(W, TRANSMON), "not calibrated"),
        (lambda c: c.inverse(), "its inverse"),
        (lambda c: c.replace(steps=[ps.Delay(1e-9), *c.steps]), "were changed"),
    ],
)
def test_what_spoils_a_calibration_warns(tuned, join, cause):
    with pytest.warns(ps.PulsesWarning, match=cause):
        joined = join(tuned)
    assert infidelity(joined) > 1e-4
    assert (joined.calibration.model, joined.calibration.infidelity) == ("crosstalk", None)
    assert cause in joined.notes[-1]
    assert tuned.notes[-1] not in joined.notes


@pytest.mark.parametrize(
    "join",
    [
        lambda c: c + WAIT,
        lambda c: c + virtual(1, 1, -1),
        lambda c: c * 1,
        lambda c: virtual(1j, 1j, 1j) + c,
        lambda c: ps.compile(ps.gates.clock(3), TRANSMON) + c,  # it turns every tone of a ladder alike
        lambda c: ps.Sequence(TRANSMON, [ps.Delay(0)]) + c,
        lambda c: c.replace(notes=["mine"]),
    ],
)
def test_nothing_else_does(tuned, join, tmp_path):
    joined = join(tuned)
    assert infidelity(joined) < 1e-6
    joined.save(tmp_path / "joined.json")
    assert ps.Sequence.load(tmp_path / "joined.json").calibration == joined.calibration
    assert joined.calibration.infidelity == tuned.calibration.infidelity
    assert (joined.calibration == tuned.calibration) == (joined.duration == tuned.duration)


def test_parts_of_different_models(tuned):
    first, second = (tuned.replace(calibration=Calibration(m, portable=True)) for m in ("crosstalk", "lab"))
    assert (first + WAIT + first).calibration == Calibration("crosstalk", portable=True)
    with pytest.warns(ps.PulsesWarning, match="different models"):
        first + second


def test_leaving_the_model_out_warns(tuned):
    with pytest.warns(ps.PulsesWarning, match="calibrated under 'crosstalk'"):
        assert ps.simulate(tuned + WAIT).model == "rwa"
    assert ps.simulate(tuned, model="rwa").infidelity > 1e-4


def test_robustness_survives_all_but_plain_pulses():
    robust, wait = ps.compile(W, robust="bb1"), ps.Sequence(ps.Atom.ideal(3), [ps.Delay(1e-6)])
    joined = wait + robust * 2 + ps.compile(ps.gates.clock(3)) + robust.inverse()
    assert joined.robustness == robust.robustness
    assert ps.sweep(joined, amplitude=[0.01]).infidelity[0] < 1e-8
    with pytest.warns(ps.PulsesWarning, match="no longer be robust"):
        assert (robust + ps.compile(W)).robustness.spoiled


def test_notes_are_kept_once():
    first, second = (ps.compile(W).replace(notes=notes) for notes in (["a", "b"], ["b", "c"]))
    assert (first + second + first).notes == ("a", "b", "c")


def test_concatenate_and_sum_check_no_pulse_again(monkeypatch):
    gates = [haar(3, seed) for seed in range(5)]
    parts = [ps.compile(gate, ladder(3)) for gate in gates]
    monkeypatch.setattr(playable, "group_peak_load", None)
    joined = ps.concatenate(iter(parts))
    assert sum(parts).steps == joined.steps
    assert distance(gate_of(joined), np.linalg.multi_dot(gates[::-1])) < 1e-12
    assert distance(joined.target, gate_of(joined)) < 1e-12


def test_prepared_states_join_with_gates():
    gate = ps.compile(W)
    state = gate.replace(initial=[0, 1, 0], target=W[:, 1])
    for joined in (state + gate, gate + state, state + state.inverse(), state.inverse()):
        assert joined.target.shape == (3,)
        assert distance(gate_of(joined) @ joined.initial, joined.target) < 1e-12
        assert ps.simulate(joined).error < 1e-9
    assert (state + state).target is None
    wrong = ps.simulate(gate.replace(initial=[0, 1, 0], target=[1, 0, 0]))
    assert wrong.fidelity == pytest.approx(1 / 3)
    assert wrong.populations[0].tolist() == [0, 1, 0]


def test_different_encodings_name_a_remedy_that_works():
    first, second = (ps.compile(W, ladder(4), encoding=levels) for levels in ([0, 1, 2], [1, 2, 3]))
    with pytest.raises(ps.InputError, match=r"replace\(target=None, encoding=None\)"):
        first + second
    joined = first + second.replace(target=None, encoding=None)
    assert distance(gate_of(joined), gate_of(second) @ gate_of(first)) < 1e-12


def test_another_target_keeps_the_model_and_no_figure(tuned):
    assert tuned.replace(target=np.eye(3)).calibration == Calibration("crosstalk")
