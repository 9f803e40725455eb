from pathlib import Path

import pytest

from pulses.devices.noise import Hum, Noise, Spectrum
from pulses.errors import InputError
from pulses.files.noise_file import parse_noise

FIXTURE = Path(__file__).parent.parent / "fixtures" / "noise-v1.toml"


def load(tmp_path, text):
    path = tmp_path / "noise.toml"
    path.write_text(f"version = 1\n{text}", encoding="utf-8")
    return Noise.load(path)


def test_a_version_1_file_loads_in_si_units():
    noise = Noise.load(FIXTURE)
    assert (noise.amplitude, noise.timing, noise.decay) == (0.01, 0.001, False)
    assert noise.detuning == Spectrum([0, 1e5], [49, 49])
    assert noise.field[:3] == (1.44e-9, Hum(60, 2.55e-8), Hum(180, 9e-9, 0.5))
    assert noise.field[3].frequencies == (10, 1000)
    assert noise.field[3].density == pytest.approx([9e-20, 0.25e-20], rel=1e-12, abs=0)
    assert parse_noise(str(FIXTURE)) == noise


@pytest.mark.parametrize(
    ("source", "unit", "density"),
    [
        ("field", "mG^2/Hz", 2e-14),
        ("field", "nT / \u221aHz", 4e-18),
        ("detuning", "kHz**2/Hz", 2e6),
        ("amplitude", "1/Hz", 2),
        ("amplitude", "1/sqrt(Hz)", 4),
        ("timing", "%^2/Hz", 2e-4),
    ],
)
def test_units_of_a_density(tmp_path, source, unit, density):
    noise = load(tmp_path, f'[{source}]\nfrequencies = [0, 0.01]\ndensity = [2, 2]\nunit = "{unit}"')
    assert getattr(noise, source).density == pytest.approx([density] * 2, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("feild = 1e-9", "did you mean 'field'"),
        ('field = "50 Hz"', "unit of a frequency"),
        ('amplitude = "1 dB"', "percentage"),
        ("decay = 1", "True or False"),
        ("[field]\nsigma = 1e-9\ndecay = false", "move it above"),
        ("[field]\nrms = 1e-9", "give 'sigma'"),
        ("[[field]]\nfrequency = 60", r"field\[0\].*'amplitude' is missing"),
        ('[field]\nfrequencies = [0, 1]\ndensity = [1, 1]\nunit = "uG"', r"uG\^2/Hz"),
        ('[field]\nfrequencies = [0, 1]\ndensity = [1, 1]\nunit = "1/Hz"', r"uG\^2/Hz"),
        ('[field]\nfrequencies = [0, 1]\ndensity = [1, -1]\nunit = "uG/sqrt(Hz)"', "negative"),
        ('[field]\nfrequencies = ["1 kHz", "10 Hz"]\ndensity = [1, 1]', "out of order"),
    ],
)
def test_refusals_in_a_file(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"noise.toml.*{cause}"):
        load(tmp_path, text)


def test_the_command_lines_form():
    assert parse_noise("amplitude=1%,field=50uG") == Noise(amplitude=0.01, field=5e-9)
    assert parse_noise("detuning = 0.1 kHz, timing=1e-3, decay=no") == Noise(
        detuning=100, timing=1e-3, decay=False
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("amplitude=1,5%", "not NAME=VALUE"),
        ("field=1uG,field=2uG", "more than once"),
        ("amp=1%", "unknown field"),
        ("amplitude=1", "0.02 for 2%"),
        ("amplitude=nan", "fraction"),
        ("missing.toml", "missing.toml"),
    ],
)
def test_refusals_on_the_command_line(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_noise(text)


def test_a_version_2_file_has_an_offset_means_and_a_table_beside_it():
    table = Spectrum.load(FIXTURE.with_name("phase-noise.csv"), unit="dBc/Hz")
    expected = Noise(amplitude=0.01, offset=[150, table], mean={"field": -1.2e-8, "amplitude": 0.002})
    assert Noise.load(FIXTURE.with_name("noise-v2.toml")) == expected


def test_an_offset_and_a_mean_in_a_line():
    assert parse_noise("offset=1kHz,mean.field=-120uG") == Noise(offset=1e3, mean={"field": -1.2e-8})
    with pytest.raises(InputError, match="mean.field="):
        parse_noise("mean=-120uG")
