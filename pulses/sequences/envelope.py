"""The shape s of a pulse, over the fraction u of its duration. It peaks at 1."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pulses import limits
from pulses.errors import InputError
from pulses.support import checks

# For each shape with a parameter: its name, default and range, all as fractions of the duration.
PARAMETERS = {
    "flat_top": ("ramp", 0.2, 1e-6, 0.5),
    "gaussian": ("sigma", 0.2, 0.01, 1.0),
    "sech": ("width", 0.1, 0.01, 1.0),
}
SHAPES = ("square", "flat_top", "gaussian", "blackman", "sech", "samples")


@dataclass(frozen=True, init=False, repr=False)
class Envelope:
    """The shape s(u) of a pulse, over the fraction u of its duration. |s| peaks at 1.

    Parameters
    ----------
    shape : str or array_like
        "square", "flat_top", "gaussian", "blackman" or "sech", with the parameter after a colon if wanted.
        Or samples, real or complex, which run evenly from the start to the end and are joined by straight lines.
    parameter : float, optional
        A fraction of the duration. `flat_top` rises as sin^2 over it. `gaussian` and `sech` have that
        width, and are lowered and rescaled to start and end at 0.
    held : bool
        Each of N samples lasts for 1 / N of the pulse, as those of GRAPE or of a generator do.

    Examples
    --------
    >>> ps.Envelope("flat_top:0.25").area
    0.75
    >>> complex(ps.Envelope([0, 2j, 0])(0.25))
    0.5j
    >>> float(ps.Envelope([1, 4], held=True)(0.4))
    0.25
    """

    shape: str
    parameter: float
    samples: tuple[Any, ...]
    held: bool

    def __init__(self, shape: str | ArrayLike, parameter: float | None = None, *, held: bool = False) -> None:
        if not isinstance(held, bool | np.bool_):
            raise InputError(f"held must be true or false, but is {checks.shown(held)}")
        if held and isinstance(shape, str):
            raise InputError(f"only samples can be held: give a list of them in place of {shape!r}")
        name, samples = (shape, ()) if isinstance(shape, str) else ("samples", _normalised(shape, held))
        if ":" in name and parameter is None:
            name, _, written = name.partition(":")
            try:
                parameter = float(written)
            except ValueError:
                raise InputError(
                    f"envelope {shape!r} needs a number after the colon, as in flat_top:0.2"
                ) from None
        if checks.choice(name, "envelope", SHAPES) == "samples" and not samples:
            raise InputError("for an envelope from samples, give the list of samples in place of a name")
        if name in PARAMETERS:
            label, default, least, most = PARAMETERS[name]
            parameter = default if parameter is None else checks.number(parameter, f"the {label} of {name}")
            if not least <= parameter <= most:
                raise InputError(
                    f"the {label} of {name} is a fraction of the duration from {least:g} to {most:g}, "
                    f"but is {parameter:g}"
                )
        elif parameter is not None:
            raise InputError(f"envelope {name} takes no parameter, but got {checks.shown(parameter)}")
        checks.settle(self, shape=name, parameter=parameter or 0.0, samples=samples, held=bool(held))

    def __call__(self, u: Any) -> Any:
        """s(u), for u from 0 to 1."""
        p, u = self.parameter, u if isinstance(u, float) else np.asarray(u)
        match self.shape:
            case "square":
                return np.ones_like(u, dtype=float)
            case "flat_top":
                return np.sin(np.pi / 2 * np.minimum(np.minimum(u, 1 - u) / p, 1)) ** 2
            case "blackman":
                return 0.42 - 0.5 * np.cos(2 * np.pi * u) + 0.08 * np.cos(4 * np.pi * u)
            case "samples" if self.held:
                return self._points[1][self._piece(u)]
            case "samples":
                return np.interp(u, *self._points)
        return (self._bell((u - 0.5) / p) - self._foot) / (1 - self._foot)

    def slope(self, u: Any) -> Any:
        """ds/du. The jumps at the two ends of a square pulse, and those between held samples, do not count.

        Parameters
        ----------
        u : float or array_like
            Fractions of the duration, from 0 to 1.

        Returns
        -------
        float, complex or ndarray

        Examples
        --------
        >>> float(ps.Envelope([0, 1, 0]).slope(0.25))
        2.0
        """
        p, u = self.parameter, u if isinstance(u, float) else np.asarray(u)
        match self.shape:
            case "square":
                return np.zeros_like(u, dtype=float)
            case "flat_top":
                edge = np.minimum(u, 1 - u) / p
                return np.sign(0.5 - u) * (edge < 1) * np.pi / (2 * p) * np.sin(np.pi * edge)
            case "blackman":
                return np.pi * np.sin(2 * np.pi * u) - 0.32 * np.pi * np.sin(4 * np.pi * u)
            case "samples" if self.held:
                return np.zeros_like(u, dtype=float)
            case "samples":
                values, k = self._points[1], self._piece(u)
                return (values[k + 1] - values[k]) * (len(values) - 1)
        x = (u - 0.5) / p
        return -(x if self.shape == "gaussian" else np.tanh(x)) * self._bell(x) / (p * (1 - self._foot))

    def integral(self, u: Any) -> Any:
        """The integral of s from 0 to u, in closed form.

        Parameters
        ----------
        u : float or array_like
            Fractions of the duration, from 0 to 1.

        Returns
        -------
        float, complex or ndarray

        Examples
        --------
        >>> float(ps.Envelope([0, 1, 0]).integral(0.5))
        0.25
        """
        p, u = self.parameter, np.asarray(u, float)
        match self.shape:
            case "square":
                return u + 0.0
            case "flat_top":
                edge = np.minimum(u, 1 - u)
                ramp = np.minimum(edge, p)
                from_edge = edge - ramp / 2 - p * np.sin(np.pi * ramp / p) / (2 * np.pi)
                return np.where(u <= 0.5, from_edge, 1 - p - from_edge)
            case "blackman":
                return 0.42 * u - (np.sin(2 * np.pi * u) - 0.08 * np.sin(4 * np.pi * u)) / (4 * np.pi)
            case "samples":
                knots, values = self._points
                k = self._piece(u)
                return self._areas_at_knots[k] + (u - knots[k]) * (values[k] + self(u)) / 2
        bell = p * (self._bell_integral((u - 0.5) / p) + self._bell_integral(0.5 / p))
        return (bell - self._foot * u) / (1 - self._foot)

    @cached_property
    def area(self) -> Any:
        """The integral of s over u from 0 to 1. It is complex if the samples are."""
        return self.integral(1.0).item()

    @cached_property
    def is_complex(self) -> bool:
        """Whether the envelope turns the phase of its tones."""
        return bool(self.samples) and isinstance(self.samples[0], complex)

    @cached_property
    def knots(self) -> np.ndarray:
        """The values of u between which s is smooth, and has no narrow peak for a solver to step over."""
        if self.shape == "samples":
            return self._points[0]
        if self.shape == "flat_top":
            return np.unique([0, self.parameter, 1 - self.parameter, 1])
        return np.array([0, 0.5, 1] if self.parameter else [0.0, 1.0])

    @cached_property
    def _points(self) -> tuple[np.ndarray, np.ndarray]:
        """The knots and the samples. Held samples lie between the knots, and others on them."""
        return np.linspace(0, 1, len(self.samples) + self.held), np.array(self.samples)

    def _piece(self, u: Any) -> Any:
        """The number of the last knot up to u, but never that of the end."""
        return np.clip(np.searchsorted(self.knots, u, "right") - 1, 0, len(self.knots) - 2)

    @cached_property
    def _areas_at_knots(self) -> np.ndarray:
        values = self._points[1]
        means = values if self.held else (values[:-1] + values[1:]) / 2
        return np.concatenate([[0], np.cumsum(means)]) / len(means)

    @cached_property
    def _foot(self) -> float:
        return float(self._bell(0.5 / self.parameter))

    def _bell(self, x: Any) -> Any:
        return np.exp(-x * x / 2) if self.shape == "gaussian" else 1 / np.cosh(x)

    def _bell_integral(self, x: Any) -> Any:
        if self.shape == "sech":
            return 2 * np.arctan(np.tanh(x / 2))
        return math.sqrt(math.pi / 2) * np.vectorize(math.erf, otypes=[float])(x / math.sqrt(2))

    def reversed(self) -> Envelope:
        """The same shape, played backwards."""
        return Envelope(self.samples[::-1], held=self.held) if self.samples else self

    def __str__(self) -> str:
        if self.samples:
            return f"{len(self.samples)} {'held ' if self.held else ''}samples"
        return f"{self.shape}:{self.parameter:g}" if self.parameter else self.shape

    def __repr__(self) -> str:
        return f"Envelope(<{self}>)" if self.samples else f"Envelope({str(self)!r})"


def is_held(shape: Any) -> bool:
    """Whether a schedule's shape is an Envelope of held samples."""
    return isinstance(shape, Envelope) and shape.held


def with_drag(envelope: Any, u: Any, drag: Any) -> Any:
    """s + i drag ds/du, for a `drag` in units of the pulse's duration: a tone's size, over its Rabi frequency."""
    if not np.any(drag):
        return envelope(u) + 0 * drag
    return envelope(u) + 1j * drag * envelope.slope(u)


def peak_and_rms(envelope: Any, drag: float) -> tuple[float, float]:
    """Of `with_drag` under samples. Between two knots its square is a parabola, for which Simpson's rule is exact."""
    u = envelope.knots[:-1, None] + np.diff(envelope.knots)[:, None] * [1e-9, 0.5, 1 - 1e-9]
    sizes = np.abs(with_drag(envelope, u, drag))
    return float(sizes.max()), math.sqrt(np.mean(sizes**2 @ [1, 4, 1]) / 6)


def instants(envelope: Envelope, count: int) -> np.ndarray:
    """Values of u that cover each smooth piece of an envelope, from just inside its two ends."""
    inside = np.linspace(1e-10, 1 - 1e-10, 2 if envelope.samples else count)
    return (envelope.knots[:-1, None] + np.diff(envelope.knots)[:, None] * inside).ravel()


def as_envelope(value: Envelope | str | ArrayLike) -> Envelope:
    """An Envelope, a name or a list of samples as an Envelope."""
    if isinstance(value, str):
        return _named(value)
    return value if isinstance(value, Envelope) else Envelope(value)


@lru_cache(maxsize=64)
def _named(name: str) -> Envelope:
    """Pulses share one object for each name, and with it its area and knots."""
    return Envelope(name)


def _normalised(samples: Any, held: bool) -> tuple[Any, ...]:
    values = checks.array(samples, "the envelope's samples", 1)
    checks.integer(len(values), "the number of an envelope's samples", 2, limits.ENVELOPE_SAMPLES)
    if not values.any():
        raise InputError("the envelope's samples are all zero")
    # Held samples are taken as they come. With no positive area they count as complex: a sign is a phase of pi.
    if values.imag.any() or (held and values.real.sum() < 1e-9 * np.abs(values).max()):
        peak = np.abs(values).max()
        # Scaling twice must change nothing, so that a saved envelope comes back equal.
        return tuple((values if abs(peak - 1) < 1e-15 else values / peak).tolist())
    values = values.real / np.abs(values).max()
    if not held and np.trapezoid(values) < 1e-9:
        raise InputError("the envelope's samples must have a positive area; put a sign into the tone's phase")
    return tuple(values.tolist())
