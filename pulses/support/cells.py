"""Values as CSV cells that a spreadsheet shows as they are."""

from __future__ import annotations

import re
from decimal import Context
from fractions import Fraction

from pulses.support.tables import printable

# Some spreadsheets also begin a cell at each semicolon, whatever the quoting.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[=+\-@])')
_DATE = re.compile(r"\s*\d+([-/:.]\d+)+\s*")
_DIGITS = Context(prec=24)


def text_cell(text: str) -> str:
    """A user's text on one line, with an apostrophe before what would be read as a formula or a date."""
    text = printable(text)
    return "'" + text if _DATE.fullmatch(text) else _FORMULA.sub(r"\1'", text)


def frequency_cell(hertz: Fraction | float) -> str:
    """A frequency to 24 digits, so that the difference of two optical ones keeps a float's accuracy."""
    return f"{_DIGITS.divide(*hertz.as_integer_ratio()).normalize(_DIGITS):f}"
