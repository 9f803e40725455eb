import json
from pathlib import Path

import numpy as np
import pytest

import pulses as ps

FIXTURE = Path(__file__).parents[1] / "fixtures/experiment-v1.json"
TRANSMON, QCM = ps.Atom.load("transmon"), ps.Instrument.load("qblox-qcm")
FLIP = ps.compile(ps.gates.shift(2), TRANSMON, instrument=QCM)


def test_a_file_keeps_everything_and_holds_its_hardware_once(tmp_path):
    robust = ps.compile(ps.gates.shift(2), TRANSMON, robust="bb1", instrument=QCM)
    experiment = ps.Experiment(
        [ps.Sequence(TRANSMON), robust, ps.prepare([0.6, 0.8j], TRANSMON, instrument=QCM)]
    )
    experiment.save(tmp_path / "e.json")
    loaded, text = ps.Experiment.load(tmp_path / "e.json"), (tmp_path / "e.json").read_text()
    assert loaded == experiment
    assert (loaded.sequences[1].robustness, loaded.sequences[1].notes) == (robust.robustness, robust.notes)
    assert text.count('"transitions"') == text.count('"sample_rate"') == 1
    assert "Instrument: qblox-qcm" in str(loaded)


def test_version_1_opens_whole(tmp_path):
    experiment = ps.Experiment.load(FIXTURE)
    assert (experiment.design.shape, experiment.instrument.name) == ((1, 3, 3), "qblox-qcm")
    counts = ps.measure(experiment, model="rwa", noise=False, repetitions=10)
    assert np.array_equal(counts[range(9), experiment.design.ends], [10] * 9)
    experiment.save(tmp_path / "e.json")
    assert json.loads((tmp_path / "e.json").read_text()) == json.loads(FIXTURE.read_text())


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d["sequences"].pop(), "describes 9 sequences, with 9 ends, but the file has 8"),
        (lambda d: d["sequences"][2].update(atom={}), r"sequences\[2\]: unknown field 'atom'"),
        (lambda d: d["benchmark"].update(ends=[4] * 9), "must be one of them"),
        (lambda d: d["benchmark"].update(lengths=[2, 1, 0]), "must rise"),
        (lambda d: d.update(version=2), "newer release"),
        (lambda d: d.update(format="pulses.sequence"), "not an experiment file"),
    ],
)
def test_a_spoiled_file_is_refused(spoil, message, tmp_path):
    document = json.loads(FIXTURE.read_text())
    spoil(document)
    (tmp_path / "e.json").write_text(json.dumps(document))
    with pytest.raises(ps.InputError, match=message):
        ps.Experiment.load(tmp_path / "e.json")


def test_one_instrument_plays_all():
    assert ps.Experiment([ps.Sequence(TRANSMON), FLIP]).sequences[0].instrument == QCM
    with pytest.raises(ps.InputError, match="sequence 1: "):
        ps.Experiment([FLIP, ps.Sequence(TRANSMON, [ps.Delay(1.2345e-9)])])
    other = ps.Sequence(TRANSMON, instrument=ps.Instrument(sample_rate=2e9))
    with pytest.raises(ps.InputError, match="sequence 0 is for 'qblox-qcm' and sequence 1 for another"):
        ps.Experiment([FLIP, other])
