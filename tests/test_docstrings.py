"""Every public function, class and method explains its arguments and its result, with an example that runs."""

import doctest
import inspect
import re
from importlib.util import find_spec
from types import ModuleType

import matplotlib.pyplot as plt
import numpy as np
import pytest

import pulses as ps

# Parts of the device interface, of the envelope's own formulas, and of what other layers read. No user needs them.
INTERNAL = {
    "Atom.line_to_name",
    "Atom.operator",
    "Pair.operator",
    "Trap.operator",
    "Mode.kick",
    "Envelope.reversed",
}
NEEDS = {"Atom.from_scqubits": "scqubits"}


def public():
    for name in ps.__all__:
        value = getattr(ps, name)
        if isinstance(value, ModuleType):
            yield from ((f"{name}.{inner}", getattr(value, inner)) for inner in value.__all__)
        elif not (inspect.isclass(value) and issubclass(value, Exception)):
            yield name, value
            for inner, method in inspect.getmembers(value, callable) if inspect.isclass(value) else ():
                if not inner.startswith("_") and f"{name}.{inner}" not in INTERNAL:
                    yield f"{name}.{inner}", method


PUBLIC = dict(public())


@pytest.mark.parametrize("name", PUBLIC)
def test_arguments_and_result_are_explained(name):
    value = PUBLIC[name]
    text, signature = inspect.getdoc(value), inspect.signature(value)
    assert "Examples\n--------" in text
    assert "numpy._typing" not in str(signature)
    is_a_result = inspect.isclass(value) and "Attributes\n----------" in text and "Parameters\n" not in text
    if not is_a_result:
        explained = " ".join(re.findall(r"^([*\w, ]+?)(?: : .*)?$", text.partition("Parameters\n")[2], re.M))
        assert set(signature.parameters) - {"self"} <= set(re.findall(r"\w+", explained))
    if not inspect.isclass(value) and signature.return_annotation not in (None, "None"):
        assert "Returns\n-------" in text


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch):
    if name in NEEDS and not find_spec(NEEDS[name]):
        pytest.skip(f"{NEEDS[name]} is not installed")
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(
        inspect.getdoc(PUBLIC[name]), {"ps": ps, "np": np}, name, None, 0
    )
    report = []
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example, out=report.append)
    plt.close("all")
    assert outcome.attempted
    assert not outcome.failed, "".join(report)
