"""`pulses simulate`: simulate a saved sequence."""

import os
from argparse import Namespace
from functools import partial

import pulses as ps
from pulses.cli import figures, results, simulating, values


def execute(args: Namespace) -> int:
    """Run the command."""
    sequence = ps.Sequence.load(args.file)
    if sequence.target is None:
        values.refuse(args, f"needs an infidelity, but {args.file} has no target to compare with", "require")
    if not simulating.has_shots(args):
        values.warn_unused(args, "without --noise SPEC, as nothing else is random", "seed")
    initial = values.initial(args, sequence.atom)
    settings = simulating.read_settings(
        args, sequence.atom, sequence.instrument, simulating.model_of(sequence)
    )
    names = figures.choose(
        sequence.atom, settings.get("noise"), sequence.instrument, prepares=sequence.initial is not None
    )
    simulate = partial(ps.simulate, sequence, initial=initial, **settings)
    return results.deliver(simulate, args, names, with_sequence=not _is_in_folder(args))


def _is_in_folder(args: Namespace) -> bool:
    """Whether the input is the sequence file of --out, which then needs no writing."""
    if args.out is None:
        return False
    copy = os.path.join(args.out, results.SEQUENCE_FILE)
    return os.path.exists(copy) and os.path.exists(args.file) and os.path.samefile(args.file, copy)
