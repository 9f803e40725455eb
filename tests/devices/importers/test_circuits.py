import math
import sys

import numpy as np
import pytest

import pulses as ps
from pulses import InputError, PulsesWarning
from tests.devices.importers.angular import column, elements_of

scqubits = pytest.importorskip("scqubits")

CAPACITIVE = [("t1_capacitive", {"Q_cap": 1e6})]


def transmon(ng=0.25):
    return scqubits.Transmon(EJ=11.7, EC=0.197, ng=ng, ncut=30)


def fluxonium(flux=0.5):
    return scqubits.Fluxonium(EJ=4.0, EC=1.0, EL=1.0, flux=flux, cutoff=60)


def tunable():
    return scqubits.TunableTransmon(EJmax=20, EC=0.25, d=0.1, flux=0.2, ng=0.1, ncut=30)


def matrix_of(atom):
    matrix = np.zeros((atom.n, atom.n), complex)
    for levels, value in elements_of(atom).items():
        matrix[levels] = value
    return matrix


@pytest.mark.filterwarnings("ignore:.*cannot tell")
@pytest.mark.parametrize(
    ("qubit", "drive", "operator"),
    [
        (transmon(), "charge", "n_operator"),
        (tunable(), "charge", "n_operator"),
        (fluxonium(), "charge", "n_operator"),
        (fluxonium(0.4), "charge", "n_operator"),
        (fluxonium(0.4), "flux", "phi_operator"),
    ],
)
def test_levels_and_elements_are_those_of_scqubits(qubit, drive, operator):
    atom = ps.Atom.from_scqubits(qubit, drive=drive)
    values = qubit.eigenvals(6)
    assert column(atom, "energy") == pytest.approx(1e9 * (values - values[0]), rel=1e-9)
    table = qubit.matrixelement_table(operator, evals_count=6)
    assert matrix_of(atom) / 16e6 == pytest.approx(np.triu(table, 1) / abs(table[0, 1]), abs=1e-9)


def test_charge_and_flux_elements_obey_the_commutator():
    """[phi, H] = 8 i EC n, so <a|n|b> is -i (E_b - E_a) <a|phi|b> times a positive number."""
    charge, flux = (
        ps.Atom.from_scqubits(fluxonium(0.4), 4, 1e6, drive=drive) for drive in ("charge", "flux")
    )
    expected = {
        pair: -1j * x * flux.frequency(*pair) / flux.frequency(0, 1) for pair, x in elements_of(flux).items()
    }
    assert elements_of(charge) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("qubit", [transmon(0), fluxonium()])
def test_parity_forbids_even_steps_at_a_sweet_spot(qubit):
    assert set(elements_of(ps.Atom.from_scqubits(qubit, 4, 1e6))) == {(0, 1), (1, 2), (2, 3), (0, 3)}


def test_a_transmon_decays_as_its_quality_factor_says():
    atom = ps.Atom.from_scqubits(transmon(), 3, noise_channels=CAPACITIVE)
    assert atom.levels[0].t1 is None
    assert atom.levels[1].t1 == pytest.approx(1e6 / (math.tau * atom.frequency(0, 1)), rel=1e-3)
    assert atom.levels[2].t1 == pytest.approx(atom.levels[1].t1 / 2, rel=0.1)
    assert dict(atom.levels[2].decays_to)[1] > 0.999


def test_a_warm_fluxonium_jumps_both_ways_and_relaxes_in_scqubits_t1(monkeypatch):
    atom = ps.Atom.from_scqubits(fluxonium(), 2)
    assert scqubits.settings.T1_DEFAULT_WARNING
    up, down = (1 / t1 for t1 in column(atom, "t1"))
    assert up / down == pytest.approx(math.exp(-atom.frequency(0, 1) / 20.8366e9 / 0.015), rel=1e-4)
    monkeypatch.setattr(scqubits.settings, "T1_DEFAULT_WARNING", False)
    assert 1e9 / (up + down) == pytest.approx(fluxonium().t1_effective(), rel=1e-9)


def test_no_channels_give_no_decay():
    assert column(ps.Atom.from_scqubits(transmon(), 3, noise_channels=[]), "t1") == [None] * 3


def test_the_units_of_scqubits_are_followed(monkeypatch):
    expected = ps.Atom.from_scqubits(transmon(), 3)
    monkeypatch.setattr(scqubits.core.units, "_current_units", "MHz")
    atom = ps.Atom.from_scqubits(scqubits.Transmon(EJ=11700, EC=197, ng=0.25, ncut=30), 3)
    assert column(atom, "energy") == pytest.approx(column(expected, "energy"), rel=1e-9)
    assert column(atom, "t1")[1:] == pytest.approx(column(expected, "t1")[1:], rel=1e-9)


def test_large_diagonal_elements_warn():
    with pytest.warns(PulsesWarning, match="diagonal elements are left out.*transition 0-1"):
        ps.Atom.from_scqubits(fluxonium(0.45), 2, "100 MHz", drive="flux")


@pytest.mark.filterwarnings("ignore:.*cannot tell")
@pytest.mark.parametrize(("qubit", "infidelity"), [(transmon(), 1e-6), (fluxonium(), 1e-5)])
def test_w3_calibrates(qubit, infidelity):
    sequence = ps.compile(ps.gates.walsh_hadamard(3), ps.Atom.from_scqubits(qubit))
    tuned = ps.calibrate(sequence, "crosstalk")
    assert ps.simulate(tuned, model="crosstalk").infidelity < infidelity


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"qubit": "transmon"}, "Fluxonium of scqubits, but its type is str"),
        ({"levels": 1}, "levels must be at least 2"),
        ({"levels": 62}, "basis has 61 states: raise its ncut"),
        ({"max_rabi": "-1 MHz"}, "max_rabi must be positive"),
        ({"drive": "flux"}, "only a fluxonium"),
        ({"drive": "n"}, "unknown drive 'n'"),
        ({"noise_channels": ["t1_inductive"]}, "scqubits refuses noise_channels.*not supported"),
        ({"noise_channels": ["tphi_1_over_f_cc"]}, "Only t1 channels"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        ps.Atom.from_scqubits(**{"qubit": transmon()} | options)


def test_without_the_extra_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "scqubits", None)
    with pytest.raises(InputError, match=r"pip install 'jarlskog-pulses\[scqubits\]'"):
        ps.Atom.from_scqubits(None)


@pytest.mark.parametrize("option", [{"total": True}, {"i": 1}, {"j": 0}, {"i": 2, "j": 1}, {"esys": None}])
def test_a_channel_may_not_choose_its_levels_or_add_both_directions(option):
    with pytest.raises(InputError, match=f"'t1_capacitive' sets '{next(iter(option))}'.*leave that out"):
        ps.Atom.from_scqubits(transmon(), 3, noise_channels=[("t1_capacitive", {"Q_cap": 1e6} | option)])


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("t1_capacitive", ["t1_capacitive"]),
        (CAPACITIVE[0], CAPACITIVE),
        ([list(CAPACITIVE[0])], CAPACITIVE),
        ([("t1_capacitive", {"Q_cap": 1e6, "total": False, "get_rate": False})], CAPACITIVE),
    ],
)
def test_other_ways_to_write_one_channel(given, meant):
    one, other = (ps.Atom.from_scqubits(transmon(), 3, noise_channels=each) for each in (given, meant))
    assert one.levels[0].t1 is None
    assert one.levels[1].t1 > 0
    assert one.levels == other.levels


@pytest.mark.filterwarnings("ignore:.*cannot tell")
@pytest.mark.parametrize(
    ("make", "name", "size"), [(transmon, "ncut", 4), (tunable, "ncut", 5), (fluxonium, "cutoff", 12)]
)
def test_a_basis_that_is_too_small_warns(make, name, size):
    qubit = make()
    setattr(qubit, name, size)
    with pytest.warns(PulsesWarning, match=f"not converged at {name} = {size}.*Raise its {name}"):
        ps.Atom.from_scqubits(qubit, 3)
    assert getattr(qubit, name) == size


def test_parity_shifts_are_the_charge_dispersion(tmp_path):
    atom = ps.Atom.from_scqubits(transmon(0), 4, parity=True)
    for sign, ng in [(1, 0), (-1, 0.5)]:
        values = transmon(ng).eigenvals(4) * 1e9
        moved = [level.energy + sign * level.parity_shift for level in atom.levels]
        assert moved == pytest.approx(values - values[0], abs=0.01)
    # Koch et al., Phys. Rev. A 76, 042319, Eq. (2.5), which is asymptotic in EJ / EC.
    ratio = 11.7 / 0.197
    size = 0.197e9 * math.sqrt(2 / math.pi) * math.exp(-math.sqrt(8 * ratio))
    dispersions = [(-1) ** m * size * 2 ** (4 * m + 5) * (ratio / 2) ** (m / 2 + 0.75) for m in (0, 1)]
    assert atom.levels[1].parity_shift == pytest.approx((dispersions[0] - dispersions[1]) / 2, rel=0.25)
    atom.save(tmp_path / "atom.toml")
    assert ps.Atom.load(tmp_path / "atom.toml") == atom


def test_a_fluxonium_has_no_parity_shift():
    with pytest.raises(InputError, match="offset charge"):
        ps.Atom.from_scqubits(fluxonium(), parity=True)
