"""Instruments from TOML files and presets, and as the plain fields that a sequence file holds."""

from __future__ import annotations

import cmath
import math
import re
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any

from pulses.devices.instrument import Instrument, gain_from_decibels
from pulses.errors import InputError
from pulses.files.documents import fields, place, read_document
from pulses.files.presets import PRESETS, locate
from pulses.support import checks, units

VERSION = 2  # which lets the response be a Touchstone file
_OPTIONAL = ("name", "source", "bandwidth", "response", "grid", "shortest", "bits", "memory", "lo")
_ANGLE = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) ?(?:(deg|degrees?|\u00b0)|rad|radians?)")


def load_instrument(name_or_path: str | PathLike[str]) -> Instrument:
    """A preset by its name, or a TOML file. An instrument with no `name` takes its file's."""
    path: Path = locate(name_or_path, "instrument", PRESETS / "instruments")
    with read_document(path, VERSION) as document:
        instrument = instrument_from_fields({"name": path.stem} | document, path.parent)
        instrument.gain(0)  # refuses a doubtful response while its file can be named
        return instrument


def instrument_to_fields(instrument: Instrument) -> dict[str, Any]:
    """The instrument in SI numbers, without the fields that are empty. It comes back equal."""
    values = {key: getattr(instrument, key) for key in ("name", "sample_rate", *_OPTIONAL)}
    if instrument.response:
        values["response"] = [
            {"frequency": f, "gain": [gain.real, gain.imag]} for f, gain in instrument.response
        ]
    if isinstance(instrument.lo, tuple):
        values["lo"] = dict(instrument.lo)
    return {
        key: value for key, value in values.items() if value or (key in ("name", "lo") and value is not None)
    }


def instrument_from_fields(value: Any, folder: Path | None = None) -> Instrument:
    """The instrument that `value` describes. A quantity is a number in SI units, or text with a unit.

    Only with a `folder` may the response name a Touchstone file, whose path then starts there.
    """
    given = fields(value, ("sample_rate",), _OPTIONAL)
    response = given.get("response")
    if folder and isinstance(response, str):
        given["response"] = folder / response
    elif folder and isinstance(response, dict):
        given["response"] = {k: folder / v if isinstance(v, str) else v for k, v in response.items()}
    elif "response" in given:
        points = []
        for k, entry in enumerate(checks.items(given["response"], "'response'")):
            with place(f"response[{k}]"):
                points.append(_response_point(entry))
        _check_phase_steps([phase for _, _, phase in points])
        given["response"] = [
            (f, gain * cmath.exp(1j * phase) if phase else gain) for f, gain, phase in points
        ]
    return Instrument(**given)


def _response_point(value: Any) -> tuple[float, complex, float]:
    """The frequency, the gain, and the phase that is written beside it."""
    given = fields(value, ("frequency",), ("gain", "gain_db", "phase"))
    if ("gain" in given) == ("gain_db" in given):
        raise InputError("give either 'gain', as a factor of amplitude, or 'gain_db'")
    gain: complex
    if "gain_db" in given:
        gain = gain_from_decibels(given["gain_db"], "gain_db")
    elif isinstance(given["gain"], list) and len(given["gain"]) == 2:
        gain = complex(*(checks.number(part, "a part of the gain") for part in given["gain"]))
    else:
        gain = checks.positive(given["gain"], "gain (for decibels, write gain_db)", or_zero=True)
    return units.parse(given["frequency"], "Hz", "frequency"), gain, _radians(given.get("phase", 0))


def _radians(phase: Any) -> float:
    if isinstance(phase, str):
        parts = _ANGLE.fullmatch(phase.replace("\u2212", "-").lower().strip())
        if not parts:
            raise InputError(
                f"phase is {checks.shown(phase)}: give a number in radians, or text such as '-30 deg'"
            )
        phase = math.radians(float(parts[1])) if parts[2] else float(parts[1])
    return checks.number(phase, "phase")


def _check_phase_steps(phases: list[float]) -> None:
    """Only phases that were wrapped, into -pi to pi or 0 to 2 pi, may step by over pi."""
    if any(all(abs(phase - middle) < math.pi + 0.01 for phase in phases) for middle in (0, math.pi)):
        return
    for k, (before, after) in enumerate(pairwise(phases), 1):
        if abs(after - before) > math.pi:
            raise InputError(
                f"response[{k}]: the phase steps from {before:.4g} to {after:.4g} rad, but must change by less than "
                "pi from point to point. Write degrees as text, such as '-30 deg'. Otherwise measure at closer "
                "frequencies, or take the cable's delay t out, by adding 2 pi f t to each phase"
            )
