import pickle

import numpy as np
import pytest

import pulses as ps
from pulses.devices.noise import Hum, Noise, Spectrum, checked_noise


def test_noise_is_a_value():
    density = np.array([1.0, 3.0])
    noise = Noise(amplitude=[0.01], detuning=[3, np.float32(4), Spectrum([1, 2], density), Hum(50, 2)])
    density[0] = 9
    same = Noise(amplitude=0.01, detuning=(3.0, 4.0, Spectrum((1, 2), (1, 3)), Hum(50.0, 2.0)))
    assert len({noise, same, pickle.loads(pickle.dumps(noise))}) == 1
    assert noise.sources == ("amplitude", "detuning")
    assert (noise.sigma("detuning"), noise.rms("detuning")) == (5, np.sqrt(25 + 2 + 2))
    assert noise.only("amplitude") == Noise(amplitude=0.01, decay=False)


def test_noise_in_words():
    noise = Noise(detuning=Spectrum([0, 1e4], [1, 1]), field=Hum(60, 2e-7, 1), decay=False)
    assert (
        str(noise)
        == "detuning 100 Hz rms from 0 Hz to 10 kHz; field 2 mG peak at 60 Hz and phase 1; no decay"
    )


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Spectrum([1, 2], [1, -3]), "density cannot be negative, but is -3 at 2 Hz"),
        (lambda: Spectrum([1, 5, 2], [1, 1, 1]), "out of order: 2 Hz follows 5 Hz"),
        (lambda: Spectrum([-1, 1], [1, 1]), "one-sided"),
        (lambda: Spectrum([1, 2], [1]), "a density for each"),
        (lambda: Spectrum([0, 1], [np.inf, 1]), "not finite"),
        (lambda: Hum(0, 1), "frequency must be positive"),
        (lambda: Hum(60, -1), "peak amplitude"),
        (lambda: Noise(detuning=-1), "standard deviation"),
        (lambda: Noise(field=1e200), "beyond the range"),
        (lambda: Noise(amplitude=2), "0.02 for 2%"),
        (lambda: Noise(timing=Hum(60, 0.5)), "at most 0.1"),
        (lambda: Noise(decay=0.1), "True or False"),
        (lambda: checked_noise(Noise(field=1e-9), ps.Atom.ideal(3)), "no level.*has a sensitivity"),
    ],
)
def test_refusals(build, cause):
    with pytest.raises(ps.InputError, match=cause):
        build()
