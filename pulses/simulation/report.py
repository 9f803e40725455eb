"""A result as tables for people to read."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from pulses.devices.atom import closest_transitions
from pulses.devices.noise import Noise
from pulses.sequences.listing import summary
from pulses.support.tables import Table, counted

if TYPE_CHECKING:
    from pulses.simulation.result import Result

_ROUNDING = (
    1e-9  # a score or a part of the budget that is less negative than this is numerical error, and shown as 0
)


def result_tables(result: Result) -> list[Table]:
    """The scores, and the error budget."""
    conditions = f"model {result.model}, engine {result.engine}{', noise' if result.noise else ''}"
    title = f"Result: {summary(result.sequence)} ({conditions})"
    leakage = ("leakage", _figure(result.leakage, result.leakage_standard_error, result))
    if result.infidelity is None:
        return [
            Table(
                title, (), [leakage], (*_noise_notes(result), "The sequence has no target to compare with.")
            )
        ]
    rows: list[tuple[str, ...]] = [
        (
            "fidelity" if result.sequence.initial is None else "state fidelity",
            _fidelity(result.fidelity, result),
        ),
        ("infidelity", _figure(result.infidelity, result.standard_error, result)),
    ]
    if result.average_fidelity is not None:
        rows.append(("average fidelity", _fidelity(result.average_fidelity, result)))
    rows.append(leakage)
    if result.error is not None:
        rows.append(("error", f"{result.error:.3e}{_global_phase(result)}"))
    return [Table(title, (), rows, _noise_notes(result)), _budget(result)]


def _is_rounding(value: float, result: Result) -> bool:
    """Whether a figure is zero, or below it by no more than the simulation's own error."""
    return -max(_ROUNDING, result.tolerance) <= value <= 0


def _figure(value: float, standard_error: float | None, result: Result) -> str:
    """A score, with its standard error unless that is mere rounding."""
    text = "0" if _is_rounding(value, result) else f"{value:.3e}"
    return f"{text} +- {standard_error:.1e}" if standard_error and standard_error > 1e-15 else text


def _fidelity(value: float | None, result: Result) -> str:
    """To twelve places, or to as many as random shots can tell."""
    places = 1 - math.floor(math.log10(result.standard_error)) if result.standard_error else 12
    if value is not None and _is_rounding(1 - value, result):
        value = 1.0
    return f"{value:.{min(places, 12)}f}"


def _noise_notes(result: Result) -> tuple[str, ...]:
    if not isinstance(result.noise, Noise):
        return ()
    shots = counted(result.shots or 0, "shot")
    if result.leakage_standard_error is None:
        return (f"Noise: {result.noise}.", f"Means over {shots}, by quadrature.")
    return (f"Noise: {result.noise}.", f"Means over {shots}, drawn at random; +- is one standard error.")


def _global_phase(result: Result) -> str:
    """A remark, where a global phase accounts for most of the error."""
    block, target = result.block, result.sequence.target
    if block is None or target is None or result.error is None:
        return ""
    if result.sequence.initial is not None:
        block = block @ result.sequence.initial
    phase = np.angle(np.vdot(target, block))
    rest = np.abs(block * np.exp(-1j * phase) - target).max()
    return (
        f" ({rest:.3e} without the global phase of {phase:.4f} rad)" if result.error > 2 * rest + 1e-9 else ""
    )


def _budget(result: Result) -> Table:
    parts = dict(result.error_budget or {})
    if parts.get("crosstalk", 0) < 0 and not _is_rounding(parts["crosstalk"], result):
        parts = {
            "pulses and crosstalk, which partly cancel": parts.pop("pulses") + parts.pop("crosstalk"),
            **parts,
        }
    errors = result.budget_standard_errors
    labels = {"leakage": "leakage without noise"} if result.noise else {}  # the score counts the noise too
    rows: list[tuple[str, ...]] = [
        (labels.get(cause, cause), _figure(part, errors.get(cause), result)) for cause, part in parts.items()
    ]
    if result.model == "rwa":
        rows.append(
            (
                "crosstalk",
                f"not simulated: roughly {result.left_out:.0e}, leakage included; use model crosstalk or lab",
            )
        )
    if not result.noise:
        rows.append(("decoherence", "not simulated: it needs noise"))
    elif "decoherence" not in parts and isinstance(result.noise, Noise):
        reason = "no level has a t1 or a t2" if result.noise.decay else "the noise has decay=False"
        rows.append(("decoherence", f"not simulated: {reason}"))
    notes = dict.fromkeys(filter(None, map(closest_transitions, result.sequence.atom.atoms)))
    return Table("Error budget (parts of the infidelity)", (), rows, tuple(notes))
