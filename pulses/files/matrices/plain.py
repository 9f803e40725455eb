"""Finding the matrices in a text."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from pulses import limits
from pulses.errors import InputError
from pulses.files.matrices.found import Found, too_large
from pulses.files.matrices.lines import ASSIGNMENT, OPENER, Kind, Line, columns_of, sort_lines
from pulses.files.matrices.literal import read_literal
from pulses.files.matrices.remarks import check_lines_above, check_not_a_factor
from pulses.files.matrices.rows import Row, to_array
from pulses.files.matrices.table import Table
from pulses.support.checks import shown

_SECOND_ROW = re.compile(r"\s*+[\[{]|[^;\n]*+[;\n]\s*+\S")
_CODE = re.compile(r"[=(\[*^']|\.[A-Za-z]")
_DISPLAY = re.compile(r"\s*+(?:print|disp|display)\(\w+\);?\s*+")
_SUFFIX = re.compile(r"\s*+(?:\.[A-Za-z]|\.?'[\s;]*+$)")
_SEVERAL_CELLS = re.compile(r"\S[\s,;]++[^\s,;]")


def find_in_text(text: str, kets: bool = False) -> list[Found]:
    """The tables and bracketed matrices of `text`, in order. `kets` says that a vector is sought."""
    finder = _Finder(kets)
    for line in sort_lines(text):
        finder.add(line)
    finder.close_table()
    if finder.factors:
        raise InputError(f"line {finder.factors[0].number}: no matrix follows this factor: put it before one")
    return finder.found


class _Finder:
    """Gathers lines into matrices. A name or a factor waits here for the matrix that follows it."""

    def __init__(self, kets: bool) -> None:
        self.kets = kets
        self.found: list[Found] = []
        self.variables: set[str] = set()
        self.name: str | None = None
        self.factors: list[Line] = []
        self.table = Table()
        self.lone_row: Line | None = None  # a named row, which is passed over as a vector
        self.run = 0  # rows since the last place where another matrix may have begun

    def add(self, line: Line) -> None:
        if line.kind is Kind.ROW:
            self.add_row(line)
        elif line.kind is Kind.BLANK:
            self.table.blanks.append(line)
        elif line.kind is Kind.COLUMNS:
            if columns_of(line)[0] == 1 or not self.table.headings:
                self.close_table()
            self.table.headings.append(line)
        elif line.kind is Kind.REMARK:
            self.close_table()
            self.refuse_calculation(line)
            check_not_a_factor(line)
            self.table.above.append(line)
        else:
            self.close_table()
            if line.kind is Kind.NAME:
                self.name = line.text
            elif line.kind is Kind.FACTOR:
                self.factors.append(line)
            else:
                self.add_literal(line)

    def add_row(self, line: Line) -> None:
        rows = self.table.rows
        parted = len(rows) > 1 and rows[-2].number + 1 == rows[-1].number < line.number - 1
        self.run = self.run + 1 if rows and not parted else 1
        if self.run > limits.LEVELS + 1 and _SEVERAL_CELLS.search(line.text):
            raise too_large(f"line {line.number}: the table has more than {limits.LEVELS} rows")
        rows.append(line)

    def add_literal(self, line: Line) -> None:
        text = line.text
        if assignment := ASSIGNMENT.match(text):
            self.name, text = assignment[1].strip(), text[assignment.end() :]
        opener = OPENER.search(text)
        minor = not (opener and _SECOND_ROW.match(text.rstrip("; \t\n"), opener.end()))
        if minor:
            self.refuse_calculation(line)
        self.keep([(line.number, partial(read_literal, line.number, text))], minor)
        if not minor:
            self.table = Table()
        elif not assignment:  # it may be a row with a stray bracket
            self.table.above.append(line._replace(text=re.sub(r"[\[\]{}\n]", " ", text)))

    def close_table(self) -> None:
        if self.table.rows:
            parts = [self.table] if self.name or self.factors else self.table.parts()
            minor = self.name is not None and len(self.table.rows) == 1
            self.keep([(part.rows[0].number, partial(part.read, self.kets)) for part in parts], minor)
            self.table = Table(above=self.table.below)  # one list, which fills as remarks follow

    def keep(self, readers: list[tuple[int, Callable[[], np.ndarray]]], minor: bool) -> None:
        if self.name is None and not minor:
            check_lines_above(self.table.above)
            if self.lone_row:
                raise InputError(
                    f"line {self.lone_row.number}: {shown(self.lone_row.text.strip())} may be a row or a factor "
                    "of the matrix below it: move it into that matrix, or give the matrix a name"
                )
        self.lone_row = self.table.rows[0] if minor and self.table.rows else None
        for number, read in readers:
            self.found.append(
                Found(partial(_read_with_factors, read, self.factors), self.name, number, minor)
            )
        if self.kets or not minor:
            self.variables.add(self.name or "ans")
        self.name, self.factors = None, []

    def refuse_calculation(self, line: Line) -> None:
        """A script may go on to change its matrix, as in U = U', and passing over that would be wrong."""
        uses = _CODE.search(line.text) and self.variables.intersection(re.findall(r"\w+", line.text))
        if (uses and not _DISPLAY.fullmatch(line.text)) or (self.found and _SUFFIX.match(line.text)):
            raise InputError(
                f"line {line.number}: {shown(line.text.strip())} calculates with a matrix, and files are "
                "never run: save the result itself, or put # before the line"
            )


def _read_with_factors(read: Callable[[], np.ndarray], factors: list[Line]) -> np.ndarray:
    matrix = read()
    for factor in factors:
        matrix = matrix * to_array([Row(factor.number, [factor.text])])
    return matrix
