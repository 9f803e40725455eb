"""An experiment: the sequences that a lab is to play, each from level 0 and with a readout at its end."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np

from pulses import limits
from pulses.devices.atom import Atom
from pulses.devices.device import Device
from pulses.devices.instrument import Instrument, checked_instrument
from pulses.errors import InputError
from pulses.experiments.benchmarking import LENGTHS, benchmark_sequences
from pulses.experiments.random_gates import BenchmarkDesign
from pulses.files.documents import place, read_document
from pulses.measurement import experiment_file
from pulses.measurement.characterization import characterizing_sequences
from pulses.schedule import lower
from pulses.schedule.baseband import shared_oscillators
from pulses.sequences.gate_set import GateSet
from pulses.sequences.sequence import Sequence
from pulses.support import checks, units
from pulses.support.tables import Table, Tabular, counted


@dataclass(frozen=True, init=False, repr=False)
class Experiment(Tabular):
    """Sequences on one device. Each starts in level 0, and ends with a readout.

    Parameters
    ----------
    sequences : list of Sequence
        Their places in the list are their indices, and the rows of their counts. One that has no instrument
        takes that of the others.

    Examples
    --------
    >>> flip = ps.compile(ps.gates.shift(2))
    >>> ps.Experiment([flip * k for k in range(3)])
    <Experiment: 3 sequences on ideal-2>
    """

    sequences: tuple[Sequence, ...]
    design: BenchmarkDesign | None

    def __init__(self, sequences: Iterable[Sequence]) -> None:
        checks.settle(self, sequences=checks.instances(sequences, "an experiment's sequences", Sequence))
        checks.integer(len(self.sequences), "the number of an experiment's sequences", 1, limits.SWEEP_POINTS)
        for index, sequence in enumerate(self.sequences):
            if sequence.atom is not self.atom and sequence.atom != self.atom:
                raise InputError(
                    f"an experiment is on one device, but sequence 0 is on {self.atom!r} and sequence {index} "
                    f"on another, {sequence.atom!r}: write all for one"
                )
        checks.settle(self, sequences=_for_one_instrument(self.sequences), design=None)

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
            The generator that will play them all. If it has no `lo`, it gets one amid each line's tones.

        Returns
        -------
        Experiment

        Examples
        --------
        >>> ps.Experiment.characterize(ps.Atom.load("transmon"), levels=3)
        <Experiment: 74 sequences on transmon>
        """
        settings = (atom, levels, frequency_error, rabi_error, longest_wait)
        if instrument is not None and checked_instrument(instrument).lo is None:
            # The pulses' headroom depends on the oscillators, which all sequences must share.
            plain = list(map(lower, characterizing_sequences(*settings, None)))
            instrument = replace(instrument, lo=shared_oscillators(plain))
        return cls(characterizing_sequences(*settings, instrument))

    @classmethod
    def benchmark(
        cls,
        device: GateSet | Device,
        levels: Any = None,
        *,
        lengths: Iterable[int] = LENGTHS,
        sequences: int = 30,
        interleaved: Any = None,
        compile: Callable[[np.ndarray], Sequence] | None = None,
        seed: int | None = 0,
    ) -> Experiment:
        """The sequences that `randomized_benchmarking` plays, for `Benchmark.from_counts`.

        They go by rising length, and any interleaved ones follow all the others. If the first encoded level is
        not level 0, each begins with the pulses that `prepare` gives for it.

        Parameters
        ----------
        device, levels, lengths, sequences, interleaved, compile, seed
            As for `randomized_benchmarking`.

        Returns
        -------
        Experiment
            Its `design` holds what the analysis needs.

        Examples
        --------
        >>> ps.Experiment.benchmark(ps.Atom.load("transmon"), 2, lengths=[1, 4, 16], sequences=5)
        <Experiment: 15 sequences on transmon>
        """
        return cls._of(*benchmark_sequences(device, levels, lengths, sequences, interleaved, compile, seed))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the experiment, with its device and instrument, as JSON.

        Parameters
        ----------
        path : str or path
            The file. A failure leaves an earlier one whole.

        Examples
        --------
        >>> ps.Experiment([ps.compile(ps.gates.shift(2))]).save("experiment.json")
        """
        experiment_file.save_experiment(self.sequences, self.design, path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Experiment:
        """Read an experiment that `save` wrote.

        Parameters
        ----------
        path : str or path

        Returns
        -------
        Experiment

        Examples
        --------
        >>> ps.Experiment([ps.compile(ps.gates.shift(2))]).save("experiment.json")
        >>> ps.Experiment.load("experiment.json")
        <Experiment: 1 sequence on ideal-2>
        """
        with read_document(path, experiment_file.VERSION, experiment_file.FORMAT) as document:
            return cls._of(*experiment_file.experiment_from_fields(document))

    @classmethod
    def _of(cls, sequences: list[Sequence], design: BenchmarkDesign | None) -> Experiment:
        experiment = cls(sequences)
        checks.settle(experiment, design=design)
        return experiment

    @property
    def instrument(self) -> Instrument | None:
        """The generator that will play them all."""
        return self.sequences[0].instrument

    @property
    def atom(self) -> Device:
        """The device that the sequences were written for."""
        return self.sequences[0].atom

    def __len__(self) -> int:
        return len(self.sequences)

    def __repr__(self) -> str:
        return f"<Experiment: {counted(len(self), 'sequence')} on {self.atom.name}>"

    def _tables(self) -> list[Table]:
        pulses = [len(sequence.pulses) for sequence in self.sequences]
        durations = [sequence.duration for sequence in self.sequences]
        shown = [units.show(pick(durations), "s") for pick in (min, max, sum)]
        rows: list[tuple[str, ...]] = [
            ("pulses", str(min(pulses)), str(max(pulses)), str(sum(pulses))),
            ("duration", *shown),
        ]
        notes = [f"Instrument: {self.instrument.name}."] if self.instrument else []
        if design := self.design:
            notes.append(
                f"{'Interleaved' if design.interleaved else 'Randomized'} benchmarking of the levels "
                f"{design.encoding}: {design.sequences} sequences at each of the lengths {design.lengths}."
            )
        title = f"Experiment of {counted(len(self), 'sequence')} on {self.atom.name}"
        return [Table(title, ("", "least", "most", "in all"), rows, tuple(notes))]


def _for_one_instrument(sequences: tuple[Sequence, ...]) -> tuple[Sequence, ...]:
    """A sequence with no instrument takes the others', if it keeps to the grid."""
    first, common = next(((k, s.instrument) for k, s in enumerate(sequences) if s.instrument), (0, None))
    if common is None:
        return sequences
    adopted = []
    for index, sequence in enumerate(sequences):
        if sequence.instrument and sequence.instrument != common:
            raise InputError(
                f"one instrument plays an experiment, but sequence {first} is for {common.name!r} and sequence "
                f"{index} for another, {sequence.instrument.name!r}: compile all for one"
            )
        with place(f"sequence {index}"):
            adopted.append(sequence if sequence.instrument else sequence.replace(instrument=common))
    return tuple(adopted)


def checked_experiment(value: Any) -> Experiment:
    """`value`, which must be an Experiment."""
    if not isinstance(value, Experiment):
        raise InputError(
            f"an Experiment is needed, but got {checks.shown(value)}: Experiment(sequences) makes one, "
            "and Experiment.load reads one"
        )
    return value
