"""Responses from Touchstone files, against an RC filter behind a cable and an attenuator."""

import sys
from pathlib import Path

import numpy as np
import pytest

import pulses as ps
from tests.systems import qubit

pytest.importorskip("skrf")

OFFSETS = np.linspace(-400e6, 400e6, 38)


def line(f):
    return 0.1 * np.exp(-2j * np.pi * f * 7.3e-9) / (1 + 1j * f / 600e6)


def written(path, lowest, highest):
    """In decibels and degrees. S12 differs from S21, which comes second."""
    rows = [
        f"{f / 1e6} -30 0 {20 * np.log10(abs(line(f)))} {np.angle(line(f), deg=True)} -60 0 -30 0"
        for f in np.arange(lowest, highest, 10e6)
    ]
    path.write_text("\n".join(["! a line", "# MHz S DB R 50", *rows]))
    return path


@pytest.mark.parametrize("lo", [None, 0, 5e9, {"main": 5e9}])
def test_at_baseband(tmp_path, lo):
    instrument = ps.Instrument(1e9, response=written(tmp_path / "line.s2p", 0, 1e9), lo=lo)
    assert instrument.gain(OFFSETS) == pytest.approx(line(OFFSETS) / 0.1, abs=1e-6)
    assert "-20.00 dB" in instrument.source


@pytest.mark.parametrize("response", ['"line.s2p"', '{ rf = "line.s2p" }'])
def test_around_the_oscillator_and_saved_without_the_file(tmp_path, monkeypatch, response):
    file = written(tmp_path / "line.s2p", 10e6, 9e9)
    (tmp_path / "i.toml").write_text(f'version = 2\nsample_rate = 1e9\nlo = "5 GHz"\nresponse = {response}')
    instrument = ps.Instrument.load(tmp_path / "i.toml")
    expected = line(5e9 + OFFSETS) / abs(line(4.5e9)) * np.exp(-1j * np.angle(line(5e9)))
    assert instrument.gain(OFFSETS) == pytest.approx(expected, abs=1e-6)
    ps.Sequence(qubit(), [ps.Delay(8e-9)], instrument=instrument).save(tmp_path / "s.json")
    file.unlink()
    monkeypatch.setitem(sys.modules, "skrf.io.touchstone", None)
    assert ps.Sequence.load(tmp_path / "s.json").instrument == instrument
    with pytest.raises(ps.InputError, match=r"\[touchstone\]"):
        ps.Instrument(1e9, response=file)


@pytest.mark.parametrize(
    ("span", "lo", "side", "cause"),
    [
        ((0, 9e9), None, None, "which side of the mixer"),
        ((0, 1e9), 2e8, None, "which side of the mixer"),
        ((4e9, 6e9), {"main": 5e9}, None, "lo as one frequency"),
        ((4e9, 6e9), 6.2e9, "rf", "both sides of lo"),
        ((4e9, 6e9), 5e9, "baseband", "near 0 Hz"),
    ],
)
def test_a_doubtful_side_is_refused(tmp_path, span, lo, side, cause):
    path = written(tmp_path / "line.s2p", *span)
    with pytest.raises(ps.InputError, match=cause):
        ps.Instrument(1e9, response={side: path} if side else path, lo=lo)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.s1p", "0 1 0\n1 1 0", "1 ports"),
        ("a.s2p", "f,gain\n0,1", "no Touchstone file"),
        ("a.s2p", "".join(f"{f} 0 0 1 0 1 0 0 0\n" for f in (0, 0.2, 0.1, 0.3)), "must rise"),
    ],
)
def test_other_files_are_refused(tmp_path, name, text, cause):
    (tmp_path / name).write_text("# GHz S RI R 50\n" + text)
    with pytest.raises(ps.InputError, match=cause):
        ps.Instrument(1e9, response=tmp_path / name)


def test_version_2_of_the_instrument_file():
    instrument = ps.Instrument.load(Path(__file__).parents[1] / "fixtures" / "instrument-v2.toml")
    assert instrument.response == ((0, 1), (400e6, 0.8))
