"""`pulses measure`: rehearse an experiment, for the counts that a lab would get."""

from argparse import Namespace

import pulses as ps
from pulses.cli import destinations, measuring, output, terminal
from pulses.files.counts_file import save_counts
from pulses.files.trap_file import load_atom_or_trap


def execute(args: Namespace) -> None:
    """Run the command."""
    experiment = ps.Experiment.load(args.file)
    device = experiment.atom if args.atom is None else load_atom_or_trap(args.atom)
    options = measuring.read_settings(args, device, experiment.instrument)
    with destinations.open_file(args.output, "CSV") as path:
        counts = ps.measure(experiment, device, **options)
        if path:
            save_counts(counts, path)
    terminal.show((output.counts_json if args.json else output.counts_report)(counts, device.name))
    destinations.announce(args)
