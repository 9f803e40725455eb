"""Options that meet either work together or say why not."""

import numpy as np
import pytest

import pulses as ps
from pulses.control import optimizing
from tests.sequences.test_claims import ATOM, FIXTURES, W, coupled_gate, infidelity, raman_gate

AWG = ps.Instrument(1e9, bandwidth=300e6, grid=4e-9)


@pytest.fixture
def efforts(monkeypatch):
    """The effort of each search that had a pulse to improve."""
    seen, search = [], optimizing.optimize_route

    def counted(gate, routes, options):
        if routes[-1].plan.layers:
            seen.append(options.effort)
        return search(gate, routes, options)

    monkeypatch.setattr(optimizing, "optimize_route", counted)
    return seen


@pytest.mark.parametrize("option", ["max_tones", "seed", "effort"])
def test_an_option_that_a_gate_set_ignores_warns(option):
    gate_set = ps.GateSet.load(FIXTURES / "gate-set-v1.json")
    with pytest.warns(ps.PulsesWarning, match=f"{option} can have no effect with a gate set"):
        assert ps.compile(W, gate_set, **{option: 2}) == ps.compile(W, gate_set, robust=None)


def test_raman_names_what_it_ignores():
    atom = raman_gate().atom
    with pytest.warns(ps.PulsesWarning, match="seed and effort can have no effect with raman"):
        ps.prepare([0, 1], atom, raman=1e9, seed=1, effort=2)
    assert "decomposed again" in ps.compile(ps.decompose(W), atom, raman=1e9).notes[-1]


def test_compile_and_calibrate_take_each_others_word_for_plain_pulses():
    plain = ps.compile(W, ATOM, robust=None)
    assert plain == ps.compile(W, ATOM)
    assert ps.calibrate(plain, robust="none", engine="native", effort=0.05).robustness is None
    with pytest.raises(ps.InputError, match="give it as robust="):
        ps.calibrate(plain, noise=ps.Noise(amplitude=0.01))


def test_driven_phases_are_searched_once_for_an_instrument(efforts):
    gate = ps.compile(W, ATOM, phases="driven", optimize="time", effort=0.03, instrument=AWG)
    assert any(tone.detuning for pulse in gate.pulses for tone in pulse.tones)
    assert efforts == [0.03]
    assert infidelity(gate) < 1e-9
    assert not gate.frame.any()


def test_the_gates_of_a_circuit_share_the_effort(efforts):
    ps.compile(ps.recipes.exchange(2), optimize="count", effort=0.02)
    assert len(efforts) > 1
    assert sum(efforts) == pytest.approx(0.02)


def test_driven_phases_gain_no_frame_on_a_pairs_grid():
    with pytest.warns(ps.PulsesWarning, match="adds an infidelity"):
        gate = ps.compile(ps.recipes.csum(2), ps.Pair(ATOM, ATOM, chi=3e5), phases="driven", instrument=AWG)
    # The wait of 1 / (2 chi) gains 4/3 ns, and a b has the variance 3/16.
    expected = (2 * np.pi * 3e5 * 4e-9 / 3) ** 2 * 3 / 16
    assert not gate.frame.any()
    assert f"up to {expected:.1e}" in gate.notes[0]
    assert infidelity(gate) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("phases", ["virtual", "driven"])
def test_with_the_coupling_on_the_grids_figure_is_the_whole_infidelity(phases):
    with pytest.warns(ps.PulsesWarning, match="On the grid.*leaves an infidelity"):
        gate = coupled_gate(phases=phases, instrument=ps.Instrument(1e9, grid=64e-9))
    (stated,) = (float(word) for note in gate.notes for word in note.split() if "e-" in word)
    assert stated == pytest.approx(infidelity(gate), rel=0.06)
