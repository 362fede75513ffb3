"""Prices and best responses: at any optimum, each component minimises its own cost + price × unavailability."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.problem import Objective

MAX_ROUNDS = 100


@dataclass(frozen=True)
class Point:
    plan: Plan
    value: float
    prices: Floats


def descend(objective: Objective, domain: Domain, start: Plan, deadline: float = math.inf) -> Point:
    """Iterate prices and best responses until no component can do better alone."""
    plan = domain.nearest(start)
    point = Point(plan, *objective.value_and_prices(plan))
    for _ in range(MAX_ROUNDS):
        priced = objective.priced(point.prices)
        response, least = domain.best(priced)
        gains = point.plan.on(priced) - least
        if gains.sum() <= 1e-12 * abs(point.value) or time.monotonic() > deadline:
            break
        # Responses made together can overshoot. One made alone always gains, so halve the movers until they do.
        rank, movers = np.argsort(np.argsort(-gains)), len(gains)
        while movers:
            plan = point.plan.taking(response, rank < movers)
            trial = Point(plan, *objective.value_and_prices(plan))
            if trial.value < point.value - 0.1 * gains.max():
                break
            movers = min(movers, int(np.count_nonzero(gains > 0))) // 2
        if not movers:
            break
        point = trial
    return point


@dataclass(frozen=True)
class Box:
    """Limits on each unavailability that hold at an optimum."""

    low: Floats
    high: Floats

    @property
    def is_empty(self) -> bool:
        return bool((self.low > self.high * (1 + 1e-9) + 1e-15).any())

    def within(self, low: Floats, high: Floats) -> "Box":
        return Box(np.maximum(self.low, low), np.minimum(self.high, high))


@dataclass(frozen=True)
class Contraction:
    box: Box
    bound: float
    looseness: Floats  # each component's part in what the bound gives away
    careless: Plan  # the best responses to the lowest prices in the old box
    careful: Plan  # and to the highest


def contract(objective: Objective, domain: Domain, box: Box, incumbent: Plan) -> Contraction:
    """One round: the box bounds the prices, and their best responses give a smaller box and a separable bound."""
    unavailability = objective.unavailability
    cheapest, dearest = (
        objective.weight * g for g in objective.eens.gradient_bounds(box.low, np.maximum(box.low, box.high))
    )
    careless, at_cheapest = domain.best(objective.priced(cheapest))
    careful, at_dearest = domain.best(objective.priced(dearest))
    # By the mean-value theorem, about any point of the box.
    anchor = np.clip(incumbent.on(unavailability), box.low, box.high)
    parts = np.minimum(at_cheapest - cheapest * anchor, at_dearest - dearest * anchor)
    bound = objective.weight * objective.eens.value(anchor) + float(parts.sum())
    smaller = box.within(careful.on(unavailability), careless.on(unavailability))
    return Contraction(smaller, bound, (dearest - cheapest) * (smaller.high - smaller.low), careless, careful)


def copper_ceilings(objective: Objective, domain: Domain, plan: Plan, slack: float) -> Floats:
    """The highest unavailability of each component in a plan within `slack` of the copper-plate optimum, `plan`.

    Past that plan's U, the best the others can do rises at least at the lowest copper-plate price.
    """
    unavailability = objective.unavailability
    lowest_prices = objective.weight * objective.eens.without_network().gradient(domain.best(unavailability)[1])
    priced = objective.priced(np.maximum(lowest_prices, 0))
    affordable = domain.where(priced, plan.on(priced) + slack)
    return np.maximum(affordable.range_of(unavailability)[1], plan.on(unavailability))


def on_copper_plate(objective: Objective) -> Objective:
    return replace(objective, eens=objective.eens.without_network())
