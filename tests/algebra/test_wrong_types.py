"""Every argument of every public call answers a wrong type with an InputError."""

import operator

import numpy as np
import pytest

import pulses as ps

X = ps.gates.shift(2)
PRODUCT = ps.recipes.shift(2)
CIRCUIT = ps.Circuit(2)
CALLS = {
    **{
        f"{module.__name__}.{name}": (
            getattr(module, name),
            {"pauli": [3, 1, 1], "csum": [3, 0], "rotation": [3, (0, 1), 0.5, 0.1]}.get(name, [3]),
        )
        for module in (ps.gates, ps.recipes)
        for name in module.__all__
    },
    "seed": (ps.gates.random_clifford, [3, 0]),
    "Phases": (ps.Phases, [[0, 1]]),
    "Rotation": (ps.Rotation, [2, 0, [0, 1], 0.5]),
    "jarlskog": (ps.Rotation.jarlskog, [2, [1], 0.5]),
    "Product": (ps.Product, [[PRODUCT], 2]),
    "from_coordinates": (ps.Product.from_coordinates, [1j * X]),
    "index": (PRODUCT.__getitem__, [0]),
    "@": (operator.matmul, [PRODUCT, PRODUCT]),
    "decompose": (ps.decompose, [X]),
    "Circuit": (ps.Circuit, [2, 3]),
    "gate": (lambda gate, atom: CIRCUIT.gate(gate, atom=atom), [X, 0]),
    "controlled": (lambda gate, k, level: CIRCUIT.controlled(gate, control=k, level=level), [X, 0, 1]),
}


@pytest.mark.parametrize("name", CALLS)
def test_wrong_types(name):
    function, good = CALLS[name]
    function(*good)
    for position in range(len(good)):
        for wrong in ("1", 1j, {0: 1}, object(), ps.Product, np, [None, "a"], np.zeros((2, 2, 2))):
            with pytest.raises(ps.InputError):
                function(*good[:position], wrong, *good[position + 1 :])
