"""The reference parser reads the program, and a small interpreter of its tree plays it."""

import sys

import numpy as np
import pytest

import pulses as ps
from tests.exports import bench
from tests.exports.examples import ALWAYS_ON, ENTANGLING, QUBIT

openpulse = pytest.importorskip("openpulse")
ast = openpulse.ast


def value(node, names):
    match type(node).__name__:
        case "Identifier":
            return names[node.name]
        case "ImaginaryLiteral":
            return 1j * node.value
        case "ArrayLiteral":
            return np.array([value(entry, names) for entry in node.values])
        case "UnaryExpression":
            return {"-": -1}[node.op.name] * value(node.expression, names)
        case "BinaryExpression":
            return value(node.lhs, names) + {"+": 1, "-": -1}[node.op.name] * value(node.rhs, names)
        case "FunctionCall":
            return (node.name.name, *(value(argument, names) for argument in node.arguments))
    return node.value


def run(sequence, folder, **options):
    """The program's variables, and for each port that it plays on: the frame's frequency and phase, and the samples."""
    ps.export(sequence, folder / "gate.qasm3", **options)
    program = openpulse.parse((folder / "gate.qasm3").read_text(encoding="utf-8"))
    assert (program.version, program.statements[0].name) == ("3.0", "openpulse")
    names, gates, ports = {}, {}, {}

    def execute(statements):
        for statement in statements:
            match statement:
                case ast.ClassicalDeclaration(identifier=name, init_expression=node):
                    assert name.name not in names
                    names[name.name] = value(node, names) if node else name.name
                case ast.CalibrationStatement():
                    execute(statement.body)
                case ast.CalibrationDefinition():
                    gates[statement.name.name] = statement.body
                case ast.QuantumGate():
                    execute(gates[statement.name.name])
                case ast.DelayInstruction(duration=time, qubits=[frame]):
                    seconds = time.value * {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1}[time.unit.name]
                    ports[names[frame.name][1]] = seconds
                case _:
                    action, (_, port, frequency, phase), samples = value(statement.expression, names)
                    assert (action, port in ports) == ("play", False)
                    ports[port] = frequency, phase, samples

    execute(program.statements[1:])
    return names, ports


def test_the_signal_rebuilt_from_the_program_gives_the_gate(tmp_path):
    atom, target = ps.Atom.load("transmon"), ps.gates.walsh_hadamard(3)
    instrument = ps.Instrument(1e9, bandwidth=300e6, grid=4e-9, bits=16, lo=4.013e9)
    names, ports = run(
        ps.calibrate(
            ps.compile(target, atom, envelope="flat_top:0.05", instrument=instrument), engine="native"
        ),
        tmp_path,
    )
    frequency, phase, samples = ports["main_port"]
    rate, start = names["sample_rate_hz"], names["start_s"]
    # The frame's carrier is exp(i (2 pi frequency (t - start) + phase)), since its clock starts with the program.
    wave = samples * np.exp(1j * (phase - 2 * np.pi * frequency * start))
    file = {
        "lines": ["main"],
        "lo": np.array([frequency]),
        "sample_rate": rate,
        "i": [wave.real],
        "q": [wave.imag],
    }
    file |= {"time": start + (np.arange(len(wave)) + 0.5) / rate, "frame": names["closing_frame_0"]}
    assert abs(np.exp(1j * phase) - 1) > 0.05
    assert (
        bench.infidelity(bench.gate_from(file, atom, [bench.held_and_filtered(file, 0, 300e6)]), target)
        < 1e-5
    )


@pytest.mark.filterwarnings("ignore:.*smeared")
@pytest.mark.parametrize(("sequence", "shifts"), [(ENTANGLING, "shifts_hz"), (ALWAYS_ON, "static_shifts_hz")])
def test_a_pair_has_the_samples_of_the_archive(sequence, shifts, tmp_path):
    names, ports = run(sequence, tmp_path, sample_rate=5e7)
    ps.export(sequence, tmp_path / "iq.npz", sample_rate=5e7)
    with np.load(tmp_path / "iq.npz") as file:
        for row, port in enumerate(["q0_main_port", "q1_main_port", "q1_rf_port"]):
            frequency, phase, samples = ports.pop(port)
            assert (frequency, phase) == (file["lo"][row], 0)
            assert np.array_equal(samples, file["i"][row] + 1j * file["q"][row])
        if sequence is ENTANGLING:
            assert np.array_equal(ports.pop("interaction_port")[2], file["interaction"])
        assert not ports
        assert np.array_equal(names[shifts], file["shifts"])
        assert np.array_equal(names["closing_frame_1"], file["frame_1"])


def test_any_names_of_lines_give_different_identifiers(tmp_path):
    lines = ["σ+", "σ-", "a\n*/ b"]
    atom = ps.Atom(QUBIT.levels, [ps.Transition((0, 1), 1e6, line) for line in lines])
    sequence = ps.Sequence(atom, [ps.Pulse(1e-7, [ps.Tone((0, 1), 1e5, line=line) for line in lines])])
    assert len(run(sequence, tmp_path, sample_rate=1e8)[1]) == 3


def test_a_sequence_with_no_pulse_keeps_its_frame(tmp_path):
    names, ports = run(ps.Sequence(QUBIT, frame=[0, -0.5]), tmp_path, sample_rate=1e9)
    assert (names["closing_frame_0"].tolist(), ports) == ([0, -0.5], {})


@pytest.mark.parametrize("instrument", [None, ps.Instrument(2.4e9)])
def test_a_sequence_that_only_waits_takes_its_time(instrument, tmp_path):
    wait = ps.Sequence(QUBIT, [ps.Delay(2963 / 2.4e9)], instrument=instrument)
    assert run(wait, tmp_path, sample_rate=2.4e9)[1] == {"main_port": pytest.approx(2963 / 2.4e9, abs=1e-15)}


def test_refusals(tmp_path, monkeypatch):
    wait = ps.Sequence(QUBIT, [ps.Delay(2e-3)])
    with pytest.raises(ps.InputError, match="need a sample_rate"):
        run(wait, tmp_path)
    with pytest.raises(ps.InputError, match="2,000,000 samples as text.*npz"):
        run(wait, tmp_path, sample_rate=1e9)
    monkeypatch.setitem(sys.modules, "oqpy", None)
    with pytest.raises(ps.InputError, match=r"needs the package oqpy.*\[openpulse\]"):
        run(wait, tmp_path, sample_rate=1e3)
