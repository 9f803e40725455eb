import re

import numpy as np
import pytest

import pulses as ps
from tests.systems import highest_load, qubit, reference_gate

TRANSMON = ps.Atom.load("transmon")
W = ps.gates.walsh_hadamard


def infidelity(sequence, model="crosstalk", **conditions):
    return ps.simulate(sequence, model=model, engine="native", **conditions).infidelity


@pytest.mark.parametrize(
    ("gate", "longest"), [(np.eye(3)[::-1], 100e-9), (W(3), 120e-9), (W(4), 220e-9)], ids=["swap", "W3", "W4"]
)
def test_transmon_gates_under_lab(gate, longest):
    plain = ps.compile(gate, TRANSMON)
    tuned = ps.calibrate(plain, model="lab")
    score = ps.simulate(tuned, model="lab").infidelity
    assert infidelity(plain, "lab") > 1e-4
    assert score <= 1e-6
    assert tuned.duration <= longest
    assert float(re.search(r"(\S+) \(by QuTiP\)", tuned.notes[-1])[1]) == pytest.approx(score, rel=0.02)
    assert max(highest_load(TRANSMON, pulse) for pulse in tuned.pulses) <= 1 + 1e-9
    assert [[t.levels for t in p.tones] for p in tuned.pulses] == [
        [t.levels for t in p.tones] for p in plain.pulses
    ]


def test_a_third_integrator_agrees_and_waits_are_kept():
    half = ps.compile(W(3), TRANSMON)
    tuned = ps.calibrate(half + ps.Sequence(TRANSMON, [ps.Delay(7.7e-9)]) + half, tolerance=1e-8)
    assert 1 - abs(np.vdot(tuned.target, reference_gate(tuned, "crosstalk")[:3, :3])) ** 2 / 9 < 1e-8
    assert ps.Delay(7.7e-9) in tuned.steps
    assert "partly cancel" in str(ps.simulate(tuned, model="crosstalk", engine="native"))


def test_it_lengthens_where_it_must_and_by_little():
    """A pi pulse of 5 ns overlaps the transmon's next transition."""
    strong = ps.Atom(
        TRANSMON.levels[:3], [ps.Transition(t.levels, 8 * t.max_rabi) for t in TRANSMON.transitions[:2]]
    )
    plain = ps.compile(ps.gates.shift(2), strong)
    tuned = ps.calibrate(plain, tolerance=1e-4, effort=0.2)
    stretch = tuned.duration / plain.duration
    assert infidelity(tuned) <= 1e-4
    assert stretch > 1.05
    with pytest.warns(ps.PulsesWarning, match="missed the tolerance.*times as long"):
        shorter = ps.calibrate(plain, tolerance=1e-4, max_stretch=0.96 * stretch, effort=0.2)
    assert 1e-4 < infidelity(shorter) < infidelity(plain)


def test_seeded_bounded_and_never_worse():
    plain = ps.compile(W(3), TRANSMON)
    assert ps.calibrate(plain, seed=5) == ps.calibrate(plain, seed=5)
    with pytest.warns(ps.PulsesWarning, match="effort was spent"):
        assert infidelity(ps.calibrate(plain, effort=1e-9)) <= infidelity(plain)
    assert ps.calibrate(plain, tolerance=0.1) == plain


def test_driven_phases_keep_their_frame():
    tuned = ps.calibrate(ps.compile(W(3), TRANSMON, phases="driven"), phases="driven")
    assert not tuned.frame.any()
    assert infidelity(tuned) <= 1e-6


def test_weak_crosstalk_on_an_ion():
    barium = ps.Atom.load("ba137")
    ion = ps.Atom([barium.levels[k] for k in (0, 2, 5)], [ps.Transition((0, k), 3e4) for k in (1, 2)])
    plain = ps.compile(W(3), ion, envelope="square")
    tuned = ps.calibrate(plain, tolerance=1e-8)
    assert infidelity(tuned) < 1e-8 < 1e-6 < infidelity(plain)
    assert tuned.duration < 1.02 * plain.duration


def test_a_pair():
    plain = ps.compile(ps.recipes.exchange(3), ps.Pair(TRANSMON, TRANSMON, chi=1e6))
    assert infidelity(ps.calibrate(plain, tolerance=1e-4)) < 1e-4 < 1e-3 < infidelity(plain)


@pytest.mark.parametrize(
    ("sequence", "options", "cause"),
    [
        (ps.Sequence(qubit()), {}, "with a target"),
        (ps.compile(W(2)), {"model": "rwa"}, "crosstalk, lab"),
        (ps.compile(W(2)), {"max_stretch": 0.5}, "at least 1"),
        (ps.compile(W(2)), {"tolerance": 0}, "from 1e-11"),
        (ps.compile(W(2), ps.Atom.load("ba137")), {"model": "lab", "engine": "qutip"}, "engine 'native'"),
        (W(2), {}, "Sequence is needed"),
    ],
)
def test_refusals(sequence, options, cause):
    with pytest.raises(ps.InputError, match=cause):
        ps.calibrate(sequence, **options)


def test_uses_that_lose_a_calibration_are_warned_of():
    tuned, wait = ps.calibrate(ps.compile(W(3), TRANSMON)), ps.Sequence(TRANSMON, [ps.Delay(1e-9)])
    for use in (tuned.inverse, lambda: tuned * 2, lambda: wait + tuned):
        with pytest.warns(ps.PulsesWarning, match="Calibrate the result"):
            use()
    assert infidelity(tuned + wait) < 1e-6


def test_it_warns_only_if_it_spoils_a_robustness():
    robust = ps.compile(W(2), TRANSMON, robust="bb1")
    with pytest.warns(ps.PulsesWarning, match="cost the robustness"):
        assert ps.calibrate(robust, tolerance=1e-4).robustness.spoiled
    assert ps.calibrate(robust, tolerance=0.5).robustness == robust.robustness


def test_a_calibrated_pair_is_aimed_at_its_target():
    once = ps.calibrate(
        ps.compile(ps.recipes.csum(3), ps.Pair(TRANSMON, TRANSMON, chi=0.9e6)), engine="native"
    )
    with pytest.warns(ps.PulsesWarning, match="no longer holds"):
        twice = once * 2
    again = ps.calibrate(twice, engine="native")
    assert infidelity(again) < 1e-6 < 1e-4 < infidelity(twice)
    assert again.notes == (again.calibration.note,)
    assert again.calibration.reason == "it reached the tolerance"


def test_a_ket_by_overlapping_pulses():
    first, second = (ps.Pulse(60e-9, [ps.Tone(levels, 8e6)], "blackman") for levels in ((0, 1), (1, 2)))
    steps = [ps.Overlap([(0, first), (25e-9, second)])]
    tuned = ps.calibrate(ps.Sequence(TRANSMON, steps, initial=[1, 0, 0], target=np.ones(3) / np.sqrt(3)))
    assert ps.simulate(tuned, model="crosstalk").populations[-1, :3] == pytest.approx(1 / 3, abs=1e-3)
    assert infidelity(tuned) < 1e-6
    assert tuned.steps[0].parts[1][0] == pytest.approx(25 / 85 * tuned.duration)


def test_the_closing_check_chooses_its_engine():
    on_an_ion = ps.calibrate(ps.compile(W(8), ps.Atom.load("ba137"), envelope="square"))
    assert "by the native engine" in on_an_ion.notes[-1]
    plain = ps.compile(W(3), TRANSMON)
    chosen, asked = (ps.calibrate(plain, engine=engine).calibration for engine in (None, "native"))
    assert (chosen.engine, asked.engine) == ("qutip", "native")
    assert chosen.infidelity == pytest.approx(asked.infidelity, rel=0.02)


def test_a_coupling_that_stays_on():
    """The shifts are those of two qutrits of Blok et al."""
    qutrit = ps.Atom(TRANSMON.levels[:3], TRANSMON.transitions[:2])
    shifts = np.pad([[-0.27935e6, -0.52793e6], [0.1599e6, -0.74297e6]], (1, 0))
    plain = ps.compile(ps.recipes.csum(3), ps.Pair(qutrit, qutrit, shifts=shifts, always_on=True))
    tuned = ps.calibrate(plain, tolerance=1e-3)
    assert infidelity(tuned) < 1e-3 < 3e-3 < infidelity(plain)


def test_what_would_overrun_its_effort_is_refused_at_once():
    """One simulation of this gate would take minutes."""
    with pytest.raises(ps.InputError, match=r"too much for effort=1: give an effort of \d+"):
        ps.calibrate(ps.compile(W(32)))


def test_the_tightest_tolerance():
    plain = ps.compile(W(2), TRANSMON, envelope="blackman")
    assert (
        infidelity(ps.calibrate(plain, tolerance=1e-11, engine="native", effort=0.1), tolerance=1e-13) < 1e-11
    )


def test_a_raman_pulse_keeps_its_one_photon_detuning():
    """The area from the adiabatic light shift, rabi^2 / 2 detuning, is a few percent off."""
    levels = [ps.Level(0), ps.Level(6.8e9), ps.Level(380e12)]
    atom = ps.Atom(levels, [ps.Transition((k, 2), 200e6, line) for k, line in enumerate(("pump", "stokes"))])
    tones = [ps.Tone((k, 2), 150e6, detuning=1e9) for k in (0, 1)]
    plain = ps.Sequence(
        atom, [ps.Pulse(1e9 / (150e6**2 * 3 / 8), tones, "flat_top:0.5")], target=ps.gates.shift(2)
    )
    tuned = ps.calibrate(plain, "rwa", tolerance=1e-8)
    assert ps.simulate(tuned).infidelity < 1e-8 < 1e-4 < infidelity(plain)
    assert [tone.detuning for tone in tuned.pulses[0].tones] == pytest.approx([1e9, 1e9], rel=0.01)
    assert tuned.duration == pytest.approx(plain.duration, rel=1e-12, abs=0)
