"""An instrument's response from S21 of a two-port's Touchstone file, through the optional scikit-rf.

At baseband, before the mixer, the gain at the offset f is S21(f). At rf, behind it, the gain is S21(lo + f), without
its phase at lo, which only adds to the oscillator's own. Either is divided by its largest size within half the
sample rate, since an atom's `max_rabi` already holds the line's attenuation.
"""

from __future__ import annotations

import io
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pulses.errors import InputError
from pulses.files.documents import place
from pulses.files.text import read_text
from pulses.support import checks, units

_SIDES = ("baseband", "rf")
_REACH = 3  # sample rates from the oscillator: the hold's images beyond that hardly count


def touchstone_response(given: Any, rate: float, lo: Any) -> tuple[list[tuple[float, complex]], str]:
    """The points for a path, or for {"baseband": path} or {"rf": path}, and a sentence on their origin."""
    side, path = None, given
    if isinstance(given, Mapping):
        if len(given) != 1 or next(iter(given)) not in _SIDES:
            raise InputError(
                "the response must be a list of points, a Touchstone file, or one under 'baseband' or 'rf', "
                f"but is {checks.shown(given)}"
            )
        [(side, path)] = given.items()
    frequencies, gains = _read_s21(path)
    with place(str(path)):
        span = f"it runs from {units.show(frequencies[0], 'Hz')} to {units.show(frequencies[-1], 'Hz')}"
        side = side or _side(frequencies, rate, lo, span)
        is_shifted = side == "rf" and lo != 0
        if is_shifted and not isinstance(lo, float):
            raise InputError("a response at rf holds around one oscillator: give lo as one frequency")
        offsets = frequencies - (lo if is_shifted else 0)
        kept = np.abs(offsets) <= _REACH * rate
        offsets, gains = offsets[kept], gains[kept]
        peak = np.abs(gains[np.abs(offsets) <= rate / 2]).max(initial=0)
        if not peak or (is_shifted and not offsets[0] < 0 < offsets[-1]):
            needed = "on both sides of lo" if is_shifted else "near 0 Hz"
            raise InputError(f"{span}, but S21 is needed {needed}, within half the sample rate")
    if is_shifted:
        gains = gains * np.exp(-1j * np.interp(0, offsets, np.unwrap(np.angle(gains))))
    where = f"around {units.show(lo, 'Hz', 13)}" if is_shifted else "at baseband"
    origin = f"The response is S21 of {Path(path).name} {where}, relative to {20 * np.log10(peak):.2f} dB."
    return list(zip(offsets.tolist(), (gains / peak).tolist(), strict=True)), origin


def _side(frequencies: np.ndarray, rate: float, lo: Any, span: str) -> str:
    """The side of the mixer that was measured, if the frequencies fit only one."""
    oscillators = [hz for _, hz in lo] if isinstance(lo, tuple) else [] if lo is None else [lo]
    fits_rf = any(frequencies[0] < hz < frequencies[-1] for hz in oscillators)
    fits_baseband = lo == 0 or (frequencies[0] <= rate / 4 and frequencies[-1] <= _REACH * rate)
    if fits_rf == fits_baseband:
        raise InputError(
            f"{span}, which does not tell on which side of the mixer it was measured. Behind it, give an lo "
            "within that range, and the response as {'rf': path}. Before it, give {'baseband': path}"
        )
    return "rf" if fits_rf else "baseband"


def _read_s21(path: str | PathLike[str]) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies in Hz, and S21 at each."""
    try:
        from skrf.io.touchstone import Touchstone  # not skrf.Network, which would unpickle a file
    except ImportError as error:
        raise InputError(
            "a Touchstone file needs the scikit-rf package: pip install 'jarlskog-pulses[touchstone]'"
        ) from error
    stream = io.StringIO(read_text(path))
    stream.name = Path(path).name  # its ending gives the number of ports
    with place(str(path)):
        try:
            file = Touchstone(stream)
            frequencies, matrices = file.get_sparameter_arrays()
        except Exception as error:  # the parser has no error of its own
            raise InputError(f"it is no Touchstone file of a two-port (.s2p): {error}") from error
        if file.rank != 2 or len(frequencies) < 2:
            raise InputError(
                f"it has {file.rank} ports and {len(frequencies)} frequencies, but a two-port's sweep is needed"
            )
        # Rows after a fall in frequency are taken for noise data, which have five entries.
        if (np.diff(frequencies) <= 0).any() or (file.noise is not None and file.noise.shape[1] != 5):
            raise InputError("its frequencies must rise from each to the next: sort them")
        return frequencies, checks.array(matrices[:, 1, 0], "S21", 1)
