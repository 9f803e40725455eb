"""Working out what separates the cells of a table, and what marks its decimals."""

import re

from pulses.errors import InputError
from pulses.files.matrices.rows import BLANKS, PAIR, Row, split, split_at_blanks
from pulses.support.checks import shown

_SAMPLE = 16  # lines
_INNER_TAB = re.compile(r"[^,\s] *+\t\s*+[^,\s]")
_NO_DECIMAL_COMMA = re.compile(r"(?<!\d),|,(?!\d)|,\d++,|\.")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}") for mark in ",."}
_MARKED = {mark: re.compile(rf"\d[{mark}]\d") for mark in ",."}
_TWO_ARGUMENTS = re.compile("complex|rational", re.IGNORECASE)


def separator_of(texts: list[tuple[int, str]]) -> str:
    """The pattern between the cells of these numbered lines."""
    lines = [text for _, text in texts]
    if any(";" in text.rstrip("; \t") for text in lines):
        return ";"
    if all(_INNER_TAB.search(text) for text in lines):
        return "\t" if len({text.count("\t") for text in lines}) == 1 else BLANKS
    sample = texts[:_SAMPLE]
    if all(len(split(line, text + " _", ",").cells) == 1 for line, text in sample):
        return BLANKS
    if any(_NO_DECIMAL_COMMA.search(text) for text in lines):
        return ","
    spaced = all(len(split(line, text.strip(), BLANKS).cells) > 1 for line, text in sample)
    return BLANKS if spaced else ","


def are_amplitudes(texts: list[str]) -> bool:
    """Whether each of `texts` is one entry, in which a comma can only mark decimals.

    "0,6" and "0,8" are, and so are "1,0" and "0". But "0,1" and "1,0" may be the rows of a gate.
    """
    texts = [text.strip() for text in texts if text.strip()]
    if len(texts) < 2 or any(len(split(0, text, BLANKS).cells) > 1 for text in texts):
        return False
    with_commas = [text for text in texts if "," in text]
    if any(map(_NO_DECIMAL_COMMA.search, with_commas)):
        return False
    return len(with_commas) < len(texts) or (
        all(text.lstrip("+-(").startswith("0,") for text in texts)
        and bool(re.search("[2-9]", "".join(texts)))
    )


def cut(texts: list[tuple[int, str]], separator: str) -> list[Row]:
    """Numbered lines as rows, without the empty columns that a spreadsheet leaves around a table."""
    texts = [(line, text.rstrip("; \t")) for line, text in texts]
    if separator == BLANKS:
        return split_at_blanks(texts)
    rows = [split(line, text, separator) for line, text in texts]
    filled = {column for row in rows for column, cell in enumerate(row.cells) if cell}
    if separator != "\t":  # tabs are doubled to align columns, but a doubled comma is a missing entry
        filled = set(range(min(filled, default=0), max(filled, default=0) + 1))
    return [
        Row(line, [cell for column, cell in enumerate(cells) if column in filled]) for line, cells in rows
    ]


def with_decimal_points(rows: list[Row], separator: str) -> list[Row]:
    """`rows` with points for decimal commas. A mark that may group thousands is refused."""
    if all(PAIR.fullmatch(cell) for row in rows for cell in row.cells):
        return rows
    commas = [(line, cell) for line, cell in _marked(rows, ",") if not _TWO_ARGUMENTS.search(cell)]
    if not commas and separator != ";":
        return rows
    points = _marked(rows, ".")
    if commas and points:
        raise InputError(
            f"line {commas[0][0]}: {shown(commas[0][1])} has a comma, but {shown(points[0][1])} on line "
            f"{points[0][0]} has a point: use one decimal mark, and no thousands separator"
        )
    marked, mark = (commas, ",") if commas else (points, ".")
    if marked and all(_GROUPED[mark].fullmatch(cell) for _, cell in marked):
        line, cell = marked[0]
        raise InputError(
            f"line {line}: {shown(cell)} is ambiguous, as {mark!r} may mark decimals or thousands: "
            f"write {cell}0 or {cell.replace(mark, '')}"
        )
    if not commas:
        return rows
    return [Row(line, [_with_point(cell) for cell in cells]) for line, cells in rows]


def _marked(rows: list[Row], mark: str) -> list[tuple[int, str]]:
    return [
        (line, cell) for line, cells in rows for cell in cells if mark in cell and _MARKED[mark].search(cell)
    ]


def _with_point(cell: str) -> str:
    return cell if _TWO_ARGUMENTS.search(cell) else cell.replace(",", ".")
