"""Building a kernel when the cache, Numba or the user gets in the way. A tiny one stands in for the real ones."""

import ctypes
import importlib.util
import signal
import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core import event

import pulses as ps
from pulses.schedule import lower
from pulses.simulation.conditions import Conditions
from pulses.simulation.native import collocation, compiling, engine, expansion
from pulses.simulation.native.failure import KernelError
from tests import systems
from tests.systems import distance, gate_of


@pytest.fixture
def build_afresh(tmp_path, monkeypatch):
    """Builds the tiny kernel as a new process would, with its cache in `tmp_path`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    source = tmp_path / "tiny.py"
    source.write_text(
        "def double(x: float) -> float:\n    return 2 * x\ndef wrong(x: float):\n    return x.size\n"
    )

    def build(name="double"):
        spec = importlib.util.spec_from_file_location("tiny", source)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "tiny", module)
        spec.loader.exec_module(module)
        return compiling.build(getattr(module, name), "toy")

    return build


def test_only_the_first_call_compiles_and_says_so(build_afresh, capsys):
    assert build_afresh()(2.0) == 4
    assert capsys.readouterr() == ("", "pulses: compiling the native engine's toy, once\n")
    assert build_afresh()(2.0) == 4
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("kept", [0, 0.5])
@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_truncated_cache_is_replaced(build_afresh, tmp_path, capsys, ending, kept):
    build_afresh()
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    assert build_afresh()(2.0) == 4
    assert "its cache was damaged" in capsys.readouterr().err
    assert build_afresh()(2.0) == 4
    assert not capsys.readouterr().err


def test_with_no_writable_folder(build_afresh, tmp_path, monkeypatch, capsys):
    for name in ("cache", "__pycache__", "home"):  # not even root can make a folder where a file is
        (tmp_path / name).touch()
    for variable in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    monkeypatch.setattr("numba.misc.appdirs.user_cache_dir", lambda *_, **__: str(tmp_path / "home"))
    assert build_afresh()(2.0) == 4
    assert "set NUMBA_CACHE_DIR" in capsys.readouterr().err


def test_with_a_full_disk(build_afresh, monkeypatch):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile.save", refuse)
    assert build_afresh()(2.0) == 4


def test_ctrl_c_inside_a_callback_of_llvm_is_not_lost(build_afresh):
    """Python drops an exception that is raised in a function which C has called."""
    press = ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with event.install_listener("numba:compile", compiling._OnStart(lambda _: press())):
            with pytest.raises(KeyboardInterrupt):
                build_afresh()
            assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert build_afresh()(2.0) == 4


def test_a_kernel_that_cannot_be_built_leaves_the_work_to_qutip(build_afresh, monkeypatch):
    with pytest.raises(KernelError, match="TypingError"):
        build_afresh("wrong")
    monkeypatch.setattr(engine, "_failures", [])
    monkeypatch.setattr(collocation, "kernel", lambda: build_afresh("wrong"))
    sequence = systems.random_sequence(0)
    with pytest.warns(
        ps.PulsesWarning, match="could not be built .TypingError.*QuTiP takes its place"
    ) as heard:
        gate = gate_of(sequence, model="crosstalk")
    assert len(heard) == 1
    assert distance(gate, systems.reference_gate(sequence, "crosstalk")) < 1e-8
    optical = ps.compile(np.eye(2)[::-1], ps.Atom.load("ba137"))
    with pytest.raises(ps.InputError, match="could not be built.*hours"):
        gate_of(optical, model="lab")


def test_without_numba():
    """Closed forms and the estimate of time do not load it, and the rest warns."""
    program = """
import sys, pulses as ps
sys.modules["numba"] = None
sequence = ps.compile(ps.gates.walsh_hadamard(2), ps.Atom.load("transmon"))
print(ps.simulate(sequence, engine="native").infidelity < 1e-12, file=sys.stderr)
print(ps.simulate(sequence, model="crosstalk", engine="native").infidelity < 0.01, file=sys.stderr)
"""
    lines = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True
    ).stderr.splitlines()
    assert lines[0] == lines[-1] == "True"
    assert "could not be built (ModuleNotFoundError" in lines[1]


@pytest.mark.parametrize(
    ("atom", "model", "name", "expected"),
    [
        ("transmon", "rwa", "native", []),
        ("transmon", "crosstalk", "qutip", []),
        ("transmon", "crosstalk", "native", [collocation]),
        ("ba137", "crosstalk", "native", [collocation, expansion]),
    ],
)
def test_building_ahead_takes_only_what_is_needed(atom, model, name, expected, monkeypatch):
    built = []
    for module in (collocation, expansion):
        monkeypatch.setattr(module, "kernel", lambda module=module: built.append(module))
    sequence = ps.compile(np.eye(2)[::-1], ps.Atom.load(atom))
    engine.build_kernels(lower(sequence), Conditions(model, name, False, 1e-8))
    assert list(dict.fromkeys(built)) == expected
