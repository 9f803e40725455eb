"""`compile`: checks its arguments, chooses the method, and adds the instrument's grid and robustness."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pulses.algebra.circuit import Circuit
from pulses.algebra.kets import as_ket
from pulses.algebra.modules import Phases, Product, Rotation
from pulses.algebra.unitary import as_unitary
from pulses.calibration.robust import compile_robustly
from pulses.compiler.decay import warn_of_decay
from pulses.compiler.grid import put_on_grid
from pulses.compiler.ions import compile_for_ions, for_one_ion
from pulses.compiler.one_atom import compile_gate
from pulses.compiler.two_atoms import compile_circuit
from pulses.devices.atom import Atom
from pulses.devices.device import Device, checked_encoding, fitting_encoding, local_encodings
from pulses.devices.instrument import Instrument, checked_instrument
from pulses.devices.noise import Noise
from pulses.devices.pair import Pair
from pulses.devices.trap import Trap
from pulses.errors import InputError
from pulses.sequences.envelope import Envelope, as_envelope
from pulses.sequences.gate_set import GateSet
from pulses.sequences.records import DRIVEN_PHASES
from pulses.sequences.sequence import Sequence
from pulses.support import checks
from pulses.synthesis.from_gate_set import compile_from_set
from pulses.synthesis.options import ENVELOPE, Options
from pulses.synthesis.raman import compile_raman, warn_of_images


def compile(
    gate: Any,
    atom: Device | GateSet | None = None,
    *,
    envelope: Envelope | str | ArrayLike = ENVELOPE,
    phases: str = "virtual",
    optimize: str = "none",
    encoding: Any = None,
    max_tones: int | None = None,
    robust: str | Noise | None = "none",
    seed: int = 0,
    effort: float = 1.0,
    instrument: Instrument | None = None,
    raman: float | str | None = None,
    mode: int | None = None,
    ms_duration: float | str | None = None,
) -> Sequence:
    """Pulses that make a gate under `rwa`, each as short as the atom's budget allows.

    Weak transitions are avoided. A warning says if a Product is far slower than its matrix would be, or if much
    would be lost from a short-lived level. On a pair whose coupling is always on the gate is not exact, and a note
    gives its infidelity.

    Parameters
    ----------
    gate : array_like, Qobj, Phases, Rotation, Product or Circuit
        A unitary, or the paper's modules, which are played as written where the atom allows. A pair plays a Circuit.
    atom : Atom, Pair, Trap or GateSet, optional
        The device. By default its atoms are ideal ones. A gate set makes the gate from its calibrated pulses,
        and takes only an `encoding` among its levels.
    envelope : Envelope, str or array_like
        The real shape of every pulse.
    phases : {"virtual", "driven"}
        Whether each A_0 moves into the closing frame, or is made from real pulses, up to a global phase.
    optimize : {"none", "count", "time"}
        Search for the fewest pulses or for the shortest time. The result is never worse than without.
        With driven phases, the search may detune tones.
    encoding : list of int, optional
        The levels that hold the gate; for a pair, one list for each atom. By default they are the first ones.
    max_tones : int, optional
        The most tones in one pulse.
    robust : {"none", "bb1"} or Noise
        "bb1" follows each pulse with three that cancel an error of its amplitude. A `Noise` starts a search for the
        least mean infidelity under it, decay included. The result is never worse than without.
    seed : int
        Fixes a search's random starts.
    effort : float
        Scales a search's allowance of work, which is up to about half a minute at 1.
        The one-atom gates of a circuit share it.
    instrument : Instrument, optional
        The generator. The steps then keep to its grid, and leave it the headroom to undo its filter.
    raman : float or str, optional
        A one-photon detuning in Hz, positive above the transitions. The gate is then made by at most n - 1
        far-detuned pulses, through an excited level that the encoded ones share and that stays nearly empty.
    mode : int, optional
        On a trap of two ions, the mode that entangles them. By default it is the first that their lines kick.
    ms_duration : float or str, optional
        The duration of each Molmer-Sorensen pulse there, in seconds. By default each is as short as the budget
        allows, with its tones under 8% of the mode's frequency. The carrier pulses keep to that too.

    Returns
    -------
    Sequence
        With the gate as its target. Its `notes` say how it was made.

    Examples
    --------
    >>> sequence = ps.compile(ps.gates.walsh_hadamard(3), ps.Atom.load("transmon"))
    >>> len(sequence.pulses), ps.simulate(sequence).infidelity < 1e-9
    (2, True)
    """
    options = Options(as_envelope(envelope), phases, optimize, max_tones, robust, seed, effort, raman)
    if isinstance(atom, Trap) and isinstance(gate, Circuit) and len(atom.atoms) == 2:
        instrument = instrument and checked_instrument(instrument)
        levels = pair_encoding(gate, atom, encoding)
        return compile_for_ions(gate, atom, levels, options, instrument, mode, ms_duration)
    if mode is not None or ms_duration is not None:
        raise InputError(
            "mode and ms_duration choose Molmer-Sorensen pulses, which need a Circuit on a Trap of two ions"
        )
    if isinstance(atom, GateSet):
        _refuse_for_a_gate_set(
            envelope=options.envelope != as_envelope(ENVELOPE),
            phases=phases != "virtual",
            optimize=optimize != "none",
            robust=options.robust != "none",
            raman=raman is not None,
            instrument=instrument not in (None, atom.instrument),
        )
        options.warn_if_given("with a gate set, whose pulses are fixed", "max_tones", "seed", "effort")
        return compile_from_set(gate, atom, encoding)
    if not isinstance(atom, Device | None):
        raise InputError(
            f"compile needs an Atom, a Pair, a Trap or a GateSet, but got {checks.shown(atom)}: see Atom.load"
        )
    return build_and_finish(
        lambda device: _compile(gate, device, encoding, options), atom, instrument, options
    )


def build_and_finish(
    build: Callable[[Any], Sequence], atom: Device | None, instrument: Instrument | None, options: Options
) -> Sequence:
    """`build(atom)`, with what gates and states have in common: the instrument's grid, warnings and robustness."""
    if isinstance(atom, Trap):
        return for_one_ion(atom, options, lambda ion, own: build_and_finish(build, ion, instrument, own))
    if instrument is not None:
        checked_instrument(instrument)
    if options.raman is not None and not isinstance(options.robust, Noise):
        options.warn_if_given("with raman, which needs no search", "seed", "effort")
    sequence, is_driven = build(atom), options.phases == "driven"
    if instrument is not None:
        sequence = put_on_grid(
            sequence, instrument, build, keep_frame=is_driven, keep_detunings=options.raman is not None
        ).replace(instrument=instrument)
    if is_driven:
        sequence = sequence.replace(notes=[*sequence.notes, DRIVEN_PHASES])
    if options.raman is None:
        warn_of_decay(sequence)
    elif instrument is not None:
        warn_of_images(sequence, options.raman, instrument)
    if isinstance(options.robust, Noise):
        return compile_robustly(sequence, options)
    return sequence


def _compile(gate: Any, atom: Device | None, encoding: Any, options: Options) -> Sequence:
    if isinstance(gate, Circuit):
        if options.raman is not None:
            raise InputError("raman makes gates on one Atom, and cannot apply to a circuit on a pair")
        pair = atom or Pair(*map(Atom.ideal, gate.sizes))
        if not isinstance(pair, Pair):
            raise InputError("a circuit on two qudits needs a Pair of atoms, but got one Atom")
        return compile_circuit(gate, pair, pair_encoding(gate, pair, encoding), options)
    if not isinstance(atom, Atom | None):
        raise InputError("a Pair plays a Circuit of one-atom and controlled gates, such as recipes.csum(n)")
    gate = Product([gate]) if isinstance(gate, Phases | Rotation | Product) else as_gate(gate, "use prepare")
    size = gate.n if isinstance(gate, Product) else len(gate)
    atom = atom or Atom.ideal(size)
    levels = fitting_encoding(atom, encoding, size)
    if options.raman is None:
        return compile_gate(gate, atom, levels, options)
    if not isinstance(gate, Product):
        return compile_raman(gate, atom, levels, options)
    sequence = compile_raman(gate.matrix(), atom, levels, options)
    return sequence.replace(notes=[*sequence.notes, "The product was decomposed again, into Raman pulses."])


def as_gate(value: Any, for_a_ket: str) -> np.ndarray:
    """A checked unitary. `for_a_ket` is the remedy if it is a ket."""
    try:
        return as_unitary(value)
    except InputError as error:
        if _is_ket(value):
            raise InputError(f"{error}. For pulses that make a ket, {for_a_ket}") from None
        raise


def _is_ket(value: Any) -> bool:
    try:
        return len(as_ket(value, "the ket")) > 1
    except InputError:
        return False


def _refuse_for_a_gate_set(**given: bool) -> None:
    if unusable := [name for name, is_given in given.items() if is_given]:
        raise InputError(
            f"a gate set's pulses are fixed, so {' and '.join(unusable)} cannot apply: leave that out, or compile "
            "for gate_set.atom. An instrument is given to GateSet.calibrate"
        )


def pair_encoding(circuit: Circuit, pair: Device, encoding: Any) -> tuple[int, ...]:
    """The checked joint levels that hold a circuit: by default, each atom's first ones."""
    if encoding is None:
        encoding = [range(min(size, atom.n)) for size, atom in zip(circuit.sizes, pair.atoms, strict=True)]
    levels = checked_encoding(pair, encoding)
    sizes = tuple(map(len, local_encodings(pair, levels)))
    if sizes != circuit.sizes:
        equal = "two qudits of equal size, " if circuit.sizes[0] == circuit.sizes[1] else ""
        raise InputError(
            f"the circuit needs {equal}{circuit.sizes[0]} and {circuit.sizes[1]} levels, "
            f"but the atoms encode {sizes[0]} and {sizes[1]}"
        )
    return levels
