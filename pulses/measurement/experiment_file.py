"""Experiments as JSON files: the device and the instrument once, and the rest of each sequence as in its own file."""

from __future__ import annotations

from dataclasses import asdict
from os import PathLike
from typing import Any

from pulses.errors import InputError
from pulses.experiments.random_gates import BenchmarkDesign
from pulses.files import sequence_file
from pulses.files.documents import fields, place, write_json
from pulses.sequences.sequence import Sequence
from pulses.support import checks

FORMAT = "pulses.experiment"
VERSION = 1


def save_experiment(
    sequences: tuple[Sequence, ...], design: BenchmarkDesign | None, path: str | PathLike[str]
) -> None:
    """Keep every digit. A failure leaves an earlier file whole."""
    document = {"format": FORMAT, "version": VERSION, **sequence_file.hardware_to_fields(sequences[0])}
    if design:
        document["benchmark"] = asdict(design)
    document["sequences"] = [
        sequence_file.content_to_fields(each) | sequence_file.records_to_fields(each) for each in sequences
    ]
    write_json(document, path)


def experiment_from_fields(document: Any) -> tuple[list[Sequence], BenchmarkDesign | None]:
    """The sequences that a document describes and, if they are a benchmark, its design."""
    given = fields(document, ("format", "version", "atom", "sequences"), ("instrument", "benchmark"))
    device, instrument = sequence_file.hardware_from_fields(given)
    sequences = []
    for index, entry in enumerate(checks.items(given["sequences"], "'sequences'")):
        with place(f"sequences[{index}]"):
            content = fields(entry, ("steps",), sequence_file.CONTENT)
            sequences.append(sequence_file.sequence_from_content(content, device, instrument))
    if "benchmark" not in given:
        return sequences, None
    with place("benchmark"):
        return sequences, _design(given["benchmark"], len(sequences), device.n)


def _design(value: Any, count: int, n: int) -> BenchmarkDesign:
    given = fields(value, ("encoding", "lengths", "sequences", "interleaved", "ends"))

    def whole_numbers(name: str, most: int | None = None) -> tuple[int, ...]:
        entries = checks.items(given[name], repr(name))
        return tuple(checks.integer(entry, f"each entry of {name!r}", 0, most) for entry in entries)

    encoding, ends = whole_numbers("encoding", n - 1), whole_numbers("ends")
    lengths = whole_numbers("lengths")
    if not isinstance(given["interleaved"], bool):
        raise InputError(f"'interleaved' must be true or false, but is {checks.shown(given['interleaved'])}")
    if len(set(encoding)) < max(len(encoding), 2) or not set(ends) <= set(encoding):
        raise InputError(
            "'encoding' needs two or more different levels, and each of 'ends' must be one of them"
        )
    if list(lengths) != sorted(set(lengths)):
        raise InputError(f"'lengths' must rise, but are {list(lengths)}")
    sequences = checks.integer(given["sequences"], "'sequences'", 1)
    design = BenchmarkDesign(encoding, lengths, sequences, given["interleaved"], ends)
    runs = design.shape[0]
    if not count == len(ends) == runs * len(lengths) * sequences:
        raise InputError(
            f"it describes {runs * len(lengths) * sequences} sequences, with {len(ends)} ends, but the file has "
            f"{count}: write the experiment again"
        )
    return design
