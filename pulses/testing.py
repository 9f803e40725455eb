"""Checks for a user's own regression tests. They need no test framework, and suit any."""

from __future__ import annotations

import numpy as np

from pulses.devices.noise import Noise
from pulses.errors import InputError
from pulses.sequences.sequence import Sequence, checked_sequence
from pulses.simulation import Result, simulate
from pulses.support import checks

__all__ = ["assert_gate"]


def assert_gate(
    sequence: Sequence,
    infidelity: float = 1e-9,
    *,
    leakage: float | None = None,
    model: str | None = None,
    engine: str = "qutip",
    noise: Noise | bool = False,
    tolerance: float | None = None,
    shots: int | None = None,
    seed: int = 0,
) -> Result:
    """Simulate a sequence, and fail unless it makes its target.

    Parameters
    ----------
    sequence : Sequence
        Its target is a gate or a prepared state. To hold it to another, pass ``sequence.replace(target=gate)``.
    infidelity : float
        The largest that passes.
    leakage : float, optional
        Likewise.
    model, engine, noise, tolerance, shots, seed
        As for `simulate`.

    Returns
    -------
    Result
        For further checks.

    Raises
    ------
    AssertionError
        With the scores, the error budget and the entry that is furthest from the target's.

    Examples
    --------
    >>> result = ps.testing.assert_gate(ps.compile(ps.gates.walsh_hadamard(3)), infidelity=1e-9)
    """
    __tracebackhide__ = True  # pytest then points at the user's line
    allowed = {"infidelity": checks.positive(infidelity, "the allowed infidelity")}
    if leakage is not None:
        allowed["leakage"] = checks.positive(leakage, "the allowed leakage")
    if checked_sequence(sequence).target is None:
        raise InputError(
            "this sequence has no target to be held to: give it one by sequence.replace(target=gate)"
        )
    result = simulate(
        sequence, model=model, engine=engine, noise=noise, tolerance=tolerance, shots=shots, seed=seed
    )
    excesses = [
        f"the {score} is {getattr(result, score):.3e}, but at most {most:g} is allowed"
        for score, most in allowed.items()
        if not getattr(result, score) <= most
    ]
    if excesses:
        raise AssertionError("\n".join(["; ".join(excesses), str(result), _worst_entry(result)]))
    return result


def _worst_entry(result: Result) -> str:
    """A channel has no entries to set beside the target's, so with noise they come from a run without."""
    sequence, block = result.sequence, result.without_noise.block
    remark = "up to a global phase and without noise" if result.noise else "up to a global phase"
    assert block is not None
    assert sequence.target is not None
    made = block if sequence.initial is None else block @ sequence.initial
    made = made * np.exp(-1j * np.angle(np.vdot(sequence.target, made)))
    place = np.unravel_index(np.abs(made - sequence.target).argmax(), made.shape)
    got, wanted = made[place], sequence.target[place]
    return (
        f"Worst entry, {remark}: {[int(k) for k in place]} is {got:.6f} and should be {wanted + 0j:.6f}, "
        f"off by {abs(got - wanted):.3e}"
    )
