"""The simulating flags, which several commands share."""

from argparse import Namespace
from typing import Any

import pulses as ps
from pulses.cli import terminal, values
from pulses.devices.device import Device
from pulses.simulation.conditions import Conditions, checked_conditions
from pulses.simulation.run_time import check_sequence
from pulses.support import checks


def model_of(sequence: ps.Sequence) -> str | None:
    """The model that the sequence is calibrated for, if any."""
    return sequence.calibration.model if sequence.calibration else None


def read_settings(
    args: Namespace, device: Device, instrument: ps.Instrument | None, calibrated_for: str | None
) -> dict[str, Any]:
    """Checked keywords for `simulate` and the experiments. A calibration's model stands unless the user names one."""
    chosen = values.given(args, "model", "engine", "noise", "tolerance", "shots", "seed")
    if calibrated_for:
        chosen.setdefault("model", calibrated_for)
    if device.modes:
        chosen.setdefault("engine", "native")  # QuTiP is slow on so many Fock states and sidebands
    if has_shots(args):
        noise = chosen["noise"] = values.noise(args.noise, device, "--noise takes no value")
        if any(noise.spectra(source) or noise.hums(source) for source in noise.sources):
            chosen.setdefault("engine", "native")  # hundreds of shots, which QuTiP would take one by one
    else:
        values.refuse(args, "needs noise to draw, such as --noise amplitude=1%", "shots")
    if args.shots is not None:
        checks.integer(args.shots, "--shots", 2)
    if args.seed is not None:
        checks.integer(args.seed, "--seed")
    values.check_played(_settings(chosen, device).model, "--model", instrument)
    return chosen


def has_shots(args: Namespace) -> bool:
    """Whether --noise has a SPEC, and so shots that may be random."""
    return isinstance(args.noise, str)


def check_cost(sequence: ps.Sequence, chosen: dict[str, Any]) -> None:
    """Refuse a simulation that would take hours, before a calibration is spent on it."""
    check_sequence(sequence, _settings(chosen, sequence.atom))


def check_requirement(args: Namespace) -> None:
    """Refuse a --require that is no bound."""
    if args.require is not None:
        checks.positive(args.require, "--require", or_zero=True)


def judge(score: float | None, name: str, args: Namespace) -> int:
    """The exit status under --require. A score that is not a number meets no requirement."""
    if args.require is None or (score is not None and score <= args.require):
        return 0
    is_number = score is not None and score > args.require
    shown = f"{score:.6g}" if is_number else "not a number"
    terminal.complain(f"failed: the {name} is {shown}, and at most {args.require:g} is required")
    return 1


def _settings(chosen: dict[str, Any], device: Device) -> Conditions:
    keywords = values.defaults(ps.simulate) | chosen
    model = "rwa" if keywords["model"] is None else keywords["model"]
    return checked_conditions(device, model, keywords["engine"], keywords["noise"], keywords["tolerance"])
