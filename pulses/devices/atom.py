"""An atom: its levels, the transitions that can be driven, and what limits the drive."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations, count, pairwise
from os import PathLike
from typing import Any

import numpy as np

from pulses.devices.budget import NORMS
from pulses.devices.decoherence import Coherence, atom_jumps, checked_coherence
from pulses.devices.duffing import duffing_ladder
from pulses.devices.levels import Level, Transition
from pulses.devices.lines import Line, Operator, beat, plain_operator
from pulses.errors import InputError, warn
from pulses.support import checks, units
from pulses.support.tables import Table, Tabular


@dataclass(frozen=True, init=False, repr=False)
class Atom(Tabular):
    """An atom's levels, and the transitions that its lines drive.

    Parameters
    ----------
    levels : list of Level
        In any order of energy. Their places in the list are their numbers.
    transitions : list of Transition
        Each is stored with its lower level first. Two levels may be coupled once by each line.
    name : str
        For reports and plots.
    budget : {"amplitude", "power", "tone"}
        What holds on each line at every instant, with x = |Rabi frequency| / max_rabi for each tone:
        sum x <= 1, sum x^2 <= 1, or each x <= 1.
    source : str
        Where the numbers come from.
    coherence : dict, optional
        Measured Ramsey times of pairs of levels, decay included, as in ``{(0, 1): 13.3e-6, (1, 2): 15.5e-6}``.
        They take the place of those levels' `t2`. Where a pair is missing, the noise on the listed ones is independent.

    Examples
    --------
    >>> qubit = ps.Atom([ps.Level(0), ps.Level(5e9)], [ps.Transition((0, 1), max_rabi=20e6)])
    >>> qubit.frequency(0, 1)
    5000000000.0
    """

    levels: tuple[Level, ...]
    transitions: tuple[Transition, ...]
    name: str
    budget: str
    source: str = field(compare=False)
    coherence: Coherence

    def __init__(
        self,
        levels: Iterable[Level],
        transitions: Iterable[Transition],
        *,
        name: str = "atom",
        budget: str = "amplitude",
        source: str = "",
        coherence: Mapping[tuple[int, int], float | str] | None = None,
    ) -> None:
        checks.settle(
            self,
            levels=checks.instances(levels, "the levels", Level),
            name=checks.text(name, "the atom's name"),
            budget=checks.choice(budget, "budget", NORMS),
            source=checks.text(source, "the atom's source"),
        )
        checks.dimension(self.n, "the number of an atom's levels")
        transitions = checks.instances(transitions, "the transitions", Transition)
        checks.settle(self, transitions=tuple(map(self._upwards, transitions)))
        for levels_coupled, same in self._by_levels.items():
            if len({transition.line for transition in same}) < len(same):
                raise InputError(f"transition {pair_name(levels_coupled)} is listed twice for one line")
        checks.settle(self, levels=tuple(map(self._completed, range(self.n))))
        checks.settle(self, coherence=checked_coherence(coherence, self.levels))
        _warn_of_similar_lines(self)

    @classmethod
    def ideal(cls, n: int) -> Atom:
        """An atom on which any module is one pulse.

        Parameters
        ----------
        n : int
            The number of levels.

        Returns
        -------
        Atom
            Every pair of levels is coupled at 1 MHz under a power budget, and transitions lie 50 MHz or more apart.

        Examples
        --------
        >>> ps.Atom.ideal(4)
        <Atom 'ideal-4': 4 levels, 6 transitions>
        """
        n = checks.dimension(n)
        # The Erdos-Turan ruler, in which no two differences are equal.
        p = next(p for p in count(n) if all(p % d for d in range(2, p)))
        levels = [Level(50e6 * (2 * p * k + k * k % p)) for k in range(n)]
        transitions = [Transition(pair, 1e6) for pair in combinations(range(n), 2)]
        return cls(levels, transitions, name=f"ideal-{n}", budget="power")

    @classmethod
    def transmon(
        cls,
        frequency: float | str,
        anharmonicity: float | str,
        *,
        t1: float | str | None = None,
        t2: float | str | None = None,
        levels: int = 6,
        max_rabi: float | str = 16e6,
        name: str = "transmon",
    ) -> Atom:
        """A transmon as a Duffing ladder: level k lies at k frequency + k (k - 1) anharmonicity / 2.

        As in an oscillator, the transition up to level k has sqrt(k) times the Rabi frequency of 0-1, and level k
        decays to k - 1 in t1 / k. Noise in the frequency moves level k by k times as much as level 1, so its
        pure dephasing against level 0 has the rate k^2 (1 / t2 - 1 / (2 t1)).

        Each level dephases independently, so j and k dephase at j^2 + k^2 times the rate of 0-1, where one common
        noise would give (j - k)^2. For measured times of the higher transitions, see `Atom`'s `coherence`.

        Parameters
        ----------
        frequency : float or str
            Of transition 0-1, in Hz.
        anharmonicity : float or str
            The frequency of 1-2 minus that of 0-1, in Hz. It is negative.
        t1, t2 : float or str, optional
            The lifetime of level 1 and the coherence time of 0-1, in seconds. Without `t2` there is only decay.
        levels : int
            How many of the lowest levels to keep. Leakage shows only if there are more than the gate uses.
        max_rabi : float or str
            The Rabi frequency of transition 0-1 at the line's full scale, in Hz.
        name : str
            For reports and plots.

        Returns
        -------
        Atom
            With one line, "main", under an amplitude budget.

        Examples
        --------
        >>> atom = ps.Atom.transmon("5 GHz", "-200 MHz", t1="80 us", t2="60 us")
        >>> atom.frequency(1, 2), atom.levels[2].t1
        (4800000000.0, 4e-05)
        """
        ladder, transitions = duffing_ladder(frequency, anharmonicity, t1, t2, levels, max_rabi)
        return cls(ladder, transitions, name=name)

    @classmethod
    def load(cls, name_or_path: str | PathLike[str]) -> Atom:
        """Read an atom.

        Parameters
        ----------
        name_or_path : str or path
            A preset's name, as `pulses atoms` lists them, or a TOML file.

        Returns
        -------
        Atom

        Examples
        --------
        >>> ps.Atom.load("transmon").n
        6
        """
        from pulses.files.atom_file import load_atom

        return load_atom(name_or_path)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the atom as a TOML file, with units and every digit, so that `load` gives an equal atom.

        Parameters
        ----------
        path : str or path
            A failure leaves an earlier file whole.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "nv.toml")
        ...     ps.Atom.load("nv").save(path)
        ...     ps.Atom.load(path) == ps.Atom.load("nv")
        True
        """
        from pulses.files.atom_file import save_atom

        save_atom(self, path)

    @classmethod
    def from_ion(
        cls,
        ion: str,
        field: float | str,
        states: Iterable[str],
        *,
        max_rabi: float | str,
        window: float | str = 20e6,
        beam_angle: float = math.pi / 4,
        polarization_angle: float = math.pi / 4,
        budget: str = "amplitude",
    ) -> Atom:
        """Compute states of a trapped ion, and their couplings. Needs the extra `ions`.

        S1/2 and a D term are joined by a laser, on a line named after that term. States of a single term
        are driven magnetically, on the line "rf". Absolute optical frequencies are nominal.

        Parameters
        ----------
        ion : str
            "ba133", "ba135", "ba137", "ba138", "ca40", "ca43", "mg25" or "sr88".
        field : float or str
            The magnetic field, in T or as text such as "4 G".
        states : list of str
            Labels such as "S1/2 m=-1/2" or "D5/2 F=3 m=2".
        max_rabi : float or str
            The Rabi frequency of each line's strongest transition between chosen states, in Hz.
        window : float or str
            A state that a chosen one reaches within this many Hz of a chosen transition is a spectator.
        beam_angle : float
            Between the beam and the field, in radians.
        polarization_angle : float
            Between the linear polarization and the plane of the beam and the field, in radians.
        budget : {"amplitude", "power", "tone"}
            How tones share a line.

        Returns
        -------
        Atom
            The chosen states in their order, and then the spectators.

        Examples
        --------
        >>> ion = ps.Atom.from_ion("ca40", "4 G", ["S1/2 m=-1/2", "D5/2 m=-1/2"], max_rabi="100 kHz")
        >>> round(ion.levels[1].t1, 2)
        1.17
        """
        from pulses.devices.importers.ions import ion_atom

        return ion_atom(ion, field, states, max_rabi, window, (beam_angle, polarization_angle), budget)

    @classmethod
    def from_alkali(
        cls,
        species: str,
        field: float | str,
        states: Iterable[str],
        *,
        max_rabi: float | str | Mapping[str, float | str],
        beams: Mapping[str, str | Iterable[complex]] | None = None,
        d_line: str = "D1",
        window: float | str = 20e6,
        beam_angle: float = math.pi / 4,
        polarization_angle: float = math.pi / 4,
        budget: str = "amplitude",
    ) -> Atom:
        """Compute ground states of an alkali atom, and their couplings. Needs the extra `alkali`.

        Without `beams`, the line "microwave" changes F and the line "rf" does not.

        Parameters
        ----------
        species : {"rb87", "rb85", "cs133"}
            The isotope.
        field : float or str
            The magnetic field, in T or as text such as "4 G".
        states : list of str
            Ground states, such as "F=1 m=0".
        max_rabi : float, str or dict
            The Rabi frequency of each line's strongest transition of the chosen states, in Hz.
            A dict gives it line by line, and the atom then has only those lines.
        beams : dict, optional
            Raman beams, each a line: its name, and its polarization as "sigma+", "sigma-", "pi"
            or a complex vector (x, y, z) with z along the field.
        d_line : {"D1", "D2", "both"}
            The line whose excited states the beams reach.
        window : float or str
            How far off resonance, in Hz, transitions to other ground states are still followed.
        beam_angle, polarization_angle : float
            The geometry of the microwaves and the rf, in radians, as in `from_ion`.
        budget : {"amplitude", "power", "tone"}
            How tones share a line.

        Returns
        -------
        Atom
            The chosen states in their order. Then, in rising energy: spectators, the states where scattered
            atoms land, and the excited states.

        Examples
        --------
        >>> clock = ["F=1 m=0", "F=2 m=0"]
        >>> round(ps.Atom.from_alkali("rb87", "1 G", clock, max_rabi="1 kHz").frequency(0, 1))
        6834683186
        >>> raman = ps.Atom.from_alkali("rb87", "1 G", clock, max_rabi="100 MHz", beams={"raman": "sigma+"})
        >>> [level.label for level in raman.levels[-2:]]
        ['P1/2 F=1 m=1', 'P1/2 F=2 m=1']
        """
        from pulses.devices.importers.alkalis import alkali_atom

        return alkali_atom(
            species,
            field,
            states,
            max_rabi=max_rabi,
            beams=beams,
            d_line=d_line,
            window=window,
            beam_angle=beam_angle,
            polarization_angle=polarization_angle,
            budget=budget,
        )

    @classmethod
    def from_scqubits(
        cls,
        qubit: Any,
        levels: int = 6,
        max_rabi: float | str = 16e6,
        *,
        drive: str = "charge",
        noise_channels: Iterable[Any] | None = None,
        budget: str = "amplitude",
        parity: bool = False,
    ) -> Atom:
        """Take a superconducting qubit's levels, matrix elements and lifetimes. Needs the extra `scqubits`.

        Every off-diagonal element of the drive is a transition, with its phase. Diagonal elements are left
        out, with a warning where they are large. No level gets a T2.

        Parameters
        ----------
        qubit : scqubits.Transmon, TunableTransmon or Fluxonium
            The circuit, in the units that scqubits is set to.
        levels : int
            How many of its lowest levels to keep.
        max_rabi : float or str
            The Rabi frequency of transition 0-1 at the line's full scale, in Hz.
        drive : {"charge", "flux"}
            What the line couples to. "flux" is for a fluxonium.
        noise_channels : list, optional
            As for scqubits' `t1_effective`, such as [("t1_capacitive", {"Q_cap": 1e6})].
            By default scqubits' own; [] gives no decay.
        budget : {"amplitude", "power", "tone"}
            How tones share the line.
        parity : bool
            For a transmon whose charge parity switches: each level lies at the mean of its energies at ng and
            ng + 1/2, and its `parity_shift` is half of the first minus the second.

        Returns
        -------
        Atom
            With one line, "main".

        Examples
        --------
        >>> import scqubits
        >>> atom = ps.Atom.from_scqubits(scqubits.Transmon(EJ=11.7, EC=0.197, ng=0.25, ncut=30))
        >>> round(atom.frequency(0, 1) / 1e9, 2)
        4.09
        """
        from pulses.devices.importers.circuits import circuit_atom

        return circuit_atom(
            qubit, levels, max_rabi, drive=drive, noise_channels=noise_channels, budget=budget, parity=parity
        )

    @property
    def modes(self) -> tuple[()]:
        """It does not move."""
        return ()

    @property
    def n(self) -> int:
        """The number of levels."""
        return len(self.levels)

    @property
    def lines(self) -> tuple[str, ...]:
        """The names of the drive lines."""
        return tuple(dict.fromkeys(transition.line for transition in self.transitions))

    def transition(self, a: int, b: int, line: str | None = None) -> Transition:
        """The transition between two levels.

        Parameters
        ----------
        a, b : int
            The levels, in either order.
        line : str, optional
            Its line. This is needed where several lines couple the two levels.

        Returns
        -------
        Transition

        Examples
        --------
        >>> ps.Atom.load("lambda").transition(2, 0).line
        'pump'
        """
        a, b = self._level_numbers(a, b)
        found = self._by_levels.get((a, b)) or self._by_levels.get((b, a))
        if not found:
            names = [pair_name(levels) for levels in self._by_levels]
            known = ", ".join(names if len(names) <= 20 else [*names[:20], "..."])
            raise InputError(f"atom {self.name!r} has no transition {a}-{b}; it has {known or 'none'}")
        chosen = found if line is None else [t for t in found if t.line == line]
        if len(chosen) == 1:
            return chosen[0]
        lines = " and ".join(repr(transition.line) for transition in found)
        remedy = "name one with `line`" if line is None else f"line {checks.shown(line)} does not couple them"
        raise InputError(f"levels {a} and {b} of atom {self.name!r} are coupled by {lines}: {remedy}")

    def frequency(self, a: int, b: int) -> float:
        """The difference of two levels' energies.

        Parameters
        ----------
        a, b : int
            The levels, in either order.

        Returns
        -------
        float
            In Hz, taken positive.

        Examples
        --------
        >>> ps.Atom.load("nv").frequency(1, 0) / 1e6
        2589.7
        """
        a, b = self._level_numbers(a, b)
        return abs(self.levels[b].energy - self.levels[a].energy)

    @property
    def atoms(self) -> tuple[Atom]:
        """This atom alone: as a device, it is a register of one."""
        return (self,)

    @property
    def static(self) -> np.ndarray:
        """The shift of each level from its energy, in Hz, which is none."""
        return np.zeros(self.n)

    @property
    def interaction(self) -> None:
        """One atom has no interaction to switch."""
        return None

    @cached_property
    def drive_lines(self) -> tuple[Line, ...]:
        """Each drive line, with the transitions that it couples."""
        coupled: dict[str, list[Transition]] = {name: [] for name in self.lines}
        for transition in self.transitions:
            coupled[transition.line].append(transition)
        return tuple(Line(name, name, 0, self.levels, self.budget, tuple(coupled[name])) for name in coupled)

    @cached_property
    def field_lines(self) -> tuple[Line, ...]:
        """How a magnetic field, in tesla, acts on the atom."""
        sensitivities = tuple(level.sensitivity for level in self.levels)
        return (Line("field", "field", 0, self.levels, shifts=sensitivities),)

    @cached_property
    def jump_operators(self) -> list[np.ndarray]:
        """Those of the levels' decay and dephasing, in sqrt(1/s)."""
        return atom_jumps(self.levels, self.coherence)

    def operator(self, line: Line, transition: Transition) -> Operator:
        """A transition as an operator on the levels."""
        return plain_operator(*np.reshape(transition.levels, (2, 1)))

    def line_to_name(self, transition: Transition) -> str | None:
        """The `line` that a tone on this transition must give: None, unless other lines couple its levels too."""
        return transition.line if len(self._by_levels[transition.levels]) > 1 else None

    def __repr__(self) -> str:
        return f"<Atom {self.name!r}: {self.n} levels, {len(self.transitions)} transitions>"

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Of numbers only, so that it holds in another process too."""
        levels = [(level.energy, level.t1 or 0, level.t2 or 0) for level in self.levels]
        return hash((*levels, *(transition.max_rabi for transition in self.transitions)))

    @cached_property
    def _by_levels(self) -> dict[tuple[int, int], list[Transition]]:
        by_levels: dict[tuple[int, int], list[Transition]] = {}
        for transition in self.transitions:
            by_levels.setdefault(transition.levels, []).append(transition)
        return by_levels

    @cached_property
    def _neighbours(self) -> list[tuple[float, Transition, Transition]]:
        """Transitions of one line that are next to each other in frequency, with their gap; closest first."""
        ordered = sorted(self.transitions, key=lambda t: (t.line, self.frequency(*t.levels)))
        pairs = [(abs(beat(self.levels, b, a)), a, b) for a, b in pairwise(ordered) if a.line == b.line]
        return sorted(pairs, key=lambda pair: pair[0])

    def _level_numbers(self, a: int, b: int) -> tuple[int, int]:
        if not (type(a) is type(b) is int):
            a, b = (checks.integer(level, "a level's number", None) for level in (a, b))
        if not (0 <= a < self.n and 0 <= b < self.n):
            self._check_levels((a, b), f"transition {a}-{b}")
        return a, b

    def _check_levels(self, levels: Iterable[int], user: str) -> None:
        for level in levels:
            if not 0 <= level < self.n:
                raise InputError(
                    f"{user} names unknown level {level}: atom {self.name!r} has levels 0 to {self.n - 1}"
                )

    def _upwards(self, transition: Transition) -> Transition:
        a, b = transition.levels
        if not self.frequency(a, b):
            raise InputError(f"transition {a}-{b} joins two levels of equal energy, so it has no frequency")
        return (
            transition
            if self.levels[a].energy < self.levels[b].energy
            else replace(transition, levels=(b, a))
        )

    def _completed(self, k: int) -> Level:
        """Level k, with its label and the end of its decay filled in."""
        level = replace(self.levels[k], label=self.levels[k].label or str(k))
        if level.t1 and not level.decays_to:
            below = [lower for lower, upper in self._by_levels if upper == k]
            if len(below) != 1:
                raise InputError(
                    f"level {k} has t1 and {len(below)} transitions downwards: give its decays_to"
                )
            level = replace(level, decays_to=below[0])
        ends = [end for end, _ in level.decays_to]
        self._check_levels(ends, f"decays_to of level {k}")
        if k in ends:
            raise InputError(f"level {k} cannot decay to itself")
        return level

    def _tables(self) -> list[Table]:
        measured = {k for pair in self.coherence for k in pair}
        has_parity = any(level.parity_shift for level in self.levels)
        levels: list[tuple[str, ...]] = [
            (
                str(k),
                level.label,
                units.show(level.energy, "Hz", 13),
                f"{level.sensitivity / 1e10:.5g} MHz/G" if level.sensitivity else "",
                units.show(level.t1, "s") if level.t1 else "",
                units.show(level.t2, "s") if level.t2 and k not in measured else "",
                *([units.show(level.parity_shift, "Hz")] if has_parity else []),
            )
            for k, level in enumerate(self.levels)
        ]
        phased = any(t.phase for t in self.transitions)
        columns = ("levels", "frequency", "max Rabi", "line", *(["phase"] if phased else []))
        transitions: list[tuple[str, ...]] = [
            (
                pair_name(t.levels),
                units.show(self.frequency(*t.levels), "Hz", 13),
                units.show(t.max_rabi, "Hz"),
                t.line,
                *([f"{t.phase:.6g} rad" if t.phase else ""] if phased else []),
            )
            for t in self.transitions
        ]
        notes = tuple(filter(None, [closest_transitions(self), *self.source.strip().splitlines()]))
        header = ("level", "label", "energy", "sensitivity", "T1", "T2", *(["parity"] if has_parity else []))
        times = [f"{pair_name(pair)} {units.show(time, 's')}" for pair, time in self.coherence.items()]
        title = f"Atom {self.name}: {self.n} levels, {self.budget} budget"
        return [
            Table(title, header, levels, (f"Coherence times: {', '.join(times)}",) if times else ()),
            Table("Transitions", columns, transitions, notes),
        ]


def pair_name(levels: tuple[int, int]) -> str:
    """Such as '0-1'."""
    return f"{levels[0]}-{levels[1]}"


def closest_transitions(atom: Atom) -> str:
    """A sentence on the two transitions of one line that are closest in frequency; empty if no line has two."""
    if not atom._neighbours:
        return ""
    gap, a, b = atom._neighbours[0]
    return (
        f"Closest transitions: {pair_name(a.levels)} and {pair_name(b.levels)}, {units.show(gap, 'Hz')} apart"
    )


def _warn_of_similar_lines(atom: Atom) -> None:
    """A slip in a line's name makes a second line, with a budget of its own and no crosstalk."""
    seen: dict[str, str] = {}
    for name in atom.lines:
        earlier = seen.setdefault("".join(name.casefold().split()), name)
        if earlier != name:
            warn(
                f"atom {atom.name!r} has the lines {earlier!r} and {name!r}, whose names differ only in case or "
                "blanks. They count as two lines, with no crosstalk between them: if they are one, spell them alike"
            )


def unresolved_transitions(atom: Atom, driven: set[tuple[int, int]]) -> str:
    """A warning of two transitions of one line, one of them `driven`, that lie within a Rabi frequency; or empty."""
    for gap, a, b in atom._neighbours:
        if gap < max(a.max_rabi, b.max_rabi) and driven & {a.levels, b.levels}:
            return (
                f"line {a.line!r} of atom {atom.name!r} cannot tell transitions {pair_name(a.levels)} and "
                f"{pair_name(b.levels)} apart: they are {units.show(gap, 'Hz')} apart, less than their Rabi "
                "frequency, so a tone on one drives both. The rwa model hides this; use crosstalk. "
                "For gates on such transitions, use optimal_control (`pulses control`)"
            )
    return ""


def warn_if_unresolved(atom: Atom, driven: set[tuple[int, int]]) -> None:
    """For tones that are taken to drive one transition each. The atom itself is not at fault."""
    if message := unresolved_transitions(atom, driven):
        warn(message)
