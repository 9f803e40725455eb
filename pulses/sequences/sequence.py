"""A pulse sequence: steps in time order on one atom or a pair, then a closing frame."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pulses import limits
from pulses.devices.device import Device, fitting_encoding, local_encodings, local_frames
from pulses.devices.instrument import Instrument, checked_instrument
from pulses.errors import InputError
from pulses.sequences import joining, listing
from pulses.sequences.actual_device import check_written_for, transplanted_fields, written_out
from pulses.sequences.frames import after_frames
from pulses.sequences.goal import Goal, as_fields, checked_target, goal_of
from pulses.sequences.grid import check_on_grid
from pulses.sequences.playable import checked_steps
from pulses.sequences.records import DRIVEN_PHASES, Calibration, Robustness, claims_after_change, own_notes
from pulses.sequences.steps import Pulse, Step, total_duration
from pulses.sequences.timing import placed_pulses, play_backwards
from pulses.support import checks
from pulses.support.tables import Table, Tabular

if TYPE_CHECKING:
    from qutip import QobjEvo

_RECORDS: dict[str, Any] = {"calibration": Calibration, "robustness": Robustness}


class _Checked(tuple):
    """Steps that are known to be playable by the device and instrument that they come with."""


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Sequence(Tabular):
    """Steps in time order, and a closing frame. The gate is diag(exp(i frame)) times the steps' propagator.

    ``a + b`` plays a and then b, and ``a * k`` plays a k times: see `concatenate`.

    Parameters
    ----------
    atom : Atom or Pair
        The device that plays it.
    steps : list
        For an atom, each is a `Pulse`, `Overlap` or `Delay`. For a pair, a `Parallel`, `Interaction` or `Delay`.
    frame : array_like, optional
        An angle for each level, in radians.
    encoding : list of int, optional
        The levels that hold the gate; for a pair, also one list for each atom. By default they are the
        first levels that the target needs, or all.
    target : array_like, optional
        The unitary that it should make on the encoded levels. With `initial`, the ket that it should make.
    notes : list of str
        How the sequence was made.
    initial : array_like, optional
        For a sequence that prepares a state, the ket on the encoded levels that it starts from.
    instrument : Instrument, optional
        The generator that will play it. Every step must keep to its grid.
    calibration, robustness : optional
        The records that `calibrate` and `compile` leave. Each adds a note, and is None otherwise.
    written_for : Atom or Pair, optional
        The device to whose levels the oscillators are tuned, if that is not `atom`. `on` sets it.

    Examples
    --------
    >>> flip = ps.Pulse(0.5e-6, [ps.Tone((0, 1), rabi=1e6)])
    >>> sequence = ps.Sequence(ps.Atom.ideal(2), [flip], target=ps.gates.shift(2))
    >>> sequence * 3
    <Sequence: 3 pulses in 1.5 us on ideal-2>
    """

    atom: Device
    steps: tuple[Step, ...]
    frame: np.ndarray
    encoding: tuple[int, ...]
    target: np.ndarray | None
    notes: tuple[str, ...]
    initial: np.ndarray | None
    instrument: Instrument | None
    calibration: Calibration | None
    robustness: Robustness | None
    written_for: Device | None

    def __init__(
        self,
        atom: Device,
        steps: Iterable[Step] = (),
        *,
        frame: ArrayLike | None = None,
        encoding: Any = None,
        target: Any = None,
        notes: Iterable[str] = (),
        initial: Any = None,
        instrument: Instrument | None = None,
        calibration: Calibration | None = None,
        robustness: Robustness | None = None,
        written_for: Device | None = None,
    ) -> None:
        if not isinstance(atom, Device):
            raise InputError(f"a sequence needs an Atom or a Pair first, but got {checks.shown(atom)}")
        start, end = checked_target(initial, target)
        encoding = fitting_encoding(atom, encoding, None if end is None else len(end))
        if hasattr(target, "dims") or hasattr(initial, "dims"):
            checked_target(initial, target, [len(levels) for levels in local_encodings(atom, encoding)])
        checks.settle(
            self,
            atom=atom,
            frame=_checked_frame(atom, frame),
            steps=tuple(steps) if isinstance(steps, _Checked) else checked_steps(atom, steps),
            encoding=encoding,
            target=end,
            initial=start,
            instrument=None if instrument is None else checked_instrument(instrument),
            calibration=calibration,
            robustness=robustness,
            written_for=check_written_for(written_for, atom),
        )
        if self.instrument and not isinstance(steps, _Checked):
            check_on_grid(self.steps, self.instrument)
        notes = [checks.text(note, "a note") for note in checks.items(notes, "the notes")]
        if DRIVEN_PHASES in notes and self.frame.any():
            notes.remove(DRIVEN_PHASES)
        for name in ("robustness", "calibration"):
            record = getattr(self, name)
            if record is not None and type(record) is not _RECORDS[name]:
                raise InputError(f"{name} must be another sequence's, or None, but is {checks.shown(record)}")
            if record and not any(note.endswith(record.note) for note in notes):
                notes.append(record.note)
        checks.settle(self, notes=tuple(notes))

    @cached_property
    def duration(self) -> float:
        """The whole time, in seconds."""
        return total_duration(self.steps)

    @cached_property
    def pulses(self) -> tuple[Pulse, ...]:
        """The pulses, without the waits. For a pair, the first atom's and then the second's."""
        return tuple(pulse for _, _, pulse in sorted(placed_pulses(self.steps), key=lambda entry: entry[0]))

    @cached_property
    def goal(self) -> Goal | None:
        """The target as kets on all the levels, `inputs` and `outputs`, or None without a target."""
        goal = goal_of(self.initial, self.target)
        return goal and goal.on_all_levels(self.encoding, self.atom.n)

    def replace(self, **changes: Any) -> Sequence:
        """A copy with some fields changed.

        Parameters
        ----------
        **changes
            Any arguments of `Sequence`. Other steps, or another frame, atom or encoding, spoil a calibration or
            robustness, with a warning, unless that record is given too. Another target clears their figures.

        Returns
        -------
        Sequence

        Examples
        --------
        >>> ps.compile(ps.gates.shift(3)).replace(notes=["for Tuesday"]).notes
        ('for Tuesday',)
        """
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        for name in changes:
            checks.choice(name, "field of a sequence", values)
        if "steps" in changes:
            changes["steps"] = checks.items(changes["steps"], "the steps")
        played_alike = (
            changes.get("atom", self.atom) == self.atom
            and changes.get("written_for", self.written_for) == self.written_for
            and changes.get("steps", self.steps) == self.steps
            and np.array_equal(changes.get("frame", self.frame), self.frame)
        )
        same_instrument = changes.get("instrument", self.instrument) == self.instrument
        if played_alike and same_instrument:
            changes["steps"] = _Checked(self.steps)
        elif self.calibration and self.calibration.model == "played":
            played_alike = False
        values["notes"] = own_notes(self)
        changed = Sequence(**(values | changes))
        if played_alike and _same_aim(self, changed):
            return changed
        cause = "its steps, frame or devices were changed" if not played_alike else _aim_change(self, changed)
        causes = dict.fromkeys(_RECORDS.keys() - changes.keys(), cause)
        if played_alike and self.robustness and self.robustness.method == "bb1":
            causes.pop("robustness", None)  # BB1 corrects each pulse on all its levels
        checked: dict[str, Any] = {"steps": _Checked(changed.steps), "notes": own_notes(changed)}
        claims = claims_after_change(self, **causes)
        claims = {name: claim for name, claim in claims.items() if name not in changes}
        return Sequence(**({name: getattr(changed, name) for name in values} | checked | claims))

    def inverse(self) -> Sequence:
        """The sequence that undoes this one under `rwa`. A calibration does not carry over.

        A `running` tone's phase depends on when it is played. It is undone as played from t = 0.

        Returns
        -------
        Sequence

        Examples
        --------
        >>> w = ps.compile(ps.gates.walsh_hadamard(3))
        >>> np.allclose(ps.simulate(w + w.inverse()).block, np.eye(3))
        True
        """
        if self.atom.static.any() and self.duration:
            raise InputError(
                "an interaction that is always on cannot run backwards: compile the inverse circuit"
            )
        if self.calibration and self.calibration.free_waveforms:
            raise InputError(
                "free waveforms rely on the beats between transitions, which cannot run backwards: "
                "give the inverse target to optimal_control"
            )
        if self.written_for:
            return written_out(self).inverse()
        is_timed = self.robustness and self.robustness.depends_on_the_start
        claims = claims_after_change(
            self,
            calibration="a calibration does not hold for its inverse",
            robustness="against a detuning or a triggered hum they do not hold backwards" if is_timed else "",
        )
        claims["notes"] = [note for note in self.notes if note == DRIVEN_PHASES]
        goal = goal_of(self.initial, self.target)
        return Sequence(
            self.atom,
            after_frames(play_backwards(self.steps), local_frames(self.atom, -self.frame)),
            frame=-self.frame + 0,
            encoding=self.encoding,
            instrument=self.instrument,
            **as_fields(goal and goal.inverse()),
            **claims,
        )

    def on(self, atom: Device) -> Sequence:
        """The same signals on the lines of a device that differs from its description.

        Each tone keeps its frequency, phase and share of the line's full scale, so it is detuned from a transition
        that has moved. The result remembers the device that it was `written_for`: the oscillators run on at that
        one's frequencies, through any wait that is joined later, and the gate is scored in their picture.

        Parameters
        ----------
        atom : Atom or Pair
            The true device. Its levels are numbered alike, and it has each driven transition on the same line.

        Returns
        -------
        Sequence
            With the same target. If the two atoms give their levels other phases, as their transitions'
            phases show, it is written in those of the true one.

        Examples
        --------
        >>> def qubit(frequency):
        ...     return ps.Atom([ps.Level(0), ps.Level(frequency)], [ps.Transition((0, 1), 10e6)])
        >>> flip = ps.compile(ps.gates.shift(2), qubit(5e9))
        >>> flip.on(qubit(5.001e9)).pulses[0].tones[0].detuning
        -1000000.0
        """
        if isinstance(atom, Device) and atom == self.atom:
            return self
        return self.replace(**transplanted_fields(self, atom))

    def hamiltonian(self, step: int, *, model: str = "rwa") -> QobjEvo:
        """One step's Hamiltonian, for QuTiP's own solvers.

        An adaptive solver can step over a narrow or delayed pulse without noticing, however tight its tolerances.
        Give it a `max_step` well below the briefest feature of the step.

        Parameters
        ----------
        step : int
            The index into `steps`.
        model : {"rwa", "crosstalk", "lab"}
            Which terms to keep.

        Returns
        -------
        qutip.QobjEvo
            In rad/s, against the seconds since that step's start.

        Examples
        --------
        >>> flip = ps.Sequence(ps.Atom.ideal(2), [ps.Pulse(0.5e-6, [ps.Tone((0, 1), rabi=1e6)])])
        >>> round(flip.hamiltonian(0)(0.1e-6)[0, 1].real / np.pi)
        1000000
        """
        from pulses.simulation.qutip.objects import step_hamiltonian

        return step_hamiltonian(self, step, model)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the sequence, with its atom, as JSON.

        Parameters
        ----------
        path : str or path
            The file. A failure leaves an earlier one whole.

        Examples
        --------
        >>> sequence = ps.compile(ps.gates.shift(3))
        >>> sequence.save("shift.json")
        """
        from pulses.files.sequence_file import save_sequence

        save_sequence(self, path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Sequence:
        """Read a sequence that `save` wrote.

        Parameters
        ----------
        path : str or path
            The file, from this or any earlier release.

        Returns
        -------
        Sequence

        Examples
        --------
        >>> sequence = ps.compile(ps.gates.shift(3))
        >>> sequence.save("shift.json")
        >>> ps.Sequence.load("shift.json") == sequence
        True
        """
        from pulses.files.sequence_file import load_sequence

        return load_sequence(path)

    def __add__(self, other: Sequence) -> Sequence:
        return concatenate([self, other]) if isinstance(other, Sequence) else NotImplemented

    def __radd__(self, other: int) -> Sequence:
        """`sum` starts from 0."""
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __mul__(self, times: int) -> Sequence:
        times = checks.integer(times, "the number of repeats", 0, limits.STEPS // max(len(self.steps), 1))
        if times:
            return concatenate([self] * times)
        target = None if self.target is None else np.eye(len(self.target))
        return Sequence(
            self.atom,
            encoding=self.encoding,
            target=target,
            instrument=self.instrument,
            written_for=self.written_for,
        )

    __rmul__ = __mul__

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence):
            return NotImplemented
        if any(
            getattr(self, name) != getattr(other, name)
            for name in ("atom", "steps", "encoding", "instrument", "written_for")
        ):
            return False
        arrays = ("frame", "target", "initial")
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in arrays)

    def __repr__(self) -> str:
        return f"<Sequence: {listing.summary(self)}>"

    def _tables(self) -> list[Table]:
        return [listing.sequence_table(self)]


def concatenate(sequences: Iterable[Sequence]) -> Sequence:
    """Play sequences one after another, in a time that grows only as their number does.

    Each frame moves to the end, through the phases of the later tones, and the targets multiply. Notes and
    records are kept, without the figures that held only for one part. A join that spoils a record warns.

    Parameters
    ----------
    sequences : list of Sequence
        In time order, on one device and with one encoding.

    Returns
    -------
    Sequence

    Examples
    --------
    >>> shift = ps.compile(ps.gates.shift(3))
    >>> np.allclose(ps.concatenate([shift, shift, shift]).target, np.eye(3))
    True
    """
    parts = checks.instances(sequences, "the sequences to join", Sequence)
    if not parts:
        raise InputError("there are no sequences to join: give at least one")
    joined = joining.joined_fields(parts)
    joined["steps"] = _Checked(joined["steps"])
    return Sequence(**joined)


def checked_sequence(value: Any) -> Sequence:
    """`value`, which must be a Sequence."""
    if not isinstance(value, Sequence):
        raise InputError(
            f"a Sequence is needed, but got {checks.shown(value)}: `compile` makes one from a gate"
        )
    return value


def _same_aim(old: Sequence, new: Sequence) -> bool:
    return all(
        np.array_equal(getattr(old, name), getattr(new, name)) for name in ("encoding", "initial", "target")
    )


def _aim_change(old: Sequence, new: Sequence) -> str:
    """Why pulses that were tuned for the old aim need not serve the new one, or "" if they do."""
    if new.target is None and len(new.encoding) == new.atom.n:
        return ""  # it has no aim
    if old.target is None or old.encoding != new.encoding:
        return "the pulses were tuned for another encoding or target"
    if old.initial is not None and (new.initial is None or not np.array_equal(old.initial, new.initial)):
        return "the pulses were tuned for another initial state"
    return ""


def _checked_frame(device: Device, frame: ArrayLike | None) -> np.ndarray:
    if frame is None:
        angles = np.zeros(device.n)
        angles.setflags(write=False)
        return angles
    angles = checks.array(frame, "the frame", 1, real=True)
    if len(angles) != device.n:
        raise InputError(
            f"the frame needs one angle for each of the {device.n} levels, but has {len(angles)}"
        )
    local_frames(device, angles)
    return angles
