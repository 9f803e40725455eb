"""Noise from a TOML file, or from a line such as "amplitude=1%,field=50uG"."""

from __future__ import annotations

import os
from os import PathLike
from pathlib import Path
from typing import Any

from pulses.devices.noise import UNITS, Hum, Noise, Part, Spectrum
from pulses.errors import InputError
from pulses.files.documents import fields, place, read_document
from pulses.files.spectrum_file import load_spectrum
from pulses.support import checks, units

VERSION = 2  # which added `offset`, `mean` and a spectrum's `file`
_FLAGS = {"true": True, "yes": True, "false": False, "no": False}


def load_noise(path: str | PathLike[str]) -> Noise:
    """The noise that a TOML file describes."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"noise is loaded from a path, but got {checks.shown(path)}")
    with read_document(path, VERSION) as document:
        return _noise(document, Path(path).parent)


def parse_noise(text: str) -> Noise:
    """The noise that a command line gives: "amplitude=1%,mean.field=-50uG,decay=false", or a file's path."""
    if "=" not in text or os.path.isfile(text):
        return load_noise(text)
    given: dict[str, Any] = {}
    with place(f"the noise {checks.shown(text)}"):
        for entry in text.split(","):
            name, equals, value = (word.strip() for word in entry.partition("="))
            if not equals:
                raise InputError(
                    f"{checks.shown(entry)} is not NAME=VALUE. Write it like amplitude=0.5%,field=50uG"
                )
            if name in given:
                raise InputError(f"{name} is given more than once: keep one")
            given[name] = _FLAGS.get(value.lower(), value) if name == "decay" else value
        means = [name for name in given if name.startswith("mean.")]
        if "mean" in given:
            raise InputError("a mean needs the name of its error. Write it like mean.field=-120uG")
        given["mean"] = {name.removeprefix("mean."): given.pop(name) for name in means}
        return _noise(given, Path())


def _noise(document: dict[str, Any], folder: Path) -> Noise:
    given = fields(document, (), (*UNITS, "mean", "decay"))
    for source in UNITS:
        if isinstance(given.get(source), list):
            given[source] = [
                _part(part, source, f"{source}[{k}]", folder) for k, part in enumerate(given[source])
            ]
        elif source in given:
            given[source] = _part(given[source], source, source, folder)
    return Noise(**given)


def _part(value: Any, source: str, name: str, folder: Path) -> Part:
    if not isinstance(value, dict):
        return _quantity(value, source, name)
    with place(name):
        # TOML puts a line at the end of a file into the last table.
        for key in sorted(value.keys() & {"detuning", "timing", "field", "offset", "mean", "decay"}):
            raise InputError(f"{key!r} is a field of the whole noise: move it above the first table")
        if "file" in value:
            named = fields(value, ("file", "unit"))
            return load_spectrum(folder / checks.text(named["file"], "the file"), named["unit"])
        if value.keys() & {"frequencies", "density"}:
            return _spectrum(fields(value, ("frequencies", "density"), ("unit",)), source)
        if "frequency" in value:
            hum = fields(value, ("frequency", "amplitude"), ("phase",))
            frequency = units.parse(hum["frequency"], "Hz", "frequency")
            return Hum(frequency, _quantity(hum["amplitude"], source, "amplitude"), hum.get("phase"))
        if "sigma" in value:
            return _quantity(fields(value, ("sigma",))["sigma"], source, "sigma")
        raise InputError(
            "give 'sigma' for an error that is constant in a shot, 'frequency' and 'amplitude' for a hum, or "
            "'frequencies' and 'density' for a spectrum, or its 'file' and 'unit', "
            f"but found {checks.shown(list(value))}"
        )


def _spectrum(given: dict[str, Any], source: str) -> Spectrum:
    frequencies = [
        units.parse(frequency, "Hz", f"frequencies[{k}]")
        for k, frequency in enumerate(checks.items(given["frequencies"], "'frequencies'"))
    ]
    density = checks.items(given["density"], "'density'")
    written = Spectrum(frequencies, [checks.number(x, f"density[{k}]") for k, x in enumerate(density)])
    if "unit" not in given:
        return written
    found = units.density_unit(checks.text(given["unit"], "the unit"))
    if not found or (UNITS[source] and not found[0]):
        example = {"Hz": "Hz", "T": "uG", "": "%"}[UNITS[source]]
        raise InputError(
            f"the unit {checks.shown(given['unit'])} is not that of a density of {source} noise: "
            f"write it like '{example}^2/Hz' or '{example}/sqrt(Hz)'"
        )
    symbol, power = found
    size = _quantity(f"1 {symbol}", source, "the unit")
    return Spectrum(frequencies, [size**2 * (x * x if power == 2 else x) for x in written.density])


def _quantity(value: Any, source: str, name: str) -> float:
    """An error in SI units, from a number or from text such as "50 uG" or "1%"."""
    return units.parse(value, UNITS[source], name)
