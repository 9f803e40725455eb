"""`pulses control`: search for free waveforms that make a gate or a ket."""

from argparse import Namespace
from typing import Any

import pulses as ps
from pulses.algebra.circuit import Circuit
from pulses.cli import destinations, kets, output, terminal, values
from pulses.support import units


def execute(args: Namespace) -> None:
    """Run the command."""
    options = values.given(args, "model", "tolerance", "seed", "effort")
    if args.prepare:
        target, options["initial"] = kets.read_state(args), kets.read_start(args)
    else:
        values.refuse(args, "is where a ket starts from, and needs --prepare", "initial")
        target = values.gate(args.target, args)
    on_pair = isinstance(target, Circuit) or bool(values.given(args, *values.PAIR_FLAGS))
    device = values.pair(args, ps.Atom.load(args.atom)) if on_pair else ps.Atom.load(args.atom)
    options |= _waveform_options(args) | {"encoding": values.encoding(args.encoding, on_pair=on_pair)}
    if args.robust not in (None, "none"):
        options["robust"] = values.noise(args.robust, device, "--robust takes none")
    values.check_played(args.model, "--model", options.get("instrument"))
    with destinations.open_file(args.output, "JSON") as path:
        sequence = ps.optimal_control(target, device, **options)
        if path:
            sequence.save(path)
    terminal.show(output.sequence_json(sequence) if args.json else output.sequence_report(sequence))
    destinations.announce(args)


def _waveform_options(args: Namespace) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if args.sample_time is not None:
        options["sample_time"] = units.parse(args.sample_time, "s", "--sample-time")
    if args.duration is not None:
        options["duration"] = units.parse(args.duration, "s", "--duration")
    if args.carriers is not None:
        options["carriers"] = values.carriers(args.carriers)
    if args.instrument is not None:
        options["instrument"] = ps.Instrument.load(args.instrument)
    return options
