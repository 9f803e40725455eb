"""Measure `pulses` against its goals and its peers, and print Markdown tables.

    python scripts/benchmark.py [SECTION ...] [--against CHECKOUT] [--without-dynamiqs]

Run it on an otherwise idle machine. The peers come with `pip install -e '.[peers]'`, and QuTiP's compiled
coefficients need a C++ compiler. Progress, with every setting that a search tries, goes to standard error.
"""

import argparse
import sys
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from benchmarks.machine import describe
from benchmarks.options import OPTIONS
from benchmarks.timing import timed

import pulses

# Each section is a module of `benchmarks`, with the distributions that it needs beyond our own.
SECTIONS = {
    "engines": ("dynamiqs", "jax", "cython", "filelock", "setuptools"),
    "circuits": (),
    "scaling": ("dynamiqs", "jax"),
    "compiler": ("mqt.qudits",),
    "searches": (),
    "tuning": (),
    "robust": (),
    "gate_sets": (),
    "experiments": (),
    "fitting": (),
    "ions": (),
    "grape": ("qutip-qtrl",),
    "waveforms": ("qutip-qtrl",),
}
OWN = ("numpy", "scipy", "numba", "qutip")


def parse_arguments() -> list[str]:
    """Set `OPTIONS`, and return the sections."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)}; by default all"
    )
    parser.add_argument(
        "--against",
        type=Path,
        action="append",
        default=[],
        metavar="CHECKOUT",
        help="also time the native engine of another commit's checkout; it may be repeated",
    )
    parser.add_argument(
        "--without-dynamiqs", action="store_true", help="leave out that peer, which is slow to search"
    )
    arguments = parser.parse_args()
    for checkout in arguments.against:
        if not (checkout / "pulses" / "__init__.py").is_file():
            parser.error(
                f"--against needs a checkout of this project, but {checkout} has no package `pulses`"
            )
    OPTIONS.against, OPTIONS.dynamiqs = arguments.against, not arguments.without_dynamiqs
    sections = arguments.sections or list(SECTIONS)
    if unknown := [name for name in sections if name not in SECTIONS]:
        parser.error(f"unknown section {unknown[0]!r}: choose from {', '.join(SECTIONS)}")
    return sections


def versions(sections: list[str]) -> dict[str, str]:
    names = [*OWN, *(name for section in sections for name in SECTIONS[section])]
    if not OPTIONS.dynamiqs:
        names = [name for name in names if name not in ("dynamiqs", "jax")]
    try:
        return {"pulses": pulses.__version__} | {name: version(name) for name in names}
    except PackageNotFoundError as error:
        sys.exit(f"{error.name} is not installed. In the checkout, run: pip install -e '.[peers]'")


def main() -> None:
    sections = parse_arguments()
    print(f"# Benchmark\n\n{describe(versions(sections))}\n", flush=True)
    for section in sections:
        print(f"## {section.replace('_', ' ').capitalize()}\n", flush=True)
        seconds, _ = timed(import_module(f"benchmarks.{section}").run)
        print(f"This section took {seconds:.0f} s.\n", flush=True)


if __name__ == "__main__":
    main()
