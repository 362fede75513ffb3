"""The global minimum of an objective over a domain: contract the box, and branch where that stalls."""

import heapq
import itertools
import math
import time
from dataclasses import dataclass

import numpy as np

from gridrcm.messages import progress
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.problem import Objective
from gridrcm.solvers.maintenance.prices import Box, Contraction, contract, copper_ceilings, descend, on_copper_plate

TOLERANCE = 1e-8
STALLED = 0.8


@dataclass(frozen=True)
class Certified:
    plan: Plan
    value: float
    bound: float


def minimise(
    objective: Objective, domain: Domain, start: Plan, deadline: float = math.inf, max_nodes: int = 2_000
) -> Certified:
    return _Search(objective, domain, start, deadline).run(max_nodes)


def valid_domain(
    objective: Objective, domain: Domain, start: Plan, ceiling: float, deadline: float
) -> tuple[Domain, float]:
    """A part of the domain that keeps every plan of value at most `ceiling`, and the copper-plate bound."""
    copper = minimise(on_copper_plate(objective), domain, start, deadline, max_nodes=20)
    highest = copper_ceilings(objective, domain, copper.plan, max(ceiling - copper.bound, 0) + 1e-9 * abs(ceiling))
    return domain.where(objective.unavailability, highest), copper.bound


class _Search:
    def __init__(self, objective: Objective, domain: Domain, start: Plan, deadline: float) -> None:
        self.objective, self.domain, self.deadline = objective, domain, deadline
        self.best = descend(objective, domain, start, deadline)

    def _closes(self, bound: float) -> bool:
        return bound >= self.best.value - TOLERANCE * abs(self.best.value)

    def run(self, max_nodes: int) -> Certified:
        domain = self.domain
        root = self._tighten(domain, Box(*domain.range_of(self.objective.unavailability)), self.best.plan)
        floor = float(domain.best(self.objective.cost)[1].sum())
        if not self._closes(root.bound) and self.objective.eens.log_coefficients.size:
            # Interval arithmetic is useless on a wide box; the copper plate narrows it first.
            domain, floor = valid_domain(self.objective, domain, self.best.plan, self.best.value, self.deadline)
            root = self._tighten(domain, root.box, self.best.plan)
        order = itertools.count()
        open_nodes, settled = [(max(root.bound, floor), next(order), domain, root)], math.inf
        for count in range(max_nodes):
            if not open_nodes or self._closes(open_nodes[0][0]) or time.monotonic() > self.deadline:
                break
            if count > 50:
                progress("Closing the gap", count / max_nodes)
            bound, _, domain, node = heapq.heappop(open_nodes)
            if node.looseness.max() <= 0:
                settled = min(settled, bound)
                continue
            for half in domain.split(int(node.looseness.argmax()), node.careless, node.careful):
                if not half.is_empty and (child := self._explore(half, node.box)):
                    heapq.heappush(open_nodes, (max(child.bound, bound), next(order), half, child))
        bound = min([self.best.value, settled, *(node[0] for node in open_nodes[:1])])
        return Certified(self.best.plan, self.best.value, bound)

    def _explore(self, domain: Domain, box: Box) -> Contraction | None:
        """None where the optimum cannot lie."""
        box = box.within(*domain.range_of(self.objective.unavailability))
        if box.is_empty:
            return None
        local = descend(self.objective, domain, self.best.plan, self.deadline)
        if local.value < self.best.value:
            self.best = descend(self.objective, self.domain, local.plan, self.deadline)
        node = self._tighten(domain, box, local.plan)
        return None if node.box.is_empty else node

    def _tighten(self, domain: Domain, box: Box, incumbent: Plan) -> Contraction:
        box = box.within(*domain.range_of(self.objective.unavailability))
        while True:
            node = contract(self.objective, domain, box, incumbent)
            widths = (np.sum(node.box.high - node.box.low), np.sum(box.high - box.low))
            if (
                self._closes(node.bound)
                or node.box.is_empty
                or widths[0] >= STALLED * widths[1]
                or time.monotonic() > self.deadline
            ):
                return node
            box = node.box
