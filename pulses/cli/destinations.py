"""The files that -o and --plot name."""

import os
import sys
from argparse import Namespace
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from pathlib import Path

from pulses.cli import terminal
from pulses.errors import InputError, warn
from pulses.support import checks, streams
from pulses.support.writing import replacing

_FLAGS = ("output", "plot")
_ENDINGS = {
    "JSON": (".json",),
    "CSV": (".csv",),
    "TOML": (".toml",),
    "DITQASM": (".qasm", ".ditqasm"),
    "OpenPulse": (".qasm3", ".qasm"),
    "another format": (
        *(".yaml", ".yml", ".xml", ".html", ".tsv", ".tex", ".py", ".m"),
        *(".npy", ".npz", ".mat", ".h5", ".hdf5", ".pkl", ".xls", ".xlsx", ".zip", ".gz"),
        *(".png", ".jpg", ".jpeg", ".pdf", ".svg"),
    ),
}


def open_file(path: str | None, content: str | None = None) -> AbstractContextManager[Path | None]:
    """Gives a scratch file for `path`, or None without one. An ending that belies `content` gets a warning."""
    if path is None:
        return nullcontext()
    ending = Path(path).suffix.lower()
    is_known = any(ending in endings for endings in _ENDINGS.values())
    if content and is_known and ending not in _ENDINGS[content]:
        warn(f"{path} will hold {content}, though it ends in {ending}: name it {_ENDINGS[content][0]}")
    return replacing(path)


def open_figure(path: str | None) -> AbstractContextManager[Path | None]:
    """`open_file` for --plot."""
    if path is not None:
        checks.choice(Path(path).suffix.lower(), "ending for --plot", (".png", ".pdf", ".svg"))
    return open_file(path)


def route_report(args: Namespace) -> AbstractContextManager[object]:
    """Checks the outputs against each other. If one is standard output, the report goes to standard error."""
    paths = _paths(args)
    if len({os.path.realpath(path) for path in paths}) < len(paths):
        raise InputError(f"-o and --plot both name {paths[0]}: give each its own file")
    if not any(streams.descriptor_of(path) == 1 for path in paths):
        return nullcontext()
    terminal.check_open()
    if getattr(args, "json", False):
        warn("--json has no effect, as standard output carries the file")
        args.json = False
    return redirect_stdout(sys.stderr)


def announce(args: Namespace) -> None:
    """Say which files were written."""
    files = [path for path in _paths(args) if not streams.is_stream(path)]
    if files and not getattr(args, "json", False):
        terminal.show(f"Wrote {' and '.join(files)}")


def _paths(args: Namespace) -> list[str]:
    # `rb` writes its --experiment, unless it is given that experiment's --counts.
    flags = _FLAGS if getattr(args, "counts", None) else (*_FLAGS, "experiment")
    return [path for flag in flags if (path := getattr(args, flag, None))]
