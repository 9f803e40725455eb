"""Excel's .xlsx workbooks, through openpyxl. Each sheet is read as its CSV would be."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pulses.errors import InputError, warn
from pulses.files.matrices.delimiters import with_decimal_points
from pulses.files.matrices.entry import looks_numeric
from pulses.files.matrices.found import Found
from pulses.files.matrices.npy import refusing_damage
from pulses.files.matrices.plain import find_in_text
from pulses.files.matrices.rows import BLANKS, PAIR, Row, cell_value
from pulses.files.text import check_size

# A program that cannot calculate saves 0 with each formula, and asks Excel to calculate when it opens the file.
_UNCALCULATED = re.compile(rb"fullCalcOnLoad=.(?:1|true)")


def is_workbook(data: bytes) -> bool:
    """Whether a zip archive is an .xlsx file."""
    with refusing_damage(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return False
        check_size(sum(member.file_size for member in archive.infolist()), "it unpacks to")
        return True


def find_in_workbook(data: bytes, kets: bool = False) -> list[Found]:
    """The matrices of all sheets. A sheet's only matrix has the sheet's name, and a line is a row's number."""
    found = []
    for title, (text, doubtful) in sheets_as_csv(data).items():
        matrices = find_in_text(text, kets)
        for position, matrix in enumerate(matrices, 1):
            name = title if len(matrices) == 1 else matrix.name or f"{title}.{position}"
            found.append(replace(matrix, name=name, read=partial(_read, matrix.read, title, doubtful)))
    return found


def _read(read: Callable[[], np.ndarray], title: str, doubtful: list[str]) -> np.ndarray:
    matrix = read()
    if doubtful:
        cells = ", ".join(doubtful[:5]) + ", ..." * (len(doubtful) > 5)
        warn(
            f"sheet {title!r} has formulas that were never calculated, in {cells}. Only plain arithmetic is "
            "worked out here: open the workbook in a spreadsheet, recalculate it, and save it again"
        )
    return matrix


def sheets_as_csv(data: bytes) -> dict[str, tuple[str, list[str]]]:
    """By title, each sheet's text and the cells whose formulas were never calculated."""
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise InputError(
            "it is an Excel workbook: install this package with its extra [xlsx], or save the sheet as CSV"
        ) from None
    with (
        refusing_damage(),
        warnings.catch_warnings(action="ignore"),  # openpyxl remarks on styles that it does not keep
        closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as values,
        closing(load_workbook(io.BytesIO(data), read_only=True)) as formulas,
        zipfile.ZipFile(io.BytesIO(data)) as archive,
    ):
        stale = bool(_UNCALCULATED.search(archive.read("xl/workbook.xml")))
        return {sheet.title: _as_csv(sheet, formulas[sheet.title], stale) for sheet in values.worksheets}


def _as_csv(values: Any, formulas: Any, stale: bool) -> tuple[str, list[str]]:
    """A sheet's text, and the cells whose formulas leave a doubt.

    A formula gives the value that was saved with it or, if it was never calculated, its text.
    """
    from openpyxl.utils import get_column_letter

    rows: list[list[Any]] = []
    doubtful, size = [], 0
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # the size that a file states can be wrong, and would cut rows off
    for number, (saved, typed) in enumerate(zip(values.values, formulas.values, strict=True), 1):
        rows.append(list(saved))
        for column, (value, formula) in enumerate(zip(saved, typed, strict=True)):
            if formula != value and (value is None or (stale and value == 0)):
                arithmetic = _is_arithmetic(str(formula))
                rows[-1][column] = formula if arithmetic or value is None else value
                if value is not None or not arithmetic:
                    doubtful.append(f"{get_column_letter(column + 1)}{number}")
        size += 1 + sum(1 if cell is None else 1 + len(str(cell)) for cell in rows[-1])
        check_size(size, "a sheet has at least")
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    points = _with_points(rows)
    for row in rows:
        cells = [points.get(cell, cell) for cell in row] or [None]
        writer.writerow("" if cell is None else " ".join(str(cell).split()) for cell in cells)
    return text.getvalue(), doubtful


def _is_arithmetic(formula: str) -> bool:
    try:
        cell_value(formula)
    except InputError:
        return False
    return True


def _with_points(rows: list[list[Any]]) -> dict[Any, str]:
    """Each entry that was typed as text, with a point for a decimal comma. A numeric cell has no mark of its own."""
    texts = {cell for row in rows for cell in row if isinstance(cell, str)}
    typed = [text for text in texts if looks_numeric(text) and not PAIR.fullmatch(text)]
    try:
        (row,) = with_decimal_points([Row(0, typed)], BLANKS)
    except InputError:  # the table's reader names the line
        return {}
    return dict(zip(typed, row.cells, strict=True))
