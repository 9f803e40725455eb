"""Devices and noise take the text that files take."""

import numpy as np
import pytest

import pulses as ps


def test_devices():
    written = ps.Level("5.1 GHz", sensitivity="2.8 MHz/G", t1="80 us", t2="30 us")
    assert written == ps.Level(5.1e9, sensitivity=2.8e10, t1=80e-6, t2=30e-6)
    assert ps.Transition((0, 1), "20 MHz").max_rabi == 20e6
    qubit = ps.Atom.ideal(2)
    assert ps.Pair(qubit, qubit, chi="-3 kHz").shifts == ((0, 0), (0, -3e3))
    assert ps.Pair(qubit, qubit, shifts=[[0, 0], [1, "2 kHz"]]).shifts == ((0, 0), (1, 2e3))


def test_noise():
    written = ps.Noise(amplitude="0,5 %", detuning="1 kHz", field=["100 uG", ps.Hum("60 Hz", "2 mG")])
    assert written == ps.Noise(amplitude=0.005, detuning=1e3, field=[1e-8, ps.Hum(60, 2e-7)])
    assert ps.Noise(timing=ps.Hum(50, "1%")).hums("timing") == [ps.Hum(50, 0.01)]


@pytest.mark.parametrize(
    ("source", "density", "rms"),
    [
        ("field", "4 pT/sqrt(Hz)", 4e-10),
        ("field", "16 uG^2/Hz", 4e-8),
        ("detuning", "1.6e1Hz^2/Hz", 400),
        ("amplitude", "0,01 %/sqrt(Hz)", 0.01),
        ("amplitude", "1e-8 1/Hz", 0.01),
        ("amplitude", "1e-4/sqrt(Hz)", 0.01),
    ],
)
def test_white_noise_over_10_khz(source, density, rms):
    noise = ps.Noise(**{source: ps.Spectrum([0, "10 kHz"], [density, density])})
    assert noise.rms(source) / rms == pytest.approx(1)


def test_a_spectrum_is_called_with_text():
    ramp = ps.Spectrum([0, 2e3], [0, 4])
    assert ramp("1 kHz") == 2
    assert ramp(["500 Hz", 2e3]).tolist() == ramp(np.array(["500 Hz", "2 kHz"])).tolist() == [1, 4]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ps.Level("5 us"), "energy is '5 us'.*give a frequency"),
        (lambda: ps.Level(0, t1="-1 us"), "t1 must be positive"),
        (lambda: ps.Noise(field="1%"), "give a magnetic field"),
        (lambda: ps.Noise(amplitude="1 Hz"), "give a fraction"),
        (lambda: ps.Noise(detuning=ps.Hum(50, "1 mG")), "is a frequency, but its Hum.*magnetic field"),
        (lambda: ps.Noise(field=ps.Spectrum([0, 1], ["1 Hz^2/Hz", 0])), "its Spectrum.*a frequency"),
        (lambda: ps.Spectrum([0, 1], ["1 Hz^2/Hz", "1 T^2/Hz"]), "of one kind"),
        (lambda: ps.Spectrum([0, 1], ["-1 pT/sqrt(Hz)", 0]), "zero or positive"),
        (lambda: ps.Spectrum([0, 1], ["1 pT", 0]), "such as '4 pT/sqrt"),
        (lambda: ps.Spectrum([0, 1], [1, 1])("high"), "give a frequency"),
        (lambda: ps.Spectrum([0, 1], [1, 1])(None), "called with frequencies"),
    ],
)
def test_refusals(make, cause):
    with pytest.raises(ps.InputError, match=cause):
        make()
