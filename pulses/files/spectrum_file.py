"""A measured spectrum from a table of two columns: frequency, and density or phase noise.

An oscillator's single-sideband phase noise L(f), in dBc/Hz, is the frequency noise S(f) = 2 f^2 10^(L / 10).
"""

from __future__ import annotations

import math
import re
from contextlib import suppress
from os import PathLike
from typing import NamedTuple

import numpy as np

from pulses.devices.noise import Spectrum
from pulses.errors import InputError, warn
from pulses.files.documents import place
from pulses.files.matrices.delimiters import cut, separator_of, with_decimal_points
from pulses.files.matrices.rows import Row
from pulses.files.text import read_text
from pulses.support import checks, units

_EVEN = 0.05  # of a step: rounded frequencies whose steps differ by less are evenly spaced
_CLOSE = 1.02  # the ratio of two frequencies between which a straight line is as good as a power law
_ACCURACY = 1e-3  # of the density, to which straight lines follow a power law

_COMMENT = re.compile(r"(#(?!N/A|[A-Z/0]+[!?])|//|^\s*[%!]).*")  # but not a spreadsheet's #N/A or #DIV/0!
_NUMBERS = re.compile(r"""[-+\u2212\s"',;.0-9]*[0-9][-+\u2212\s"',;.0-9eE]*""")
_ENDS_IN_A_VALUE = re.compile(r"""[^,;\t]*[,;\t][\s"']*[-+.]?[0-9][-+.,0-9eE]*[\s"',;]*""")
_BEGINS_WITH_A_VALUE = re.compile(r"""[\s"',;]*[-+.]?[0-9][-+.,0-9eE]*["']?\s*[,;\t]""")
_FREQUENCY_UNIT = re.compile(r"(?<![a-z0-9])(?<![0-9] )((?:[kmg][ _]?)?hz|rad/s)(?![a-z^\u00b2*/])", re.I)


class _Unit(NamedTuple):
    """A value v is the density size * v^power of an error in the `si` unit. Phase noise has no power."""

    si: str
    size: float
    power: int | None


def load_spectrum(path: str | PathLike[str], unit: str) -> Spectrum:
    """The spectrum in a CSV file whose second column is in `unit`."""
    given, text = _unit(checks.text(unit, "a spectrum's unit")), read_text(path)
    with place(str(path)):
        headers, rows = _table(text)
        _check_header(headers, given, unit)
        table = np.array(
            [[units.parse(cell, "", f"line {line}: a cell") for cell in cells] for line, cells in rows]
        )
        frequencies, values = (table[::-1] if table[0, 0] > table[-1, 0] else table).T
        frequencies = frequencies * _frequency_unit(headers)
        if given.power and values.min() < 0:
            raise InputError(
                f"line {rows[table[:, 1].argmin()].line}: a density in {unit} cannot be negative, but is "
                f"{values.min():g}. For phase noise in decibels, give the unit 'dBc/Hz'"
            )
        with np.errstate(over="ignore", invalid="ignore"):  # Spectrum refuses what is not finite
            density = (
                given.size * values**given.power if given.power else 2 * frequencies**2 * 10 ** (values / 10)
            )
        spectrum = _along_power_laws(Spectrum(frequencies, density))
    return checks.unchecked_copy(spectrum, _unit=given.si)


def _unit(written: str) -> _Unit:
    if "".join(written.split()).lower() == "dbc/hz":
        return _Unit("Hz", 1.0, None)
    found = units.density_unit(written)
    if not found:
        raise InputError(
            f"{checks.shown(written)} is not the unit of a spectral density: write it like 'pT^2/Hz', "
            "'uG/sqrt(Hz)', 'Hz^2/Hz', '1/Hz' or 'dBc/Hz'"
        )
    size, si = units.identify(f"1 {found[0]}", "the unit of the spectrum's error")
    return _Unit(si or "", size**2, found[1])


def _table(text: str) -> tuple[list[list[str]], list[Row]]:
    """The cells of the last two lines of text above the numbers, where names and units stand; and the numbers."""
    headers: list[list[str]] = []
    lines: list[tuple[int, str]] = []
    for number, line in enumerate(text.split("\n"), 1):
        bare = _COMMENT.sub("", line)
        if _NUMBERS.fullmatch(bare):
            lines.append((number, bare))
        elif _BEGINS_WITH_A_VALUE.match(bare) or (lines and re.search("[0-9]", bare)):
            raise InputError(
                f"line {number}: {checks.shown(bare.strip())} is not a frequency and a density: give two plain "
                "numbers, or put # before a remark"
            )
        elif not lines and re.search(r"\w", line):
            names = re.split(r"[,;\t]|(?<=[)\]]) +", line.strip(" \t,;#%!"))
            headers.append([name.strip(" \"'") for name in names])
    if len(lines) < 2:
        raise InputError(f"a spectrum needs two or more rows of plain numbers, but the file has {len(lines)}")
    first = lines[0][0]
    if first > 1 and _ENDS_IN_A_VALUE.fullmatch(_COMMENT.sub("", text.split("\n")[first - 2])):
        raise InputError(
            f"line {first - 1} may be a row whose frequency is no number: mend it, or put # before it"
        )
    separator = separator_of(lines)
    rows = with_decimal_points(cut(lines, separator), separator)
    for number, cells in rows:
        if len(cells) != 2 or not all(cells):
            raise InputError(
                f"line {number}: a spectrum has two columns, frequency and density, but this row has "
                f"{sum(map(bool, cells))}: "
                "keep those two, with semicolons between them if commas mark decimals"
            )
    if rows[0].cells == ["0", "1"] and not headers and "." in rows[1].cells[1]:
        warn(
            f"line {first}: 0,1 was read as a point, but may be the header that pandas writes: if so, remove it"
        )
    return headers[-2:], rows


def _frequency_unit(headers: list[list[str]]) -> float:
    """In Hz: that which the first column's header names."""
    for names in reversed(headers):
        if named := _FREQUENCY_UNIT.search(names[0]):
            return units.parse("1 " + re.sub("[ _]", "", named[1]), "Hz", "the unit of the first column")
    return 1.0


def _check_header(headers: list[list[str]], given: _Unit, written: str) -> None:
    """Refuse a unit that the second column's header contradicts."""
    for names in headers:
        text, named = re.sub(r"^.*?(?<!sqrt)[(\[](.*)[)\]]$", r"\1", names[-1]), given
        with suppress(InputError):
            named = _unit(text)
        if named != given:
            raise InputError(
                f"the header gives the unit {text!r}, but {written!r} was asked for: mend one of them"
            )


def _along_power_laws(spectrum: Spectrum) -> Spectrum:
    """The spectrum with more points, on straight lines in log-log axes. Evenly spaced bins stay as they are.

    Over a step h in ln f, a chord misses f^p by the share |p (p - 1)| h^2 / 8. No power law reaches a zero.
    """
    frequencies, density = spectrum.frequencies, spectrum.density
    steps = np.diff(frequencies)
    if len(steps) > 1 and np.ptp(steps) < _EVEN * steps.mean():
        return spectrum
    points = [(frequencies[0], density[0])]
    for low, high, first, last in zip(frequencies, frequencies[1:], density, density[1:], strict=False):
        if min(low, first, last) > 0 and high > _CLOSE * low:
            span = math.log(high) - math.log(low)
            power = (math.log(last) - math.log(first)) / span
            count = math.ceil(span * math.sqrt(abs(power * (power - 1)) / (8 * _ACCURACY)))
            points += np.geomspace((low, first), (high, last), count + 1)[1:-1].tolist()
        points.append((high, last))
    return Spectrum(*np.transpose(points))
