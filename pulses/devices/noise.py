"""A lab's noise: control errors that are constant in a shot, that follow a spectrum, or that hum."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from os import PathLike
from typing import Any, ClassVar

import numpy as np

from pulses.devices.device import Device
from pulses.devices.trap import Trap, rabi_statistics
from pulses.errors import InputError
from pulses.support import checks, units

# Each error's unit. Amplitude and timing errors are fractions.
UNITS = {"amplitude": "", "detuning": "Hz", "timing": "", "field": "T", "offset": "Hz"}
# A larger rms is a percentage that was typed as a fraction; and no shot may have a negative duration.
_LARGEST = {"amplitude": 0.5, "timing": 0.1}


@dataclass(frozen=True, repr=False)
class Spectrum:
    """Gaussian noise with a one-sided power spectral density, linear between its points and zero outside them.

    Parameters
    ----------
    frequencies : list of float or str
        In Hz or as text with a unit, rising from zero or above.
    density : list of float or str
        At each frequency, in the error's unit squared for each Hz: T^2/Hz for a field. Its integral is the variance.
        Text such as "16 pT^2/Hz" or "4 pT/sqrt(Hz)" is converted to that.

    Examples
    --------
    >>> white = ps.Spectrum([0, 100], [4, 4])
    >>> white.variance, white([50, 200])
    (400.0, array([4., 0.]))
    """

    frequencies: Any
    density: Any
    _unit: ClassVar[str | None] = None  # the error's, where text has named it

    def __post_init__(self) -> None:
        given = units.each_if_text(self.frequencies, "Hz", "a spectrum's frequency")
        frequencies = checks.array(given, "a spectrum's frequencies", 1, real=True)
        given, unit = _densities(self.density)
        density = checks.array(given, "a spectrum's density", 1, real=True)
        if len(frequencies) != len(density) or len(density) < 2:
            raise InputError(
                "a spectrum needs two or more frequencies and a density for each, but has "
                f"{len(frequencies)} and {len(density)}; noise at a single frequency is a Hum"
            )
        if frequencies.min() < 0:
            raise InputError(
                f"a spectrum is one-sided, but has the negative frequency {frequencies.min():g} Hz: "
                "keep the positive half, and double its density"
            )
        for k in np.flatnonzero(np.diff(frequencies) <= 0)[:1]:
            raise InputError(
                f"a spectrum's frequencies are out of order: {frequencies[k + 1]:g} Hz follows "
                f"{frequencies[k]:g} Hz, but they must be strictly increasing"
            )
        for k in np.flatnonzero(density < 0)[:1]:
            raise InputError(
                f"a spectrum's density cannot be negative, but is {density[k]:g} at {frequencies[k]:g} Hz: "
                "if it is in decibels, give 10^(dB / 10)"
            )
        checks.settle(
            self, frequencies=tuple(frequencies.tolist()), density=tuple(density.tolist()), _unit=unit
        )

    @classmethod
    def load(cls, path: str | PathLike[str], *, unit: str) -> Spectrum:
        """Read a measured spectrum from a CSV file of two columns: frequency, and density.

        Frequencies are in Hz, unless the header names a multiple, as in "f (kHz)". Unless they are evenly spaced,
        points are added so that neighbours are joined by a power law, which is a straight line on log-log axes.

        Parameters
        ----------
        path : str or path
        unit : str
            Of the second column, such as "pT^2/Hz", "uG/sqrt(Hz)", "Hz^2/Hz" or, for a fraction, "1/Hz".
            "dBc/Hz" is an oscillator's single-sideband phase noise L(f). It becomes the frequency noise
            2 f^2 10^(L / 10), for an `offset` or a `detuning`.

        Returns
        -------
        Spectrum

        Examples
        --------
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "synthesizer.csv")
        ...     _ = path.write_text("f (Hz),L (dBc/Hz)\\n10,-40\\n100,-60\\n1000,-80")
        ...     ps.Spectrum.load(path, unit="dBc/Hz")([30, 300]).round(6)
        array([0.02, 0.02])
        """
        from pulses.files.spectrum_file import load_spectrum

        return load_spectrum(path, unit)

    def __call__(self, frequencies: Any) -> np.ndarray:
        """The density at any frequencies, in Hz or as text with a unit."""
        given = units.each_if_text(frequencies, "Hz", "a frequency")
        try:
            wanted = np.asarray(given).astype(float, casting="same_kind", copy=False)
        except (TypeError, ValueError):
            raise InputError(
                f"a spectrum is called with frequencies in Hz, but got {checks.shown(frequencies)}"
            ) from None
        return np.interp(wanted, self.frequencies, self.density, left=0, right=0)

    @property
    def variance(self) -> float:
        """The density's integral."""
        density = np.array(self.density)
        return float(np.diff(self.frequencies) @ (density[1:] + density[:-1]) / 2)

    def __repr__(self) -> str:
        return f"<Spectrum of {len(self.density)} points {_band(self)}, rms {math.sqrt(self.variance):.3g}>"


@dataclass(frozen=True)
class Hum:
    """The error amplitude * sin(2 pi frequency t + phase), with t = 0 at the sequence's start.

    Parameters
    ----------
    frequency : float or str
        In Hz, or text with a unit.
    amplitude : float or str
        The peak value, in the error's unit, or text such as "255 uG" or "1%".
    phase : float, optional
        In radians, for an experiment that is triggered by the mains. By default it is random in each shot, and
        independent of other hums' phases.

    Examples
    --------
    >>> ps.Hum(50, 2.0).variance
    2.0
    """

    frequency: float
    amplitude: float
    phase: float | None = None
    _unit: ClassVar[str | None] = None  # the error's, where text has named it

    def __post_init__(self) -> None:
        frequency = units.if_text(self.frequency, "Hz", "a hum's frequency")
        peak: Any = self.amplitude
        peak, unit = units.identify(peak, "a hum's peak amplitude") if isinstance(peak, str) else (peak, None)
        checks.settle(
            self,
            _unit=unit,
            frequency=checks.positive(frequency, "a hum's frequency"),
            amplitude=checks.positive(peak, "a hum's peak amplitude", or_zero=True),
            phase=None if self.phase is None else checks.number(self.phase, "a hum's phase"),
        )

    @property
    def variance(self) -> float:
        """The mean square over a period."""
        return self.amplitude * self.amplitude / 2


Part = float | Spectrum | Hum


@dataclass(frozen=True)
class Noise:
    """Control errors that differ from shot to shot, on top of the atoms' decay and dephasing.

    Each error is a number, a `Spectrum`, a `Hum`, or a list of these, which add up. A number is the standard
    deviation of a Gaussian error that is constant during a shot. All lines and atoms share the same errors.
    A number may be text with a unit, such as "100 uG" or "0.5%".

    Parameters
    ----------
    amplitude : float, Spectrum, Hum or list
        A fraction of every Rabi frequency.
    detuning : float, Spectrum, Hum or list
        The error of every line's oscillator, in Hz, with the gate scored against the levels.
    timing : float, Spectrum, Hum or list
        A fraction of every duration.
    field : float, Spectrum, Hum or list
        In tesla. It shifts each level by its sensitivity.
    offset : float, Spectrum, Hum or list
        The same error as `detuning`, with the gate scored in the frame of those oscillators, as a lab sees it.
    mean : dict, optional
        For any of these errors by name, a known constant that every shot adds to it. It may be negative.
    decay : bool
        Whether the atoms' T1 and T2 act too.

    Examples
    --------
    >>> print(ps.Noise(amplitude=0.01, field=[5e-9, ps.Hum(60, 2.55e-8)]))
    amplitude 1%; field 50 uG + 255 uG peak at 60 Hz; decay
    >>> print(ps.Noise(offset=150, mean={"field": "-120 uG"}))
    field mean -120 uG; offset 150 Hz; decay
    """

    _: KW_ONLY
    amplitude: Any = 0.0
    detuning: Any = 0.0
    timing: Any = 0.0
    field: Any = 0.0
    offset: Any = 0.0
    mean: Mapping[str, Any] = dataclasses.field(default_factory=dict, hash=False)
    decay: bool = True

    def __post_init__(self) -> None:
        checks.settle(self, decay=checks.flag(self.decay, "decay"), mean=_checked_mean(self.mean))
        for source in UNITS:
            given = getattr(self, source)
            listed = isinstance(given, list | tuple) or np.ndim(given) > 0
            parts = tuple(_checked_part(part, source) for part in (given if listed else [given]))
            checks.settle(self, **{source: parts if len(parts) > 1 else parts[0] if parts else 0.0})
            if not math.isfinite(self.rms(source)):
                raise InputError(f"the {source} noise is beyond the range of a floating-point number")
            if self.rms(source) > _LARGEST.get(source, math.inf):
                raise InputError(
                    f"the {source} noise is a fraction, such as 0.02 for 2%, and at most {_LARGEST[source]:g} "
                    f"rms, but is {self.rms(source):.3g}"
                )

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Noise:
        """Read noise from a TOML file, whose quantities may have units.

        Parameters
        ----------
        path : str or path

        Returns
        -------
        Noise

        Examples
        --------
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "lab.toml")
        ...     _ = path.write_text('version = 1\\nfield = "50 uG"')
        ...     ps.Noise.load(path).field
        5e-09
        """
        from pulses.files.noise_file import load_noise

        return load_noise(path)

    @property
    def sources(self) -> tuple[str, ...]:
        """The names of the errors that are not zero."""
        return tuple(source for source in UNITS if self.parts(source) or source in self.mean)

    def parts(self, source: str) -> tuple[Part, ...]:
        """The numbers, spectra and hums of the error with this name, without those that are zero.

        Parameters
        ----------
        source : {"amplitude", "detuning", "timing", "field", "offset"}

        Returns
        -------
        tuple

        Examples
        --------
        >>> ps.Noise(detuning=[3, 0, 4]).parts("detuning")
        (3.0, 4.0)
        """
        given = getattr(self, checks.choice(source, "error", UNITS))
        return tuple(part for part in (given if isinstance(given, tuple) else [given]) if _variance(part))

    def sigma(self, source: str) -> float:
        """The standard deviation of that part of an error which is constant during a shot.

        Parameters
        ----------
        source : {"amplitude", "detuning", "timing", "field", "offset"}

        Returns
        -------
        float
            In the error's unit.

        Examples
        --------
        >>> ps.Noise(detuning=[3, 4, ps.Hum(50, 2)]).sigma("detuning")
        5.0
        """
        return math.hypot(*(part for part in self.parts(source) if isinstance(part, float)))

    def spectra(self, source: str) -> list[Spectrum]:
        """An error's spectra.

        Parameters
        ----------
        source : {"amplitude", "detuning", "timing", "field", "offset"}

        Returns
        -------
        list of Spectrum

        Examples
        --------
        >>> ps.Noise(detuning=[3, ps.Spectrum([0, 9], [1, 1])]).spectra("detuning")
        [<Spectrum of 2 points from 0 Hz to 9 Hz, rms 3>]
        """
        return [part for part in self.parts(source) if isinstance(part, Spectrum)]

    def hums(self, source: str) -> list[Hum]:
        """An error's hums.

        Parameters
        ----------
        source : {"amplitude", "detuning", "timing", "field", "offset"}

        Returns
        -------
        list of Hum

        Examples
        --------
        >>> ps.Noise(detuning=[3, 4, ps.Hum(50, 2)]).hums("detuning")
        [Hum(frequency=50.0, amplitude=2.0, phase=None)]
        """
        return [part for part in self.parts(source) if isinstance(part, Hum)]

    def rms(self, source: str) -> float:
        """The root mean square of a whole error, with its mean, in its unit.

        Parameters
        ----------
        source : {"amplitude", "detuning", "timing", "field", "offset"}

        Returns
        -------
        float

        Examples
        --------
        >>> ps.Noise(detuning=[4, ps.Spectrum([0, 9], [1, 1])]).rms("detuning")
        5.0
        """
        return math.hypot(math.sqrt(sum(map(_variance, self.parts(source)))), self.mean.get(source, 0.0))

    def only(self, source: str) -> Noise:
        """This one error, with no other and no decay.

        Parameters
        ----------
        source : {"amplitude", "detuning", "timing", "field", "offset"}

        Returns
        -------
        Noise

        Examples
        --------
        >>> print(ps.Noise(amplitude=0.01, detuning=100).only("detuning"))
        detuning 100 Hz; no decay
        """
        errors: dict[str, Any] = {source: self.parts(source)}
        return Noise(**errors, mean={source: self.mean.get(source, 0.0)}, decay=False)

    def __str__(self) -> str:
        errors = []
        for source in self.sources:
            terms = [_describe(part, source) for part in self.parts(source)]
            if source in self.mean:
                terms.append(f"mean {show_error(self.mean[source], source)}")
            errors.append(f"{source} {' + '.join(terms)}")
        return "; ".join([*errors, "decay" if self.decay else "no decay"])


def checked_noise(noise: Any, device: Device) -> Noise | bool:
    """`noise`, which must be True, False, or a `Noise` that can act on the device."""
    if isinstance(noise, bool | np.bool_):
        return bool(noise)
    if not isinstance(noise, Noise):
        raise InputError(
            f"noise must be True or False, or a Noise, but is {checks.shown(noise)}: rates of decay belong to "
            "the atom, and Noise.load reads a file"
        )
    if "field" in noise.sources:
        check_sensitive(device)
    return noise


def check_sensitive(device: Device) -> None:
    """Refuse field noise on a device that cannot feel it."""
    if not any(any(line.shifts) for line in device.field_lines):
        raise InputError(
            f"field noise changes nothing here: no level of {device.name!r} has a sensitivity. "
            "Give the levels their sensitivities, in Hz/T, or leave the field out"
        )


def has_decay(noise: Noise | bool, device: Device) -> bool:
    """Whether to solve the Lindblad equation. A `Noise` on atoms with no T1 or T2 has no need of it."""
    if not isinstance(noise, Noise):
        return noise
    return noise.decay and decoheres(device)


def decoheres(device: Device) -> bool:
    """Whether the device has anything for `noise=True` to add: decay, dephasing, a charge parity or heating."""
    if any(mode.heating or mode.t2 for mode in device.modes):
        return True
    levels = (level for atom in device.atoms for level in atom.levels)
    return any(level.t1 or level.t2 or level.parity_shift for level in levels) or bool(device.jump_operators)


def show_error(value: float, source: str) -> str:
    """Such as '1%', '100 Hz' or '50 uG'."""
    if UNITS[source] == "Hz":
        return units.show(value, "Hz", 4)
    if source == "field":
        size, name = (
            (1e-10, "uG") if abs(value) < 1e-7 else (1e-7, "mG") if abs(value) < 1e-4 else (1e-4, "G")
        )
        return f"{value / size:.4g} {name}"
    return f"{100 * value:.4g}%"


def _checked_mean(given: Any) -> dict[str, float]:
    """Each error's mean in its unit, without those that are zero."""
    if not isinstance(given, Mapping | None):
        raise InputError(
            f"mean gives errors their known values, as in {{'field': '-120 uG'}}, but is {checks.shown(given)}"
        )
    mean = {}
    for source, value in (given or {}).items():
        unit, name = UNITS[checks.choice(source, "error for a mean", UNITS)], f"the mean of {source}"
        mean[source] = checks.number(units.if_text(value, unit, name), name)
    return {source: mean[source] for source in UNITS if mean.get(source)}


def _checked_part(part: Any, source: str) -> Part:
    if isinstance(part, Spectrum | Hum):
        if part._unit is not None and part._unit != UNITS[source]:
            raise InputError(
                f"the {source} noise is {units.kind(UNITS[source])}, but its {type(part).__name__} was given "
                f"in the unit of {units.kind(part._unit)}"
            )
        return part
    part = units.if_text(part, UNITS[source], f"the {source} noise")
    return checks.positive(part, f"the {source} noise is a standard deviation, and", or_zero=True)


def _densities(given: Any) -> tuple[Any, str | None]:
    """A spectrum's densities with numbers in place of text, and the error's unit if the text names it."""
    if not isinstance(given, list | tuple | np.ndarray) or not np.iterable(given):
        return given, None
    read = [units.density(x, "a spectrum's density") if isinstance(x, str) else (x, None) for x in given]
    named = {unit for _, unit in read if unit is not None}
    if len(named) > 1:
        raise InputError(f"a spectrum's densities must be of one kind, but are {checks.shown(given)}")
    return [value for value, _ in read], next(iter(named), None)


def _variance(part: Part) -> float:
    return part * part if isinstance(part, float) else part.variance


def _band(spectrum: Spectrum) -> str:
    lowest, highest = (units.show(spectrum.frequencies[k], "Hz", 3) for k in (0, -1))
    return f"from {lowest} to {highest}"


def _describe(part: Part, source: str) -> str:
    if isinstance(part, Spectrum):
        return f"{show_error(math.sqrt(part.variance), source)} rms {_band(part)}"
    if isinstance(part, Hum):
        phase = "" if part.phase is None else f" and phase {part.phase:.3g}"
        return f"{show_error(part.amplitude, source)} peak at {units.show(part.frequency, 'Hz')}{phase}"
    return show_error(part, source)


def with_thermal_noise(noise: Noise, trap: Trap) -> Noise:
    """The noise that robust pulses on one ion must withstand: to its own, the motion adds an amplitude error."""
    scatter = max(rabi_statistics(trap, 0, line)[1] for line in trap.atoms[0].lines)
    return replace(noise, amplitude=[*noise.parts("amplitude"), scatter])
