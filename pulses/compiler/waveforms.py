"""`optimal_control`: checks its arguments, chooses the carriers, and starts the search for free waveforms."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from pulses.algebra.circuit import Circuit
from pulses.algebra.kets import as_ket
from pulses.algebra.modules import Phases, Product, Rotation
from pulses.calibration.free_waveforms import WaveformSearch
from pulses.calibration.request import Request
from pulses.compiler.compilation import as_gate, pair_encoding
from pulses.compiler.preparation import checked_kets
from pulses.control.carriers import default_carriers, named_carriers
from pulses.devices.device import Device
from pulses.devices.instrument import Instrument
from pulses.devices.noise import Noise
from pulses.devices.pair import Pair
from pulses.errors import InputError
from pulses.sequences.sequence import Sequence
from pulses.support import checks, units


def optimal_control(
    target: Any,
    atom: Device,
    sample_time: float | str = 4e-6,
    duration: float | str | None = None,
    carriers: Mapping[str, Iterable[tuple[int, int]]] | None = None,
    model: str = "crosstalk",
    tolerance: float = 1e-6,
    initial: Any = None,
    encoding: Any = None,
    robust: Noise | None = None,
    instrument: Instrument | None = None,
    seed: int = 0,
    effort: float = 1,
) -> Sequence:
    """Free waveforms that make a gate or a ket, even where no tone can tell the transitions apart.

    The gates join back to back, but do not hold after a wait or a virtual phase. A warning says if the search
    misses the tolerance. A target that the lines cannot make in any time is refused.

    Parameters
    ----------
    target : array_like, Qobj, Product or Circuit
        A gate or, with `initial`, a ket.
    atom : Atom or Pair
        A pair entangles only if its coupling is always on.
    sample_time : float or str
        The time between samples, in seconds or as text with a unit. Straight lines join them.
    duration : float or str, optional
        A multiple of `sample_time`. By default, about the shortest that reaches the tolerance.
    carriers : dict, optional
        For each line to use, the transitions to put a carrier on, as in ``{"main": [(0, 1), (1, 2)]}``. Those within
        1 / (2 `sample_time`) of an earlier one share its carrier. By default each line gets its strongest transition
        among the target's levels, and more only where those levels would be left unconnected.
    model : {"crosstalk", "lab", "played"}
        The model under which the waveforms make the target. "played" needs an `instrument`.
    tolerance : float
        The infidelity to reach.
    initial : int, array_like or Qobj, optional
        The level or ket to start from, as for `prepare`.
    encoding : list of int, optional
        The levels that hold the target; for a pair, one list for each atom. By default they are the first ones.
        The others are guard levels, which may be filled on the way.
    robust : Noise, optional
        Seek the least mean infidelity under this noise, among waveforms that keep the tolerance without it.
        With no `duration`, they get twice the shortest. The result's `robustness` gives the figures.
    instrument : Instrument, optional
        The generator, whose grid, band and headroom the waveforms keep to.
    seed : int
        Fixes the search.
    effort : float
        Bounds the search's work, which at 1 is about half a minute, and as much again with `robust`.

    Returns
    -------
    Sequence
        For each carrier one pulse, with one tone and complex samples that start and end at 0. Its `calibration`
        gives the infidelity, and why the search stopped.

    Examples
    --------
    >>> gate = ps.optimal_control(ps.gates.shift(3), ps.Atom.load("transmon"), "1 ns", "120 ns")
    >>> len(gate.pulses), ps.simulate(gate, model="crosstalk", engine="native").infidelity < 1e-6
    (1, True)
    """
    if not isinstance(atom, Device):
        raise InputError(
            f"optimal_control needs an Atom or a Pair, but got {checks.shown(atom)}: see Atom.load"
        )
    if atom.modes:
        raise InputError(
            "optimal_control does not count a trap's motion: search on the ion at rest, trap.ions[0], and see "
            "what the motion costs with on(trap); or use compile"
        )
    against = None if isinstance(robust, str) and robust == "none" else robust
    request = Request(model, tolerance, False, False, 1.0, "virtual", None, seed, effort, against)
    aim = Sequence(atom, instrument=instrument, **_aim(target, atom, initial, encoding))
    step = _seconds(sample_time, "the sample_time")
    chosen = default_carriers(aim, step) if carriers is None else named_carriers(atom, carriers, step)
    search = WaveformSearch(aim, chosen, step, request)
    return search.run(None if duration is None else search.count_of(_seconds(duration, "the duration")))


def _aim(target: Any, device: Device, initial: Any, encoding: Any) -> dict[str, Any]:
    """The target, with its encoding and any initial ket, as arguments of `Sequence`."""
    if initial is not None:
        return checked_kets(initial, as_ket(target, "the target ket"), device, encoding)._asdict()
    if isinstance(target, Circuit):
        if not isinstance(device, Pair):
            raise InputError("a circuit on two qudits needs a Pair of atoms, but got one Atom")
        return {"target": target.matrix(), "encoding": pair_encoding(target, device, encoding)}
    if isinstance(target, Phases | Rotation | Product):
        target = Product([target]).matrix()
    as_gate(target, "give the level or ket to start from as initial=")
    return {"target": target, "encoding": encoding}


def _seconds(value: Any, name: str) -> float:
    return checks.positive(units.if_text(value, "s", name), name)
