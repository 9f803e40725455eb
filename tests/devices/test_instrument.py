import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pulses as ps
from pulses.files.instrument_file import instrument_from_fields, instrument_to_fields

FIXTURE = Path(__file__).parent.parent / "fixtures" / "instrument-v1.toml"


def test_the_first_version_of_the_file():
    bench = ps.Instrument.load(FIXTURE)
    assert (bench.name, bench.sample_rate, bench.bits, bench.memory) == ("bench", 2.4e9, 14, 65536)
    assert (bench.grid, bench.shortest, bench.lo) == (16 / 2.4e9, 32 / 2.4e9, (("main", 4e9),))
    gains = bench.gain([250e6, -250e6, 500e6, 750e6])
    assert gains == pytest.approx([0.67175 - 0.67175j, 0.67175 + 0.67175j, -0.79433j, -0.4 - 0.4j], abs=1e-4)


@pytest.mark.parametrize(
    ("name", "samples"),
    [("qblox-qcm", (1e9, 1, 4)), ("qm-opx1000", (1e9, 4, 16)), ("zurich-shfsg", (2e9, 16, 32))],
)
def test_the_presets_keep_their_makers_numbers_of_samples(name, samples):
    preset = ps.Instrument.load(name)
    rate = preset.sample_rate
    assert (rate, preset.grid * rate, preset.shortest * rate) == pytest.approx(samples)
    assert (preset.name, bool(preset.source)) == (name, True)


@pytest.mark.parametrize(
    "instrument",
    [ps.Instrument.load(FIXTURE), ps.Instrument(3e9, lo=0, name=""), ps.Instrument(1e9, bandwidth=1e8)],
)
def test_it_comes_back_equal_from_json(instrument):
    copy = instrument_from_fields(json.loads(json.dumps(instrument_to_fields(instrument))))
    assert {copy, replace(instrument)} == {instrument}


def test_a_measured_gaussian_is_the_gaussian():
    f, gaussian = np.linspace(0, 1e9, 101), ps.Instrument(1e9, bandwidth=3e8)
    measured = ps.Instrument(1e9, response=np.column_stack([f, 2 ** (-((f / 3e8) ** 2) / 2)]))
    between = np.linspace(-9e8, 9e8, 37) + 3e6
    assert np.abs(measured.gain(between) - gaussian.gain(between)).max() < 1e-7


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"grid": 2.5e-9}, "2.5 samples at 1 GHz, but must be a whole number"),
        ({"grid": 4}, "give it in seconds"),
        ({"shortest": 16}, "give it in seconds"),
        ({"bandwidth": 300}, "check that it is in Hz"),
        ({"grid": "4 MHz"}, "the unit of a frequency"),
        ({"memory": 2.5}, "whole number"),
        ({"response": [(0, 1), (1e8, "low dB")]}, "give decibels"),
        ({"bits": 1}, "bits must be at least 2"),
        ({"lo": {"main": -1}}, "the lo of line 'main' must be zero or positive"),
        ({"bandwidth": 1e8, "response": [(0, 1), (1e8, 1)]}, "not both"),
        ({"response": [(0, 1)]}, "two or more pairs"),
        ({"response": [(1e8, 1), (0, 1)]}, "sort them"),
        ({"response": [(4e9, 1), (5e9, 1)]}, "distances from the local oscillator"),
        ({"response": [(0, 0), (1e8, -3)]}, "dB"),
    ],
)
def test_refusals(fields, message):
    with pytest.raises(ps.InputError, match=message):
        ps.Instrument(1e9, **fields)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('sample_rate = "1 GHz"', "'version' is missing"),
        ('version = 3\nsample_rate = "1 GHz"', "newer release"),
        ('version = 1\nsample_rate = "1 GHz"\nbandwith = 1e8', "did you mean 'bandwidth'"),
        ('version = 1\nsample_rate = "1 ns"', "the unit of a time"),
        (
            "version = 1\nsample_rate = 1e9\nresponse = [{frequency = 0, gain = -3}]",
            r"response\[0\].*gain_db",
        ),
    ],
)
def test_faulty_files(text, message, tmp_path):
    (tmp_path / "awg.toml").write_text(text)
    with pytest.raises(ps.InputError, match=f"awg.toml: .*{message}"):
        ps.Instrument.load(tmp_path / "awg.toml")


EVEN = np.arange(10e6, 1001e6, 10e6)


def cable(f, delay):
    return np.exp(-2j * np.pi * f * delay) / (1 + 1j * f / 8e8)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("delay", [-0.5e-9, 0, 12e-9, 30e-9, 49e-9])
@pytest.mark.parametrize("f", [EVEN, EVEN[4:], np.append(0, EVEN), np.arange(-995e6, 1e9, 10e6)])
def test_a_cable_is_read_right_through_zero(f, delay, sign):
    instrument = ps.Instrument(1e9, response=zip(f, sign * cable(f, delay), strict=True))
    between = np.linspace(-4e8, 4e8, 267)
    assert np.abs(instrument.gain(between) - sign * cable(between, delay)).max() < 1e-4


@pytest.mark.parametrize(
    ("f", "gain", "message"),
    [
        (EVEN, lambda f: cable(f, 70e-9), "phase rises.*closer frequencies"),
        (np.geomspace(1e6, 1e9, 60), lambda f: cable(f, 30e-9), "phase jumps.*closer frequencies"),
        (EVEN, lambda f: cable(f, 30e-9) * np.exp(0.7j), r"goes to 0\.7 rad.*both sides"),
        (np.append(0, EVEN), lambda f: cable(f, 0) * np.exp(-0.2j), r"goes to -0\.2 rad"),
        (np.arange(0, 5e8, 1e5), lambda f: cable(f, 4.5e-6), "over 3,000 samples"),
    ],
)
def test_a_doubtful_table_is_never_used_but_its_saved_sequence_opens(f, gain, message, tmp_path):
    instrument = ps.Instrument(1e9, response=zip(f, gain(f), strict=True))
    ps.Sequence(ps.Atom.load("transmon"), instrument=instrument).save(tmp_path / "old.json")
    assert ps.Sequence.load(tmp_path / "old.json").instrument == instrument
    with pytest.raises(ps.InputError, match=message):
        ps.compile(ps.gates.shift(2), ps.Atom.load("transmon"), instrument=instrument)


def with_phases(phases, folder):
    points = (f'{{frequency = {k * 1e8}, gain_db = "-1 dB", phase = {p!r}}}' for k, p in enumerate(phases))
    text = f"version = 1\nsample_rate = 1e9\nmemory = 64e6\nresponse = [{', '.join(points)}]"
    (folder / "awg.toml").write_text(text, encoding="utf-8")
    return ps.Instrument.load(folder / "awg.toml")


@pytest.mark.parametrize(
    "phases", [[0, "-120 deg", "-240°", "-6.2832 rad"], [0, -2.0944, 2.0944, 0], [0, 4.1888, 2.0944, 0]]
)
def test_a_file_takes_decibels_degrees_wrapped_phases_and_a_count_with_an_exponent(phases, tmp_path):
    instrument = with_phases(phases, tmp_path)
    assert instrument.gain(1.5e8) == pytest.approx(-0.89125, abs=1e-4)
    assert repr(instrument.memory) == "64000000"


@pytest.mark.parametrize(
    ("phases", "message"),
    [
        ([0, -25, -50], r"response\[1\].*degrees as text"),
        ([0, -7, -14], "less than pi"),
        ([0, "-1 turn"], "text such as '-30 deg'"),
        ([1, 0.5, 0], "must go to 0 or pi"),
    ],
)
def test_phases_that_would_be_misread_are_refused(phases, message, tmp_path):
    with pytest.raises(ps.InputError, match=f"awg.toml: .*{message}"):
        with_phases(phases, tmp_path)


def test_every_quantity_may_be_text_with_a_unit():
    text = ps.Instrument("1 GS/s", bandwidth="300 MHz", grid="4 ns", shortest="16 ns", lo={"main": "4 GHz"})
    assert text == ps.Instrument(1e9, bandwidth=3e8, grid=4e-9, shortest=16e-9, lo={"main": 4e9})
    text = ps.Instrument("1 GS/s", response=[("0 Hz", 1), ("400 MHz", "-20 dB")], lo="4 GHz")
    assert text == ps.Instrument(1e9, response=[(0, 1), (4e8, 0.1)], lo=4e9)


def test_an_unknown_preset_names_the_nearest():
    with pytest.raises(ps.InputError, match="did you mean 'zurich-shfsg'"):
        ps.Instrument.load("zurich_shfsg")
