"""What a sequence was tuned for. These are typed facts, and the prose in its notes is made from them.

A figure belongs to the one sequence that it was measured for. Whatever makes another sequence from it takes the
notes and records from `claims_after_change`, and puts back only what it knows to hold.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import TYPE_CHECKING, Any

from pulses.errors import warn
from pulses.support import checks, units

if TYPE_CHECKING:
    from pulses.sequences.sequence import Sequence

DRIVEN_PHASES = "The phases are driven, so the gate needs no frame."
CALIBRATION_MODELS = ("rwa", "crosstalk", "lab", "played")
_ENGINES = {"qutip": "QuTiP", "native": "the native engine"}
_NUMBER, _TIME = r"(-?\d\.\d\de[-+]\d+)", r"([-+.e\d]+ [a-z]?s)"
_VERSION_1_NOTE = re.compile(
    rf"Calibrated under (crosstalk|lab), from infidelity {_NUMBER} in {_TIME} to {_NUMBER} \(by QuTiP\) "
    rf"in {_TIME}\. The search stopped: (.*)\."
)
# Saved files hold the compiler's figures only as notes. Each wording, and what is left of it without its figures:
_COMPILER_FIGURES = {
    r"(Optimized for \w+), from \d+ pulses? in .*": r"\1.",
    r"The area of \d+ pulses? (is below .*)": r"The area of some pulses \1",
    r"(The coupling stays on during the pulses\.) The waits and phases .*": r"\1",
    r"(On the grid, the coupling acts for other times), which .*": r"\1.",
    r"Raman pulses, \S+ \w*Hz (?:above|below) (level \d+): .*": r"Raman pulses through \1.",
    r"(The beams also act on other transitions, with light shifts) of up to \S+ rad(.*)": r"\1\2",
    r"(Compiled from a gate set\.) Under \w+, after .*": r"\1",
}


@dataclass(frozen=True)
class Calibration:
    """A sequence's `calibration`. A figure that was not measured for this very sequence is None.

    Attributes
    ----------
    model : str
        The model that the pulses were tuned for.
    portable : bool
        Whether the gate keeps its infidelity after any wait and any virtual phases.
    free_waveforms : bool
        Whether `optimal_control` made it, or a part of it. One tone then drives all the transitions of its line.
    infidelity : float or None
        Without decoherence, when the sequence is played once from t = 0.
    elsewhere : float or None
        The mean infidelity after random waits and virtual phases that the search never saw.
    total : float or None
        The infidelity with decoherence, if that is what was tuned for.
    tolerance : float or None
        The infidelity that was asked for.
    engine : str
        The engine that checked the result.
    duration, initial_duration : float or None
        After and before the search, in seconds.
    initial_infidelity : float or None
        Before the search.
    reason : str
        Why the search stopped.
    spoiled : str
        What has spoiled the calibration since. It is empty while the calibration holds.
    """

    model: str
    _: KW_ONLY
    portable: bool = False
    free_waveforms: bool = False
    infidelity: float | None = None
    elsewhere: float | None = None
    total: float | None = None
    tolerance: float | None = None
    engine: str = "qutip"
    duration: float | None = None
    initial_infidelity: float | None = None
    initial_duration: float | None = None
    reason: str = ""
    spoiled: str = ""

    def __post_init__(self) -> None:
        checks.choice(self.model, "model of a calibration", CALIBRATION_MODELS)
        checks.choice(self.engine, "engine", _ENGINES)
        _check_fields(self, "a calibration")

    @property
    def note(self) -> str:
        """The same in words."""
        if self.spoiled:
            return f"The calibration under {self.model} no longer holds: {self.spoiled}."
        opening = f"Calibrated under {self.model}{' to be portable' if self.portable else ''}"
        if self.free_waveforms:
            opening += " as free waveforms"
        if self.infidelity is None:
            return f"{opening}, part by part."
        if self.initial_infidelity is not None:
            opening += f", from infidelity {self.initial_infidelity:.2e}{_within(self.initial_duration)}"
        sentences = [
            f"{opening} to {self.infidelity:.2e} (by {_ENGINES[self.engine]}){_within(self.duration)}."
        ]
        if self.elsewhere is not None:
            sentences.append(f"After random waits and virtual phases its mean is {self.elsewhere:.2e}.")
        if self.total is not None:
            sentences.append(f"With decoherence it is {self.total:.2e}.")
        if self.reason:
            sentences.append(f"The search stopped: {self.reason}.")
        return " ".join(sentences)

    def spoiled_by(self, cause: str) -> Calibration:
        """What is left of the record: its model and kind, and no figure."""
        return Calibration(self.model, free_waveforms=self.free_waveforms, spoiled=cause)

    def for_a_part(self) -> Calibration:
        """What still holds for a longer sequence, of which this one is a part."""
        return Calibration(
            self.model, portable=self.portable, free_waveforms=self.free_waveforms, spoiled=self.spoiled
        )

    def before_a_wait(self) -> Calibration:
        """What still holds when a wait follows. It adds decoherence, and under "played" the filter's ringing."""
        if self.model == "played":
            return self.for_a_part()
        return replace(self, total=None, duration=None, initial_infidelity=None, initial_duration=None)


@dataclass(frozen=True)
class Robustness:
    """A sequence's `robustness`. A figure that was not measured for this very sequence is None.

    Attributes
    ----------
    method : {"bb1", "search"}
        How the pulses were made robust.
    against : str
        For a search, the noise that it was given.
    infidelity, plain_infidelity : float or None
        The mean infidelity under that noise, and that of the pulses that the search began with.
    reason : str
        Why the search stopped.
    spoiled : str
        What has spoiled the robustness since. It is empty while the robustness holds.
    """

    method: str
    _: KW_ONLY
    against: str = ""
    infidelity: float | None = None
    plain_infidelity: float | None = None
    reason: str = ""
    spoiled: str = ""

    def __post_init__(self) -> None:
        checks.choice(self.method, "method of robustness", ("bb1", "search"))
        _check_fields(self, "a robustness record")

    @property
    def depends_on_the_start(self) -> bool:
        """Whether the noise knows the time: a triggered hum does, and a detuning gathers its phase from t = 0."""
        return "detuning " in self.against or " and phase " in self.against

    @property
    def note(self) -> str:
        """The same in words."""
        if self.spoiled:
            return f"The pulses may no longer be robust: {self.spoiled}."
        if self.method == "bb1":
            return "Each pulse is followed by the three of BB1."
        note = f"Made robust against {self.against or 'noise'}"
        if self.infidelity is not None and self.plain_infidelity is not None:
            note += f", from a mean infidelity of {self.plain_infidelity:.2e} to {self.infidelity:.2e}"
        return f"{note}. The search stopped: {self.reason}." if self.reason else f"{note}."

    def spoiled_by(self, cause: str) -> Robustness:
        """What is left of the record: its method, and no figure."""
        return Robustness(self.method, against=self.against, spoiled=cause)

    def for_a_part(self) -> Robustness:
        """What still holds for a longer sequence, of which this one is a part."""
        return Robustness(self.method, against=self.against, spoiled=self.spoiled)


def claims_of(sequence: Sequence) -> dict[str, Any]:
    """The notes and records as they are, as arguments of `Sequence`."""
    return {
        "notes": own_notes(sequence),
        "calibration": sequence.calibration,
        "robustness": sequence.robustness,
    }


def claims_after_change(sequence: Sequence, *, calibration: str = "", robustness: str = "") -> dict[str, Any]:
    """The notes and records, with no figure, for a sequence that is made from this one.

    `calibration` and `robustness` name what spoils that record, if anything does. That gives a warning.
    """
    claims: dict[str, Any] = {"notes": list(dict.fromkeys(map(_without_figures, own_notes(sequence))))}
    for name, cause in (("calibration", calibration), ("robustness", robustness)):
        record = getattr(sequence, name)
        claims[name] = record and record.for_a_part()
        if record and cause and not record.spoiled:
            claims[name] = record.spoiled_by(cause)
            warn(f"{claims[name].note} Calibrate the result")
    return claims


def own_notes(sequence: Sequence) -> list[str]:
    """The notes, without those that are made from the records."""
    made = tuple(record.note for record in (sequence.calibration, sequence.robustness) if record)
    return [note for note in sequence.notes if not note.endswith(made)]


def _without_figures(note: str) -> str:
    """Any other wording is a user's own note, and stays."""
    for wording, rest in _COMPILER_FIGURES.items():
        note = re.sub(rf"(?:^|(?<=^Atom [01]: )){wording}", rest, note)
    return note


def records_in_notes(notes: Iterable[str]) -> tuple[Calibration | None, Robustness | None]:
    """The records of a version 1 file, which has them only as prose. Any other wording is a user's own note."""
    calibration, robustness, bb1 = None, None, Robustness("bb1")
    for note in notes:
        if re.fullmatch(rf"(Atom [01]: )?{re.escape(bb1.note)}", note):
            robustness = bb1
        if found := _VERSION_1_NOTE.fullmatch(note):
            calibration = Calibration(
                found[1],
                initial_infidelity=float(found[2]),
                initial_duration=units.parse(found[3], "s", "a duration"),
                infidelity=float(found[4]),
                duration=units.parse(found[5], "s", "a duration"),
                reason=found[6],
            )
    return calibration, robustness


def _within(duration: float | None) -> str:
    return "" if duration is None else f" in {units.show(duration, 's')}"


def _check_fields(record: Any, owner: str) -> None:
    """Each field by its annotation."""
    check: dict[Any, Any] = {"str": checks.text, "bool": checks.flag, "float | None": checks.number}
    for field in fields(record):
        value = getattr(record, field.name)
        if value is not None or field.default is not None:
            checks.settle(record, **{field.name: check[field.type](value, f"the {field.name} of {owner}")})
