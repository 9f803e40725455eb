"""The compiling and calibrating flags, which several commands share."""

from argparse import Namespace
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

import pulses as ps
from pulses.algebra.circuit import Circuit
from pulses.algebra.modules import Product
from pulses.cli import kets, values
from pulses.cli.file_size import check_file_size
from pulses.devices.device import Device
from pulses.errors import InputError
from pulses.files.trap_file import load_atom_or_trap
from pulses.support import units

NO_SEARCH = "without a search, which --optimize, --calibrate or --robust SPEC starts"

# Flags that shape the pulses, and so cannot apply to a gate set's.
_SHAPING = ("envelope", "phases", "optimize", "robust", "raman", "instrument")
# The flags that need --calibrate, each with its keyword of `calibrate`.
_CALIBRATING = {
    "portable": "portable",
    "calibrate_tolerance": "tolerance",
    "calibrate_noise": "noise",
    "calibrate_engine": "engine",
    "max_stretch": "max_stretch",
}


class Preparation(NamedTuple):
    """A ket to make, and the level or ket to start from."""

    state: np.ndarray
    initial: int | np.ndarray


Target = np.ndarray | Product | Circuit | Preparation


@dataclass(frozen=True)
class Compiler:
    """How the flags turn a gate into pulses. `options` and `tuning` are keywords of `compile` and `calibrate`."""

    source: Device | ps.GateSet
    options: dict[str, Any]
    tuning: dict[str, Any] | None

    @property
    def device(self) -> Device:
        """The atom, pair or trap that plays the pulses."""
        return self.source.atom if isinstance(self.source, ps.GateSet) else self.source

    @property
    def instrument(self) -> ps.Instrument | None:
        """The one that the sequences will record."""
        if isinstance(self.source, ps.GateSet):
            return self.source.instrument
        return self.options.get("instrument")

    @property
    def model(self) -> str | None:
        """The one that the sequences will be calibrated for."""
        if self.tuning:
            return self.tuning["model"]
        return self.source.model if isinstance(self.source, ps.GateSet) else None

    def compile(self, target: Target) -> ps.Sequence:
        """The sequence, before any calibration."""
        if isinstance(target, Preparation):
            assert isinstance(self.source, ps.Atom | ps.Trap)
            return ps.prepare(target.state, self.source, target.initial, **self.options)
        return ps.compile(target, self.source, **self.options)

    def calibrate(self, sequence: ps.Sequence) -> ps.Sequence:
        """The sequence, tuned if --calibrate was given."""
        return ps.calibrate(sequence, **self.tuning) if self.tuning else sequence


def read_gate(args: Namespace, *, saved: bool) -> tuple[Target, Compiler]:
    """The gate, and its compiler. If the sequence is to be `saved`, one that cannot fit in a file is refused."""
    gate = values.gate(args.target, args)
    if saved and isinstance(gate, np.ndarray):
        check_file_size(gate, args)
    if args.gateset is not None:
        values.warn_unused(args, "with --gateset, which makes every gate from its own pulses", "recipe")
    encoding = values.encoding(args.encoding, on_pair=isinstance(gate, Circuit))
    if isinstance(gate, Circuit):
        values.refuse(args, "holds pulses for one atom, but this gate is on two", "gateset")
        return gate, read_compiler(args, _two_qudits(args, gate), encoding)
    values.refuse(args, "is for the two-qudit gates csum and exchange", *values.PAIR_FLAGS, *values.ION_FLAGS)
    size = len(gate) if isinstance(gate, np.ndarray) else gate.n
    return gate, read_compiler(args, read_source(args, size), encoding)


def _two_qudits(args: Namespace, circuit: Circuit) -> ps.Pair | ps.Trap:
    first = read_source(args, circuit.sizes[0])
    if isinstance(first, ps.Atom):
        values.refuse(args, "needs a trap of two ions, as in --atom ca40-trap", *values.ION_FLAGS)
        return values.pair(args, first)
    assert isinstance(first, ps.Trap)
    values.refuse(
        args, "is for a pair, but a trap holds its own ions, which its modes couple", *values.PAIR_FLAGS
    )
    if len(first.ions) == 1:
        raise InputError(f"this gate is on two qudits, but {args.atom} holds one ion: give the trap a second")
    return first


def read_state(args: Namespace) -> tuple[Target, Compiler]:
    """The ket to prepare, and its compiler."""
    values.refuse(
        args,
        "is for gates, and cannot apply to a ket",
        "recipe",
        "gateset",
        *values.PAIR_FLAGS,
        *values.ION_FLAGS,
    )
    state, initial = kets.read_state(args), kets.read_start(args)
    encoding = values.encoding(args.encoding)
    return Preparation(state, initial), read_compiler(args, read_source(args, len(state)), encoding)


def read_source(args: Namespace, size: int) -> ps.Atom | ps.Trap | ps.GateSet:
    """The gate set, the atom or trap, or else an ideal atom of `size` levels."""
    if values.given(args, "gateset"):
        return read_gate_set(args)
    return ps.Atom.ideal(size) if args.atom is None else load_atom_or_trap(args.atom)


def read_gate_set(args: Namespace) -> ps.GateSet:
    """The gate set of --gateset, which leaves nothing for the flags that shape pulses."""
    values.refuse(
        args, "cannot be given with --gateset, which has its own atom and pulses", "atom", *_SHAPING
    )
    values.warn_unused(args, "with --gateset, whose pulses have one tone each", "max_tones")
    return ps.GateSet.load(args.gateset)


def read_compiler(args: Namespace, source: Device | ps.GateSet, encoding: Any) -> Compiler:
    """The compiler for `source`. Calibration's flags are checked now, since a search may come before it."""
    if not searches(args):
        values.warn_unused(args, NO_SEARCH, "effort")
    options = values.given(args, *_SHAPING) | {"encoding": encoding}
    if not isinstance(source, ps.GateSet):
        options |= values.given(args, "max_tones", "mode")
    if args.optimize not in (None, "none") or (_is_noise(args.robust) and args.calibrate is None):
        options |= values.given(args, "seed", "effort")
    if values.given(args, "ms_duration"):
        options["ms_duration"] = units.parse(args.ms_duration, "s", "--ms-duration")
    if args.raman is not None:
        options["raman"] = units.parse(args.raman, "Hz", "--raman")
    if args.instrument is not None:
        options["instrument"] = ps.Instrument.load(args.instrument)
    tuning = values.given(args, "phases", "seed", "effort")
    if _is_noise(args.robust):
        # One search serves: that of the calibration, if there is one, which starts from the plain pulses.
        del options["robust"]
        (options if args.calibrate is None else tuning)["robust"] = _read_robust(args, source)
    compiler = Compiler(source, options, _read_tuning(args, tuning))
    values.check_played(args.calibrate, "--calibrate", compiler.instrument)
    if not values.decays(compiler.device):
        values.warn_unused(args, values.NO_DECAY, "calibrate_noise")
    return compiler


def searches(args: Namespace) -> bool:
    """Whether the flags start a search, on which --seed and --effort act."""
    return args.calibrate is not None or args.optimize not in (None, "none") or _is_noise(args.robust)


def warn_if_pulseless(sequence: ps.Sequence, args: Namespace) -> None:
    """Warn of flags for pulses, if there are none."""
    if not sequence.pulses:
        values.warn_unused(args, "as the gate needs no pulse", "envelope", "max_tones", "robust", "raman")


def _is_noise(robust: str | None) -> bool:
    return robust not in (None, "none", "bb1")


def _read_robust(args: Namespace, source: Device | ps.GateSet) -> ps.Noise:
    assert isinstance(source, Device)
    values.refuse(
        args, "is not for --robust SPEC, which counts decay already: leave it out", "calibrate_noise"
    )
    return values.noise(args.robust, source, "--robust takes none, bb1")


def _read_tuning(args: Namespace, shared: dict[str, Any]) -> dict[str, Any] | None:
    """The keywords of `calibrate`: the `shared` ones, and those of its own flags."""
    if args.calibrate is None:
        if values.given(args, "gateset") and args.portable:
            values.warn_unused(args, "with --gateset, whose gates are portable already", "portable")
            args.portable = False
        values.refuse(args, "needs --calibrate MODEL", *_CALIBRATING)
        return None

    from pulses.calibration.request import Request

    tuning = {_CALIBRATING[flag]: value for flag, value in values.given(args, *_CALIBRATING).items()}
    tuning |= shared | {"model": args.calibrate}
    keywords = values.defaults(ps.calibrate) | tuning
    try:
        Request(**{field.name: keywords[field.name] for field in fields(Request)})
    except InputError as error:
        raise InputError(f"cannot calibrate: {error}") from None
    return tuning
