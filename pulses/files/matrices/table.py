"""A matrix laid out in lines: CSV and its relatives, and what MATLAB, Octave and Julia display."""

import math
import re
from dataclasses import dataclass, field, replace

import numpy as np

from pulses.errors import InputError, warn
from pulses.files.matrices.delimiters import are_amplitudes, cut, separator_of, with_decimal_points
from pulses.files.matrices.entry import ONE_REAL
from pulses.files.matrices.labels import without_labels, without_numbering
from pulses.files.matrices.lines import Line, columns_of
from pulses.files.matrices.remarks import check_not_a_row, check_not_missing
from pulses.files.matrices.rows import BLANKS, Row, split, to_array

_PYTHON_NUMBER = re.compile(r"\(?[-+.0-9ej]+\)?")


@dataclass
class Table:
    """The lines of one table."""

    rows: list[Line] = field(default_factory=list)
    headings: list[Line] = field(default_factory=list)  # "Columns 1 through 4"
    above: list[Line] = field(default_factory=list)  # text between it and any other matrix
    below: list[Line] = field(default_factory=list)
    blanks: list[Line] = field(default_factory=list)  # empty lines above, within and below it

    def read(self, kets: bool = False) -> np.ndarray:
        """The table's matrix. Where `kets` are sought, a column is always just that."""
        from_column = self._ket_column if kets else _from_column
        if self.headings:
            return self._side_by_side()
        if all(ONE_REAL.fullmatch(line.text) for line in self.rows):
            self._check_remarks(BLANKS, (len(self.rows), 1), labelled=False)
            return from_column([Row(line.number, [line.text.strip()]) for line in self.rows])
        separator = separator_of(_texts(self.rows))
        if kets and separator == "," and are_amplitudes([line.text for line in self.rows]):
            separator = BLANKS
        one_line = separator == ";" and len(self.rows) == 1
        if one_line and not (kets and are_amplitudes(self.rows[0].text.split(";"))):
            raise InputError(
                f"line {self.rows[0].number}: in a single line ';' may end rows or entries: "
                "give each row a line, or put the matrix in brackets as [0 1; 1 0]"
            )
        rows = cut(_texts(self.rows), separator)
        entries = without_labels(rows, self._title(separator), kets)
        has_header = len(entries) < len(rows)
        if (
            kets
            and not has_header
            and separator != BLANKS
            and self.rows[0].text.lstrip(" ").startswith(separator)
        ):
            raise InputError(
                f"line {self.rows[0].number} begins with an empty cell, which may or may not be an amplitude: "
                "write 0 there, or begin the ket in the first column"
            )
        if all(len(row.cells) == 1 for row in rows):
            return from_column(with_decimal_points(rows, separator))
        cells_in_a_row = len(rows[-1].cells)
        rows = with_decimal_points(entries, separator)
        matrix = without_numbering(to_array(rows), rows)
        if len(rows) == 1 and rows[0].cells[0].isalpha():  # a lone row's label, such as e, reads as an entry
            self._check_remarks(separator, (1, cells_in_a_row - 1), labelled=True)
        self._check_remarks(separator, matrix.shape, labelled=cells_in_a_row > matrix.shape[1])
        return matrix

    def parts(self) -> list["Table"]:
        """The table itself, or its parts if the empty lines in it lie between matrices."""
        groups: list[list[Line]] = []
        for line in self.rows:
            if not groups or line.number > groups[-1][-1].number + 1:
                groups.append([])
            groups[-1].append(line)
        if self.headings or len(groups) == 1 or any(len(group) == 1 for group in groups):
            return [self]
        widths = {_width(group) for group in groups}
        if len(widths) == 1 and (1 in widths or abs(widths.pop() - len(self.rows)) <= 1):
            return [self]
        return [replace(self, rows=group) for group in groups]

    def _ket_column(self, rows: list[Row]) -> np.ndarray:
        """A cell that is lost, or a header that is taken for one, would move amplitudes to other levels."""
        first, last = rows[0].line, rows[-1].line
        for remark in (*self.above, *self.below):
            if remark.number in (first - 1, last + 1):
                check_not_missing(remark)
        for blank in self.blanks:
            if first < blank.number < last:
                raise InputError(
                    f"line {blank.number}: it is empty: write 0 for a zero, or take the line out of the column"
                )
            if blank.number == first - 1 and blank.text.strip():
                warn(
                    f"line {blank.number}: an empty cell above the ket was passed over: if it is an amplitude, "
                    "write 0 there"
                )
        top, *rest = (row.cells[0] for row in rows)
        if top == "0" and len(rest) > 1 and not self.above and all(map(_PYTHON_NUMBER.fullmatch, rest)):
            warn(
                f"line {first}: 0 was read as the first of {len(rows)} amplitudes, but may be the header that "
                "pandas writes. If it is, save with header=False; if not, write 0.0, or a title above it"
            )
        return to_array(rows)

    def _title(self, separator: str) -> list[str]:
        """The cells of the text above, starting over the table's first column."""
        if not self.above:
            return []
        title, first = (
            split(line.number, line.text, separator).cells for line in (self.above[-1], self.rows[0])
        )
        if separator == BLANKS and sum(map(bool, first)) == len(self.rows):
            return []  # words above a square table, as in "State swap", name no columns
        return title[next((column for column, cell in enumerate(first) if cell), 0) :]

    def _side_by_side(self) -> np.ndarray:
        blocks: list[np.ndarray] = []
        ends = [*(heading.number for heading in self.headings[1:]), math.inf]
        for heading, end in zip(self.headings, ends, strict=True):
            lines = [line for line in self.rows if heading.number < line.number < end]
            first, last = columns_of(heading)
            block = Table(lines).read() if lines else np.empty((0, 0))
            done = sum(earlier.shape[1] for earlier in blocks)
            if (first, last) != (done + 1, done + block.shape[1]) or len(block) != len((*blocks, block)[0]):
                raise InputError(
                    f"line {heading.number}: {len(block)} rows of {block.shape[1]} entries under "
                    f"{heading.text!r} do not fit the {done} columns before them: copy the whole display"
                )
            blocks.append(block)
        return np.hstack(blocks)

    def _check_remarks(self, separator: str, shape: tuple[int, ...], labelled: bool) -> None:
        height, width = shape
        for remark in (*self.above, *self.below):
            below = remark.number > self.rows[0].number
            check_not_a_row(
                remark, separator, width, labelled=labelled, rows_lack=height < width, below=below
            )


def _texts(lines: list[Line]) -> list[tuple[int, str]]:
    return [(line.number, line.text) for line in lines]


def _width(lines: list[Line]) -> int:
    texts = _texts(lines[-2:])
    return len(cut(texts, separator_of(texts))[-1].cells)


def _from_column(rows: list[Row]) -> np.ndarray:
    """A column of 2 n^2 reals is Quandary's layout: the real parts by column, then the imaginary parts."""
    n = math.isqrt(len(rows) // 2)
    if n < 2 or 2 * n * n != len(rows):
        return to_array(rows)
    values = np.vstack([to_array(rows[start : start + n]) for start in range(0, len(rows), n)])
    if values.imag.any():
        return values
    real, imaginary = values.reshape(2, n, n)
    return (real + 1j * imaginary).T
