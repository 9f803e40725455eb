"""What users take into QuTiP themselves: states and gates as `Qobj`, and a step's Hamiltonian."""

from __future__ import annotations

from functools import lru_cache
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from pulses.devices.device import Device, sizes
from pulses.errors import InputError
from pulses.schedule import lower
from pulses.schedule.drive import MODELS, drive_of
from pulses.schedule.segments import Segment
from pulses.sequences.steps import timed
from pulses.simulation.qutip.terms import OWN_OPTIONS, Terms, qutip
from pulses.support import checks

if TYPE_CHECKING:
    from pulses.sequences.sequence import Sequence


def as_qobj(device: Device, matrix: Any, kind: str) -> qutip.Qobj:
    """An array as a "ket", "oper" or "super" on the device's levels."""
    levels = sizes(device)
    if kind == "ket":
        return qutip.Qobj(matrix, dims=[list(levels), [1] * len(levels)])
    return qutip.Qobj(matrix, dims=_square_dimensions(tuple(levels), kind))


@lru_cache(maxsize=64)
def _square_dimensions(levels: tuple[int, ...], kind: str) -> Any:
    """QuTiP takes longer to read dimensions from lists than to make the rest of a `Qobj`."""
    side = list(levels) if kind == "oper" else [list(levels), list(levels)]
    return qutip.dimensions.Dimensions([side, side])


def step_hamiltonian(sequence: Sequence, index: int, model: str) -> qutip.QobjEvo:
    """One step's Hamiltonian in rad/s against seconds from its start. The tones are off outside their pulse."""
    with OWN_OPTIONS:
        return qutip.QobjEvo(_parts(sequence, index, model))


def _parts(sequence: Sequence, index: int, model: str) -> list[Any]:
    checks.choice(model, "model", MODELS)
    if sequence.atom.modes:
        raise InputError(
            "a trap's Hamiltonian depends on the cutoffs that a simulation finds: use an ion at rest"
        )
    if not sequence.steps:
        raise InputError("an empty sequence has no step to give the Hamiltonian of")
    count, device = len(sequence.steps), sequence.atom
    index = checks.integer(index, "the step's index", -count, count - 1) % count
    begin = timed(sequence.steps)[index][0]
    waveforms = [waveform for waveform in lower(sequence).waveforms if waveform.step == index]
    shifts = device.static + sum(np.array(w.line.shifts) for w in waveforms if w.transition is None)
    parts: list[Any] = [as_qobj(device, np.diag(2 * np.pi * shifts), "oper").to("csr")]
    # H is linear in the tones, so each pulse brings its own terms.
    for _, group in groupby((w for w in waveforms if w.transition), key=lambda w: w.pulse):
        tones = tuple(group)
        start, duration = tones[0].start, tones[0].duration
        drive = drive_of(Segment(device, None, start, duration, tones, (), {}, 1), model)
        values = _Values(Terms(drive), start - begin, duration)
        for k, matrix in enumerate(values.terms.operators):
            operator = as_qobj(device, matrix.data, "oper") / duration
            parts.append([operator, _Coefficient(values, k).value])
            if not values.terms.hermitian:
                parts.append([operator.dag(), _Coefficient(values, k).conjugate])
    return parts


class _Values:
    """A pulse's coefficients at a time, worked out once for all the terms that ask. Unlike a lambda, it pickles."""

    def __init__(self, terms: Terms, start: float, duration: float) -> None:
        self.terms, self.start, self.duration = terms, start, duration
        self.latest: tuple[float, list[complex]] = (np.nan, [])

    def at(self, t: float) -> list[complex]:
        time, values = self.latest
        if time != t:
            u = (t - self.start) / self.duration
            values = [0j] * len(self.terms.operators)
            if -1e-12 <= u <= 1 + 1e-12:
                values = self.terms.coefficients(np.array([min(max(u, 1e-15), 1 - 1e-15)]))[0].tolist()
            self.latest = (t, values)
        return values


class _Coefficient:
    """One of those values, as QuTiP wants it."""

    def __init__(self, values: _Values, index: int) -> None:
        self.values, self.index = values, index

    def value(self, t: float) -> complex:
        return self.values.at(t)[self.index]

    def conjugate(self, t: float) -> complex:
        return self.values.at(t)[self.index].conjugate()
