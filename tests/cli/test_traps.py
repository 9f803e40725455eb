"""The commands on a trap."""

import json
from pathlib import Path

import pytest

import pulses as ps
from tests.systems import qubit


def test_listing_and_showing(run):
    assert "ca40-trap  2 ions" in run("atoms").out
    assert "1.1 MHz" in run("atoms ca40-trap").out


def test_a_gate_from_compiling_to_export(run):
    ps.Trap([qubit(1e9, 2e5)] * 2, [ps.Mode(1e6, 0.05), ps.Mode(1.7e6, [0.04, -0.04])]).save("trap.toml")
    run("compile csum:2 --atom trap.toml --mode 1 --ms-duration 400us -o gate.json")
    gate = ps.Sequence.load("gate.json")
    sidebands = {(p.duration, tone.sideband) for p in gate.pulses for tone in p.tones if tone.sideband}
    assert sidebands == {(400e-6, (0, 1)), (400e-6, (0, -1))}
    scores = json.loads(run("simulate gate.json --json").out)
    assert (scores["engine"], scores["tolerance"]) == ("native", 1e-5)
    assert scores["infidelity"] < 1e-3
    assert "motion" in scores["error_budget"]
    assert "propagator" not in scores
    swept = json.loads(run("sweep gate.json --amplitude 0,3% --json").out)["infidelity"]
    assert swept[0] == pytest.approx(scores["infidelity"], abs=1e-5)
    assert swept[1] > 1e-3
    run("export gate.json -o gate.csv")
    assert "red of mode 1" in Path("gate.csv").read_text()


def test_the_figures_of_one_ion(run):
    ps.Trap([qubit(1e9, 2e5)], [ps.Mode(1e6, 0.05, mean=1)]).save("trap.toml")
    run("run 0.6,0.8 --prepare --atom trap.toml --out out")
    drawn = {file.stem for file in Path("out").glob("*.png")}
    assert drawn == {"sequence", "levels", "populations", "motion", "state"}


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("run csum:3 --atom ca40-trap --chi 1kHz", "--chi is for a pair"),
        ("run csum:3 --mode 1", "--mode needs a trap"),
        ("run W:3 --ms-duration 1ms", "--ms-duration is for the two-qudit gates"),
        ("run W:3 --atom ca40-trap", "two ions play a Circuit"),
        ("gateset --atom ca40-trap --levels 3", "this is a trap"),
        ("control W:3 --atom ca40-trap", "this is a trap"),
    ],
)
def test_refusals(run, line, reason):
    assert reason in run(line, 2).err
