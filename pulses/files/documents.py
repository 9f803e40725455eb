"""TOML and JSON documents, read strictly: nothing in them is dropped or guessed."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import accumulate
from os import PathLike
from typing import Any

from pulses import limits
from pulses.errors import InputError
from pulses.files.text import read_text
from pulses.support import checks
from pulses.support.writing import replacing

# The closing quotes are optional, so that a string left open is still passed over in one go.
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:[^"\\]+|\\[\s\S]|"(?!""))*+"{0,5}|"(?:[^"\\\n]+|\\.)*+"?'''
    r"""|'''(?:[^']+|'(?!''))*+'{0,5}|'[^'\n]*'?|#.*"""
)
_DOTTED_KEY = re.compile(rf"(?:\.[ \t]*[\w-]+[ \t]*){{{limits.NESTING}}}")
_TALL = {
    "notes",
    "steps",
    "target",
    "transitions",
    "shifts",
    "ions",
    "tones",
    "tracks",
    "pulses",
}  # fields of several lines
_SLIPS = {
    r"= *[-+]?[0-9][0-9.,]* *[^\W\d_]+(/\w+)?$": 'A number with a unit goes in quotes: "4.1 GHz"',
    "[\u2018\u201c\u201d\u201e]": "Replace the curly quotes with straight ones",
    "[\u00a0\u202f]": "Replace the no-break spaces with plain ones",
}


def parse_toml(text: str) -> dict[str, Any]:
    """The table that TOML text holds."""
    _check_outline(text)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}{_hint(text, error)}") from None


def parse_json(text: str) -> Any:
    """The value that JSON text holds."""
    _check_outline(text)
    try:
        return json.loads(text, object_pairs_hook=_without_duplicates, parse_float=_whole_if_possible)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"not valid JSON: {error}{_hint(text, error)}") from None


@contextmanager
def place(name: str) -> Iterator[None]:
    """Puts `name` before the message of any `InputError` from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def table(value: Any) -> dict[str, Any]:
    """`value`, which must have named fields."""
    if not isinstance(value, dict):
        raise InputError(f"named fields are needed here, but found {checks.shown(value)}")
    return value


def fields(value: Any, required: Collection[str], optional: Collection[str] = ()) -> dict[str, Any]:
    """A copy of `value`, which must have all the `required` fields and no unknown ones."""
    known = [*required, *optional]
    for key in table(value):
        if key not in known:
            raise InputError(
                f"unknown field {checks.shown(key)}{suggestion(key, known)}: choose from {', '.join(known)}"
            )
    for key in required:
        if key not in value:
            raise InputError(f"the field {key!r} is missing")
    return dict(value)


def numbers(value: Any, name: str) -> list[float]:
    """`value`, which must be a list of finite numbers."""
    return [checks.number(entry, f"{name}[{k}]") for k, entry in enumerate(checks.items(value, repr(name)))]


@contextmanager
def read_document(
    path: str | PathLike[str], newest: int | Callable[[dict[str, Any]], int], format: str | None = None
) -> Iterator[dict[str, Any]]:
    """Gives the fields of one of our files: JSON if it has a `format`, and otherwise TOML, without its version.

    Its version is checked, and any `InputError` from the block names the file. Where the `newest` version
    depends on what the file holds, a function of its fields gives it.
    """
    text = read_text(path)
    with place(str(path)):
        document = parse_json(text) if format else parse_toml(text)
        _check_head(document, newest(document) if callable(newest) else newest, format)
        if not format:
            del document["version"]
        yield document


@contextmanager
def read_any_document(path: str | PathLike[str], newest: dict[str, int]) -> Iterator[dict[str, Any]]:
    """`read_document` for JSON of any of the formats in `newest`. Another is refused for not being the first."""
    text = read_text(path)
    with place(str(path)):
        document = parse_json(text)
        named = str(document.get("format")) if isinstance(document, dict) else ""
        format = named if named in newest else next(iter(newest))
        _check_head(document, newest[format], format)
        yield document


def write_json(document: dict[str, Any], path: str | PathLike[str]) -> None:
    """Write one of our JSON files, keeping every digit. A failure leaves an earlier file whole."""
    text = _laid_out(document) + "\n"
    if len(text) > limits.FILE_BYTES:
        raise InputError(
            f"cannot write {path}: it would have {len(text)} bytes, and only files of up to "
            f"{limits.FILE_BYTES} can be read back. Save it in parts"
        )
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode("ascii"))


def _check_head(document: Any, newest: int, format: str | None) -> None:
    """Refuse a document of another `format`, with no version, or with one that is too new to read."""
    if format and (not isinstance(document, dict) or document.get("format") != format):
        kind = format.removeprefix("pulses.").replace("_", " ")
        article = "an" if kind[0] in "aeiou" else "a"
        raise InputError(f'not {article} {kind} file: it needs the field "format": "{format}"')
    if "version" not in document:
        raise InputError("the field 'version' is missing: put it at the top, with the value 1")
    version = checks.integer(document["version"], "the version", 1)
    if version > newest:
        raise InputError(
            f"the file has version {checks.shown(version)}, from a newer release, and this one reads "
            f"up to version {newest}: upgrade jarlskog-pulses"
        )


def closest(word: str, options: Collection[str]) -> str | None:
    """The option that `word` is most likely a slip for."""
    folded = {option.lower(): option for option in options}
    close = [word] if word in options else [folded[c] for c in get_close_matches(word.lower(), folded, 1)]
    return close[0] if close else None


def suggestion(word: str, options: Collection[str]) -> str:
    """Such as " (did you mean 'energy'?)"; empty if no option is close."""
    close = closest(word, options)
    return f" (did you mean {close!r}?)" if close else ""


def _check_outline(text: str) -> None:
    if not text.strip():
        raise InputError("the file is empty")
    bare = _STRING_OR_COMMENT.sub("_", text)
    depths = accumulate(1 if bracket in "[{" else -1 for bracket in re.sub(r"[^\[\]{}]+", "", bare))
    if any(depth > limits.NESTING for depth in depths) or _DOTTED_KEY.search(bare):
        raise InputError(f"it is nested more than {limits.NESTING} deep, which no atom or sequence needs")


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        [(twice, _)] = Counter(key for key, _ in pairs).most_common(1)
        values = [value for key, value in pairs if key == twice]
        raise InputError(
            f"the field {checks.shown(twice)} is given more than once, as {checks.shown(values)}: keep one"
        )
    return result


def _whole_if_possible(written: str) -> float:
    """JSON does not tell 1.0 from 1, and some programs write level numbers the first way."""
    value = float(written)
    return int(value) if value.is_integer() and value < 2**53 and written[0] != "-" else value


def _hint(text: str, error: ValueError) -> str:
    """The line that the parser stopped at, with the remedy if it shows a usual slip."""
    number = re.search(r"line (\d+),? column", str(error))
    if not number:
        return ""
    line = text.split("\n")[int(number[1]) - 1].strip(" \t")
    remedy = next((f". {remedy}" for slip, remedy in _SLIPS.items() if re.search(slip, line[:200])), "")
    return f", in {checks.shown(line)}{remedy}"


def _laid_out(value: Any, indent: str = "", key: str = "") -> str:
    """JSON with a line for each level, transition, tone, note and row of a table."""
    inner = indent + " "
    if isinstance(value, dict) and _TALL & value.keys():
        lines = [f'{inner}"{name}": {_laid_out(item, inner, name)}' for name, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and (key in _TALL or isinstance(value[0], dict)):
        return "[\n" + ",\n".join(inner + _laid_out(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value)
