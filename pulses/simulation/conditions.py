"""The conditions of a simulation: its model, engine, noise and tolerance, checked once."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from pulses.devices.device import Device
from pulses.devices.noise import Noise, checked_noise, has_decay
from pulses.errors import InputError, warn
from pulses.schedule import Schedule, lower
from pulses.schedule.drive import MODELS
from pulses.schedule.played import played_by
from pulses.sequences.sequence import Sequence
from pulses.support import checks

# Each engine's package. Its modules `engine` and `cost` are imported when first used.
ENGINES = {"qutip": "pulses.simulation.qutip", "native": "pulses.simulation.native"}
TOLERANCE = 1e-9
# On a trap each further digit takes more Fock states, both of the thermal mixture and of the space.
_SMALL_TRAP_TOLERANCE = 1e-8  # with one mode, and up to four levels
_TRAP_TOLERANCE = 1e-5
_MOST_SHOTS = 1_000_000


@dataclass(frozen=True)
class Conditions:
    """`decay` is whether the device's jump operators act. `noise`, `shots` and `seed` are those of slow noise."""

    model: str
    engine: str
    decay: bool
    tolerance: float
    noise: Noise | None = None
    shots: int | None = None
    seed: int = 0
    # On a trap, "thermal". For an error budget, "limit" has ground states and each sideband to lowest order in eta,
    # and "mean" has ground states, all orders, and the thermal means of the Rabi frequencies.
    motion: str = ""

    def __post_init__(self) -> None:
        checks.choice(self.model, "model", (*MODELS, "played"))
        checks.choice(self.engine, "engine", ENGINES)
        if not 1e-13 <= checks.number(self.tolerance, "the tolerance") <= 1e-3:
            raise InputError(f"the tolerance must lie from 1e-13 to 1e-3, but is {self.tolerance:g}")

    @property
    def drive_model(self) -> str:
        """The model by which the schedule's waveforms act."""
        return "crosstalk" if self.model == "played" else self.model

    @property
    def mixed(self) -> bool:
        """Whether one shot carries density matrices, with their columns stacked, in place of kets."""
        return self.decay or bool(self.motion)

    @property
    def has_errors(self) -> bool:
        """Whether a `Noise` gives the shots control errors."""
        return bool(self.noise and self.noise.sources)

    @property
    def noise_as_given(self) -> Noise | bool:
        """As `simulate` takes it."""
        return self.noise or self.decay

    def with_noise(self, noise: Noise | bool, device: Device) -> Conditions:
        """The same, with another noise as `simulate` takes it."""
        slow = noise if isinstance(noise, Noise) else None
        return replace(self, decay=has_decay(noise, device), noise=slow, shots=self.shots if slow else None)

    def schedule_of(self, sequence: Sequence) -> Schedule:
        """What the lines carry under this model. Under "played", that is what the sequence's instrument puts out."""
        if self.model != "played":
            return lower(sequence)
        if sequence.instrument is None:
            raise InputError(
                "the model 'played' needs an instrument, and this sequence has none: compile it with "
                "instrument=, or use sequence.replace(instrument=...)"
            )
        return replace(played_by(lower(sequence), sequence.instrument), played=True)


def checked_conditions(
    device: Device,
    model: str,
    engine: str,
    noise: Any,
    tolerance: float | None,
    shots: int | None = None,
    seed: int | None = 0,
    usual_tolerance: float = TOLERANCE,
) -> Conditions:
    """The conditions from a user's keywords."""
    noise = checked_noise(noise, device)
    slow = noise if isinstance(noise, Noise) else None
    if shots is not None:
        if slow is None:
            raise InputError(
                f"shots are those of a Noise, but noise is {noise}: give a Noise, or leave shots out"
            )
        shots = checks.integer(shots, "the number of shots", 2, _MOST_SHOTS)
    if tolerance is None:
        tolerance = usual_tolerance
        if device.modes:
            tolerance = _SMALL_TRAP_TOLERANCE if device.n <= 4 and len(device.modes) == 1 else _TRAP_TOLERANCE
    decay, motion = has_decay(noise, device), "thermal" if device.modes else ""
    return Conditions(model, engine, decay, tolerance, slow, shots, checks.seed(seed), motion)


def describe_conditions(model: str, engine: str, noise: Noise | bool) -> str:
    """For a table's title."""
    words = f"model {model}, engine {engine}"
    if isinstance(noise, Noise):
        return f"{words}, noise: {noise}"
    return f"{words}, noise" if noise else words


def chosen_model(sequence: Sequence, model: str | None) -> str:
    """`model`, or "rwa" if it was left out. That would misjudge a calibrated sequence, which gets a warning."""
    if model is not None:
        return model
    if sequence.calibration and sequence.calibration.model != "rwa":
        tuned_for = sequence.calibration.model
        warn(
            f"this sequence was calibrated under {tuned_for!r}, but with no model given it is scored under 'rwa': "
            f"pass model={tuned_for!r}, or model='rwa' if that is meant"
        )
    return "rwa"
