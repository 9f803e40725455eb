"""Quantities as text with a unit."""

import math
import numbers
import re
import reprlib
from difflib import get_close_matches
from typing import Any

import numpy as np

from pulses.errors import InputError
from pulses.support import checks

_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}

_KINDS = {
    "Hz": ("a frequency", "4.1 GHz"),
    "s": ("a time", "25 us"),
    "T": ("a magnetic field", "4.2 G"),
    "Hz/T": ("a frequency per magnetic field", "2.8 MHz/G"),
    "dB": ("a gain in decibels", "-1 dB"),
    "": ("a fraction", "0.5%"),
}
_SYMBOLS = {
    "Hz": {"mHz": -3, "Hz": 0, "kHz": 3, "MHz": 6, "GHz": 9, "THz": 12},
    "s": {"fs": -15, "ps": -12, "ns": -9, "us": -6, "ms": -3, "s": 0},
    "T": {"fT": -15, "pT": -12, "nT": -9, "uT": -6, "mT": -3, "T": 0}
    | {"nG": -13, "uG": -10, "mG": -7, "G": -4, "kG": -1},
    "dB": {"dB": 0},
    "": {"%": -2},
}
_WORDS = {"hertz": "Hz", "second": "s", "sec": "s", "tesla": "T", "gauss": "G"}
_WORDS |= {"pico": "p", "nano": "n", "micro": "u", "milli": "m", "kilo": "k", "mega": "M", "giga": "G"}
_WORD = re.compile("(hertz|gauss|pico|nano|micro|milli|kilo|mega|giga)|(second|sec|tesla)s?", re.I | re.A)

_LONGEST = 200  # characters of a quantity
_PLAIN = str.maketrans("\u2212\u2013\u00b5\u03bc", "--uu")  # minus, en dash, micro sign, mu
_QUANTITY = re.compile(
    r"(?P<sign>[+-]?) ?(?P<digits>[.,]?[0-9](?:[., _]?[0-9])*\.?)(?:[eE](?P<exponent>[+-]?[0-9]+))?"
    r" ?(?P<unit>%|[^\W\d_][^0-9]*)?"
)
_SAMPLE_RATE = re.compile(r"(?<=[0-9. ])([kKMgGT]?) ?(?i:(?:sa?|samples?) ?/ ?s(?:ec)?|sps)$")  # 2 GS/s
_POWER_DENSITY = re.compile(r"(?:(.+?)(?:\^2|\*\*2|\u00b2)|1?)/Hz")
_ROOT_DENSITY = re.compile(r"(.*?)/(?:sqrt\(Hz\)|\u221aHz|rtHz)")
_ANGULAR = re.compile(r"(?<![a-z])pi(?![a-z])|rad|\u03c0|[0-9 ]/ ?[mun]?s$|s\^?-1$", re.I)


def parse(value: Any, unit: str, name: str) -> float:
    """A number in SI units, or text such as "4.1 GHz", as a float in "Hz", "s", "T", "Hz/T" or "dB".

    The unit "" is that of a fraction, which may be written as a percentage.
    Text is rounded once, so an optical frequency keeps every digit that a float can hold.
    """
    try:
        return _from_text(value, unit) if isinstance(value, str) else _from_number(value, unit)
    except InputError as error:
        raise InputError(f"{name} is {reprlib.repr(value)}: {error}") from None


def if_text(value: Any, unit: str, name: str) -> Any:
    """Text as a number in `unit`. Anything else is left as it is, for the caller to check."""
    return parse(value, unit, name) if isinstance(value, str) else value


def each_if_text(values: Any, unit: str, name: str) -> Any:
    """`if_text` of a value, or of each entry of a list or a table."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "UO":
        values = values.tolist()
    if isinstance(values, list | tuple):
        return [each_if_text(value, unit, name) for value in values]
    return if_text(values, unit, name)


def identify(text: str, name: str) -> tuple[float, str | None]:
    """The number in `text`, and the SI unit that it is in: None if the text names no unit."""
    parts = _QUANTITY.fullmatch(_plain(text)[:_LONGEST])
    if not parts:
        raise InputError(f"{name} is {checks.shown(text)}: give a number, or text such as '50 uG' or '1%'")
    if not parts["unit"]:
        return parse(text, "", name), None
    try:
        unit, _ = _symbol(parts["unit"].strip())
    except InputError as error:
        raise InputError(f"{name} is {checks.shown(text)}: {error}") from None
    return parse(text, unit, name), unit


def density_unit(written: str) -> tuple[str, int] | None:
    """The symbol in the unit of a spectral density, and the power that makes a value in it a power density.

    That is ("uG", 1) for "uG^2/Hz", ("uG", 2) for "uG/sqrt(Hz)", ("", 1) for "1/Hz", and None for other text.
    """
    written = "".join(written.split())
    root = _ROOT_DENSITY.fullmatch(written)
    match = root or _POWER_DENSITY.fullmatch(written)
    if not match or re.search("[0-9]", symbol := (match[1] or "").removeprefix("1")):
        return None
    return symbol, 2 if root else 1


def density(text: str, name: str) -> tuple[float, str]:
    """Text such as "4 pT/sqrt(Hz)" as a power density in SI units, and the SI unit of the noise itself."""
    plain = _plain(text)
    parts = _QUANTITY.match(re.sub(" 1 ?/.*", "", plain[:_LONGEST]))  # the 1 of "1/Hz" is no digit of it
    end = 0 if not parts else parts.end("exponent" if parts["exponent"] else "digits")
    found = density_unit(plain[end:]) if end else None
    if not found:
        raise InputError(
            f"{name} is {checks.shown(text)}: give a number, or text such as '4 pT/sqrt(Hz)' or '16 Hz^2/Hz'"
        )
    symbol, power = found
    value = checks.positive(parse(plain[:end], "", name), name, or_zero=True)
    size, unit = identify(f"1 {symbol}", f"the unit of {name}")
    return size**2 * (value * value if power == 2 else value), unit or ""


def kind(unit: str) -> str:
    """What an SI unit measures, such as 'a frequency'."""
    return _KINDS[unit][0]


def scale(value: float, unit: str) -> tuple[float, str]:
    """The size and name of the multiple of "Hz", "s" or "T" in which `value` reads best."""
    power = 3 * math.floor(math.log10(abs(value) * (1 + 1e-12)) / 3) if value else 0
    power = min(max(power, 0), 12) if unit == "Hz" else min(max(power, -15), 0)
    return 10.0**power, _PREFIXES[power] + unit


def show(value: float, unit: str, digits: int = 5) -> str:
    """Such as '12.5 MHz'."""
    size, name = scale(value, unit)
    return f"{value / size + 0:.{digits}g} {name}"


def _needed(unit: str) -> str:
    if not unit:
        return "give a fraction such as 0.005, or a percentage such as '0.5%'"
    return f"give {kind(unit)}, as a number in {unit} or as text such as {_KINDS[unit][1]!r}"


def _plain(text: str) -> str:
    return " ".join(text.translate(_PLAIN).split())


def _from_number(value: Any, unit: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(_needed(unit))
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise InputError("it must be finite")
    return result


def _from_text(text: str, unit: str) -> float:
    text = _plain(text)
    if unit == "Hz":
        text = _SAMPLE_RATE.sub(r"\1Hz", text)
    if unit.startswith("Hz") and _ANGULAR.search(text):
        raise InputError(
            "frequencies are in cycles per second, never in radians per second. "
            "Write 2*pi*5 MHz as '5 MHz', and divide a value in rad/s by 2 pi"
        )
    parts = _QUANTITY.fullmatch(text) if len(text) <= _LONGEST else None
    if not parts:
        raise InputError(_needed(unit))
    digits = _with_decimal_point(parts["digits"])
    power = int(parts["exponent"] or 0) + (_power(parts["unit"], unit) if parts["unit"] else 0)
    result = float(f"{parts['sign']}{digits}e{power}")
    if math.isinf(result) or (float(digits) and not result):
        raise InputError("it is beyond the range of a floating-point number")
    return result


def _with_decimal_point(digits: str) -> str:
    """Digits that may be grouped in threes, or have a decimal comma, as Python writes them."""
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", digits):
        raise InputError(
            f"its comma may mark decimals or thousands. Write {digits.replace(',', '.')} "
            f"or {digits.replace(',', '')}"
        )
    if digits.count(",") == 1 and "." not in digits:
        digits = digits.replace(",", ".")
    whole = r"[0-9]*|[1-9][0-9]{0,2}([ _,])[0-9]{3}(\1[0-9]{3})*"
    if not re.fullmatch(rf"(?:{whole})(\.([0-9]{{3}}[ _])*[0-9]*)?", digits):
        raise InputError(f"{digits} is not one number. Use one decimal point, and no other separator")
    return re.sub("[ _,]", "", digits)


def _power(written: str, unit: str) -> int:
    """The power of ten that turns the `written` unit into `unit`."""
    parts = [_symbol(part.strip()) for part in written.split("/")]
    found = "/".join(si for si, _ in parts)
    if found != unit:
        what = f"the unit of {kind(found)}" if found in _KINDS else "not a unit that is used here"
        raise InputError(f"{written} is {what}; {_needed(unit)}")
    return parts[0][1] - sum(power for _, power in parts[1:])


def _symbol(written: str) -> tuple[str, int]:
    """The SI unit and power of ten of one symbol. Case is free, unless m and M could be confused."""
    symbol = _WORD.sub(lambda word: _WORDS[(word[1] or word[2]).lower()], written)
    known = {name: (si, power) for si, powers in _SYMBOLS.items() for name, power in powers.items()}
    alike = [name for name in known if name.lower() == symbol.lower()]
    if symbol in known:
        return known[symbol]
    if symbol in ("Mhz", "MHZ"):
        return known["MHz"]
    if alike and symbol[0] not in "mM":
        return known[alike[0]]
    if alike:
        raise InputError(f"{written!r} is ambiguous, as m is milli and M is mega. Write {' or '.join(alike)}")
    close = get_close_matches(symbol, known, 1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    raise InputError(f"unknown unit {written!r}{hint}. The units are {', '.join(known)}")
