"""Sorting the lines of a text into rows, names, bracketed matrices and remarks."""

import re
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from pulses import limits
from pulses.errors import InputError
from pulses.files.matrices.entry import ONE_REAL, REAL, looks_numeric, respell
from pulses.files.matrices.found import too_large

_GLANCE = 300  # characters that decide a line's kind
_MOST_LINES = 3 * limits.LEVELS**2  # the largest matrix takes 2 n^2 lines as one column

# A bracket that opens a matrix, not the arguments of Sqrt[2]. Julia puts the entries' type before it.
OPENER = re.compile(r"(?:(?<![\w}\]])|(?<=\})(?=\[)|\b(?:ComplexF\d\d|Float\d\d|U?Int\d*|Bool|Any))[\[{]")
ASSIGNMENT = re.compile(r"\s*+(Out ?\[\d+\](?://\w+)?|[^\W\d][\w .]*+(?:\(:,:,\d+\))?)\s*+(?::=|=|:)")

_BLOCK_COMMENT = re.compile(
    r"\(\*(?:(?!\(\*).)*?\*\)|^[ \t]*+[%#]\{[ \t]*+$(?:(?![%#]\{).)*?[%#]\}|#=(?:(?!#=).)*?=#(?![=#])",
    re.DOTALL | re.MULTILINE,
)
# Neither a spreadsheet's #N/A nor the sign in 50% opens a comment.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]++[!?]).*|%(?<!\d%)(?<!\d %(?=\s*+(?:[,;]|$))).*|^\s*+//.*")
_BRACED_POWER = re.compile(r"\^\{([^{}\n]*+)\}")  # e^{i pi/4}
_NUMPY_SCALAR = re.compile(rf"\b(?:np|numpy)\.(?:u?int|float|complex)\d++(?:\(({REAL})\)|(?=\())")
_OCTAVE_NAME = re.compile(r"# name: (\w+)$")
_PROMPT = re.compile(r"^\s*+(?:>>>?|julia>|octave:\d+>|In ?\[\d+\]:=?)")
_FRAME = re.compile(r"(\|[^\s|,;]{1,20}?[>⟩]|[<⟨][^\s|,;]{1,20}\|)|[|│⎡⎢⎣⎤⎥⎦⎛⎜⎝⎞⎟⎠]")
_EMPTY = re.compile(r'[-=_+:,;"\s]*+')
_BLANK = re.compile(r'[,;"\s]*+')
_ELIDED = re.compile(r"\.\.\.|[…⋮⋱⋯]|<<\d+>>")
_COLUMNS = re.compile(r"Columns? (\d{1,9})(?: (?:through|and|to) (\d{1,9}))?:?")
_FACTOR = re.compile(r"([^*].*(?:[\s\d)\]]|\b[ij])|[ij\d])\*|Common scale factor is (.+)")
_BRACKETED_ROW = re.compile(r"[\[{]((?:[^\[\]{};]++|(?<=\w)\[[^\[\]]*+\])*+)[\]}][,;]?")
_PIECE = re.compile(r"""[^\s,;"'=\[\]{}]+|=(?=\s)""")
_OPERATORS = re.compile(r"[-+*/^()]+")
_CONTINUED = ("(", "\\", "...")


class Kind(Enum):
    """What a line is to the matrices of its file."""

    ROW = auto()
    NAME = auto()  # U =
    FACTOR = auto()  # 1.0e-03 *
    COLUMNS = auto()  # Columns 1 through 4
    LITERAL = auto()  # a matrix in brackets, over however many lines
    REMARK = auto()
    BLANK = auto()  # nothing, or only empty cells


class Line(NamedTuple):
    """A line, without its comment."""

    number: int
    kind: Kind
    text: str


def sort_lines(text: str) -> Iterator[Line]:
    """The lines of `text` that are not comments or rules."""
    if text.count("\n") > _MOST_LINES:
        raise too_large(f"the file has more than {_MOST_LINES:,} lines")
    text = respell(text)
    written = text.split("\n")
    text = _BLOCK_COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text)
    text = _BRACED_POWER.sub(r"^(\1)", text)
    text = _NUMPY_SCALAR.sub(r"\1", text)
    lines = enumerate(map(_strip_comment, text.split("\n")), 1)
    for number, line in lines:
        if row := _BRACKETED_ROW.fullmatch(line.strip()):
            line = row[1]
        if ONE_REAL.fullmatch(line):  # a short cut for the many lines of a single column
            yield Line(number, Kind.ROW, line)
        elif _BLANK.fullmatch(written[number - 1]):
            yield Line(number, Kind.BLANK, line)
        elif _opens_literal(line):
            yield Line(number, Kind.LITERAL, _statement(number, line, lines))
        elif not _EMPTY.fullmatch(line := _FRAME.sub(lambda match: match[1] or " ", line)):
            yield from _classify(number, line)


def columns_of(heading: Line) -> tuple[int, int]:
    """The first and last column that a line of the kind `COLUMNS` announces."""
    first, last = _COLUMNS.findall(heading.text)[0]
    return int(first), int(last or first)


def refuse_elision(number: int, text: str) -> None:
    """Refuse text, starting on line `number`, in which dots stand for entries."""
    if dots := _ELIDED.search(text):
        number += text.count("\n", 0, dots.start())
        raise InputError(
            f"line {number}: entries were left out at {dots[0]!r} when the matrix was printed: "
            "write all of it to a file, with numpy.save, writematrix, writedlm or Export"
        )


def _strip_comment(line: str) -> str:
    if name := _OCTAVE_NAME.match(line):
        return f"{name[1]} ="
    if line.startswith("Quantum object:"):
        return ""
    return _PROMPT.sub("", _COMMENT.sub("", line) if "#" in line or "%" in line or "//" in line else line)


def _opens_literal(line: str) -> bool:
    if opener := OPENER.search(line[:_GLANCE]):
        pieces = _PIECE.findall(line[opener.end() : opener.end() + _GLANCE])
        return not pieces or any(map(looks_numeric, pieces[:3])) or line[opener.end() :][:1] in "[{"
    end = line.rstrip()
    return end.endswith("(") or ("=" in line and end.endswith(_CONTINUED))


def _statement(number: int, line: str, rest: Iterator[tuple[int, str]]) -> str:
    """`line`, and as many of the next as it takes to close its brackets."""
    lines, depth = [], 0
    while True:
        lines.append(line)
        depth += sum(map(line.count, "([{")) - sum(map(line.count, ")]}"))
        if depth <= 0 and not line.rstrip().endswith(_CONTINUED):
            return "\n".join(lines)
        if (following := next(rest, None)) is None:
            raise InputError(f"line {number}: a bracket opens and is never closed: is the file cut short?")
        line = following[1]


def _classify(number: int, line: str) -> Iterator[Line]:
    text = line.strip()
    assignment = ASSIGNMENT.match(text)
    value = text[assignment.end() :] if assignment else text
    if _COLUMNS.fullmatch(text):
        yield Line(number, Kind.COLUMNS, text)
    elif assignment and not value and text.endswith("="):
        yield Line(number, Kind.NAME, assignment[1].strip())
    elif factor := _FACTOR.fullmatch(value.strip(' \t,;"')):
        if assignment:
            yield Line(number, Kind.NAME, assignment[1].strip())
        yield Line(number, Kind.FACTOR, (factor[1] or factor[2]).strip())
    elif _is_row(text):
        refuse_elision(number, text)
        yield Line(number, Kind.ROW, line)
    else:
        yield Line(number, Kind.REMARK, line)


def _is_row(text: str) -> bool:
    """A row has numbers only or, with a label or a slip in it, more numbers than words."""
    pieces = [piece for piece in _PIECE.findall(text[:_GLANCE]) if not _OPERATORS.fullmatch(piece)]
    numbers = sum(looks_numeric(piece) or bool(_ELIDED.fullmatch(piece)) for piece in pieces[:9])
    return 2 * numbers > len(pieces[:9])
