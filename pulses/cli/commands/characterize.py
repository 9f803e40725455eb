"""`pulses characterize`: the experiment that pins down an atom's levels."""

from argparse import Namespace

import pulses as ps
from pulses.cli import experiments, values


def execute(args: Namespace) -> None:
    """Run the command."""
    atom = ps.Atom.load(args.atom)
    options = values.given(args, "levels", "frequency_error", "rabi_error", "longest_wait")
    if args.instrument is not None:
        options["instrument"] = ps.Instrument.load(args.instrument)
    experiments.write(lambda: ps.Experiment.characterize(atom, **options), args)
