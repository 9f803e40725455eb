"""Telling a table's header and index column from its entries."""

import re
from itertools import pairwise

import numpy as np

from pulses.files.matrices.entry import looks_numeric
from pulses.files.matrices.rows import Row

_INDEX_TITLE = re.compile(r"|#|id|idx|index|level|no\.?|row|state|unnamed: 0", re.IGNORECASE)
_WORDY = re.compile(r"[^\W\d]|[|<>⟨⟩]")
_ROUGHLY = 0.1


def without_labels(rows: list[Row], title: list[str], kets: bool = False) -> list[Row]:
    """`rows` without the header and index that are marked as such. `title` is the text line above them.

    Where `kets` are sought, either the header or the index may be a lone 0.
    """
    first, *body = rows
    if body and all(row.cells for row in rows):
        width = len(body[0].cells)
        index = [row.cells[0] for row in body]
        corner = first.cells[0] if len(first.cells) == width else ""
        header = first.cells[1 - width :]
        one_column = kets and width == 2 and header == ["0"] and len(index) > 1
        one_row = kets and width > 2 and index == ["0"]
        numbered = len(first.cells) in (width - 1, width) and (one_column or _counts(header))
        if numbered and (
            ((one_row or _counts(index)) and (not corner or not looks_numeric(corner)))
            or (_names(index) and _INDEX_TITLE.fullmatch(corner))
        ):
            return _without_index(body)
        index.insert(0, first.cells[0])
        titled = len(title) >= width and _INDEX_TITLE.fullmatch(title[0])
        if _names(index) or (titled and _counts(index)):
            return _without_index(rows)
    return rows


def without_numbering(matrix: np.ndarray, rows: list[Row]) -> np.ndarray:
    """`matrix` without a first row or column 0, 1, 2, ... that nothing marks, if a gate is left.

    Any other table stays as written, since its entries may well count up.
    """
    height, width = matrix.shape
    if height == width + 1 and _counts(rows[0].cells):
        rest = matrix[1:]
    elif width == height + 1 and _counts([row.cells[0] for row in rows]):
        rest = matrix[:, 1:]
    else:
        return matrix
    with np.errstate(all="ignore"):
        return rest if np.abs(rest.conj().T @ rest - np.eye(len(rest))).max() < _ROUGHLY else matrix


def _without_index(rows: list[Row]) -> list[Row]:
    return [Row(line, cells[1:]) for line, cells in rows]


def _counts(cells: list[str]) -> bool:
    """Whether `cells` run 0, 1, 2, ... or 1, 2, 3, ... or, as for a register, 00, 01, 10, ..."""
    numbers = [cell.removesuffix(".0") for cell in cells]
    if len(numbers) < 2:
        return False
    if numbers[0].startswith("00"):
        return all(b.isdigit() and len(a) == len(b) and a < b for a, b in pairwise(numbers))
    return any(numbers == [str(k + start) for k in range(len(numbers))] for start in (0, 1))


def _names(cells: list[str]) -> bool:
    """Whether `cells` are labels. A lone e or i is one too, if it stands among others."""
    words = [cell for cell in cells if _WORDY.search(cell) and not looks_numeric(cell)]
    letters = [cell for cell in cells if len(cell) == 1 and cell.isalpha()]
    return bool(words) and len({*words, *letters}) == len(cells)
