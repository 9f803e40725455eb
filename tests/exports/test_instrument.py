"""From `compile` to the bench: the exported samples are held, filtered and integrated by `bench`."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import pulses as ps
from tests.exports import bench
from tests.exports.examples import PAIR, QUBIT, SWEPT, optical_atom

TRANSMON = ps.Atom.load("transmon")
W3 = ps.gates.walsh_hadamard(3)
AWG = ps.Instrument(1e9, bandwidth=300e6, grid=4e-9, bits=16, name="awg")
FASTER = ps.Instrument(2.4e9, bandwidth=450e6, grid=16 / 2.4e9, shortest=32 / 2.4e9, bits=14, lo=4e9)


def exported(sequence, folder, **options):
    ps.export(sequence, folder / "iq.npz", **options)
    with np.load(folder / "iq.npz") as archive:
        return dict(archive)


def on_the_bench(file, atom, bandwidth):
    signals = [bench.held_and_filtered(file, row, bandwidth) for row in range(len(file["lines"]))]
    return bench.gate_from(file, atom, signals)


def played(sequence, engine="native"):
    return ps.simulate(sequence, model="played", engine=engine).propagator.full()


@pytest.mark.parametrize("instrument", [AWG, FASTER, ps.Instrument.load("zurich-shfsg")], ids=repr)
def test_the_samples_of_a_calibrated_gate_make_it_and_played_agrees(instrument, tmp_path):
    tuned = ps.calibrate(ps.compile(W3, TRANSMON, instrument=instrument), "crosstalk", engine="native")
    file = exported(tuned, tmp_path)
    gate = on_the_bench(file, TRANSMON, instrument.bandwidth)
    assert bench.infidelity(gate, W3) < 1e-5
    for engine in ("qutip", "native"):
        assert np.abs(played(tuned, engine) - gate).max() < 1e-6

    assert np.hypot(file["i"], file["q"]).max() <= 1
    codes = np.array([file["i"], file["q"]]) * (2 ** (instrument.bits - 1) - 1)
    assert np.abs(codes - codes.round()).max() < 1e-9
    ticks = np.array([file["start"], len(file["time"]) / file["sample_rate"]]) / instrument.grid
    assert ticks == pytest.approx(ticks.round())
    assert file["time"][0] == pytest.approx(file["start"] + 0.5 / file["sample_rate"], abs=1e-18)


def test_samples_that_are_not_corrected_miss_the_gate(tmp_path):
    sequence = ps.compile(W3, TRANSMON, instrument=AWG)
    meant = ps.simulate(sequence, model="crosstalk", engine="native").block
    with pytest.warns(ps.PulsesWarning, match="too weak"):
        file = exported(sequence.replace(instrument=None), tmp_path, sample_rate=1e9)
    assert np.abs(on_the_bench(file, TRANSMON, 300e6)[:3, :3] - meant).max() > 0.05
    assert np.abs(played(sequence)[:3, :3] - meant).max() < 3e-4


def test_several_lines_with_chirps_and_a_long_silence(tmp_path):
    instrument = ps.Instrument(2e8, bandwidth=5e7, bits=6, lo={"left": 1.02e9})
    overlap = ps.Overlap((start + 4.5e-9, pulse) for start, pulse in SWEPT.steps[1].parts)
    sequence = ps.Sequence(SWEPT.atom, [overlap, ps.Delay(6e-7), overlap], instrument=instrument)
    gate = on_the_bench(exported(sequence, tmp_path), sequence.atom, 5e7)
    assert np.abs(played(sequence) - gate).max() < 1e-7
    # Six bits are few enough to be seen, and without them the gate is the one that was meant.
    meant = ps.simulate(sequence, model="crosstalk", engine="native").propagator.full()
    assert np.abs(gate - meant).max() > 1e-3
    assert np.abs(played(sequence.replace(instrument=replace(instrument, bits=None))) - meant).max() < 3e-4


def test_a_measured_response_with_a_delay_an_echo_and_a_tilt_is_undone(tmp_path):
    def response(f):
        echo = 1 + 0.05 * np.exp(-2j * np.pi * f * 4e-9)
        return 0.9 * np.exp(-(((f - 5e7) / 5e8) ** 2) - 2j * np.pi * f * 12.3e-9) * echo

    f = np.linspace(-2e9, 2e9, 801)
    sequence = ps.compile(
        W3, TRANSMON, instrument=ps.Instrument(1e9, response=zip(f, response(f), strict=True))
    )
    file = exported(sequence, tmp_path)
    assert file["start"] < -12.3e-9
    # The held samples on a fine grid, through the response itself. The sinc stands for the width of a fine step.
    held = np.pad(file["i"][0] + 1j * file["q"][0], 64).repeat(32)
    f = np.fft.fftfreq(len(held), 1 / 32e9)
    t = file["start"] - 64e-9 + (np.arange(len(held)) + 0.5) / 32e9
    signal = CubicSpline(t, np.fft.ifft(np.fft.fft(held) * response(f) * np.sinc(f / 32e9)))
    gate = bench.gate_from(file, TRANSMON, [signal], tail=30)
    assert np.abs(played(sequence) - gate).max() < 1e-5
    assert np.abs(gate[:3, :3] - ps.simulate(sequence, model="crosstalk", engine="native").block).max() < 3e-4


@pytest.mark.parametrize("envelope", ["flat_top:0.1", "square"])
def test_a_long_pulse_is_corrected_without_seams(envelope, tmp_path):
    tone = ps.Tone((0, 1), 1e5, 0.3)
    sequence = ps.Sequence(QUBIT, [ps.Pulse(50e-6, [tone], envelope)], instrument=replace(AWG, bits=None))
    file = exported(sequence, tmp_path, lo=0.8e9)
    flat = abs(file["time"] - 25e-6) < 19e-6
    expected = 0.1 * np.exp(0.3j + 2j * np.pi * 2e8 * file["time"]) / (np.sinc(0.2) * 2 ** (-2 / 9))
    assert np.abs(file["i"][0] + 1j * file["q"][0] - expected)[flat].max() < 1e-6


def test_optical_tones_keep_their_phase_over_many_bursts():
    pulse = ps.Pulse(5e-3, [ps.Tone((0, 1), 130, 1), ps.Tone((0, 2), 210)], "flat_top")
    sequence = ps.Sequence(
        optical_atom(), [ps.Delay(0.01), pulse], instrument=ps.Instrument(1e6, bandwidth=2e5)
    )
    meant = ps.simulate(sequence, model="crosstalk", engine="native").propagator.full()
    assert np.abs(played(sequence) - meant).max() < 1e-5


@pytest.mark.parametrize("always_on", [False, True])
def test_a_pairs_coupling_does_not_act_in_the_padding(always_on, tmp_path):
    pair = ps.Pair(QUBIT, QUBIT, chi=2e6, always_on=always_on)
    flip = ps.Pulse(40e-9, [ps.Tone((0, 1), 6e5)])
    steps = [ps.Parallel([flip], [flip]), ps.Interaction(100e-9), ps.Parallel([flip])]
    sequence = ps.Sequence(pair, steps, instrument=AWG)
    meant = ps.simulate(sequence, model="crosstalk", engine="native").propagator.full()
    assert np.abs(played(sequence) - meant).max() < 1e-4
    file = exported(sequence, tmp_path)
    assert file["start"] < 0
    assert np.array_equal(file["interaction"].round(9), always_on | (abs(file["time"] - 90e-9) < 50e-9))


def test_the_csv_names_the_instrument_and_loads_as_any_other(tmp_path):
    sequence = ps.compile(W3, TRANSMON, instrument=AWG)
    file = exported(sequence, tmp_path)
    ps.export(sequence, tmp_path / "iq.csv", format="iq")
    assert f"# instrument,awg\n# start_s,{file['start']}\n" in (tmp_path / "iq.csv").read_text()
    columns = np.loadtxt(tmp_path / "iq.csv", delimiter=",", comments=("#", "time_s"), unpack=True)
    assert np.array_equal(columns, [file["time"], file["i"][0], file["q"][0]])


@pytest.mark.parametrize(("steps", "count"), [([], 0), ([ps.Delay(8e-9)], 8)])
def test_silence_stays_silent(steps, count, tmp_path):
    sequence = ps.Sequence(PAIR, steps, instrument=AWG)
    assert exported(sequence, tmp_path)["i"].tolist() == [[0] * count] * 3
    assert np.array_equal(played(sequence), np.eye(8))


def on_qubit(instrument, rabi=1e5, **tone):
    return ps.Sequence(
        QUBIT, [ps.Pulse(4e-7, [ps.Tone((0, 1), rabi, **tone)], "flat_top")], instrument=instrument
    )


@pytest.mark.parametrize(
    ("sequence", "message"),
    [
        (
            on_qubit(replace(AWG, lo=0.55e9)),
            "450 MHz from the lo.*carry at most 400 MHz. Bring the lo closer",
        ),
        (on_qubit(AWG, chirp=2.1e15), "outside the band of 'awg'.*420 MHz from the lo"),
        (on_qubit(replace(AWG, bandwidth=1e8, lo=0.7e9)), r"pass only 3\.79% there.*wider band"),
        (
            on_qubit(ps.Instrument(1e9, response=[(0, 1), (1e8, 1)], lo=0.8e9)),
            "known only from -100 MHz to 100 MHz",
        ),
        (
            on_qubit(replace(AWG, lo=0.8e9), rabi=1e6),
            r"cannot be undone within full scale.* 1\.24\d+ times.*pass 80\.2% of the tone on 0-1.*headroom",
        ),
    ],
)
def test_what_cannot_be_played_is_refused_with_its_cause_and_a_remedy(sequence, message, tmp_path):
    with pytest.raises(ps.InputError, match=message):
        exported(sequence, tmp_path)
    assert not list(tmp_path.iterdir())
    with pytest.raises(ps.InputError, match=message):
        played(sequence)


def test_another_sample_rate_is_refused(tmp_path):
    assert exported(on_qubit(AWG), tmp_path, sample_rate=1e9)["instrument"] == "awg"
    with pytest.raises(
        ps.InputError, match=r"2 GHz, but the sequence is for 'awg' at 1 GHz.*instrument=None"
    ):
        exported(on_qubit(AWG), tmp_path, sample_rate=2e9)


def test_too_many_samples_for_the_memory_are_told(tmp_path):
    with pytest.warns(ps.PulsesWarning, match="400 samples, but 'awg' stores 399"):
        exported(on_qubit(replace(AWG, memory=399)), tmp_path)


def test_a_gate_through_a_cable_that_was_measured_from_10_mhz(tmp_path):
    f = np.arange(10e6, 1001e6, 10e6)
    cable = ps.Instrument(1e9, response=zip(f, np.exp(-2j * np.pi * f * 30e-9), strict=True))
    file = exported(ps.compile(W3, TRANSMON, instrument=cable), tmp_path)
    plain = ps.compile(W3, TRANSMON, instrument=ps.Instrument(1e9))
    file["time"] = file["time"] + 30e-9
    assert np.abs(on_the_bench(file, TRANSMON, None) - played(plain)).max() < 1e-3


def test_on_an_ac_coupled_line_the_oscillator_must_move_away(tmp_path):
    f = np.arange(0, 5e8, 2e6)
    blocked = ps.Instrument(1e9, response=zip(f, 1j * f / (5e7 + 1j * f), strict=True))
    with pytest.raises(ps.InputError, match=r"Move the lo away, to 9(\.\d+)? MHz or more"):
        exported(on_qubit(blocked), tmp_path)
    file = exported(on_qubit(blocked), tmp_path, lo="950 MHz")
    assert np.hypot(file["i"], file["q"])[0, len(file["time"]) // 2] == pytest.approx(0.1 * 2**0.5, 0.02)


def test_a_hash_in_a_lines_name_begins_no_comment(tmp_path):
    atom = ps.Atom(QUBIT.levels, [ps.Transition((0, 1), 1e6, "awg #1, left")])
    ps.export(ps.compile(ps.gates.shift(2), atom), tmp_path / "iq.csv", sample_rate=1e8)
    rows = [line.partition("#")[0] for line in (tmp_path / "iq.csv").read_text().splitlines()]
    header, *samples = csv.reader(filter(None, rows))
    assert header == ["time_s", "I_awg %231, left", "Q_awg %231, left"]
    assert {len(row) for row in samples} == {3}
