"""Calibrating a gate set. Gates are scored by `simulate`, after virtual gates and waits that are joined on."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import unitary_group

import pulses as ps
from pulses.synthesis.headroom import sample_peak

FIXTURES = Path(__file__).parents[1] / "fixtures"
TRANSMON = ps.Atom.load("transmon")
BRIEF = 0.01  # an effort that leaves the pulses longer than they need be


@cache
def transmon_set(n):
    return ps.GateSet.calibrate(TRANSMON, n, effort=BRIEF)


def in_a_circuit(gate_set, n, rng, longest_wait):
    virtual = ps.compile(np.diag(np.exp(1j * rng.uniform(0, 2 * np.pi, n))), gate_set)
    wait = ps.Sequence(gate_set.atom, [ps.Delay(rng.uniform(0, longest_wait))])
    return wait + virtual + ps.compile(unitary_group.rvs(n, random_state=rng), gate_set)


def mean_infidelity(gate_set, n, count=6, longest_wait=1e-6, **options):
    rng = np.random.default_rng(11)
    options = {"model": gate_set.model, "engine": "native"} | options
    circuits = [in_a_circuit(gate_set, n, rng, longest_wait) for _ in range(count)]
    return np.mean([ps.simulate(circuit, **options).infidelity for circuit in circuits])


@pytest.mark.parametrize("n", [3, 4, 5])
def test_one_set_makes_random_gates_on_three_four_and_five_levels(n):
    assert mean_infidelity(transmon_set(5), n) < 1e-5


def test_the_stated_figure_is_the_one_that_qutip_finds():
    gate_set = ps.GateSet.load(FIXTURES / "gate-set-v1.json")
    assert mean_infidelity(gate_set, 3, engine="qutip") == pytest.approx(gate_set.infidelity, rel=0.5)
    assert mean_infidelity(transmon_set(5), 5) == pytest.approx(transmon_set(5).infidelity, rel=0.5)


@pytest.mark.parametrize(
    ("name", "levels", "model"),
    [
        ("ba137", [2, 5], "crosstalk"),
        ("ca40", [0, 2], "crosstalk"),
        ("lambda", 2, "crosstalk"),
        ("nv", 3, "lab"),
        ("rb87", 3, "crosstalk"),
    ],
)
def test_the_other_presets(name, levels, model):
    gate_set = ps.GateSet.calibrate(ps.Atom.load(name), levels, model, effort=BRIEF)
    assert mean_infidelity(gate_set, len(gate_set.encoding), 2) < 1e-5


def test_more_effort_finds_shorter_pulses():
    hasty, careful = (ps.GateSet.calibrate(TRANSMON, 3, effort=effort) for effort in (1e-6, 0.1))
    ratios = [a.pulse.duration / b.pulse.duration for a, b in zip(careful.pulses, hasty.pulses, strict=True)]
    assert max(ratios) <= 1
    assert min(ratios) < 0.9


def test_tuning_for_the_total_error():
    gate_set = ps.GateSet.calibrate(TRANSMON, 3, noise=True, effort=0.05)
    total = mean_infidelity(gate_set, 3, 3, longest_wait=0, noise=True)
    assert total == pytest.approx(gate_set.total, rel=0.1)
    assert total < 0.9 * mean_infidelity(transmon_set(5), 3, 3, longest_wait=0, noise=True)


def test_gates_keep_to_an_instruments_grid_and_headroom():
    awg = ps.Instrument(1e9, bandwidth=300e6, grid=4e-9, shortest=24e-9)
    gate_set = ps.GateSet.calibrate(TRANSMON, 3, instrument=awg, effort=BRIEF)
    ticks = np.array([each.pulse.duration for each in gate_set.pulses]) / 4e-9
    assert np.allclose(ticks, ticks.round())
    assert ticks.min() > 5.5
    circuit = ps.concatenate([ps.compile(gate, gate_set) for gate in unitary_group.rvs(3, 3, random_state=0)])
    assert circuit.instrument == awg
    assert sample_peak(circuit, awg) <= 1
    assert ps.simulate(circuit, model="played", engine="native").infidelity < 1e-4


def triangle(energies, rabis, lines=("main",) * 3):
    pairs = [(0, 1), (1, 2), (0, 2)]
    transitions = [
        ps.Transition(p, rabi, line=line) for p, rabi, line in zip(pairs, rabis, lines, strict=True)
    ]
    return ps.Atom(list(map(ps.Level, energies)), transitions)


def driven(gate_set):
    return {each.tone.levels for each in gate_set.pulses}


@pytest.mark.parametrize(("direct", "pairs"), [(0.8e6, {(0, 1)}), (1e4, {(0, 2), (1, 2)})])
def test_only_a_weak_link_is_worth_a_detour(direct, pairs):
    assert driven(ps.GateSet.calibrate(triangle([0, 1e9, 3e9], [direct, 1e6, 1e6]), 2, effort=BRIEF)) == pairs


def test_a_transition_that_its_line_cannot_resolve_is_left_out():
    levels = [ps.Level(energy) for energy in (0, 1e9, 3e9, 4e9)]
    couplings = {(0, 1): 2e6, (2, 3): 2e6, (0, 2): 1e6, (1, 2): 1e6}
    atom = ps.Atom(levels, [ps.Transition(pair, rabi) for pair, rabi in couplings.items()])
    assert driven(ps.GateSet.calibrate(atom, 3, effort=BRIEF)) == {(0, 2), (1, 2)}


def test_the_stronger_of_two_lines_is_named():
    beams = [ps.Transition((0, 1), 1e6, line="weak"), ps.Transition((0, 1), 2e6, line="strong")]
    gate_set = ps.GateSet.calibrate(ps.Atom([ps.Level(0), ps.Level(1e9)], beams))
    assert {each.tone.line for each in gate_set.pulses} == {"strong"}
    assert mean_infidelity(gate_set, 2, 2) < 1e-9


def test_a_missed_tolerance_warns_and_stays_on_record():
    harmonic = ps.Atom(
        [ps.Level(k * 1e9) for k in range(3)], [ps.Transition((k, k + 1), 1e6) for k in range(2)]
    )
    with pytest.warns(ps.PulsesWarning, match="missed the tolerance 1e-05.*worst pulse is the pi"):
        gate_set = ps.GateSet.calibrate(harmonic, 2, effort=BRIEF)
    assert "misses the tolerance" in ps.compile(ps.gates.shift(2), gate_set).notes[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"atom": "transmon"}, "needs one Atom"),
        ({"atom": ps.Pair(TRANSMON, TRANSMON, chi=1e6)}, "portable=True"),
        ({"levels": 7}, "has only 6"),
        ({"levels": 1}, "number of levels"),
        ({"levels": [2]}, "levels"),
        ({"model": "played"}, "model"),
        ({"tolerance": 0}, "tolerance"),
        ({"noise": "yes"}, "noise"),
        ({"instrument": "qblox-qcm"}, "Instrument"),
        ({"effort": 0}, "effort"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ps.InputError, match=message):
        ps.GateSet.calibrate(**({"atom": TRANSMON, "levels": 3} | arguments))
