"""Held samples, against a product of matrix exponentials."""

import csv
import json
from dataclasses import replace
from importlib.resources import files

import jsonschema
import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.linalg import expm

import pulses as ps

ATOM = ps.Atom(
    [ps.Level(0), ps.Level(5e9), ps.Level(9.9e9)], [ps.Transition((0, 1), 20e6), ps.Transition((1, 2), 30e6)]
)
STEP = 4e-9
COMPLEX = np.random.default_rng(0).uniform(-9e6, 9e6, (7, 2)) @ [1, 1j]
REAL = np.array([3e6, 9e6, -2e6, 7e6, 5e6])
NEGATIVE = -REAL
ENGINES = pytest.mark.parametrize("engine", ["qutip", "native"])
SAMPLES = pytest.mark.parametrize("samples", [COMPLEX, REAL, NEGATIVE])


def pulse_of(samples, step=STEP):
    tone = ps.Tone((0, 1), np.abs(samples).max())
    return ps.Pulse(step * len(samples), [tone], ps.Envelope(samples, held=True))


def sequence_of(samples, step=STEP):
    return ps.Sequence(ATOM, [pulse_of(samples, step)])


def product(samples, step=STEP, crosstalk=1):
    drift, lowering = np.diag([0, 0, -100e6]), np.diag([1, 1.5 * crosstalk], 1)
    gate = np.eye(3)
    for g in samples:
        gate = expm(-1j * np.pi * step * (2 * drift + g * lowering + np.conj(g) * lowering.T)) @ gate
    return expm(2j * np.pi * drift * step * len(samples)) @ gate


def gate_of(sequence, **options):
    return ps.simulate(sequence, **options).propagator.full()


@ENGINES
@SAMPLES
def test_the_gate_and_its_inverse(engine, samples):
    sequence = sequence_of(samples)
    assert np.abs(gate_of(sequence, model="crosstalk", engine=engine) - product(samples)).max() < 1e-7
    undone = gate_of(sequence.inverse(), engine=engine) @ product(samples, crosstalk=0)
    assert np.abs(undone - np.eye(3)).max() < 1e-7


@ENGINES
def test_overlapping_pulses_in_a_batch(engine):
    both = ps.Overlap([(0, pulse_of(COMPLEX / 2)), (STEP / 2, pulse_of(REAL))])
    summed = np.repeat(COMPLEX / 2, 2) + np.pad(np.repeat(REAL, 2), (1, 3))
    sequence = ps.Sequence(ATOM, [both], target=product(summed, STEP / 2))
    errors = np.linspace(-0.1, 0.1, 17)
    found = ps.sweep(sequence, amplitude=errors, model="crosstalk", engine=engine).error
    wanted = [np.abs(product((1 + x) * summed, STEP / 2) - sequence.target).max() for x in errors]
    assert found == pytest.approx(wanted, abs=1e-7)


def test_noise_that_drifts_sees_what_it_sees_in_square_pulses():
    samples = COMPLEX / 3
    squares = [ps.Pulse(STEP, [ps.Tone((0, 1), abs(g), phase=np.angle(g))]) for g in samples]
    noise, target = ps.Noise(amplitude=ps.Hum(30e6, 0.1)), product(samples, crosstalk=0)
    held, apart = (
        ps.simulate(ps.Sequence(ATOM, steps, target=target), noise=noise).infidelity
        for steps in ([pulse_of(samples)], squares)
    )
    assert held == pytest.approx(apart, rel=0.02)
    assert held > 1e-5


def test_the_budget_holds_in_each_sample():
    first, second = pulse_of([20e6, 0]), pulse_of([0, 20e6])
    assert "up to 100.0% of its budget" in str(ps.Sequence(ATOM, [ps.Overlap([(0, first), (0, second)])]))
    with pytest.raises(ps.InputError, match="are 2 times"):
        ps.Sequence(ATOM, [ps.Overlap([(0.01 * STEP, first), (0, second)])])


def test_left_out_sees_an_image_of_the_samples_on_another_transition():
    samples = np.tile([1e4, -1e4], 600)  # 5 ns each, so their fundamental lies on 1-2
    sequence = ps.Sequence(ATOM, [pulse_of(samples, 5e-9)], target=np.eye(3))
    lost = 1 - abs(np.trace(product(samples, 5e-9))) ** 2 / 9
    assert ps.simulate(sequence, engine="native").left_out == pytest.approx(lost, rel=0.1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ps.Pulse(1e-8, [ps.Tone((0, 1), 1e6, drag=1e-9)], pulse_of(REAL).envelope), "have a drag"),
        (
            lambda: ps.compile(
                ps.gates.shift(2), ps.Atom.load("lambda"), envelope=pulse_of(REAL).envelope, raman=1e9
            ),
            "Raman pulses cannot",
        ),
        (lambda: ps.Envelope("square", held=True), "only samples"),
        (lambda: ps.Envelope([1, 2], held="no"), "true or false"),
        (lambda: ps.compile(ps.gates.shift(2), envelope=pulse_of(NEGATIVE).envelope), "real envelope"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ps.InputError, match=message):
        make()


@SAMPLES
def test_saving(samples, tmp_path):
    sequence = sequence_of(samples)
    sequence.save(tmp_path / "held.json")
    assert ps.Sequence.load(tmp_path / "held.json") == sequence
    assert pulse_of(REAL).envelope != ps.Envelope(REAL)
    document = json.loads((tmp_path / "held.json").read_text())
    assert document["version"] == 3
    schema = json.loads(files("pulses.files").joinpath("sequence-3.schema.json").read_text())
    jsonschema.validate(document, schema)


@SAMPLES
def test_exports_give_the_samples_back(samples, tmp_path):
    ps.export(sequence_of(samples), tmp_path / "iq.npz", sample_rate=1 / STEP)
    with np.load(tmp_path / "iq.npz") as saved:
        assert (saved["i"] + 1j * saved["q"])[0] == pytest.approx(samples / 20e6, abs=1e-12)
    ps.export(sequence_of(samples), tmp_path / "table.csv")
    tone, *rows = csv.DictReader((tmp_path / "table.csv").read_text().splitlines())
    values = [float(r["amplitude"]) * np.exp(1j * float(r["phase_rad"] or 0)) for r in rows[3:]]
    assert tone["envelope"] == rows[-1]["envelope"] == "held:0"
    assert float(tone["rabi_hz"]) * np.array(values) == pytest.approx(samples)


def test_an_export_warns_of_held_samples_off_its_grid(tmp_path):
    with pytest.warns(ps.PulsesWarning, match="held sample"):
        ps.export(sequence_of(2 * REAL), tmp_path / "iq.npz", sample_rate=4 / (5 * STEP))


def test_an_instrument_plays_them():
    sequence = sequence_of(COMPLEX).replace(instrument=ps.Instrument(4e9), target=product(COMPLEX))
    assert ps.simulate(sequence, model="played", engine="native").infidelity < 1e-6


@pytest.mark.parametrize("options", [{}, {"optimize": "time"}])
def test_compiling_under_a_held_envelope(options):
    envelope = ps.Envelope([1, 3, 2], held=True)
    sequence = ps.compile(ps.gates.walsh_hadamard(3), envelope=envelope, **options)
    assert ps.simulate(sequence, engine="native").infidelity < 1e-10


def test_the_printout_has_shares_of_full_scale_and_no_area():
    held = pulse_of(np.array([10e6, 5e6j]))
    row = str(ps.Sequence(ATOM, [held]))
    assert "2 held samples" in row
    assert "area" not in row
    assert ["50.0%", f"{np.sqrt((0.5**2 + 0.25**2) / 2):.1%}"] == [w for w in row.split() if "%" in w]
    joined = str(ps.Sequence(ATOM, [replace(held, envelope=[0, 1j, 0])]))
    assert f"{0.5 / np.sqrt(3):.1%}" in joined


def test_each_line_of_free_waveforms_has_its_name_its_shares_and_its_own_scale():
    coil = ps.Pulse(8e-6, [ps.Tone((8, 7), 50e3 / np.sqrt(2), line="rf_x")], [0, 1j, 0])
    microwave = ps.Pulse(8e-6, [ps.Tone((6, 7), 5.5e3)], ps.Envelope([1, 0], held=True))
    ax = ps.plot.sequence(ps.Sequence(ps.Atom.load("cs133"), [ps.Overlap([(0, coil), (0, microwave)])]))
    plt.close(ax.figure)
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == ["6-7 microwave\npeak 20%, rms 14%", "8-7 rf_x\npeak 50%, rms 29%"]
    (outlines,) = (shapes for shapes in ax.collections if shapes.get_gid() == "tones")
    assert [np.ptp(path.vertices[:, 1]) for path in outlines.get_paths()] == pytest.approx([0.8, 0.8])
