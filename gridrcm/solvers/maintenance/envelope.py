"""Branch and bound for a small grid, on the convex envelope of EENS. It closes the gaps that multipliers leave."""

import heapq
import itertools
import math
import time
from collections import Counter
from dataclasses import replace

import numpy as np

from gridrcm.arrays import Bools
from gridrcm.messages import progress
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.models.reliability.expectation import MAX_COMPONENTS
from gridrcm.solvers.maintenance.certificate import Certified
from gridrcm.solvers.maintenance.polish import polished
from gridrcm.solvers.maintenance.relaxation import Pieces, Relaxation, Relaxed
from gridrcm.solvers.result import relative_gap

# About 300 MB of open nodes at the largest size.
MAX_OPEN_NODES = 20_000
# A few branches more after the gap is met: they are cheap, and often find the last digits of the plan.
POLISHED_GAP, POLISHING_NODES = 1e-6, 40
# A cut near the end of a range would leave one half as wide as the whole.
LEAST_CUT_SHARE = 0.2


def has_few_components(problem: MaintenanceProblem) -> bool:
    return len(problem.names) <= MAX_COMPONENTS


def close_gap(
    problem: MaintenanceProblem, known: Certified, deadline: float, gap: float, until: MaintenanceProblem | None = None
) -> Certified:
    """Improve a feasible plan and its bound to a relative `gap`, or until the plan meets the limits of `until`."""
    if relative_gap(known.value, known.bound) <= min(gap, POLISHED_GAP):
        return known
    return _Search(problem, known, min(gap, POLISHED_GAP)).run(known.bound, deadline, gap, until)


class _Search:
    def __init__(self, problem: MaintenanceProblem, known: Certified, finest_gap: float) -> None:
        self.problem, self.pieces, self.finest_gap = problem, Pieces(problem), finest_gap
        self.plan, self.value = known.plan, known.value
        self.visits: Counter[bytes] = Counter()

    def run(self, floor: float, deadline: float, gap: float, until: MaintenanceProblem | None) -> Certified:
        order, settled = itertools.count(), math.inf
        floor = max(floor, self.problem.cycles.least_own_cost)
        nodes = [(floor, next(order), self.pieces.domain, self.problem.helpful_outages(self.plan))]
        for count in itertools.count():
            enough = self.finest_gap if count < POLISHING_NODES else gap
            if not 0 < len(nodes) <= MAX_OPEN_NODES or self._closes(nodes[0][0], enough):
                break
            if (count and time.monotonic() > deadline) or (until and until.is_feasible(self.plan)):
                break
            if count > POLISHING_NODES:
                progress("Closing the gap", math.log(relative_gap(self.value, nodes[0][0])) / math.log(gap))
            bound, _, domain, helpful = heapq.heappop(nodes)
            relaxation = Relaxation(self.problem, self.pieces, domain, helpful)
            relaxed = relaxation.solve(self.value, 0.1 * enough * self.value)
            bound = max(bound, relaxed.bound)
            halves: list[Domain] = []
            if not self._closes(bound, self.finest_gap):
                self._improve(relaxed.plan)
                helpful, halves = self._branch(relaxed, helpful)
            if not halves:
                settled = min(settled, bound)
            for half in (half for half in halves if not half.is_empty):
                heapq.heappush(nodes, (bound, next(order), half, helpful))
        return Certified(self.plan, self.value, min([self.value, settled, *(node[0] for node in nodes[:1])]))

    def _closes(self, bound: float, gap: float) -> bool:
        return bound >= self.value - 0.99 * gap * self.value

    def _improve(self, start: Plan) -> None:
        """Polishing costs several nodes, so the same pieces get it on their 1st, 4th, 16th... visit."""
        self.visits[key := start.cycle_ratio.tobytes()] += 1
        plans = [self.pieces.real(start)]
        if math.log(self.visits[key], 4).is_integer():
            plans.append(polished(self.problem, self.pieces, start))
        for plan in plans:
            if (value := self.problem.total_cost(plan)) < self.value and self.problem.is_feasible(plan, tolerance=0):
                self.plan, self.value = plan, value

    def _branch(self, relaxed: Relaxed, helpful: Bools) -> tuple[Bools, list[Domain]]:
        """Split where the relaxation gives most away: in EENS, in a blend of pieces, or in an outage wrongly judged."""
        problem, pieces, domain = self.problem, self.pieces, relaxed.domain
        plan = pieces.real(relaxed.plan)
        now_helpful = problem.helpful_outages(plan)
        gradient = problem.eens.gradient(problem.counted_unavailability(plan))
        beyond = np.maximum(relaxed.unavailability - pieces.kink, 0)
        misjudged = (now_helpful != helpful) * relaxed.eens_price * np.abs(gradient) * beyond
        low, high = domain.range_of(pieces.unavailability)
        looseness = (relaxed.looseness + misjudged) * (high > low * (1 + 1e-9))
        main_share = relaxed.shares.max(axis=1)
        is_blended = (main_share < 1 - 1e-7) & (domain.allowed.sum(axis=1) > 1)
        if is_blended.any() and looseness.sum() < 0.3 * (self.value - relaxed.bound):
            stake = (1 - main_share) * plan.on(problem.cycles.own_cost)
            return now_helpful, self._split_pieces(domain, int(np.where(is_blended, stake, -1).argmax()), relaxed)
        if looseness.max() <= 1e-3 * (self.value - relaxed.bound):
            looseness = (high - low) * (high > low * (1 + 1e-9)) * (np.abs(gradient) + 1e-9)
        if looseness.max() <= 0:
            return now_helpful, []
        k = int(looseness.argmax())
        margin = LEAST_CUT_SHARE * (high[k] - low[k])
        cut = float(np.clip(relaxed.unavailability[k], low[k] + margin, high[k] - margin))
        return now_helpful, list(pieces.split_at(domain, k, cut, margin / 2))

    def _split_pieces(self, domain: Domain, component: int, relaxed: Relaxed) -> list[Domain]:
        """Part the two heaviest pieces: by ratio if theirs differ, else the heaviest from the rest."""
        columns = np.arange(domain.allowed.shape[1])
        ratios, (main, other) = columns % self.pieces.ratio_count, np.argsort(-relaxed.shares[component])[:2]
        side = columns == main if ratios[main] == ratios[other] else ratios > (ratios[main] + ratios[other]) // 2
        row = (np.arange(len(domain.allowed)) == component)[:, None]
        return [replace(domain, allowed=domain.allowed & ~(row & dropped)) for dropped in (side, ~side)]
