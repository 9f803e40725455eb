"""`pulses export`: write a saved sequence or experiment in another format."""

from argparse import Namespace
from pathlib import Path

import pulses as ps
from pulses.cli import destinations, values
from pulses.files import sequence_file
from pulses.files.documents import read_any_document
from pulses.measurement import experiment_file
from pulses.support import streams, units


def execute(args: Namespace) -> None:
    """Run the command."""
    sequence = _load(args.file)
    rate = None if args.sample_rate is None else units.parse(args.sample_rate, "Hz", "--sample-rate")
    ending = Path(args.output).suffix.lower()
    format = args.format
    if format is None and not ending and streams.is_stream(args.output):
        format = "table" if rate is None else "iq"
    with destinations.open_file(args.output, _content(format, ending)) as path:
        assert path  # -o is required
        ps.export(sequence, path, format=format, sample_rate=rate, lo=values.oscillators(args.lo))
    destinations.announce(args)


def _load(path: str) -> ps.Sequence | ps.Experiment:
    """The file is read only once, since it may be a pipe."""
    newest = {sequence_file.FORMAT: sequence_file.VERSION, experiment_file.FORMAT: experiment_file.VERSION}
    with read_any_document(path, newest) as document:
        if document["format"] == sequence_file.FORMAT:
            return sequence_file.sequence_from_fields(document)
        return ps.Experiment(experiment_file.experiment_from_fields(document)[0])


def _content(format: str | None, ending: str) -> str | None:
    """What a chosen format puts in the file; None where the ending decides."""
    if format is None or ending == ".npz":
        return None
    return {"table": "CSV", "iq": "CSV", "ditqasm": "DITQASM", "openpulse": "OpenPulse"}.get(format)
