"""The flags that `measure` and `fit` share."""

from argparse import Namespace
from typing import Any

import pulses as ps
from pulses.cli import simulating, values
from pulses.devices.device import Device


def read_settings(args: Namespace, device: Device, instrument: ps.Instrument | None) -> dict[str, Any]:
    """Checked keywords for `measure` and `fit`."""
    chosen = values.given(args, "model", "engine", "shots", "seed", "repetitions") | read_readout(args)
    values.check_played(args.model, "--model", instrument)
    if simulating.has_shots(args):
        return chosen | {"noise": values.noise(args.noise, device, "--noise takes no value")}
    values.refuse(args, "needs noise to draw, such as --noise amplitude=1%", "shots")
    if not values.decays(device):
        values.warn_unused(args, values.NO_DECAY, "noise")
    return chosen


def read_readout(args: Namespace) -> dict[str, Any]:
    """The keyword `readout`, if its flag was given."""
    return {} if args.readout is None else {"readout": ps.load_matrix(args.readout)}
