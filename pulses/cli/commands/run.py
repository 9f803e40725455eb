"""`pulses run`: compile, simulate and compare."""

from argparse import Namespace

import pulses as ps
from pulses.cli import compiling, figures, results, simulating, values


def execute(args: Namespace) -> int:
    """Run the command."""
    if not (compiling.searches(args) or simulating.has_shots(args)):
        values.warn_unused(args, "without a search or --noise SPEC, as nothing else is random", "seed")
    if args.prepare:
        target, compiler = compiling.read_state(args)
        initial = None  # --initial is the preparation's own start
    else:
        target, compiler = compiling.read_gate(args, saved=args.out is not None)
        initial = values.initial(args, compiler.device)
    settings = simulating.read_settings(args, compiler.device, compiler.instrument, compiler.model)

    def simulate() -> ps.Result:
        sequence = compiler.compile(target)
        compiling.warn_if_pulseless(sequence, args)
        if compiler.tuning:
            simulating.check_cost(sequence, {"engine": args.calibrate_engine or "native"} | settings)
            sequence = compiler.calibrate(sequence)
            assert sequence.calibration
            # Where QuTiP was too slow for the closing check, it is too slow now.
            settings.setdefault("engine", sequence.calibration.engine)
        return ps.simulate(sequence, initial=initial, **settings)

    names = figures.choose(compiler.device, settings.get("noise"), compiler.instrument, prepares=args.prepare)
    return results.deliver(simulate, args, names)
