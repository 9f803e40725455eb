"""An Atom from a transmon or a fluxonium of the optional `scqubits` package."""

from collections.abc import Iterable, Mapping
from importlib import import_module
from itertools import combinations
from types import ModuleType
from typing import Any

import numpy as np

from pulses.devices.atom import Atom
from pulses.devices.importers.couplings import element_phase
from pulses.devices.levels import Level, Transition
from pulses.errors import InputError, warn
from pulses.support import checks, units

_OPERATORS = {"charge": "n_operator", "flux": "phi_operator"}
_PARAMETERS = ("EJ", "EC", "EL", "ng", "flux")
_FORBIDDEN = 1e-10  # a matrix element this far below the largest is rounding
_FROZEN_OUT = 1e-4  # a thermal jump upwards is left out if it is this much rarer than the jump back
_MODULATION_INDEX = 0.1  # a frequency modulation of index x changes a Rabi frequency by x^2 / 8
_CONVERGED = 1e-3  # of max_rabi: a level that is off by this much costs a gate about 1e-6


def circuit_atom(
    qubit: Any,
    levels: int = 6,
    max_rabi: float | str = 16e6,
    *,
    drive: str = "charge",
    noise_channels: Iterable[Any] | None = None,
    budget: str = "amplitude",
    parity: bool = False,
) -> Atom:
    """The work of `Atom.from_scqubits`."""
    scqubits = _import_scqubits()
    _check_qubit(scqubits, qubit, checks.choice(drive, "drive", _OPERATORS))
    if not isinstance(parity, bool | np.bool_):
        raise InputError(f"parity must be True or False, but is {checks.shown(parity)}")
    if parity and isinstance(qubit, scqubits.Fluxonium):
        raise InputError("a fluxonium's levels do not depend on the offset charge: leave parity out")
    n = checks.dimension(levels, "levels")
    if n > qubit.hilbertdim():
        raise InputError(
            f"levels is {n}, but the qubit's basis has {qubit.hilbertdim()} states: raise its ncut or cutoff"
        )
    max_rabi = checks.positive(units.parse(max_rabi, "Hz", "max_rabi"), "max_rabi")
    channels = None if noise_channels is None else _checked_channels(noise_channels)

    values, vectors = qubit.eigensys(evals_count=n)
    energies = scqubits.to_standard_units(values - values[0])
    shifts = np.zeros(n)
    if parity:
        shifts = (energies - _energies_with(scqubits, qubit, n, ng=qubit.ng + 0.5)) / 2
    elements = _scale_elements(qubit.matrixelement_table(_OPERATORS[drive], evecs=vectors), max_rabi, drive)
    rates = _jump_rates(scqubits, qubit, (values, vectors), channels)
    transitions = [
        Transition((a, b), abs(elements[a, b]), phase=element_phase(elements[a, b]))
        for a, b in combinations(range(n), 2)
        if elements[a, b]
    ]

    parameters = ", ".join(f"{key} = {getattr(qubit, key):.9g}" for key in _PARAMETERS if hasattr(qubit, key))
    kind = type(qubit).__name__
    source = [
        f"{kind} with {parameters} ({scqubits.get_units()}), computed with scqubits {scqubits.__version__}.",
        f"Driven through its {drive}. Diagonal elements are left out: at full scale they differ by up to "
        f"{units.show(np.ptp(elements.diagonal().real), 'Hz')}.",
    ]
    if rates.any():
        settings = "its default noise" if channels is None else "the noise channels given"
        source.append(f"Lifetimes are scqubits' estimates for {settings}. No dephasing is included.")
    if parity:
        source.append("Energies are the mean over both charge parities, at ng and ng + 1/2.")
    atom = Atom(
        list(map(_make_level, energies - shifts, shifts, rates)),
        transitions,
        name=kind.lower(),
        budget=budget,
        source="\n".join(source),
    )
    _warn_if_unconverged(scqubits, qubit, energies, max_rabi)
    _warn_if_modulated(atom, elements.diagonal().real)
    return atom


def _import_scqubits() -> ModuleType:
    try:
        return import_module("scqubits")
    except ImportError as error:
        raise InputError(
            "building this atom needs the scqubits package: pip install 'jarlskog-pulses[scqubits]'"
        ) from error


def _check_qubit(scqubits: ModuleType, qubit: Any, drive: str) -> None:
    if not isinstance(qubit, scqubits.Transmon | scqubits.Fluxonium):
        raise InputError(
            "the qubit must be a Transmon, TunableTransmon or Fluxonium of scqubits, "
            f"but its type is {type(qubit).__name__}"
        )
    if drive == "flux" and not isinstance(qubit, scqubits.Fluxonium):
        raise InputError("only a fluxonium can have drive='flux': a transmon is driven through its charge")


def _checked_channels(given: Any) -> list[Any]:
    """A list of names and of (name, options). One of those may stand alone."""
    channels: list[Any] = [given] if isinstance(given, str) else list(checks.items(given, "noise_channels"))
    if _has_options(channels):
        channels = [channels]
    for name, options in filter(_has_options, channels):
        # A channel's own options would override those that `_jump_rates` sets.
        ours = [key for key in ("i", "j", "esys") if key in options]
        if options.get("total"):
            ours.append("total")
        if ours:
            raise InputError(
                f"noise channel {checks.shown(name)} sets {' and '.join(map(repr, ours))}: leave that out, since "
                "a rate is found for each pair of levels, and for each direction on its own"
            )
    return [tuple(channel) if _has_options(channel) else channel for channel in channels]


def _has_options(channel: Any) -> bool:
    return isinstance(channel, tuple | list) and len(channel) == 2 and isinstance(channel[1], Mapping)


def _scale_elements(table: np.ndarray, max_rabi: float, drive: str) -> np.ndarray:
    """The matrix elements in Hz, with `max_rabi` on 0-1 and zero for those that are only rounding."""
    table = np.where(abs(table) > _FORBIDDEN * abs(table).max(), table, 0).astype(complex)
    if not table[0, 1]:
        raise InputError(
            f"max_rabi is that of transition 0-1, which the {drive} of this qubit does not drive: "
            "change the drive, or the qubit's flux or offset charge"
        )
    return table / abs(table[0, 1]) * max_rabi


def _jump_rates(
    scqubits: ModuleType, qubit: Any, eigensystem: tuple[np.ndarray, np.ndarray], channels: list[Any] | None
) -> np.ndarray:
    """The rate in 1/s of each jump, at [start, end]."""
    n = len(eigensystem[0])
    rates = np.zeros((n, n))
    # scqubits warns that its rates add both directions by default. We ask for one direction.
    warns = scqubits.settings.T1_DEFAULT_WARNING
    scqubits.settings.T1_DEFAULT_WARNING = False
    try:
        for start, end in np.argwhere(~np.eye(n, dtype=bool)):
            options = {"i": start, "j": end, "total": False}
            rates[start, end] = qubit.t1_effective(channels, options, esys=eigensystem, get_rate=True)
    except (AttributeError, IndexError, RuntimeError, TypeError, ValueError) as error:
        if channels is None:
            raise
        raise InputError(
            f"scqubits refuses noise_channels ({error}): write it like [('t1_capacitive', {{'Q_cap': 1e6}})]"
        ) from error
    finally:
        scqubits.settings.T1_DEFAULT_WARNING = warns
    if not np.isfinite(rates).all():
        raise InputError(
            "scqubits finds no finite decay rates for this qubit: pass noise_channels=[] for none"
        )
    rates[rates < _FROZEN_OUT * rates.T] = 0
    rates[rates < _FORBIDDEN * rates.max()] = 0
    return scqubits.to_standard_units(rates)


def _make_level(energy: float, parity_shift: float, rates: np.ndarray) -> Level:
    total = rates.sum()
    if not total:
        return Level(energy, parity_shift=parity_shift)
    branches = {k: rate / total for k, rate in enumerate(rates) if rate}
    return Level(energy, t1=1 / total, decays_to=branches, parity_shift=parity_shift)


def _energies_with(scqubits: ModuleType, qubit: Any, n: int, **changes: float) -> np.ndarray:
    """The lowest n energies above the ground state's, in Hz, of a copy of the qubit with other parameters."""
    values = type(qubit)(**qubit.get_initdata() | changes).eigenvals(evals_count=n)
    return scqubits.to_standard_units(values - values[0])


def _warn_if_unconverged(scqubits: ModuleType, qubit: Any, energies: np.ndarray, max_rabi: float) -> None:
    """Compare the `energies` (Hz) with those in a basis of more than twice the size."""
    name = "cutoff" if isinstance(qubit, scqubits.Fluxonium) else "ncut"
    size = getattr(qubit, name)
    larger = 2 * size + 20
    moves = np.abs(_energies_with(scqubits, qubit, len(energies), **{name: larger}) - energies)
    if moves.max() > _CONVERGED * max_rabi:
        warn(
            f"the qubit's levels have not converged at {name} = {size}: at {larger}, level {moves.argmax()} "
            f"moves by {units.show(moves.max(), 'Hz', 3)}. Raise its {name}"
        )


def _warn_if_modulated(atom: Atom, diagonal: np.ndarray) -> None:
    """Diagonal elements (Hz) make a tone modulate its own transition's frequency, which no model here has."""
    for transition in atom.transitions:
        a, b = transition.levels
        depth = abs(diagonal[b] - diagonal[a])
        if depth > _MODULATION_INDEX * atom.frequency(a, b):
            warn(
                f"the drive's diagonal elements are left out, but at full scale they swing transition {a}-{b} "
                f"by {units.show(depth, 'Hz')} about its {units.show(atom.frequency(a, b), 'Hz')}: "
                "lower max_rabi"
            )
            return
