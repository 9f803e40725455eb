"""`pulses sweep`: score a saved sequence under control errors."""

from argparse import Namespace
from functools import partial

import pulses as ps
from pulses.cli import experiments, simulating, values
from pulses.devices.noise import UNITS


def execute(args: Namespace) -> int:
    """Run the command."""
    sequence = ps.Sequence.load(args.file)
    random = args.samples is not None
    errors = {name: values.swept(name, text, random) for name, text in values.given(args, *UNITS).items()}
    if not (random or simulating.has_shots(args)):
        values.refuse(args, "fixes random points or shots, so it needs --samples or --noise SPEC", "seed")
    settings = simulating.read_settings(
        args, sequence.atom, sequence.instrument, simulating.model_of(sequence)
    )
    sweep = partial(ps.sweep, sequence, samples=args.samples, **errors, **settings)
    return experiments.exit_status(experiments.carry_out(sweep, args))
