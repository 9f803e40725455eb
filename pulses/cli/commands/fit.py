"""`pulses fit`: the atom that explains an experiment's counts."""

from argparse import Namespace

import pulses as ps
from pulses.cli import destinations, figures, measuring, output, terminal


def execute(args: Namespace) -> None:
    """Run the command."""
    experiment = ps.Experiment.load(args.file)
    options = measuring.read_settings(args, experiment.atom, experiment.instrument)
    if args.free is not None:
        names = [name.strip() for name in args.free.split(",")]
        options["free"] = [] if names == ["none"] else names
    with destinations.open_figure(args.plot) as figure:
        # The atom is in place before the drawing begins, so that a failure there does not cost the fit.
        with destinations.open_file(args.output, "TOML") as path:
            fit = ps.fit(experiment, args.counts, **options)
            if path:
                fit.atom.save(path)
        if figure:
            figures.save(figures.plots().fit(fit), figure)
    terminal.show(output.fit_json(fit) if args.json else fit)
    destinations.announce(args)
