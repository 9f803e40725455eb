"""How each point of an experiment is simulated: the settings, and any `Noise` that it is averaged over."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pulses.devices.device import Device
from pulses.devices.noise import Noise, checked_noise, has_decay
from pulses.schedule import Schedule
from pulses.schedule.errors import NO_ERRORS, Offsets
from pulses.simulation.native.engine import build_kernels
from pulses.simulation.settings import Settings
from pulses.simulation.shots import Shots, check_shots, plan_shots, refuse_needless_shots
from pulses.support import checks


class Conditions(NamedTuple):
    """The settings' `noise` is only whether decay acts. `shots` and `seed` are those of `simulate`."""

    settings: Settings
    noise: Noise | bool
    shots: int | None
    seed: int

    @property
    def averaged(self) -> bool:
        """Whether each point is a mean over shots, which are then what the engine takes as a batch."""
        return isinstance(self.noise, Noise) and bool(self.noise.sources)

    def plan(self, schedule: Schedule, levels: Any, known: Offsets = NO_ERRORS) -> Shots:
        """The shots of one point, chosen for what starts in `levels`."""
        return plan_shots(schedule, self.noise, self.settings, self.shots, self.seed, levels, known)

    def prepare(self, hardest: Schedule, levels: Any, known: Offsets = NO_ERRORS) -> Shots:
        """Refuse a point that would take hours, and build the kernels that it needs.

        That is done here, before the workers start, since only the main thread hears Ctrl-C.
        """
        shots = self.plan(hardest, levels, known)
        check_shots(shots, self.settings)
        build_kernels(shots.typical(), self.settings)
        return shots


def checked_conditions(
    device: Device, model: str, engine: str, noise: Any, tolerance: float, shots: int | None, seed: int
) -> Conditions:
    """The conditions from a user's keywords."""
    noise = checked_noise(noise, device)
    refuse_needless_shots(noise, shots)
    settings = Settings(model, engine, has_decay(noise, device), tolerance)
    return Conditions(settings, noise, shots, checks.seed(seed))


def describe_conditions(model: str, engine: str, noise: Noise | bool) -> str:
    """For a table's title."""
    words = f"model {model}, engine {engine}"
    if isinstance(noise, Noise):
        return f"{words}, noise: {noise}"
    return f"{words}, noise" if noise else words


def sampling_errors(errors: np.ndarray) -> np.ndarray | None:
    """Standard errors, or None if nothing was sampled."""
    return errors if (errors > 0).any() else None
