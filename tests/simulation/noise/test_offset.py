"""An `offset` against an atom whose levels are moved, and against closed forms. A `mean` against a sweep."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import pulses as ps
from pulses.control.ensemble import noise_ensemble
from tests.systems import haar, qubit

LADDER = ps.Atom(
    [ps.Level(0), ps.Level(4e7, sensitivity=1e10), ps.Level(7.2e7)],
    [ps.Transition((0, 1), 4e6), ps.Transition((1, 2), 5e6)],
)
PLUS = np.array([1, 1]) / 2**0.5


def lowered(atom, photons, x):
    levels = [replace(v, energy=v.energy - k * x) for v, k in zip(atom.levels, photons, strict=True)]
    return replace(atom, levels=tuple(levels))


def assert_is_the_moved_device(sequence, moved, x, **settings):
    expected = ps.simulate(sequence.on(moved), **settings)
    found = ps.simulate(sequence, noise=ps.Noise(mean={"offset": x}, decay=False), **settings)
    assert abs(expected.infidelity - ps.simulate(sequence, **settings).infidelity) > 1e-3
    assert found.infidelity == pytest.approx(expected.infidelity, abs=1e-7)
    swept = ps.sweep(sequence, offset=[x], **settings)
    assert swept.error[0] == pytest.approx(expected.error, abs=1e-6)


@pytest.mark.filterwarnings("ignore:.*rwa")
@pytest.mark.parametrize(
    ("model", "engine"), [("rwa", "native"), ("crosstalk", "native"), ("lab", "native"), ("rwa", "qutip")]
)
def test_it_is_each_level_lower_for_each_photon(model, engine):
    sequence = ps.compile(haar(3, 1), LADDER)
    assert_is_the_moved_device(sequence, lowered(LADDER, [0, 1, 2], 1e5), 1e5, model=model, engine=engine)


def test_a_raman_pulse_feels_it_only_through_the_excited_level():
    levels = [ps.Level(0), ps.Level(1e9), ps.Level(5e10)]
    atom = ps.Atom(
        levels, [ps.Transition((0, 2), 1e7, line="pump"), ps.Transition((1, 2), 1e7, line="stokes")]
    )
    pulse = ps.Pulse(2e-6, [ps.Tone((k, 2), 5e6, detuning=5e7) for k in (0, 1)])
    sequence = ps.Sequence(atom, [pulse], target=ps.gates.shift(2))
    assert_is_the_moved_device(sequence, lowered(atom, [0, 0, 1], 5e6), 5e6, model="rwa", engine="native")


@pytest.mark.filterwarnings("ignore:.*rwa")
def test_both_atoms_of_a_pair_feel_it():
    tracks = ps.Parallel([ps.Pulse(1e-7, [ps.Tone((1, 2), 3e6)])], [ps.Pulse(2e-7, [ps.Tone((0, 1), 1e6)])])
    sequence = ps.Sequence(ps.Pair(LADDER, qubit(), chi=1e6), [tracks, ps.Interaction(2e-7), tracks])
    sequence = sequence.replace(target=haar(6, 0))
    moved = ps.Pair(lowered(LADDER, [0, 1, 2], 3e5), lowered(qubit(), [0, 1], 3e5), chi=1e6)
    assert_is_the_moved_device(sequence, moved, 3e5, model="rwa", engine="native")


def test_played_samples_feel_it():
    atom = qubit(5e9, 2e7)
    sequence = ps.compile(haar(2, 1), atom, instrument=ps.Instrument(sample_rate=1e9))
    moved = ps.simulate(sequence.on(lowered(atom, [0, 1], 2e6)), model="crosstalk").infidelity
    assert moved > 1e-3
    assert ps.sweep(sequence, offset=[2e6], model="played").infidelity[0] == pytest.approx(moved, rel=0.03)


def test_ramsey_fringes_decay_as_a_gaussian_about_the_mean():
    half, wait = ps.Pulse(1e-9, [ps.Tone((0, 1), 250e6)]), 1e-3
    ramsey = ps.Sequence(qubit(5e11, 250e6), [half, ps.Delay(wait), half], initial=[1, 0], target=[0, 1])
    result = ps.simulate(ramsey, noise=ps.Noise(offset=150, mean={"offset": -400}), engine="native")
    contrast = np.exp(-((2 * np.pi * 150 * wait) ** 2) / 2) * np.cos(2 * np.pi * 400 * wait)
    assert result.infidelity == pytest.approx((1 - contrast) / 2, abs=1e-5)
    assert result.error_budget["offset"] == pytest.approx(result.infidelity, abs=1e-8)


def test_a_wait_has_the_filter_function_of_free_precession():
    wait = ps.Sequence(qubit(), [ps.Delay(1e-3)], initial=PLUS, target=PLUS)
    frequencies = np.array([0, 300, 1700])
    expected = (np.pi * 1e-3 * np.sinc(frequencies * 1e-3)) ** 2
    assert ps.filter_function(wait, frequencies, "offset") == pytest.approx(expected, rel=1e-5)
    white = ps.Noise(offset=ps.Spectrum([0, 1e5], [20, 20]))
    result = ps.simulate(wait, noise=white, engine="native")
    assert result.infidelity == pytest.approx((1 - np.exp(-(np.pi**2) * 20e-3)) / 2, rel=0.02)
    assert "offset noise" in ps.plot.filter_function(wait, white).get_ylabel()
    assert ps.plot.sweep(ps.sweep(wait, offset=[0, 1e3, 2e3])).get_xlabel() == "oscillator offset (kHz)"


def test_a_loop_that_gains_photons_is_refused():
    tones = [ps.Pulse(1e-7, [ps.Tone(levels, 1e5)]) for levels in [(0, 1), (1, 2), (0, 2)]]
    loop = ps.Sequence(ps.Atom.ideal(3), tones, target=np.eye(3))
    played = loop.replace(instrument=ps.Instrument(sample_rate=1e11))
    for call in (
        lambda: ps.sweep(loop, offset=[-1]),
        lambda: ps.sweep(played, offset=[-1], model="played"),
        lambda: ps.simulate(loop, noise=ps.Noise(offset=1)),
        lambda: ps.filter_function(loop, [0], "offset"),
    ):
        with pytest.raises(ps.InputError, match="gains photons. Use detuning"):
            call()


def test_a_seed_draws_the_same_points_with_an_offset_as_without():
    flip = ps.compile(ps.gates.shift(2))
    drawn = ps.sweep(flip, amplitude=0.01, timing=0.02, offset=3, samples=4, seed=7).parameters
    normal = np.random.default_rng(7).normal(size=20)
    assert drawn["amplitude"] == pytest.approx(0.01 * normal[0:16:4])
    assert drawn["timing"] == pytest.approx(0.02 * normal[2:16:4])
    assert drawn["offset"] == pytest.approx(3 * normal[16:])


@pytest.mark.parametrize("noise", [ps.Noise(offset=1e4), ps.Noise(mean={"offset": -1e4})])
def test_robust_pulses_withstand_it_wherever_they_start(noise):
    plain = ps.compile(ps.gates.shift(2), qubit())
    robust = ps.compile(ps.gates.shift(2), qubit(), robust=noise, effort=0.05)
    assert ps.simulate(robust, engine="native").infidelity < 1e-9
    once, thrice = (
        ps.simulate(s, noise=noise, engine="native").infidelity for s in (plain, robust + robust + robust)
    )
    assert thrice < once / 10


def test_the_copies_for_five_errors_have_their_moments():
    sigmas = {"amplitude": 0.01, "detuning": 3, "timing": 0.02, "field": 1e-9, "offset": 5}
    copies = noise_ensemble(ps.Noise(**sigmas, mean={"offset": -2}), 1e-6)
    normal = (np.array(copies.offsets)[:, 1:] - np.c_[[0, 0, 0, 0, -2]]) / np.c_[list(sigmas.values())]
    for power, moment in enumerate([1, 0, 1, 0, 3]):
        assert normal**power @ copies.weights[1:] == pytest.approx([moment] * 5, abs=1e-9)


def test_a_mean_sizes_the_quadrature_of_a_timing_error():
    wait = ps.Sequence(qubit(sensitivity=1e10), [ps.Delay(1e-3)], initial=PLUS, target=PLUS)
    result = ps.simulate(wait, noise=ps.Noise(timing=0.01, mean={"field": -3e-6}), engine="native")
    assert result.infidelity == pytest.approx((1 - np.exp(-((2 * np.pi * 0.3) ** 2) / 2)) / 2, abs=1e-8)


def test_a_mean_is_part_of_the_value():
    noise = ps.Noise(amplitude=0.01, mean={"offset": "-2 kHz", "field": "-3 mG", "timing": 0})
    same = ps.Noise(amplitude=0.01, mean={"field": -3e-7, "offset": -2000})
    assert {noise} == {same, replace(noise), pickle.loads(pickle.dumps(noise))}
    assert noise != replace(noise, mean={})
    assert noise.only("field") == ps.Noise(mean={"field": -3e-7}, decay=False)
    assert str(noise) == "amplitude 1%; field mean -3 mG; offset mean -2 kHz; decay"


@pytest.mark.parametrize(
    ("mean", "message"),
    [
        (3, "known values"),
        ({"feild": 1}, "field"),
        ({"field": "1 Hz"}, "a frequency"),
        ({"timing": -1}, "fraction"),
    ],
)
def test_a_bad_mean_is_refused(mean, message):
    with pytest.raises(ps.InputError, match=message):
        ps.Noise(mean=mean)
