"""--noise, --shots and --require."""

import json
from pathlib import Path

import numpy as np
import pytest

import pulses as ps

LAB = 'version = 1\ndecay = false\n[detuning]\nfrequencies = [1e3, "10 MHz"]\ndensity = [1e3, 0]\n'
DRIFT = ps.Noise(detuning=ps.Spectrum([1e3, 1e7], [1e3, 0]), decay=False)


def fields(output):
    return json.loads(output.out, parse_constant=pytest.fail)


def flip_error(sigma):
    """The mean of sin^2(pi x / 2) over a Gaussian x."""
    return (1 - np.exp(-((np.pi * sigma) ** 2) / 2)) / 2


@pytest.mark.parametrize(
    "line",
    [
        "simulate --noise flip.json",
        "simulate flip.json --noise",
        "simulate --noise -- flip.json",
        "simulate --noise flip.json --noise",
        "run --noise shift:2 --atom nv --envelope square",
    ],
)
def test_the_bare_flag_is_decay_wherever_it_stands(run, line):
    command, rest = line.split(" ", 1)
    output = run(f"{command} --json {rest}")
    assert fields(output)["noise"] is True
    assert fields(output)["infidelity"] == ps.simulate(ps.Sequence.load("flip.json"), noise=True).infidelity
    assert not output.err


@pytest.mark.parametrize(
    "line", ["simulate --noise {} flip.json", "simulate flip.json --noise={}", "run --noise {} shift:2"]
)
def test_amplitude_noise_on_a_flip(run, line):
    scores = fields(run(line.format("amplitude=2%,decay=false") + " --json"))
    assert scores["infidelity"] == pytest.approx(flip_error(0.02), rel=1e-5)
    assert (scores["noise"], scores["standard_error"]) == ("amplitude 2%; no decay", None)
    assert "propagator" not in scores


@pytest.mark.parametrize(
    "line", ["simulate", "run --noise", "simulate --noise field=1uG", "run --noise a.toml"]
)
def test_a_missing_argument_is_still_demanded(run, capfd, line):
    with pytest.raises(SystemExit, match="2"):
        run(line)
    assert "arguments are required" in capfd.readouterr().err


def test_random_shots_from_a_file(run):
    Path("lab.toml").write_text(LAB)
    scores = fields(run("simulate --noise lab.toml flip.json --shots 16 --seed 3 --out o --json"))
    expected = ps.simulate(ps.Sequence.load("flip.json"), noise=DRIFT, shots=16, seed=3, engine="native")
    assert (scores["shots"], scores["infidelity"]) == (16, expected.infidelity)
    assert scores["standard_error"] == expected.standard_error > 0
    assert scores["budget_standard_errors"] == {"detuning": expected.standard_error}
    assert json.loads(Path("o/result.json").read_text()) == scores
    assert [file.name for file in Path("o").glob("filter*")] == ["filter-detuning.png"]


def test_a_sweep_under_noise(run):
    Path("lab.toml").write_text(LAB)
    scores = fields(run("sweep --noise lab.toml flip.json --amplitude 0,1% --shots 8 --seed 2 --json"))
    expected = ps.sweep(ps.Sequence.load("flip.json"), amplitude=[0, 0.01], noise=DRIFT, shots=8, seed=2)
    assert scores["infidelity"] == expected.infidelity.tolist()
    assert scores["standard_error"] == expected.standard_error.tolist()


@pytest.mark.parametrize(("factor", "status"), [(1.01, 0), (0.99, 1)])
def test_require(run, factor, status):
    output = run(f"run shift:2 --noise amplitude=2% --require {factor * flip_error(0.02)}", status)
    assert "Error budget" in output.out
    assert ("failed: the infidelity is 0.000985" in output.err) == bool(status)


def test_a_missed_requirement_still_writes_everything(run):
    assert (
        fields(run("simulate flip.json --model crosstalk --require 1e-9 --json --out o", 1))["infidelity"]
        > 1e-9
    )
    assert len(list(Path("o").iterdir())) == 6


@pytest.mark.parametrize("score", [None, float("nan")])
def test_a_score_that_is_not_a_number_meets_no_requirement(run, monkeypatch, score):
    monkeypatch.setattr(ps.Result, "infidelity", score)
    output = run("simulate flip.json --require 1 --json", 1)
    assert "not a number" in output.err
    assert fields(output)["infidelity"] is None


def test_require_needs_a_target(run):
    ps.Sequence.load("flip.json").replace(target=None).save("aimless.json")
    assert "no target" in run("simulate aimless.json --require 1", 2).err
    assert fields(run("simulate aimless.json --noise amplitude=1% --json"))["infidelity"] is None


def test_an_offset_is_swept_and_saved(run):
    run("sweep flip.json --offset -10kHz:10kHz:3 --output offset.csv")
    table = np.genfromtxt("offset.csv", delimiter=",", names=True)
    assert table["offset_Hz"].tolist() == [-1e4, 0, 1e4]
    expected = ps.sweep(ps.Sequence.load("flip.json"), offset=[-1e4, 0, 1e4])
    assert table["infidelity"] == pytest.approx(expected.infidelity)
