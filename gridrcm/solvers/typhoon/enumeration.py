"""Trying every hardening plan. Where they are few, that is quicker than the MILP of a mesh, and has no tolerances."""

import time

import numpy as np

from gridrcm.arrays import Bools
from gridrcm.models.typhoon.hardening import Hardening

MAX_CELLS = 20_000_000  # plans by lines, held at once
MAX_WORK = 1e9  # plans by steps by quadrature nodes: a few seconds
BATCH_COLUMNS, BATCH_CELLS = 8_192, 4_000_000


def _full_plans(problem: Hardening, most: float) -> Bools | None:
    """The plans with no room for another line, as hardening never adds loss. None if there are more than `most`."""
    count = len(problem.cost)
    plans, left = np.zeros((1, count), bool), np.array([problem.limit * (1 + 1e-12)])
    cheapest_passed, order = np.array([np.inf]), np.argsort(-problem.cost, kind="stable")
    for line, to_come in zip(order, problem.cost.sum() - np.cumsum(problem.cost[order]), strict=True):
        cost = problem.cost[line]
        fits = left >= cost
        plans = np.vstack([plans[fits] | (np.arange(count) == line), plans])
        cheapest_passed = np.append(cheapest_passed[fits], np.full(len(left), cost))
        left = np.append(left[fits] - cost, left)
        can_fill = left - to_come <= cheapest_passed
        plans, left, cheapest_passed = plans[can_fill], left[can_fill], cheapest_passed[can_fill]
        if len(plans) > most:
            return None
    return plans


def best_of_all(problem: Hardening, deadline: float) -> Bools | None:
    """The plan with the least loss, or None if not all can be tried."""
    diagram, nodes = problem.supply.diagram, len(problem.weights)
    size = len(diagram.steps) + len(diagram.start)
    if not diagram.is_exact:
        return None
    plans = _full_plans(problem, min(MAX_WORK / (size * nodes), MAX_CELLS / len(problem.cost)))
    if plans is None:
        return None
    began, batch, losses = time.monotonic(), max(min(BATCH_COLUMNS, BATCH_CELLS // size) // nodes, 1), list[float]()
    while len(losses) < len(plans):
        # Give up as soon as the pace shows that time would run out, and leave that time to the MILP.
        if len(losses) > 4 * batch and began + (time.monotonic() - began) * len(plans) / len(losses) > deadline:
            return None
        losses += problem.diagram_losses(plans[len(losses) : len(losses) + batch])
    return plans[int(np.argmin(losses))]
