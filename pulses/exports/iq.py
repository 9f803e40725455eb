"""I/Q samples for each drive line, as CSV or as a NumPy archive."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import Any

import numpy as np

from pulses.devices.device import local_frames
from pulses.devices.shifts import shift_table
from pulses.exports.playlist import Playlist
from pulses.schedule import Schedule
from pulses.schedule.baseband import CHUNK, Samples, coupling_switch
from pulses.support.cells import frequency_cell, text_cell
from pulses.support.writing import replacing

CONVENTION = (
    "A line carries I cos(2 pi lo t) - Q sin(2 pi lo t) of its full scale. Sample k lasts from "
    "t = k / sample_rate to (k + 1) / sample_rate. The gate is diag(exp(i frame)) times what the samples do."
)
CORRECTED = (
    "A line carries I cos(2 pi lo t) - Q sin(2 pi lo t) of its full scale once the instrument has held and "
    "filtered I and Q. Sample k lasts from t = start + k / sample_rate to start + (k + 1) / sample_rate. "
    "The gate is diag(exp(i frame)) times what the samples do."
)


_OF_A_SAMPLE = ("time", "i", "q", "interaction")
_OF_A_SEQUENCE = ("frame", "frame_0", "frame_1", "start")


def write_iq(playlist: Playlist, samples: list[Samples], path: Path) -> None:
    """Write an archive if `path` ends in .npz, and otherwise CSV."""
    parts = list(map(_arrays, playlist.schedules, samples))
    if instrument := playlist.instrument:
        for part, own in zip(parts, samples, strict=True):
            part |= {"convention": CORRECTED, "instrument": instrument.name, "start": own.first / own.rate}
    arrays = _numbered(parts) if playlist.numbered else parts[0]
    with replacing(path) as scratch:
        if path.suffix.lower() == ".npz":
            with open(scratch, "wb") as stream:
                np.savez(stream, **arrays)
        else:
            _write_csv(arrays, scratch)


def _numbered(parts: list[dict[str, Any]]) -> dict[str, Any]:
    """The samples end to end, each with its sequence's index, and a row for each sequence in its other arrays."""
    arrays = dict(parts[0])
    for key in parts[0]:
        if key in _OF_A_SAMPLE:
            arrays[key] = np.concatenate([part[key] for part in parts], axis=-1)
        elif key in _OF_A_SEQUENCE:
            arrays[key] = np.array([part[key] for part in parts])
    arrays["convention"] += " Each sequence has its own t = 0."
    return arrays | {"sequence": np.repeat(np.arange(len(parts)), [len(part["time"]) for part in parts])}


def _arrays(schedule: Schedule, samples: Samples) -> dict[str, Any]:
    arrays = {
        "convention": CONVENTION,
        "sample_rate": samples.rate,
        "lines": np.array([channel.line.label for channel in samples.channels], str),
        "lo": np.array([channel.lo for channel in samples.channels]),
        "time": samples.times,
        "i": samples.waves.real,
        "q": samples.waves.imag,
    }
    if len(schedule.device.atoms) == 1:
        return arrays | {"frame": schedule.frame}
    arrays["frame_0"], arrays["frame_1"] = local_frames(schedule.device, schedule.frame)
    if (shifts := shift_table(schedule.device)) is None:
        return arrays
    return arrays | {"interaction": coupling_switch(schedule, samples), "shifts": shifts}


def _write_csv(arrays: dict[str, Any], path: Path) -> None:
    header, columns = ["time_s"], [arrays["time"]]
    for name, i, q in zip(arrays["lines"], arrays["i"], arrays["q"], strict=True):
        # Readers are told that # begins a comment, and would cut the header there.
        header += [text_cell(f"{part}_{name}").replace("#", "%23") for part in "IQ"]
        columns += [i, q]
    if "interaction" in arrays:
        header.append("interaction")
        columns.append(arrays["interaction"])
    if "sequence" in arrays:
        header.insert(0, "sequence")
        columns.insert(0, arrays["sequence"])
    with open(path, "w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerows([*_comments(arrays), header])
        for done in range(0, len(arrays["time"]), CHUNK):
            writer.writerows(zip(*(column[done : done + CHUNK].tolist() for column in columns), strict=True))


def _comments(arrays: dict[str, Any]) -> list[list[Any]]:
    """What is not a waveform, as rows that begin with #."""
    rows = [[f"# {arrays['convention']}"], ["# sample_rate_hz", arrays["sample_rate"]]]
    rows.append(["# lo_hz", *map(frequency_cell, arrays["lo"])])
    rows += [row for key in arrays if key.startswith("frame") for row in _rows(f"# {key}_rad", key, arrays)]
    rows += [["# shifts_hz", *row.tolist()] for row in arrays.get("shifts", ())]
    if "instrument" in arrays:
        rows += [["# instrument", text_cell(arrays["instrument"])], *_rows("# start_s", "start", arrays)]
    return rows


def _rows(label: str, key: str, arrays: dict[str, Any]) -> list[list[Any]]:
    """One row or, for an experiment, one for each sequence with its index first."""
    if "sequence" not in arrays:
        return [[label, *np.ravel(arrays[key]).tolist()]]
    return [[label, index, *np.ravel(values).tolist()] for index, values in enumerate(arrays[key])]
