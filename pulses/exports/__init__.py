"""A sequence or an experiment as a file for other programs: a pulse table, I/Q samples, OpenPulse or DITQASM."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from pulses.errors import InputError
from pulses.exports.ditqasm import write_ditqasm
from pulses.exports.iq import write_iq
from pulses.exports.openpulse import write_openpulse
from pulses.exports.playlist import Playlist
from pulses.exports.samples import samples_of
from pulses.exports.table import write_table
from pulses.measurement import Experiment
from pulses.schedule import lower
from pulses.sequences.sequence import Sequence, checked_sequence
from pulses.support import checks

__all__ = ["export"]

FORMATS = ("table", "iq", "ditqasm", "openpulse")


def export(
    sequence: Sequence | Experiment,
    path: str | PathLike[str],
    *,
    format: str | None = None,
    sample_rate: float | None = None,
    lo: float | Mapping[str, float] | None = None,
) -> None:
    """Write a sequence, with its closing frame, for another program or an instrument.

    With t = 0 at the sequence's start, a line must carry I cos(2 pi lo t) - Q sin(2 pi lo t). If the sequence has
    an `instrument`, the samples undo its hold and filter, are rounded to its bits, and may begin before t = 0.

    Parameters
    ----------
    sequence : Sequence or Experiment
        An experiment's sequences are numbered. Each has its own t = 0, and they share one oscillator on each line.
    path : str or path
        The file. A failure leaves an earlier one whole.
    format : {"table", "iq", "ditqasm", "openpulse"}, optional
        A row for each tone; samples for each line; a circuit for mqt.qudits; or the samples as an OpenQASM 3
        program. By default .npz is I/Q, .qasm and .ditqasm are DITQASM, .qasm3 is OpenPulse, and .csv is I/Q if
        there is a `sample_rate` and otherwise the table.
    sample_rate : float, optional
        In Hz. Samples need it, unless the sequence has an instrument.
    lo : float or dict, optional
        The local oscillator in Hz, as one number or as {line: Hz}. A pair's lines are named like "0:main".
        By default it is the instrument's, or lies in the middle of each line's tones.

    Examples
    --------
    >>> sequence = ps.compile(ps.gates.shift(2), ps.Atom.load("transmon"))
    >>> ps.export(sequence, "iq.csv", sample_rate=2e9)
    >>> time, i, q = np.loadtxt("iq.csv", delimiter=",", comments=("#", "time_s"), unpack=True)
    >>> len(time)
    79
    """
    sequences = sequence.sequences if isinstance(sequence, Experiment) else (checked_sequence(sequence),)
    if not isinstance(path, str | PathLike):
        raise InputError(f"the path to export to must be a file name, but is {checks.shown(path)}")
    path = Path(path)
    format = _chosen_format(path, format, sample_rate is not None)
    playlist = Playlist(list(map(lower, sequences)), sequence.instrument, isinstance(sequence, Experiment))
    if format in ("iq", "openpulse"):
        (write_iq if format == "iq" else write_openpulse)(
            playlist, samples_of(playlist, sample_rate, lo), path
        )
    elif sample_rate is not None or lo is not None:
        option = "lo" if sample_rate is None else "sample_rate"
        raise InputError(
            f"{option} does not apply to the {format} format: leave it out, or export samples "
            "(format iq or openpulse, with a sample_rate)"
        )
    elif format == "table":
        write_table(playlist, path)
    else:
        write_ditqasm(playlist, [each.encoding for each in sequences], path)


def _chosen_format(path: Path, format: str | None, sampled: bool) -> str:
    usual = {".csv": "iq" if sampled else "table", ".npz": "iq", ".qasm": "ditqasm", ".ditqasm": "ditqasm"}
    usual[".qasm3"] = "openpulse"
    suffix = path.suffix.lower()
    if format is None:
        if suffix not in usual:
            raise InputError(
                f"cannot tell the format from the name {path.name!r}: end it in {', '.join(usual)}, "
                f"or choose a format from {', '.join(FORMATS)}"
            )
        return usual[suffix]
    if checks.choice(format, "format", FORMATS) != "iq" and suffix == ".npz":
        raise InputError(f"the {format} format is text, but {path.name!r} names a NumPy archive: rename it")
    return format
