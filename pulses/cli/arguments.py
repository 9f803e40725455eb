"""The commands, and how a line is read. Values are checked where they are used, so each default has one home."""

import os
import re
from argparse import Action, ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any

from pulses import __version__
from pulses.cli import flags
from pulses.errors import warn


def parse(argv: list[str]) -> Namespace:
    """The arguments, or an exit with a usage message."""
    args = _parser().parse_args(_shield_negatives(argv))
    _settle_noise(args)
    return args


def _shield_negatives(argv: list[str]) -> list[str]:
    """Values such as -0.1:0.1:5, and kets such as -i,1, would be taken for flags."""
    takes_kets = argv[:1] == ["prepare"] or "--prepare" in argv
    words: list[str] = []
    for word in argv:
        if takes_kets and re.match(r"-[^-o].*,", word) and not os.path.exists(word):
            words.append(f" {word}")
        elif re.match(r"-[\d.]", word) and words and re.fullmatch(r"--[\w-]+", words[-1]):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _parser() -> ArgumentParser:
    parser = ArgumentParser(
        "pulses",
        description="Turn a qudit gate into pulses, and show by simulation that they make the gate.",
        epilog="Try: pulses run W:5 --recipe --out results",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pulses {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, *groups: Callable[[ArgumentParser], None]) -> None:
        sub = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
        )
        sub.register("action", None, _Store)
        sub.set_defaults(usage_error=sub.error)
        for group in groups:
            group(sub)

    compiling = (flags.compiling, flags.calibrating, flags.seed)
    command(
        "run",
        "compile a gate or a ket, simulate it and compare",
        *(flags.gate, flags.state_instead, flags.gate_set_input, *compiling, flags.pairs, flags.ions),
        *(flags.simulating, flags.results, flags.json),
    )
    command(
        "compile",
        "turn a gate into a sequence file",
        *(
            flags.gate,
            flags.gate_set_input,
            *compiling,
            flags.pairs,
            flags.ions,
            flags.sequence_output,
            flags.json,
        ),
    )
    command(
        "prepare",
        "turn a ket into a sequence file",
        *(flags.state, *compiling, flags.sequence_output, flags.json),
    )
    command(
        "control",
        "search for free waveforms that make a gate or a ket",
        *(flags.target, flags.state_instead, flags.controlling, flags.pairs),
        *(flags.seed, flags.sequence_output, flags.json),
    )
    command(
        "simulate",
        "simulate a sequence file",
        *(flags.sequence_input, flags.simulating, flags.seed, flags.results, flags.json),
    )
    command(
        "sweep",
        "score a sequence file under control errors",
        *(flags.sequence_input, flags.sweeping, flags.simulating, flags.seed, flags.points, flags.json),
    )
    command("gateset", "calibrate a few pulses that make any gate", flags.gate_set, flags.seed, flags.json)
    command(
        "rb",
        "measure a gate's error by randomized benchmarking",
        *(flags.benchmarking, flags.gate_set_input, *compiling, flags.simulating, flags.points, flags.json),
        flags.benchmark_in_a_lab,
    )
    command("characterize", "write the experiment that pins down an atom", flags.characterizing, flags.json)
    command(
        "measure",
        "rehearse an experiment, for the counts that a lab would get",
        *(flags.measuring, flags.predicting, flags.seed, flags.json),
    )
    command(
        "fit",
        "fit an atom to an experiment's counts",
        *(flags.fitting, flags.predicting, flags.seed, flags.json),
    )
    command(
        "export",
        "write a sequence or an experiment for instruments and other programs",
        flags.exporting,
    )
    command("atoms", "list the preset atoms, or show one atom", flags.atom_name)
    return parser


class _Store(Action):
    """Stores a flag's value, and warns if that displaces another."""

    def __call__(self, parser: ArgumentParser, args: Namespace, value: Any, flag: str | None = None) -> None:
        earlier = getattr(args, self.dest)
        if earlier not in (self.default, value):
            warn(f"{flag} {earlier} has no effect, as {flag} {value} follows it")
        setattr(args, self.dest, value)


def _settle_noise(args: Namespace) -> None:
    """Leaves None, True or a SPEC in `args.noise`.

    The flag's value is optional, so argparse gives it the FILE of `simulate --noise FILE`. If the command's
    own argument is missing, that word is handed back.
    """
    given = getattr(args, "noise", None) or []
    specs = [word for word in given if word is not True]
    for name in ("target", "file"):
        if getattr(args, name, "") is None:
            if not specs or _is_noise(specs[-1]):
                args.usage_error(f"the following arguments are required: {name.upper()}")
            setattr(args, name, flags.input_path(specs.pop()))
    for earlier in specs[:-1]:
        if earlier != specs[-1]:
            warn(f"--noise {earlier} has no effect, as --noise {specs[-1]} follows it: join them with commas")
    if given:
        args.noise = specs[-1] if specs else True


def _is_noise(word: str) -> bool:
    return word.lower().endswith(".toml") or ("=" in word and not os.path.exists(word))
