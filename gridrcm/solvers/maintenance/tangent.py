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

    Each component's term is concave in U, so it lies above its chords, and along a chord U has a fixed marginal cost.
    Each round keeps only the chords under which the component's minimum can lie, and divides them again.
    """
    anchor = np.maximum(plan.on(objective.unavailability), LEAST_UNAVAILABILITY)
    eens, gradient = objective.eens.value_and_gradient(anchor)
    down = objective.weight * anchor * np.maximum(eens + (1 - anchor) * gradient, 0)
    up = objective.weight * (1 - anchor) * np.maximum(eens - anchor * gradient, 0)

    def term(unavailability: Floats) -> Floats:
        log_out = np.log(unavailability / anchor)
        log_in = np.log((1 - unavailability) / (1 - anchor))
        return down * log_out + up * log_in

    low = np.maximum(box.low, LEAST_UNAVAILABILITY)
    high = np.maximum(box.high, low)
    least = np.full(len(low), -np.inf)
    last_error = np.inf
    for _ in range(MAX_ROUNDS):
        nodes = np.geomspace(low, np.maximum(high, low * (1 + 1e-6)), CHORDS + 1)
        starts = nodes[:-1]
        ends = nodes[1:]
        widths = ends - starts
        values = term(nodes)
        chord_slopes = np.diff(values, axis=0) / widths
        floors = np.array([domain.minima(objective.priced(slopes)) for slopes in chord_slopes])
        floors += values[:-1] - chord_slopes * starts
        least = np.maximum(least, floors.min(axis=0))
        # The most by which the term rises above a chord, from its largest curvature there.
        curvatures = down / starts**2 + up / (1 - ends) ** 2
        sags = curvatures * widths**2 / 8
        kept = floors <= (floors + sags).min(axis=0)
        low = np.where(kept, starts, np.inf).min(axis=0)
        high = np.where(kept, ends, 0).max(axis=0)
        error = float(sags.max(axis=0).sum())
        is_exact = error <= 1e-10 * np.abs(least).sum()
        has_stalled = error > 0.9 * last_error
        if is_exact or has_stalled or time.monotonic() > deadline:
            break
        last_error = error
    return objective.weight * eens + float(least.sum())
