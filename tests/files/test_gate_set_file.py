"""Gate set files, and what a gate set checks when it is read."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import pulses as ps

FIXTURE = Path(__file__).parents[1] / "fixtures" / "gate-set-v1.json"


def test_version_1_is_read_and_written_whole(tmp_path):
    gate_set = ps.GateSet.load(FIXTURE)
    assert (gate_set.atom, gate_set.encoding) == (ps.Atom.load("transmon"), (0, 1, 2))
    gate_set.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(FIXTURE.read_text())


def test_an_instrument_and_a_total_are_kept(tmp_path):
    awg = ps.Instrument(1e9, bandwidth=300e6, grid=4e-9)
    gate_set = ps.GateSet.calibrate(ps.Atom.load("nv"), [2, 0], "rwa", noise=True, instrument=awg)
    gate_set.save(tmp_path / "set.json")
    loaded = ps.GateSet.load(tmp_path / "set.json")
    assert loaded == gate_set
    assert (loaded.instrument, loaded.total > 0) == (awg, True)


def test_print():
    gate_set = ps.GateSet.load(FIXTURE)
    title, header, *rows, note = str(gate_set).splitlines()
    assert title == "Gate set: 4 pulses for levels 0, 1, 2 of transmon, under crosstalk"
    assert header.split()[:3] == ["levels", "angle", "duration"]
    assert [row.split()[:3] for row in rows[:2]] == [["0-1", "pi/2", "18.84"], ["0-1", "pi", "34.55"]]
    assert note.endswith("a mean infidelity of 4.76e-06.")
    assert "misses the tolerance 1e-06" in str(replace(gate_set, tolerance=1e-6))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(format="pulses.sequence"), "not a gate set file"),
        (lambda d: d.update(version=3), "from a newer release"),
        (lambda d: d.update(modle="lab"), "unknown field 'modle'"),
        (lambda d: d.update(model="exact"), "model of a gate set"),
        (lambda d: d.update(infidelity="small"), "infidelity"),
        (lambda d: d.update(encoding=[0, 1, 3]), r"from level 0 to levels \[3\]"),
        (lambda d: d.update(pulses=[]), r"from level 0 to levels \[1, 2\]"),
        (lambda d: d.update(instrument={"sample_rate": 1e9}), r"pulses\[0\]: .* off the grid"),
        (lambda d: d["pulses"].pop(), "transition 1-2 needs one pi/2 and one pi pulse, but has pi/2"),
        (lambda d: d["pulses"][1].update(angle="pi/4"), r"pulses\[1\]: .*angle"),
        (lambda d: d["pulses"][1].update(duration=-1), r"pulses\[1\]: a pulse's duration"),
        (lambda d: d["pulses"][2]["frame"].pop(), r"pulses\[2\]: the frame needs one angle for each"),
        (
            lambda d: d["pulses"][0]["tones"][0].update(rabi=20e6),
            r"pulses\[0\]: .* over the amplitude budget",
        ),
        (lambda d: d["pulses"][0]["tones"].append({"levels": [1, 2], "rabi": 0}), "exactly one tone"),
    ],
)
def test_a_faulty_file_is_refused(tmp_path, change, message):
    document = json.loads(FIXTURE.read_text())
    change(document)
    (tmp_path / "set.json").write_text(json.dumps(document))
    with pytest.raises(ps.InputError, match=rf"set\.json: .*{message}"):
        ps.GateSet.load(tmp_path / "set.json")
