"""Checking that text beside a matrix is only a remark, and neither one of its rows nor a factor."""

import re

from pulses.errors import InputError, warn
from pulses.files.matrices.delimiters import cut, with_decimal_points
from pulses.files.matrices.entry import looks_numeric
from pulses.files.matrices.found import FaultyRow
from pulses.files.matrices.lines import ASSIGNMENT, Line
from pulses.files.matrices.rows import BLANKS, Row, to_array
from pulses.support.checks import shown

_GLANCE = 300  # characters
_MISSING = re.compile(r"#?n/?a|nan|none|null|missing|\?+|#\w.*[!?]", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d_]{3,}:?")
_SIZE = re.compile(r"\s*+\d++\*\d++ [A-Za-z]{3}")  # 2×2 Matrix{Float64}:
_TIMES = r"x|⊗|times|multiplied by|(?:all )?(?:divided by|over)|(?:with )?(?:an? )?(?:pre)?factor(?: of)?"
_WORDED_FACTOR = re.compile(
    rf"(?:{_TIMES}|.* (?:times|(?:multiplied|divided) by)) (.+)|(.+?)(?: |(?<=\)))(?:{_TIMES})", re.IGNORECASE
)
_FORMULA = re.compile(r"-?(?:exp|sqrt|e\^|1/)|[-+]$", re.IGNORECASE)
_GATE_NAME = re.compile(r"(?![NDL]$|T_?[12]$)[A-Zu][\d_]*+|(?i:ans|gate|matrix|unitary)")
_FACTOR_NAME = re.compile(r"factor|global phase|scale|normali[sz]ation", re.IGNORECASE)
_HOW_TO_MARK = "if it is a remark, put # before it"


def check_not_a_row(
    remark: Line, separator: str, width: int, *, labelled: bool, rows_lack: bool, below: bool
) -> None:
    """Refuse text that is a faulty row of a table with `width` entries in a row, and warn if it may be one.

    Where `rows_lack` to make the table square, less evidence is needed.
    """
    if _SIZE.match(remark.text):
        return
    for between in dict.fromkeys((separator, BLANKS)):
        (row,) = cut([(remark.number, remark.text)], between)
        cells = row.cells[1:] if labelled and len(row.cells) > width else row.cells
        if not cells:
            continue
        numbers = sum(map(_is_entry, cells))
        opens_with_word = bool(_WORD.fullmatch(cells[0])) and not _is_entry(cells[0])
        mostly_numbers = 2 * numbers >= width and not opens_with_word
        fits = len(cells) == width and between == separator
        if rows_lack and (mostly_numbers or (fits and (numbers or _are_symbols(cells, below)))):
            try:
                to_array(with_decimal_points([Row(row.line, cells)], between))
            except InputError as error:
                raise FaultyRow(f"{error}. If the line is a remark, put # before it") from None
            raise FaultyRow(f"{_quote(remark)} looks like a row, but does not fit the table: {_HOW_TO_MARK}")
        if fits and mostly_numbers and not ASSIGNMENT.match(remark.text):
            warn(f"{_quote(remark)} was passed over, though it looks like a row: {_HOW_TO_MARK}")
            return


def check_not_missing(remark: Line) -> None:
    """Refuse the mark of a missing value, such as n/a, beside a column of amplitudes."""
    if _MISSING.fullmatch(remark.text.strip(' \t,;"')) or _MISSING.fullmatch(
        re.split("[,;]", remark.text)[0]
    ):
        raise FaultyRow(f"{_quote(remark)} marks a missing amplitude: write its value, or 0 for a zero")


def check_not_a_factor(remark: Line) -> None:
    """Refuse a factor that is given in words, as in "1/sqrt(2) x" or "global phase: -i"."""
    text = remark.text.strip(' \t,;"')[:_GLANCE]
    assignment = ASSIGNMENT.match(text)
    value = text[assignment.end() :].strip() if assignment else text
    worded = _WORDED_FACTOR.fullmatch(value)
    if worded and _is_formula(worded[1] or worded[2]):
        raise _unclear_factor(remark)
    is_code = remark.text.rstrip().endswith(";")
    if (
        assignment
        and _FACTOR_NAME.search(assignment[1])
        and _is_formula(value)
        and value != "1"
        and not is_code
    ):
        raise _unclear_factor(remark)


def check_lines_above(remarks: list[Line]) -> None:
    """Above a matrix with no name, "U = -i" is its name and factor, while "n = 3" is a remark."""
    for remark in remarks:
        assignment = ASSIGNMENT.match(remark.text)
        if not assignment or remark.text.rstrip().endswith(";"):
            continue
        value = remark.text[assignment.end() :].strip(' \t,"')
        if not _is_formula(value):
            continue
        names_gate = _GATE_NAME.fullmatch(assignment[1].strip())
        adjoins = remark is remarks[-1]
        if names_gate and adjoins and looks_numeric(value):
            raise _unclear_factor(remark)
        if names_gate or (adjoins and assignment[0].endswith("=") and not value.isdigit()):
            warn(f"{_quote(remark)} was passed over: if it is a factor, end it with *; {_HOW_TO_MARK}")


def _quote(remark: Line) -> str:
    return f"line {remark.number}: {shown(remark.text.strip())}"


def _unclear_factor(remark: Line) -> InputError:
    return InputError(
        f"{_quote(remark)} may be a factor of the matrix: if so, write it above the matrix with * after it, "
        f"as in '-i *'; {_HOW_TO_MARK}"
    )


def _is_formula(text: str) -> bool:
    return bool(text) and (looks_numeric(text) or bool(_FORMULA.match(text)))


def _is_entry(cell: str) -> bool:
    """Whether `cell` is a number, a damaged one, or the mark of a missing one."""
    if _MISSING.fullmatch(cell) or re.search(r"\d[.,]\d", cell):
        return True
    return bool(re.search(r"[\w√]", cell)) and not cell.isalpha() and looks_numeric(cell)


def _are_symbols(cells: list[str], below: bool) -> bool:
    """Whether `cells` are entries such as w and -w^2. A header has different names, and stands above."""
    if len(set(cells)) < len(cells) or any(re.search(r"^-|[\^*/]", cell) for cell in cells):
        return True
    return below and not any(map(_WORD.fullmatch, cells))
