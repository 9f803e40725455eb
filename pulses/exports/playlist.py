"""What is exported: one sequence, or an experiment's, which are numbered."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

from pulses.devices.device import Device
from pulses.devices.instrument import Instrument
from pulses.files.documents import place
from pulses.schedule import Schedule

# For a refusal of too many samples.
FEWER_SAMPLES = (
    "export the table, which holds a wait as one row; or split the experiment, or shorten its waits, "
    "as with the longest_wait of characterize"
)


class Playlist(NamedTuple):
    """Schedules on one device, each from its own t = 0."""

    schedules: list[Schedule]
    instrument: Instrument | None
    numbered: bool

    @property
    def device(self) -> Device:
        """The one that plays them all."""
        return self.schedules[0].device

    def naming(self, index: int) -> AbstractContextManager[None]:
        """A refusal within this block names the sequence, if they are numbered."""
        return place(f"sequence {index}") if self.numbered else nullcontext()
