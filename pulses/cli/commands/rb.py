"""`pulses rb`: randomized benchmarking, plain or interleaved."""

import os
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import pulses as ps
from pulses.algebra.clifford import clifford_count, is_prime
from pulses.cli import compiling, experiments, measuring, simulating, values
from pulses.devices.device import fitting_encoding
from pulses.errors import InputError, warn
from pulses.files.sequence_file import FORMAT
from pulses.files.text import read_bytes

_MANY_SEARCHES = 50
_SIMULATING = ("model", "engine", "noise", "shots", "tolerance", "scheduler")
_OF_COUNTS = ("experiment", "counts", "readout", "output", "plot", "require", "json")


def execute(args: Namespace) -> int:
    """Run the command."""
    simulating.check_requirement(args)
    if args.counts is not None:
        return _report(_from_counts(args), args)
    values.refuse(args, "is for a lab's --counts", "readout")
    if args.experiment is not None:
        reason = (
            "needs a result, but --experiment only writes the sequences: add --counts once they are measured"
        )
        values.refuse(args, reason, "output", "plot", "require")
        values.warn_unused(args, "with --experiment, which simulates nothing", *_SIMULATING)
    source, encoding = _read_levels(args)
    compiler = compiling.read_compiler(args, source, encoding)
    options = values.given(args, "sequences", "seed")
    if args.experiment is None:
        options |= simulating.read_settings(args, compiler.device, compiler.instrument, compiler.model)
    if args.lengths is not None:
        options["lengths"] = values.levels(args.lengths, "--lengths")
    options["interleaved"] = _read_interleaved(args, len(encoding), compiler.instrument)
    if compiling.searches(args):
        _warn_of_searches(len(encoding), options)

    def pulses_for(gate: np.ndarray) -> ps.Sequence:
        sequence = compiler.compile(gate)
        return compiler.calibrate(sequence) if sequence.pulses else sequence

    options["compile"] = pulses_for
    if args.experiment is not None:
        experiments.write(partial(ps.Experiment.benchmark, source, encoding, **options), args)
        return 0
    return _report(partial(ps.randomized_benchmarking, source, encoding, **options), args)


def _from_counts(args: Namespace) -> Callable[..., ps.Benchmark]:
    """The flags that wrote the experiment may stay on the line."""
    if args.experiment is None:
        raise InputError("--counts needs the --experiment FILE that they were measured with")
    others = [name for name in vars(args) if name not in (*_OF_COUNTS, "command", "usage_error")]
    values.warn_unused(args, f"with --counts, as {args.experiment} holds the sequences", *others)
    args.scheduler = None
    experiment, readout = ps.Experiment.load(args.experiment), measuring.read_readout(args)
    return lambda executor: ps.Benchmark.from_counts(experiment, args.counts, **readout)


def _report(benchmark: Callable[..., ps.Benchmark], args: Namespace) -> int:
    result = experiments.carry_out(benchmark, args)
    verdict = simulating.judge(result.gate_error, "gate error", args)
    if args.require is not None and abs(result.gate_error - args.require) < result.uncertainty:
        warn(
            f"the gate error is within its uncertainty of --require {args.require:g}, so the verdict may be "
            "chance: give more --sequences, or longer --lengths"
        )
    return experiments.exit_status(result) or verdict


def _read_levels(args: Namespace) -> tuple[ps.Atom | ps.Trap | ps.GateSet, tuple[int, ...]]:
    """The atom or the gate set, and the levels to benchmark. A number of levels means the first ones."""
    if args.gateset is not None and not values.given(args, "levels", "encoding"):
        gate_set = compiling.read_gate_set(args)
        return gate_set, gate_set.encoding
    levels = values.chosen_levels(args)
    source = compiling.read_source(args, levels if isinstance(levels, int) else max(levels) + 1)
    atom = source.atom if isinstance(source, ps.GateSet) else source
    if not isinstance(levels, int):
        return source, fitting_encoding(atom, levels, None)
    available = source.encoding if isinstance(source, ps.GateSet) else tuple(range(atom.n))
    if levels > len(available):
        raise InputError(f"--levels is {levels}, but {args.gateset or args.atom} has only {len(available)}")
    return source, available[:levels]


def _read_interleaved(args: Namespace, size: int, instrument: ps.Instrument | None) -> Any:
    """A sequence to play as it is, or a matrix to compile like the random gates."""
    text = args.interleaved
    if text is None:
        values.refuse(args, "chooses a matrix in the file of --interleaved", "name")
        return None
    if os.path.isfile(text) and f'"{FORMAT}"'.encode() in read_bytes(text).replace(b"\0", b""):
        values.refuse(args, f"chooses a matrix in a file, but {text} is a sequence", "name")
        sequence = ps.Sequence.load(text)
        if sequence.instrument and sequence.instrument != instrument:
            raise InputError(
                f"{text} is for the instrument {sequence.instrument.name!r}, which must play the random gates "
                "too: make them with that --instrument"
            )
        return sequence
    gate = values.gate(text, args)
    if not isinstance(gate, np.ndarray):
        raise InputError(f"--interleaved takes a gate on one qudit, but {text} is on two")
    if len(gate) != size:
        raise InputError(f"--interleaved {text} has {len(gate)} levels, but the benchmark is on {size}")
    return gate


def _warn_of_searches(size: int, options: dict[str, Any]) -> None:
    keywords = values.defaults(ps.randomized_benchmarking) | options
    count = keywords["sequences"] * sum(length + 1 for length in keywords["lengths"])
    if is_prime(size):
        count = min(count, clifford_count(size))
    if count > _MANY_SEARCHES:
        warn(
            f"each of up to {count} distinct gates gets its own search, which may take seconds or more: "
            "a gate set is calibrated only once, by `pulses gateset`"
        )
