"""What a fit may change, and the bounds that it keeps to."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Constraints:
    """Every tone's Rabi frequency and phase are always free.

    Attributes
    ----------
    frame, detunings, drag, durations : bool
        Whether the closing frame, the tones' detunings and DRAG terms, and the pulses' durations are free too.
    interactions : bool
        Whether the durations of a pair's interactions are. Delays always stay as they are.
    ceiling : float
        The highest load of any line, as a share of its full scale.
    grid, shortest : float
        Every step lasts a multiple of `grid` and at least `shortest`, in seconds. 0 sets no bound.
    decay_rate : float
        What time costs, as infidelity for each second of the sequence.
    """

    frame: bool = True
    detunings: bool = True
    drag: bool = True
    durations: bool = True
    interactions: bool = False
    ceiling: float = 1.0
    grid: float = 0.0
    shortest: float = 0.0
    decay_rate: float = 0.0
