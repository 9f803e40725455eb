"""Version 3 of the sequence file."""

import json
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from jsonschema import Draft202012Validator

import pulses as ps
from tests.systems import qubit

FIXTURES = Path(__file__).parent.parent / "fixtures"
SCHEMA = Draft202012Validator(
    json.loads(files("pulses.files").joinpath("sequence-3.schema.json").read_text())
)


def saved(sequence, folder):
    sequence.save(folder / "saved.json")
    assert ps.Sequence.load(folder / "saved.json") == sequence
    document = json.loads((folder / "saved.json").read_text())
    SCHEMA.validate(document)
    return document


def test_the_fixture_is_a_ramsey_fringe_on_a_drifted_qubit(tmp_path):
    sequence = ps.Sequence.load(FIXTURES / "sequence-v3.json")
    free = 250e-9 + 4 / np.pi * 25e-9  # each pi/2 pulse counts for 2 / pi of its time
    assert ps.simulate(sequence).fidelity == pytest.approx(np.cos(np.pi * 1e6 * free) ** 2, abs=2e-3)
    assert saved(sequence, tmp_path)["version"] == 3


@pytest.mark.parametrize(("duration", "version"), [(0, 3), (1e-9, 1)])
def test_only_a_pulse_of_no_duration_needs_it(tmp_path, duration, version):
    sequence = ps.Sequence(qubit(), [ps.Pulse(duration, [ps.Tone((0, 1), 1e6)])])
    assert saved(sequence, tmp_path)["version"] == version
