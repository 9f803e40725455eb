"""`pulses control`."""

import json

import numpy as np
import pytest

import pulses as ps

TRANSMON = "--atom transmon --sample-time 1ns"


def infidelity_of(sequence):
    return ps.simulate(sequence, model="crosstalk", engine="native").infidelity


def test_a_gate(run):
    report = json.loads(
        run("control W:10 --atom sr87 --sample-time 50us --duration 8ms -o w.json --json").out
    )
    sequence = ps.Sequence.load("w.json")
    assert report["duration"] == pytest.approx(8e-3)
    assert len(sequence.pulses[0].envelope.samples) == 161
    assert np.allclose(sequence.target, ps.gates.walsh_hadamard(10))
    assert infidelity_of(sequence) < 1e-6


def test_a_ket(run):
    report = run(f"control -0.6,0.8j --prepare --initial 1 {TRANSMON} --duration 60ns -o k.json").out
    sequence = ps.Sequence.load("k.json")
    assert np.allclose([sequence.initial, sequence.target], [[0, 1], [-0.6, 0.8j]])
    assert infidelity_of(sequence) < 1e-6
    assert "rms" in report
    assert "area" not in report


def test_each_flag_reaches_its_keyword(run, monkeypatch):
    calls = []

    def record(target, device, **options):
        calls.append((device, options))
        return ps.Sequence(device)

    monkeypatch.setattr(ps, "optimal_control", record)
    run(
        f"control csum:2 {TRANSMON} --partner nv --chi 1MHz --always-on --duration 2us --encoding 0,1/0,2 "
        "--carriers 0:main=0-1,1-2 --carriers 1:main=0-2 --model played --instrument qblox-qcm "
        "--tolerance 1e-4 --robust amplitude=1% --seed 3 --effort 2"
    )
    ((device, options),) = calls
    assert device == ps.Pair(ps.Atom.load("transmon"), ps.Atom.load("nv"), chi=1e6, always_on=True)
    assert options == {
        "sample_time": 1e-9,
        "duration": 2e-6,
        "encoding": [[0, 1], [0, 2]],
        "carriers": {"0:main": [(0, 1), (1, 2)], "1:main": [(0, 2)]},
        "model": "played",
        "instrument": ps.Instrument.load("qblox-qcm"),
        "tolerance": 1e-4,
        "robust": ps.Noise(amplitude=0.01),
        "seed": 3,
        "effort": 2,
    }


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--carriers 0-1", "as in main=0-1,1-2"),
        ("--carriers main=0,1", "as in main=0-1,1-2"),
        ("--carriers rf=0-1", "rf"),
        ("--initial 1", "needs --prepare"),
        ("--duration 5MHz", "--duration"),
        ("--model played", "needs an instrument"),
        ("--robust bb1", "--robust takes none, noise"),
    ],
)
def test_refusals(run, flags, message):
    assert message in run(f"control W:3 {TRANSMON} {flags}", status=2).err
