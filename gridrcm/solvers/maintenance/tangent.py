"""A lower bound that separates by component, and stays tight on a wide box.

EENS is Σ c(x) P(x) with c ≥ 0. Since P / P⁰ ≥ 1 + log(P / P⁰) in every state, for any anchor U⁰,

    EENS(U) ≥ EENS(U⁰) + Σ down log(U / U⁰) + up log((1 − U) / (1 − U⁰)),

where `down` and `up` are the parts of EENS(U⁰) from states with that component out, and in service. The two sides have
the same value and gradient at the anchor.
"""

import time

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.problem import Objective
from gridrcm.solvers.maintenance.best_responses import Box

CHORDS = 8
MAX_ROUNDS = 10
# Keeps the logarithms finite for a component that is never out.
LEAST_UNAVAILABILITY = 1e-30


def tangent_bound(objective: Objective, domain: Domain, box: Box, plan: Plan, deadline: float) -> float:
    """No plan of the domain with its unavailabilities in the box has a lower value. The anchor is at `plan`.

    Each component's term is concave in U, so it lies above its chords, and along a chord U has a fixed price. Each
    round keeps only the chords under which the component's minimum can lie, and divides them again.
    """
    anchor = np.maximum(plan.on(objective.unavailability), LEAST_UNAVAILABILITY)
    eens, gradient = objective.eens.value_and_gradient(anchor)
    down = objective.weight * anchor * np.maximum(eens + (1 - anchor) * gradient, 0)
    up = objective.weight * (1 - anchor) * np.maximum(eens - anchor * gradient, 0)

    def term(unavailability: Floats) -> Floats:
        return down * np.log(unavailability / anchor) + up * np.log((1 - unavailability) / (1 - anchor))

    low, high = np.maximum([box.low, np.maximum(box.low, box.high)], LEAST_UNAVAILABILITY)
    least = np.full(len(low), -np.inf)
    last_error = np.inf
    for _ in range(MAX_ROUNDS):
        nodes = np.geomspace(low, np.maximum(high, low * (1 + 1e-6)), CHORDS + 1)
        values = term(nodes)
        prices = np.diff(values, axis=0) / np.diff(nodes, axis=0)
        floors = np.array([domain.best(objective.priced(price))[1] for price in prices])
        floors += values[:-1] - prices * nodes[:-1]
        least = np.maximum(least, floors.min(axis=0))
        # The most by which the term rises above a chord, from its largest curvature there.
        sags = (down / nodes[:-1] ** 2 + up / (1 - nodes[1:]) ** 2) * np.diff(nodes, axis=0) ** 2 / 8
        kept = floors <= (floors + sags).min(axis=0)
        low = np.where(kept, nodes[:-1], np.inf).min(axis=0)
        high = np.where(kept, nodes[1:], 0).max(axis=0)
        error = float(sags.max(axis=0).sum())
        if error <= 1e-10 * np.abs(least).sum() or error > 0.9 * last_error or time.monotonic() > deadline:
            break
        last_error = error
    return objective.weight * eens + float(least.sum())
