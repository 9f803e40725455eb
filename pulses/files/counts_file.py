"""Counts as CSV files and .xlsx workbooks: a row for each sequence, and a column for each outcome.

A header, an index and a column of totals are optional. What no header names is told from the numbers, by the fact
that the outcomes of a row add up to its repetitions. Where that leaves a doubt, the table is refused.
"""

from __future__ import annotations

import re
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pulses.errors import InputError
from pulses.files.documents import place
from pulses.files.matrices.delimiters import cut, separator_of, with_decimal_points
from pulses.files.matrices.entry import ONE_REAL
from pulses.files.matrices.rows import Row
from pulses.files.matrices.workbook import is_workbook, sheets_as_csv
from pulses.files.text import decode, read_bytes
from pulses.support import checks
from pulses.support.writing import replacing

_INDEX = re.compile(r"(seq(uence)?|row)[ _]?(#|id|index|no\.?|number)?|#|id|idx|index|no\.?", re.I)
_TOTAL = re.compile(r"(n|num|total)?[ _]?(total|sum|repetitions|reps|shots)([ _]counts)?", re.I)
_NUMBERED = re.compile(r"\D*?(\d+)\D*")  # an outcome's name, such as outcome_2, P(2) or 2
_NUMBER = re.compile(r"[-+\u2212]?[\d.,'\u2019]*\d\.?(e[-+]?\d+)?%?", re.I)
_GROUPING = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}\b)|\s(?=%)")  # as in 1 234, 1'234 and 12 %
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")
_SPOILED = re.compile(r"nan|-?inf(inity)?|n/?a|#[A-Z/0]+[!?]?|[^\w#]?\d.*", re.I)  # where a number should be
_ROUNDED = 0.02  # by which rounded fractions may miss 1


def load_counts(path: str | PathLike[str], sequences: int) -> np.ndarray:
    """The table in a file, as (sequences, outcomes): counts, or fractions of 1 if the file has no repetitions."""
    data = read_bytes(path)
    text = None if data.startswith(b"PK\x03\x04") else decode(data, str(path))
    with place(str(path)):
        return _from_text(_only_sheet(data) if text is None else text, sequences)


def counts_of_frame(frame: Any, sequences: int) -> np.ndarray:
    """A pandas DataFrame, read as its CSV is. Its own index counts only under a name such as "sequence"."""
    with place("the counts"):
        return _from_text(frame.to_csv(index=bool(_INDEX.fullmatch(str(frame.index.name)))), sequences)


def save_counts(counts: ArrayLike, path: str | PathLike[str]) -> None:
    """Write a workbook if `path` ends in .xlsx, and otherwise CSV. A failure leaves an earlier file whole."""
    table = checks.array(counts, "the counts", 2, real=True)
    rows: list[list[Any]] = [["sequence", *(f"outcome_{k}" for k in range(table.shape[1]))]]
    rows += [[k, *(int(x) if x.is_integer() else x for x in row)] for k, row in enumerate(table.tolist())]
    with replacing(path) as scratch:
        if Path(path).suffix.lower() != ".xlsx":
            scratch.write_bytes("".join(",".join(map(str, row)) + "\n" for row in rows).encode())
            return
        try:
            from openpyxl import Workbook
        except ImportError:
            raise InputError(f"writing {path} needs this package's extra [xlsx]: or write a .csv") from None
        workbook = Workbook()
        for row in rows:
            workbook.active.append(row)
        workbook.save(scratch)


def _only_sheet(data: bytes) -> str:
    if not is_workbook(data):
        raise InputError("it is an archive, but no .xlsx workbook: save the counts as .xlsx or CSV")
    sheets = {
        title: sheet
        for title, sheet in sheets_as_csv(data).items()
        if any(map(_is_row, sheet[0].split("\n")))
    }
    if len(sheets) != 1:
        raise InputError(f"one sheet must hold rows of counts, but {len(sheets)} do: {list(sheets)}")
    [(text, uncalculated)] = sheets.values()
    if uncalculated:
        raise InputError(
            f"the formula in {uncalculated[0]} was never calculated: recalculate, and save again"
        )
    return text


def _from_text(text: str, sequences: int) -> np.ndarray:
    names, rows = _without_notes(*_header_and_rows(text, sequences))
    table = _numbers(rows)
    roles = _roles(names, table)
    outcomes = [k for k, role in enumerate(roles) if role == "outcome"]
    if len(rows) != sequences and sequences in (len(outcomes), len(names), len(names) - 1):
        raise InputError(
            f"it has {len(rows)} rows, and a column for each of the {sequences} sequences: transpose it"
        )
    index = table[:, roles.index("index")] if "index" in roles else None
    order = _row_order(index, rows, sequences, is_named=any(map(_INDEX.fullmatch, names)))
    counts = table[:, _outcome_order(names, outcomes, table)]
    if "%" in "".join(rows[0].cells[k] for k in outcomes) or "%" in "".join(names[k] for k in outcomes):
        if not _adds_up_to(counts, 100) and not _adds_up_to(counts, 1):
            raise InputError("its percentages do not add up to 100 in each row: give every outcome a column")
        counts = counts / (100 if _adds_up_to(counts, 100) else 1)
    elif _adds_up_to(counts, 100) and (counts % 1).any():
        counts = counts / 100
    for k in (k for k, role in enumerate(roles) if role == "total"):
        if not np.allclose(table[:, outcomes].sum(axis=1), table[:, k], rtol=_ROUNDED):
            counts = _with_repetitions(counts, table[:, k], rows)
    return counts[order]


def _is_row(line: str) -> bool:
    """Whether a line begins with two numbers, or with a spoiled entry among numbers."""
    words = [word for word in re.split(r"[\s,;\"%]+", line) if word]
    numbers = [bool(_NUMBER.fullmatch(word)) for word in words]
    mostly = 2 * sum(numbers) > len(words) > 1 and bool(_SPOILED.fullmatch(words[0]))
    return mostly or numbers[:2] == [True, True]


def _header_and_rows(text: str, sequences: int) -> tuple[list[str], list[Row]]:
    """The columns' names, which are empty without a header, and the rows. Titles and remarks are passed over."""
    lines = [(k, line) for k, line in enumerate(text.split("\n"), 1) if line.strip(' \t\xa0,;"')]
    found = [k for k, line in lines if _is_row(line)]
    is_row = set(found)
    if not found:
        raise InputError("it holds no counts: rows of numbers are needed, with a column for each outcome")
    body = [
        (k, line)
        for k, line in lines
        if found[0] <= k <= found[-1] and (k in is_row or line.lstrip()[0] != "#")
    ]
    separator = separator_of(body[-max(len(body) - 1, 1) :])  # the first may be a header
    rows = cut(body, separator)
    width = max(len(rows[-1].cells), len(rows[len(rows) // 2].cells))
    numbers = [cell for cell in rows[0].cells if cell and not _TOTAL.fullmatch(cell)]
    if len(rows) > 1 and any(numbers == [str(k + start) for k in range(len(numbers))] for start in (0, 1)):
        if len(rows) == sequences and rows[0].cells == ["0", "1"]:
            raise InputError(
                f"line {rows[0].line}: '0, 1' may be fractions, or a header over too few rows: "
                "put a header such as outcome_0,outcome_1 above the table"
            )
        return [""] * (width - len(rows[0].cells)) + rows[0].cells, rows[1:]
    above = [(k, re.sub(r"^\s*# ", "", line)) for k, line in lines if k < found[0]]
    headers = [cut([line, body[0]], separator)[0].cells for line in reversed(above[-5:])]
    for names in headers:  # the nearest with a known name, since a row of units may lie between
        if len(names) > 1 and all(_INDEX.fullmatch(n) or _NUMBERED.fullmatch(n) for n in names[:2] if n):
            if len(names) < width and not _INDEX.fullmatch(names[0]):
                names = ["", *names]  # R and pandas leave the index without a name
            return names, rows
    return next((names for names in headers if len(names) == width), [""] * width), rows


def _without_notes(names: list[str], rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Without the last columns, if they hold only words and their names are no outcome's."""
    while len(names) > 2 and names[-1] and not _NUMBERED.fullmatch(names[-1]):
        last = len(names) - 1
        if any(len(cells) > len(names) or re.match(r"\W*\d", "".join(cells[last:])) for _, cells in rows):
            break
        names, rows = names[:last], [Row(line, cells[:last]) for line, cells in rows]
    if any(names) and len(names) != len(rows[0].cells):
        raise InputError(
            f"line {rows[0].line} has {len(rows[0].cells)} entries, but the header has {len(names)} names: "
            "write 0 for a zero, and use no thousands separator"
        )
    return names, rows


def _numbers(rows: list[Row]) -> np.ndarray:
    """The cells' values. 1.234 or 1,234 is read in the one way, if any, that gives all rows the same total."""
    rows = [
        Row(line, [_GROUPING.sub("", cell).replace("\u2212", "-") for cell in cells]) for line, cells in rows
    ]
    rows = [Row(line, [cell.removesuffix("%") for cell in cells]) for line, cells in rows]
    marked = [cell for row in rows for cell in row.cells if re.search("[.,]", cell)]
    if marked and all(map(_THOUSANDS.fullmatch, marked)):
        readings = [
            _array([Row(line, [re.sub("[.,]", mark, cell) for cell in cells]) for line, cells in rows])
            for mark in (("", ".") if max(map(len, marked)) < 8 else ("",))  # 1,234,567 has one reading
        ]
        even = [table for table in readings if _is_even(table) or _is_even(table[:, 1:])]
        if len(readings) == 1 or len(even) == 1:
            return (even or readings)[0]
    return _array(with_decimal_points(rows, ";"))


def _array(rows: list[Row]) -> np.ndarray:
    for line, cells in rows:
        if len(cells) != len(rows[0].cells):
            raise InputError(
                f"line {line} has {len(cells)} entries, but line {rows[0].line} has {len(rows[0].cells)}: "
                "write 0 for a zero, and use no thousands separator"
            )
        for k, cell in enumerate(cells, 1):
            if not ONE_REAL.fullmatch(cell):
                raise InputError(
                    f"line {line}, entry {k}: {checks.shown(cell)} is no number: write 0 for a zero, "
                    "and put # before a remark"
                )
    return checks.array([list(map(float, row.cells)) for row in rows], "the table", 2, real=True)


def _is_even(table: np.ndarray) -> bool:
    """Whether several rows of several outcomes all have one total: exactly, if they are whole numbers."""
    if min(table.shape) < 2:
        return False
    is_rounded = (table % 1).any() and (_adds_up_to(table, 1) or _adds_up_to(table, 100))
    return bool(is_rounded or np.ptp(table.sum(axis=1)) < 1e-9 * table.max())


def _adds_up_to(table: np.ndarray, total: float) -> bool:
    return np.allclose(table.sum(axis=1), total, rtol=_ROUNDED)


def _roles(names: list[str], table: np.ndarray) -> list[str]:
    """What each column holds: "index", "total", "outcome", or "spare" for a second numbering."""
    roles = ["index" if _INDEX.fullmatch(n) else "total" if _TOTAL.fullmatch(n) else "outcome" for n in names]
    if any(names) and names[0].lower() in ("", "unnamed: 0"):
        roles[0] = "spare" if "index" in roles else "index"
    elif "index" not in roles and not _NUMBERED.fullmatch(names[0]) and _looks_like_index(table):
        roles[0] = "index"
    if roles.count("index") > 1:
        raise InputError("several columns are named like an index: keep the one that numbers the sequences")
    outcomes = [k for k, role in enumerate(roles) if role == "outcome"]
    for k in (outcomes[-1], outcomes[0]) if len(outcomes) > 2 and len(table) > 2 else ():
        rest, column = table[:, [j for j in outcomes if j != k]], table[:, k]
        is_total = np.allclose(rest.sum(axis=1), column) or (_adds_up_to(rest, 1) and column.min() > 1)
        if is_total and not _NUMBERED.fullmatch(names[k]):
            roles[k] = "total"
            break
    return roles


def _looks_like_index(table: np.ndarray) -> bool:
    """Whether the first column numbers the rows, even if a few are wrong. Outcomes would complete each total."""
    column = table[:, 0]
    numbered = np.isin(np.arange(len(table) + 1), column).sum()
    return len(table) > 1 and numbered > 0.7 * len(table) and not _is_even(table)


def _row_order(index: np.ndarray | None, rows: list[Row], sequences: int, is_named: bool) -> np.ndarray:
    """The row of each sequence."""
    needed = f"it needs a row for each of the experiment's {sequences} sequences"
    if index is None:
        if len(rows) != sequences:
            raise InputError(f"{needed}, but has {len(rows)}, on lines {rows[0].line} to {rows[-1].line}")
        return np.arange(sequences)
    expected = np.arange(sequences) + (index.min() > 0 and index.max() >= sequences)
    seen: dict[float, int] = {}
    for number, (line, _) in zip(index, rows, strict=True):
        if seen.setdefault(number, line) != line:
            raise InputError(f"{needed}, but sequence {number:g} is on both lines {seen[number]} and {line}")
    for number in np.setdiff1d(index, expected)[:1]:
        raise InputError(f"{needed}, but line {seen[number]} has the extra sequence {number:g}")
    for number in np.setdiff1d(expected, index)[:1]:
        raise InputError(f"{needed}, but sequence {number} is missing")
    if not is_named and (index != expected).any():
        raise InputError(
            "its first column seems to number the sequences out of order: if so, head it 'sequence'"
        )
    return np.argsort(index)


def _outcome_order(names: list[str], columns: list[int], table: np.ndarray) -> list[int]:
    """The columns, by the outcomes' numbers in their names. Those with none, such as "lost", come last."""
    digits = {k: match[1] for k in columns if (match := _NUMBERED.fullmatch(names[k]))}
    is_even = _is_even(table[:, columns])
    for k in columns:
        is_odd_one = k not in digits and (digits or _is_even(table[:, [j for j in columns if j != k]]))
        if is_odd_one and (not is_even or (digits and k < max(digits))):
            raise InputError(
                f"column {checks.shown(names[k] or k + 1)} does not seem to be an outcome: take it out, or head "
                "the columns sequence, outcome_0, outcome_1, ..."
            )
    numbers = sorted(map(int, digits.values()))
    is_register = "00" in digits.values()
    starts = (0, 1) if is_even else (0,)
    if not is_register and all(numbers != list(range(k, k + len(numbers))) for k in starts):
        raise InputError(f"its header names the outcomes {numbers}: each needs one column, counted from 0")
    return sorted(columns, key=lambda k: int(digits[k]) if k in digits else np.inf)


def _with_repetitions(counts: np.ndarray, repetitions: np.ndarray, rows: list[Row]) -> np.ndarray:
    """Fractions, or whole percentages, times the repetitions. Anything else disagrees with its total."""
    totals = counts.sum(axis=1)
    if _adds_up_to(counts, 1) or _adds_up_to(counts, 100):
        return counts * (repetitions / totals)[:, None]
    k = np.abs(totals - repetitions).argmax()
    raise InputError(
        f"line {rows[k].line}: the outcomes add up to {totals[k]:g}, but the total is {repetitions[k]:g}: "
        "mend it, or give the rest a column of its own"
    )
