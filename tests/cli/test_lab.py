"""From a guess to a calibrated gate, and benchmarking, through a lab's files."""

import json
from pathlib import Path

import pytest

import pulses as ps


def qutrit(first, second, rabi):
    levels = [ps.Level(0), ps.Level(first, t1=5e-5, t2=4e-5), ps.Level(first + second, t1=3e-5, t2=2e-5)]
    return ps.Atom(levels, [ps.Transition((0, 1), rabi), ps.Transition((1, 2), 1.4 * rabi)])


def test_the_whole_loop(run):
    true = qutrit(5.0004e9, 4.6997e9, 20.8e6)
    qutrit(5e9, 4.7e9, 20e6).save("guess.toml")
    true.save("true.toml")
    Path("readout.csv").write_text("0.97,0.02,0.01\n0.04,0.94,0.02\n0.01,0.06,0.93\n")
    assert "Wrote e.json" in run("characterize --atom guess.toml --levels 3 -o e.json").out
    run("export e.json -o table.csv")
    run("measure e.json --atom true.toml --repetitions 4000 --readout readout.csv -o counts.csv")
    fit = json.loads(run("fit e.json counts.csv -o fitted.toml --plot fit.png --json").out)
    assert abs(fit["values"]["frequency 1-2"] - 4.6997e9) < 4 * fit["errors"]["frequency 1-2"] < 5e3
    assert Path("fit.png").stat().st_size > 10_000
    run(
        "compile W:3 --atom fitted.toml --calibrate crosstalk --portable --calibrate-tolerance 1e-5 -o w.json"
    )
    assert (
        ps.simulate(ps.Sequence.load("w.json").on(true), model="crosstalk", engine="native").infidelity < 1e-4
    )
    assert "overwrite the input" in run("fit e.json counts.csv --free none -o counts.csv", 2).err


def test_benchmarking_in_a_lab(run):
    draws = "rb --atom transmon --levels 2 --lengths 1,8,30 --sequences 5 --seed 2"
    simulated = json.loads(run(f"{draws} --noise --json").out)
    assert "Wrote rb.json" in run(f"{draws} --experiment rb.json").out
    run("measure rb.json --model rwa --repetitions 10000000000 -o counts.csv")
    measured = json.loads(run("rb --experiment rb.json --counts counts.csv -o rb.csv --json").out)
    assert measured["model"] == "measured"
    assert measured["gate_error"] == pytest.approx(simulated["gate_error"], rel=0.02)
    assert (
        "--lengths has no effect"
        in run(f"{draws} --experiment rb.json --counts counts.csv --require 0", 1).err
    )
    assert "needs the --experiment" in run("rb --counts counts.csv", 2).err
    assert "--plot needs a result" in run(f"{draws} --experiment rb.json --plot rb.png", 2).err
