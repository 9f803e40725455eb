"""A gate on one atom: choose a plan, improve it if asked, and make its pulses."""

from __future__ import annotations

import numpy as np

from pulses.algebra.modules import Product
from pulses.devices.atom import Atom, pair_name
from pulses.errors import warn
from pulses.sequences.sequence import Sequence
from pulses.support import units
from pulses.synthesis.direct import build_sequence, direct_route, find_obstacle, make_playable, product_items
from pulses.synthesis.graph import Graph
from pulses.synthesis.options import Options
from pulses.synthesis.plan import Plan
from pulses.synthesis.routes import Route, choose_route

# A Product warns if it takes this many times as long as its matrix. The second leaves room for deliberate turns.
_SLOW_ON_A_WEAK_TRANSITION = 3
_SLOW_OTHERWISE = 20


def compile_gate(
    gate: Product | np.ndarray, atom: Atom, encoding: tuple[int, ...], options: Options
) -> Sequence:
    """The sequence for a Product or a checked unitary on the levels `encoding`."""
    whole, notes = Graph(atom, encoding, options.max_tones), []
    target = gate.matrix() if isinstance(gate, Product) else gate
    routes = [direct_route(target, whole, options)]
    if isinstance(gate, Product):
        if obstacle := find_obstacle(product_items(gate, whole), whole):
            notes.append(f"The product was decomposed again: {obstacle}.")
        else:
            routes.insert(0, _written_route(gate, whole, options))
    route = routes[0]
    if options.optimize != "none":
        from pulses.control.optimizing import optimize_route  # SciPy's optimisers are slow to import

        route, note = optimize_route(target, routes, options)
        notes.append(note)
    elif len(routes) > 1:
        _warn_if_slow(routes[0], routes[1], options)
    return build_sequence(route.plan, route.graph, options, notes, target=target)


def _written_route(product: Product, whole: Graph, options: Options) -> Route:
    """The product's own rotations. Driven phases are still free to go round a weak transition."""

    def plans_on(graph: Graph) -> list[Plan]:
        items = product_items(product, graph)
        return [] if find_obstacle(items, graph) else [make_playable(items, graph, options)]

    return choose_route(whole, plans_on)


def _warn_if_slow(written: Route, direct: Route, options: Options) -> None:
    if not written.plan.layers:
        return
    weakest = written.transitions()[0]
    fastest = max(t.max_rabi for t in written.graph.transitions.values())
    needed = direct.duration()
    avoidable = bool(direct.plan.layers) and (
        direct.transitions()[0].max_rabi > _SLOW_ON_A_WEAK_TRANSITION * weakest.max_rabi
    )
    if avoidable and written.duration() > _SLOW_ON_A_WEAK_TRANSITION * needed:
        cause = f", since it drives the weak transition {pair_name(weakest.levels)}"
    elif written.duration() > _SLOW_OTHERWISE * max(needed, 0.5 / fastest):
        cause = ""
    else:
        return
    slow, fast = (units.show(route.duration() / options.envelope.area, "s") for route in (written, direct))
    warn(
        f"the product takes {slow} as written{cause}, and the same gate can be made in {fast}: "
        "compile its matrix() instead, or leave out --recipe"
    )
