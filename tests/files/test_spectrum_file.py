from pathlib import Path

import numpy as np
import pytest

import pulses as ps

FIXTURES = Path(__file__).parent.parent / "fixtures"


def load(tmp_path, text, unit="pT/sqrt(Hz)"):
    path = tmp_path / "spectrum.csv"
    path.write_text(text, encoding="utf-8")
    return ps.Spectrum.load(path, unit=unit)


@pytest.mark.parametrize(
    "text",
    [
        "1000,4.5\n2000,3\n3000,1.5",
        "Frequency K Hz,B\n-,-\n1,4.5\n2,3\n3,1.5",
        "f;ASD\n1000;4,5\n2000;3\n3000;1,5\n",
        "# f (kHz)  ASD (pT/sqrt(Hz))\n1 4.5\n2 3 # a remark\n\n3 1.5",
        'Noise at 10 MHz\nRBW,10\n"f_kHz","B"\n"3","1.5"\n"2","3"\n"1","4.5"\nEND',
        "f\tASD\nMHz\tpT/rtHz\n1e-3\t4.5\n2e-3\t3\n3e-3\t1.5",
    ],
)
def test_the_forms_of_a_table(tmp_path, text):
    spectrum = load(tmp_path, text)
    assert spectrum.frequencies == pytest.approx([1e3, 2e3, 3e3])
    assert np.array(spectrum.density) * 1e24 == pytest.approx([20.25, 9, 2.25])


def test_points_decades_apart_are_joined_by_power_laws(tmp_path):
    flicker = load(tmp_path, "1,1\n100,0.01\n10000,0.0001", "Hz^2/Hz")
    assert flicker.variance == pytest.approx(np.log(1e4), rel=1e-3)  # straight lines give 100


def test_phase_noise_becomes_frequency_noise():
    spectrum = ps.Spectrum.load(FIXTURES / "phase-noise.csv", unit="dBc/Hz")
    white = 2e6 * 10**-9.05
    assert spectrum([30, 500, 3000]) == pytest.approx([white * 1000 / 30, white * 2, white], rel=1.1e-3)
    assert ps.Noise(offset=spectrum, detuning=spectrum).sources == ("detuning", "offset")
    for source in ("field", "amplitude"):
        with pytest.raises(ps.InputError, match="unit of a frequency"):
            ps.Noise(**{source: spectrum})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3.5\n4,5,6", "line 1: a spectrum has two columns"),
        ("1,2.5\n2,NaN\n3,1", "line 2"),
        ("1,NaN\n2,2.5\n3,1", "line 1"),
        ("f,S\n#N/A,4\n2,2.5\n3,1", "line 2"),
        ("DC,4\n2,2.5\n3,1", "line 1"),
        ("1,-80.5\n2,-90", "dBc/Hz"),
        ("f,S (pT^2/Hz)\n1,2.5\n2,1", "header gives the unit"),
        ("w (rad/s),S\n1,2.5\n2,1", "radians"),
        ("1,2.5\n3,1\n2,1", "out of order"),
        ("f,S\n1,2.5", "two or more rows"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, message):
    with pytest.raises(ps.InputError, match=message):
        load(tmp_path, text)
