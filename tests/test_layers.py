"""Each folder imports only those below it, and no import closes a cycle."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pulses

PACKAGE = Path(pulses.__file__).parent
LAYERS = [
    "errors",
    "limits",
    "support",
    "algebra",
    "gates",
    "recipes",
    "devices",
    "sequences",
    "schedule",
    "synthesis",
    "simulation",
    "files",
    "control",
    "calibration",
    "compiler",
    "experiments",
    "measurement",
    "testing",
    "exports",
    "plot",
    "cli",
    "__main__",
    "__init__",
]
# The documented functions that reach upwards or close a cycle, each by an import inside itself.
REACHING = {
    "Product.coordinates",
    "Atom.load",
    "Atom.save",
    "Atom.from_ion",
    "Atom.from_alkali",
    "Atom.from_scqubits",
    "Instrument.__post_init__",
    "Instrument.load",
    "Trap.load",
    "Trap.save",
    "Noise.load",
    "Spectrum.load",
    "Sequence.hamiltonian",
    "Sequence.save",
    "Sequence.load",
    "GateSet.calibrate",
    "GateSet.save",
    "GateSet.load",
    "Benchmark.from_counts",
}


def module_name(file):
    return ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


FILES = {module_name(file): file for file in PACKAGE.rglob("*.py")}


def imports(node, scope=()):
    """The package's modules that `node` imports when it runs, but for those in the named functions."""
    if isinstance(node, ast.ImportFrom) and (node.module or "").partition(".")[0] == "pulses":
        names = (f"{node.module}.{alias.name}" for alias in node.names)
        yield from (name if name in FILES else node.module for name in names)
    elif isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names if alias.name.partition(".")[0] == "pulses")
    elif isinstance(node, ast.ClassDef | ast.FunctionDef):
        scope = (*scope, node.name)
    only_for_types = isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING"
    if ".".join(scope) not in REACHING and not only_for_types:
        for child in ast.iter_child_nodes(node):
            yield from imports(child, scope)


GRAPH = {name: set(imports(ast.parse(file.read_text(encoding="utf-8")))) for name, file in FILES.items()}


def layer(module):
    return LAYERS.index([*module.split("."), "__init__"][1])


def test_imports_point_downwards():
    # The package itself imports nothing until asked, so the command line may take the public names from it.
    upwards = {
        (module, other)
        for module, others in GRAPH.items()
        for other in others
        if layer(other) > layer(module) and not (other == "pulses" and module.startswith("pulses.cli"))
    }
    assert not upwards
    assert "pulses.schedule.drive" in GRAPH["pulses.simulation.evolution"]


def test_there_is_no_cycle():
    assert set(TopologicalSorter(GRAPH).static_order()) == set(FILES)
