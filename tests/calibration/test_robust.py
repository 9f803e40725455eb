"""Robust pulses, judged by grids of errors that are made here, and by `simulate`."""

from dataclasses import replace

import numpy as np
import pytest

import pulses as ps
from pulses.calibration.problem import Problem
from pulses.control.constraints import Constraints
from pulses.control.draft_fit import ControlSet, DraftFit, PulseAngles, TimePenalty
from pulses.control.ensemble import noise_ensemble
from pulses.schedule.errors import ControlErrors
from pulses.synthesis.headroom import sample_peak

W = ps.gates.walsh_hadamard
BARIUM, TRANSMON = ps.Atom.load("ba137"), ps.Atom.load("transmon")
SLOW = ps.Noise(amplitude=0.01, field=5e-9, decay=False)
AMPLITUDE = ps.Noise(amplitude=0.02)
QUICK = 0.04  # effort


def gaussian_mean(sequence, model="rwa", **sigmas):
    """The mean infidelity over an even grid of errors, out to 4.5 standard deviations."""
    z = np.linspace(-4.5, 4.5, 16)
    weights = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()
    mean = ps.sweep(sequence, model=model, **{name: sigma * z for name, sigma in sigmas.items()}).infidelity
    for _ in sigmas:
        mean = mean @ weights
    return mean


def simulated(sequence, noise=False, model="rwa"):
    return ps.simulate(
        sequence, noise=noise, model=model, engine="native", shots=128 if noise else None
    ).infidelity


def test_w5_on_barium_gains_fiftyfold_in_four_times_the_duration():
    plain = ps.compile(W(5), BARIUM, envelope="square")
    robust = ps.compile(W(5), BARIUM, envelope="square", robust=SLOW, effort=0.1)
    before, after = (gaussian_mean(each, amplitude=0.01, field=5e-9) for each in (plain, robust))
    assert after < before / 50
    assert robust.duration <= 4 * plain.duration
    assert ps.simulate(robust).error < 1e-7
    record = robust.robustness
    assert (record.method, record.against) == ("search", str(SLOW))
    assert (record.plain_infidelity, record.infidelity) == pytest.approx((before, after), rel=0.05)
    assert record.note in robust.notes


def test_decay_is_counted_so_a_gate_is_lengthened_only_where_that_pays():
    def search(field, decay):
        noise = ps.Noise(field=field, decay=decay)
        robust = ps.compile(W(3), BARIUM, envelope="square", robust=noise, effort=QUICK)
        assert robust.robustness.infidelity == pytest.approx(simulated(robust, noise), rel=0.01, abs=1e-9)
        return robust.duration / ps.compile(W(3), BARIUM, envelope="square").duration

    assert search(2e-10, decay=True) < 1.02
    assert search(2e-10, decay=False) > 1.5
    assert search(1e-8, decay=True) > 1.5


def test_the_options_of_compile_are_kept_and_the_seed_fixes_the_result(tmp_path):
    options = {
        "max_tones": 1,
        "phases": "driven",
        "envelope": "gaussian",
        "encoding": [0, 4],
        "effort": QUICK,
    }
    robust = ps.compile(W(2), BARIUM, robust=SLOW, **options)
    assert {(len(pulse.tones), pulse.envelope) for pulse in robust.pulses} == {(1, ps.Envelope("gaussian"))}
    assert not robust.frame.any()
    assert simulated(robust) < 1e-12
    assert simulated(robust, SLOW) < simulated(ps.compile(W(2), BARIUM, **options), SLOW) / 20
    assert robust == ps.compile(W(2), BARIUM, robust=SLOW, **options)
    robust.save(tmp_path / "robust.json")
    assert ps.Sequence.load(tmp_path / "robust.json").robustness == robust.robustness


def test_an_instruments_grid_and_headroom_are_kept():
    awg = ps.Instrument(1e6, grid=4e-6, shortest=8e-6, bandwidth=3e5)
    plain, robust = (
        ps.compile(W(2), BARIUM, instrument=awg, robust=each, effort=0.1) for each in ("none", SLOW)
    )
    cells = np.array([step.duration for step in robust.steps]) / 4e-6
    assert np.allclose(cells, cells.round(), atol=1e-9)
    assert cells.round().min() >= 2
    assert robust.instrument == awg
    assert sample_peak(robust, awg) <= 1
    assert simulated(robust) < 1e-12
    assert simulated(robust, SLOW) < simulated(plain, SLOW) / 10


@pytest.mark.parametrize(
    ("noise", "gain"),
    [
        (ps.Noise(field=ps.Hum(180, 1e-8), decay=False), 20),
        (ps.Noise(field=ps.Hum(1000, 2e-8, phase=0.5), decay=False), 100),
        (ps.Noise(field=ps.Spectrum([0, 300], [4e-19, 0]), decay=False), 20),
    ],
    ids=["hum", "triggered hum", "spectrum"],
)
def test_errors_that_drift(noise, gain):
    robust = ps.compile(W(2), BARIUM, envelope="square", robust=noise, effort=QUICK)
    assert simulated(robust, noise) < simulated(ps.compile(W(2), BARIUM, envelope="square"), noise) / gain
    assert simulated(robust) < 1e-12


def test_white_noise_is_charged_as_time():
    noise = ps.Noise(detuning=ps.Spectrum([0, 2e5], [1, 1]), decay=False)
    robust = ps.compile(W(2), BARIUM, envelope="square", robust=noise, effort=QUICK)
    assert robust.duration < 1.1 * ps.compile(W(2), BARIUM, envelope="square").duration


def test_a_ket_and_a_pair():
    ket = np.ones(3) / 3**0.5
    for plain, robust in [
        (
            ps.prepare(ket, BARIUM),
            ps.prepare(ket, BARIUM, robust=ps.Noise(amplitude=0.02, decay=False), effort=QUICK),
        ),
        (ps.compile(ps.recipes.csum(2)), ps.compile(ps.recipes.csum(2), robust=AMPLITUDE, effort=QUICK)),
    ]:
        assert gaussian_mean(robust, amplitude=0.02) < gaussian_mean(plain, amplitude=0.02) / 20
        assert simulated(robust) < 1e-12


def test_plain_pulses_are_kept_if_nothing_is_better():
    """No pi pulse is shorter than the plain one, and decay outweighs this noise."""
    plain = ps.compile(ps.gates.shift(2), TRANSMON)
    robust = ps.compile(ps.gates.shift(2), TRANSMON, robust=ps.Noise(amplitude=1e-4), effort=QUICK)
    assert robust.steps == plain.steps
    assert robust.robustness.infidelity == robust.robustness.plain_infidelity
    assert "nothing better" in robust.robustness.reason
    assert not ps.compile(np.diag([1, 1j]), robust=AMPLITUDE).steps


@pytest.mark.parametrize("portable", [False, True])
def test_calibrate_keeps_its_tolerance(portable):
    plain, noise = ps.compile(ps.gates.shift(2), TRANSMON), ps.Noise(amplitude=0.05)
    options = {"tolerance": 1e-5, "portable": portable, "max_stretch": 5, "engine": "native"}
    robust = ps.calibrate(plain, robust=noise, effort=0.3, **options)
    assert robust.calibration.portable == portable
    assert robust.duration <= 5 * plain.duration
    assert simulated(robust, model="crosstalk") <= 1e-5
    assert simulated(robust, noise, "crosstalk") < simulated(plain, noise, "crosstalk") / 2
    if portable:
        assert simulated(robust * 3, model="crosstalk") < 1e-4


def test_calibrate_makes_exact_pulses_robust_under_rwa():
    robust = ps.calibrate(ps.compile(W(2)), "rwa", robust=AMPLITUDE, effort=QUICK)
    assert gaussian_mean(robust, amplitude=0.02) < gaussian_mean(ps.compile(W(2)), amplitude=0.02) / 50
    assert robust.calibration.infidelity < 1e-6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ps.compile(W(2), robust=ps.Noise(field=1e-9)), "has a sensitivity"),
        (lambda: ps.compile(W(2), robust=ps.Noise()), "nothing to be robust against"),
        (lambda: ps.compile(W(2), robust=0.01), "robust"),
        (lambda: ps.calibrate(ps.compile(W(2)), robust="bb1"), "must be a Noise"),
        (lambda: ps.calibrate(ps.compile(W(2)), robust=AMPLITUDE, noise=True), "counts decay already"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ps.InputError, match=message):
        call()


@pytest.mark.parametrize("fine", [False, True])
@pytest.mark.parametrize("sources", [1, 2, 3, 4])
def test_the_copies_have_a_gaussians_moments(sources, fine):
    copies = noise_ensemble(ps.Noise(**dict.fromkeys(ControlErrors._fields[:sources], 0.1)), 1.0, fine)
    z = np.array(copies.offsets)[:sources] / 0.1
    assert (z * copies.weights) @ z.T == pytest.approx(np.eye(sources), abs=0.01)
    assert (z**2 * copies.weights) @ z.T**2 == pytest.approx(1 + 2 * np.eye(sources), abs=0.05)
    assert not z[:, 0].any()


def test_the_copies_gather_a_hums_phase():
    copies = noise_ensemble(ps.Noise(detuning=ps.Hum(500, 3.0)), 1e-3)
    times = np.array([0.2e-3, 0.5e-3, 1e-3])
    variance = copies.weights @ ControlErrors(*copies.gathered(times[None])).detuning ** 2
    assert variance == pytest.approx(4.5 * (times * np.sinc(500 * times)) ** 2, rel=0.01)


@pytest.mark.parametrize(("envelope", "accuracy"), [("square", 1e-3), ("flat_top:0.3", 0.02)])
def test_a_drafts_closed_form_agrees_with_the_engine_and_with_differences(envelope, accuracy):
    rng = np.random.default_rng(0)
    steady = ps.Noise(amplitude=0.01, detuning=100, timing=0.01, field=5e-9)
    plain = ps.compile(W(3), BARIUM, envelope=envelope)
    controls = ControlSet(plain, Constraints(), graded=True)
    draft = PulseAngles(controls.plain_angles(), plain.frame[:3])
    copies = noise_ensemble(replace(steady, detuning=[100, ps.Hum(900, 100)]), 1e-3)
    fit = DraftFit(controls, draft, copies, TimePenalty(0, 1, 0))
    engine = Problem("rwa", 1e-12, copies).fit_of(controls.sequence(draft), None)
    ours, theirs = (np.sum(r**2) for r in (fit.residual(fit.start), engine.residual(np.zeros(engine.size))))
    assert ours == pytest.approx(theirs, rel=accuracy)

    fit = DraftFit(controls, draft, copies, TimePenalty(100, 1e-4, 0.1))
    x = fit.start + 0.1 * rng.normal(size=len(fit.start))
    costs = [
        [np.sum(fit.residual(x + step * unit) ** 2) for unit in np.eye(len(x))] for step in (1e-6, -1e-6)
    ]
    assert 2 * fit.residual(x) @ fit.jacobian(x) == pytest.approx(np.subtract(*costs) / 2e-6, abs=1e-7)
