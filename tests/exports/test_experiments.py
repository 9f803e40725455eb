"""An experiment's sequences in one file."""

import csv

import numpy as np
import pytest

import pulses as ps
from tests.exports import bench
from tests.exports.examples import ENTANGLING

ATOM = ps.Atom(map(ps.Level, [0, 5e9, 9.9e9]), [ps.Transition((0, 1), 4e7), ps.Transition((1, 2), 5e7)])
LOW, HIGH = (ps.Pulse(16e-9, [ps.Tone(levels, 2.5e7, 0.4)], "blackman") for levels in [(0, 1), (1, 2)])
STEPS = [[], [LOW], [LOW, ps.Delay(4e-9), HIGH]]
GENERATOR = ps.Instrument(sample_rate=1e9, bandwidth=3e8)


def experiment(instrument=None, steps=STEPS):
    return ps.Experiment(
        [ps.Sequence(ATOM, own, frame=[0, 0.1 * k, 0], instrument=instrument) for k, own in enumerate(steps)]
    )


def archive(exported, folder, **options):
    ps.export(exported, folder / "iq.npz", **options)
    with np.load(folder / "iq.npz") as file:
        return dict(file)


def test_each_sequences_samples_make_its_gate_on_one_oscillator(tmp_path):
    file = archive(experiment(GENERATOR), tmp_path)
    assert file["lo"].tolist() == [4.95e9]
    for index, sequence in enumerate(experiment().sequences):
        own = file | {key: file[key][..., file["sequence"] == index] for key in ("time", "i", "q")}
        own["frame"] = file["frame"][index]
        assert own["time"][0] == pytest.approx(file["start"][index] + 0.5e-9, abs=1e-15)
        gate = bench.gate_from(own, ATOM, [bench.held_and_filtered(own, 0, 3e8)])
        assert bench.infidelity(gate, ps.simulate(sequence, model="crosstalk", engine="native").block) < 1e-5


def test_the_csv_holds_what_the_archive_does(tmp_path):
    file = archive(experiment(GENERATOR), tmp_path)
    ps.export(experiment(GENERATOR), tmp_path / "iq.csv", format="iq")
    columns = np.loadtxt(tmp_path / "iq.csv", delimiter=",", comments=("#", "sequence"), unpack=True)
    assert np.array_equal(columns, [file["sequence"], file["time"], file["i"][0], file["q"][0]])
    assert "# frame_rad,2,0.0,0.2,0.0" in (tmp_path / "iq.csv").read_text()


def test_the_table_has_each_sequences_own_rows(tmp_path):
    def rows(exported):
        ps.export(exported, tmp_path / "table.csv")
        return list(csv.DictReader((tmp_path / "table.csv").read_text().splitlines()))

    alone = [
        row | {"sequence": str(k)} for k, each in enumerate(experiment().sequences) for row in rows(each)
    ]
    assert rows(experiment()) == alone


def test_a_pair_keeps_its_interaction(tmp_path):
    twice = ps.Experiment([ENTANGLING, ENTANGLING])
    rate = 3000 / ENTANGLING.duration
    with pytest.warns(ps.PulsesWarning, match="sequence 0: .* likewise in 1 more"):
        ps.export(experiment(steps=[[LOW, HIGH]] * 2), tmp_path / "iq.npz", sample_rate=1e9)
    both, one = (
        archive(twice, tmp_path, sample_rate=100 * rate),
        archive(ENTANGLING, tmp_path, sample_rate=100 * rate),
    )
    assert np.array_equal(both["interaction"], np.tile(one["interaction"], 2))
    assert np.array_equal(both["frame_1"], [one["frame_1"]] * 2)


def test_openpulse_restarts_the_oscillator_for_each_sequence(tmp_path):
    openpulse = pytest.importorskip("openpulse")
    from tests.exports.test_openpulse import value

    file = archive(experiment(GENERATOR), tmp_path, lo=4.9371e9)
    ps.export(experiment(GENERATOR), tmp_path / "e.qasm3", lo=4.9371e9)
    statements = openpulse.parse((tmp_path / "e.qasm3").read_text()).statements
    of_kind = lambda kind: [each for each in statements if type(each).__name__ == kind]  # noqa: E731
    declared = {
        each.identifier.name: each.init_expression for each in of_kind("CalibrationStatement")[0].body
    }
    assert [gate.name.name for gate in of_kind("QuantumGate")] == [f"sequence_{k}" for k in range(3)]
    assert len(of_kind("QuantumReset")) == len(of_kind("QuantumMeasurementStatement")) == 3
    for index in (1, 2):
        restart, play = (each.expression for each in of_kind("CalibrationDefinition")[index].body)
        turned = value(restart.arguments[1], {}) - 2 * np.pi * 4.9371e9 * file["start"][index]
        assert (restart.name.name, np.exp(1j * turned)) == ("set_phase", pytest.approx(1))
        samples = (file["i"] + 1j * file["q"])[0, file["sequence"] == index]
        assert np.allclose(value(declared[play.arguments[1].name], {}), samples)


def test_ditqasm_gives_each_sequence_a_qudit(tmp_path):
    ps.export(experiment(steps=[[], [LOW], [HIGH]]), tmp_path / "e.qasm")
    lines = (tmp_path / "e.qasm").read_text().splitlines()
    assert lines[1] == "qreg q [3][3,3,3];"
    assert [(line[:9], line[-5:]) for line in lines if "rxy" in line] == [
        ("rxy (0, 1", "q[1];"),
        ("rxy (1, 2", "q[2];"),
    ]


@pytest.mark.parametrize(
    ("steps", "name", "options", "message"),
    [
        (STEPS, "e.qasm", {}, "sequence 2: step 1 waits for 4 ns, but DITQASM has no time"),
        (
            [[], [LOW]],
            "e.npz",
            {"sample_rate": 1e9, "lo": 4e9},
            "sequence 1: a sample_rate of 1 GHz is too low",
        ),
        ([[LOW], [ps.Delay(0.1)]], "e.npz", {"sample_rate": 1e9}, "sequence 1, of 100 ms: export the table"),
    ],
)
def test_a_refusal_names_the_sequence(steps, name, options, message, tmp_path):
    with pytest.raises(ps.InputError, match=message):
        ps.export(experiment(steps=steps), tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_characterizing_pulses_have_headroom_for_the_shared_oscillator(tmp_path):
    transmon, qcm = ps.Atom.load("transmon"), ps.Instrument.load("qblox-qcm")
    characterizing = ps.Experiment.characterize(transmon, 3, longest_wait=1e-7, instrument=qcm)
    file = archive(characterizing, tmp_path)
    assert set(file["sequence"]) == set(range(len(characterizing)))
    flips = [ps.compile(ps.gates.shift(2), transmon, encoding=e, instrument=qcm) for e in ([0, 1], [2, 3])]
    with pytest.raises(ps.InputError, match=r"sequence 0: .* give it that lo, and compile again"):
        archive(ps.Experiment(flips), tmp_path)
