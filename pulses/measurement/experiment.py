"""An experiment: the sequences that a lab is to play, each from level 0 and with a readout at its end."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from pulses import limits
from pulses.devices.atom import Atom
from pulses.devices.device import Device
from pulses.devices.instrument import Instrument
from pulses.errors import InputError
from pulses.measurement.characterization import characterizing_sequences
from pulses.sequences.sequence import Sequence
from pulses.support import checks
from pulses.support.tables import counted


@dataclass(frozen=True, init=False, repr=False)
class Experiment:
    """Sequences on one device. Each starts in level 0, and ends with a readout.

    Parameters
    ----------
    sequences : list of Sequence
        Their places in the list are their indices, and the rows of their counts.

    Examples
    --------
    >>> flip = ps.compile(ps.gates.shift(2))
    >>> ps.Experiment([flip * k for k in range(3)])
    <Experiment: 3 sequences on ideal-2>
    """

    sequences: tuple[Sequence, ...]

    def __init__(self, sequences: Iterable[Sequence]) -> None:
        checks.settle(self, sequences=checks.instances(sequences, "an experiment's sequences", Sequence))
        checks.integer(len(self.sequences), "the number of an experiment's sequences", 1, limits.SWEEP_POINTS)
        for index, sequence in enumerate(self.sequences):
            if sequence.atom is not self.atom and sequence.atom != self.atom:
                raise InputError(
                    f"an experiment is on one device, but sequence 0 is on {self.atom!r} and sequence {index} "
                    f"on another, {sequence.atom!r}: write all for one"
                )

    @classmethod
    def characterize(
        cls,
        atom: Atom,
        levels: int | None = None,
        *,
        frequency_error: float | str | None = None,
        rabi_error: float | str = 0.1,
        longest_wait: float | str = 0.1,
        instrument: Instrument | None = None,
    ) -> Experiment:
        """The sequences that pin down an atom's first levels, and the one above them.

        Each transition on the quickest way from level 0 to those levels gets trains of pi/2 pulses, Ramsey pairs
        at two phases, and waits for its upper level's T1. Only the first `levels` need to be told apart.

        Parameters
        ----------
        atom : Atom
            The guess.
        levels : int, optional
            How many levels. By default, all.
        frequency_error : float or str, optional
            How far off a frequency may be, in Hz. By default it is a tenth of that transition's Rabi frequency.
        rabi_error : float or str
            How far off a Rabi frequency may be, as a fraction.
        longest_wait : float or str
            In seconds. Waits end sooner where the guess has a shorter lifetime or coherence time.
        instrument : Instrument, optional
            The generator that will play them all.

        Returns
        -------
        Experiment

        Examples
        --------
        >>> ps.Experiment.characterize(ps.Atom.load("transmon"), levels=3)
        <Experiment: 74 sequences on transmon>
        """
        return cls(
            characterizing_sequences(atom, levels, frequency_error, rabi_error, longest_wait, instrument)
        )

    @property
    def atom(self) -> Device:
        """The device that the sequences were written for."""
        return self.sequences[0].atom

    def __len__(self) -> int:
        return len(self.sequences)

    def __repr__(self) -> str:
        return f"<Experiment: {counted(len(self), 'sequence')} on {self.atom.name}>"


def checked_experiment(value: Any) -> Experiment:
    """`value`, which must be an Experiment."""
    if not isinstance(value, Experiment):
        raise InputError(
            f"an Experiment is needed, but got {checks.shown(value)}: Experiment(sequences) makes one, "
            "and Experiment.load reads one"
        )
    return value
