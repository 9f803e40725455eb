"""A gate set: a few calibrated pulses, from which any gate on the encoded levels is made with virtual phases."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np

from pulses.devices.atom import Atom, pair_name
from pulses.devices.device import checked_encoding
from pulses.devices.instrument import Instrument
from pulses.devices.trap import Trap
from pulses.errors import InputError
from pulses.sequences.frames import add_frames, frame_turn
from pulses.sequences.playable import transition_of
from pulses.sequences.records import CALIBRATION_MODELS, Calibration
from pulses.sequences.sequence import Sequence, _Checked
from pulses.sequences.steps import Pulse, Tone, wrapped
from pulses.support import checks, units
from pulses.support.graphs import components
from pulses.support.tables import Table, Tabular, counted

ANGLES = {"pi/2": math.pi / 2, "pi": math.pi}
_COLUMNS = ("levels", "line", "angle", "duration", "envelope", "Rabi", "detuning", "drag", "infidelity")


@dataclass(frozen=True)
class CalibratedPulse:
    """A pulse of one tone that, followed by its frame, is exp(-i angle sigma_x / 2) on the tone's two levels.

    It leaves the gate set's other levels alone. A phase added to the tone turns the rotation's axis.

    Attributes
    ----------
    angle : {"pi/2", "pi"}
    pulse : Pulse
    frame : tuple of float
        For each level of the atom, the virtual phase that undoes the pulse's light shifts, in radians.
    infidelity : float or None
        On the gate set's levels, without decoherence.
    """

    angle: str
    pulse: Pulse
    frame: tuple[float, ...]
    infidelity: float | None = None

    def __post_init__(self) -> None:
        checks.choice(self.angle, "angle", ANGLES)
        if not isinstance(self.pulse, Pulse) or len(self.pulse.tones) != 1 or self.tone.running:
            raise InputError("each pulse of a gate set must have exactly one tone, which is not running")
        checks.settle(
            self,
            frame=tuple(checks.array(self.frame, "the frame", 1, real=True).tolist()),
            infidelity=_optional_number(self.infidelity, "a pulse's infidelity"),
        )

    @property
    def tone(self) -> Tone:
        """The pulse's only tone."""
        return self.pulse.tones[0]


@dataclass(frozen=True, repr=False)
class GateSet(Tabular):
    """A pi/2 and a pi pulse on each transition of a tree that joins the encoded levels.

    `GateSet.calibrate` or `GateSet.load` makes one, and ``compile(gate, gate_set)`` makes any gate from it.

    Attributes
    ----------
    atom : Atom
    encoding : tuple of int
        The levels that hold its gates.
    model : str
        The model that the pulses were tuned for.
    pulses : tuple
        Each has an `angle`, "pi/2" or "pi", a `pulse`, the `frame` that follows it, and its `infidelity`.
    instrument : Instrument or None
        The instrument whose grid and headroom the pulses keep to.
    infidelity : float or None
        The mean over random gates, after random waits and virtual phases, without decoherence.
    total : float or None
        The same with decoherence, if that is what was tuned for.
    tolerance : float or None
        The mean infidelity that was asked for.

    Examples
    --------
    >>> gate_set = ps.GateSet.calibrate(ps.Atom.load("lambda"), 3)
    >>> gate_set
    <GateSet: 4 pulses for levels 0, 1, 2 of lambda, under crosstalk>
    >>> len(ps.compile(ps.gates.walsh_hadamard(3), gate_set).pulses)
    4
    """

    atom: Atom
    encoding: tuple[int, ...]
    model: str
    pulses: tuple[CalibratedPulse, ...]
    _: KW_ONLY
    instrument: Instrument | None = None
    infidelity: float | None = None
    total: float | None = None
    tolerance: float | None = None

    def __post_init__(self) -> None:
        check_one_atom(self.atom)
        checks.choice(self.model, "model of a gate set", CALIBRATION_MODELS)
        figures = ("infidelity", "total", "tolerance")
        checks.settle(
            self,
            encoding=checked_encoding(self.atom, self.encoding),
            pulses=checks.instances(self.pulses, "a gate set's pulses", CalibratedPulse),
            **{name: _optional_number(getattr(self, name), f"a gate set's {name}") for name in figures},
        )
        for number, each in enumerate(self.pulses):
            try:
                Sequence(self.atom, [each.pulse], frame=each.frame, instrument=self.instrument)
            except InputError as error:
                raise InputError(f"pulses[{number}]: {error}") from None
        self._check_both_angles()
        self._check_tree()

    @classmethod
    def calibrate(
        cls,
        atom: Atom,
        levels: Any = None,
        model: str = "crosstalk",
        *,
        tolerance: float = 1e-5,
        noise: bool = False,
        instrument: Instrument | None = None,
        seed: int = 0,
        effort: float = 1.0,
    ) -> GateSet:
        """Choose a tree of strong transitions, and tune the shortest pi/2 and pi pulse on each.

        The result is checked on random gates, after random waits and virtual phases. A warning says if they miss
        the tolerance.

        Parameters
        ----------
        atom : Atom
        levels : int or list of int, optional
            A number of levels, or an encoding. By default, all of the atom's.
        model : {"crosstalk", "lab", "rwa"}
            The model to tune for.
        tolerance : float
            The mean infidelity that a random gate may have. Each of its pulses gets a share.
        noise : bool
            Whether to seek the least infidelity with the atom's decay and dephasing, in place of the tolerance.
        instrument : Instrument, optional
            The pulses keep to its grid, and leave it headroom. Gates from the set record it.
        seed : int
            Fixes the search.
        effort : float
            Bounds the search's work, which at 1 is about half a minute. More may find shorter pulses.

        Returns
        -------
        GateSet

        Examples
        --------
        >>> ps.GateSet.calibrate(ps.Atom.load("lambda"), 2, noise=True).levels
        (0, 1, 2)
        """
        from pulses.calibration.gate_sets import calibrate_gate_set

        return calibrate_gate_set(atom, levels, model, tolerance, noise, instrument, seed, effort)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the gate set, with its atom, as JSON.

        Parameters
        ----------
        path : str or path
            The file. A failure leaves an earlier one whole.

        Examples
        --------
        >>> ps.GateSet.calibrate(ps.Atom.load("lambda"), 2).save("qubit.json")
        """
        from pulses.files.gate_set_file import save_gate_set

        save_gate_set(self, path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> GateSet:
        """Read a gate set that `save` wrote.

        Parameters
        ----------
        path : str or path
            The file.

        Returns
        -------
        GateSet

        Examples
        --------
        >>> gate_set = ps.GateSet.calibrate(ps.Atom.load("lambda"), 2)
        >>> gate_set.save("qubit.json")
        >>> ps.GateSet.load("qubit.json") == gate_set
        True
        """
        from pulses.files.gate_set_file import load_gate_set

        return load_gate_set(path)

    @cached_property
    def levels(self) -> tuple[int, ...]:
        """The encoded levels, and then any others that its gates pass through."""
        driven = {level for each in self.pulses for level in each.tone.levels}
        return (*self.encoding, *sorted(driven - set(self.encoding)))

    @property
    def note(self) -> str:
        """What its gates achieve, in words."""
        if self.infidelity is None:
            return f"The gate set was tuned under {self.model}, and has no figure for its gates."
        note = (
            f"Under {self.model}, after random waits and virtual phases, the gate set's random gates on "
            f"{len(self.encoding)} levels have a mean infidelity of {self.infidelity:.2e}"
        )
        if self.total is not None:
            note += f", and {self.total:.2e} with decoherence"
        if self.tolerance is not None and self.infidelity > self.tolerance:
            note += f", which misses the tolerance {self.tolerance:g}"
        return f"{note}."

    def __repr__(self) -> str:
        return f"<GateSet: {self._summary()}>"

    def _summary(self) -> str:
        pulses = counted(len(self.pulses), "pulse")
        return f"{pulses} for levels {_listed(self.encoding)} of {self.atom.name}, under {self.model}"

    def _tables(self) -> list[Table]:
        rows = list(map(_row, self.pulses))
        kept = [k for k in range(len(_COLUMNS)) if any(row[k] for row in rows)]
        notes = [self.note]
        if others := self.levels[len(self.encoding) :]:
            notes.append(f"Gates pass through levels outside the encoding: {_listed(others)}.")
        if self.instrument:
            notes.append(f"The pulses keep to the grid and headroom of {self.instrument.name!r}.")
        header = tuple(_COLUMNS[k] for k in kept)
        cells = [tuple(row[k] for k in kept) for row in rows]
        return [Table(f"Gate set: {self._summary()}", header, cells, tuple(notes))]

    def _check_both_angles(self) -> None:
        for pair in dict.fromkeys(each.tone.levels for each in self.pulses):
            own = [each for each in self.pulses if each.tone.levels == pair]
            if sorted(each.angle for each in own) != sorted(ANGLES):
                raise InputError(
                    f"transition {pair_name(pair)} needs one pi/2 and one pi pulse, "
                    f"but has {', '.join(each.angle for each in own)}"
                )
            if len({transition_of(self.atom, each.tone) for each in own}) > 1:
                raise InputError(f"the two pulses on transition {pair_name(pair)} must be on one line")

    def _check_tree(self) -> None:
        labels = components(self.atom.n, [pulse.tone.levels for pulse in self.pulses])
        if apart := sorted(level for level in self.levels if labels[level] != labels[self.encoding[0]]):
            raise InputError(
                f"no chain of the gate set's pulses leads from level {self.encoding[0]} to levels {apart}: "
                "calibrate a gate set for all the encoded levels"
            )


def play_rotations(
    gate_set: GateSet, rotations: Iterable[tuple[CalibratedPulse, float]], frame: np.ndarray, **fields: Any
) -> Sequence:
    """Some of the set's own pulses in time order, each about the axis at a phase, and then a closing `frame`.

    The pulses' frames move to the end. A phase changes no load, so the steps need no second check.
    `fields` are further arguments of `Sequence`.
    """
    steps = []
    light_shifts = np.zeros(gate_set.atom.n)
    for each, axis in rotations:
        phase = wrapped(each.tone.phase + axis + frame_turn(light_shifts, each.tone.levels))
        steps.append(Pulse(each.pulse.duration, [replace(each.tone, phase=phase)], each.pulse.envelope))
        light_shifts += each.frame
    return Sequence(
        gate_set.atom,
        _Checked(steps),
        frame=add_frames(frame, light_shifts),
        notes=[f"Compiled from a gate set. {gate_set.note}"],
        calibration=Calibration(gate_set.model, portable=True),
        instrument=gate_set.instrument,
        **fields,
    )


def check_one_atom(atom: Any) -> None:
    """Refuse anything but an Atom."""
    if isinstance(atom, Trap):
        raise InputError(
            "a gate set does not count a trap's motion: make it for the ion at rest, trap.ions[0], and see what "
            "the motion costs its gates with on(trap)"
        )
    if not isinstance(atom, Atom):
        raise InputError(
            f"a gate set needs one Atom, but got {checks.shown(atom)}: see Atom.load. "
            "A pair's gates are tuned by calibrate, with portable=True"
        )


def _optional_number(value: Any, name: str) -> float | None:
    return None if value is None else checks.number(value, name)


def _listed(levels: tuple[int, ...]) -> str:
    return ", ".join(map(str, levels))


def _row(each: CalibratedPulse) -> tuple[str, ...]:
    tone = each.tone
    return (
        pair_name(tone.levels),
        tone.line or "",
        each.angle,
        units.show(each.pulse.duration, "s"),
        str(each.pulse.envelope),
        units.show(tone.rabi, "Hz"),
        units.show(tone.detuning, "Hz") if tone.detuning else "",
        units.show(tone.drag, "s") if tone.drag else "",
        "" if each.infidelity is None else f"{each.infidelity:.1e}",
    )
