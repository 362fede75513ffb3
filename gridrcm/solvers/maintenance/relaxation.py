"""The convex relaxation of the problem on part of a small grid's plans, as a linear program.

EENS is multilinear, so its convex envelope on a box is the cheapest blend of its values at the corners. Each component
likewise takes a blend of its plans. The program only supplies multipliers: the bound is worked out from them in closed
form, and is true whatever their accuracy.
"""

from dataclasses import dataclass, replace

import highspy
import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.models.maintenance.credit import ROUNDING
from gridrcm.models.maintenance.curve import CostCurve
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.models.reliability.expectation import corner_is_high, on_box
from gridrcm.solvers.matrices import PRIMAL_SIMPLEX

MAX_ROUNDS, CORNERS_A_ROUND = 40, 16
# The program's tolerances are absolute, so costs are scaled to about this size.
COST_SIZE = 1e3
# Breaking a row is allowed at this price, which keeps the program feasible.
PENALTY = 1e4 * COST_SIZE


class Pieces:
    """Each ratio's intervals cut in four: on a piece, U is monotone and keeps to one side of the cheapest plan's.

    That holds where U has one trough. Where it has more, the pieces still cover the plans, and branching parts them.
    A column of these curves and domains is a piece, and so is the `cycle_ratio` of a plan on them.
    """

    def __init__(self, problem: MaintenanceProblem) -> None:
        cycles, domain = problem.cycles, problem.domain
        self.kink, self.ratio_count = cycles.cheapest_unavailability, domain.allowed.shape[1]
        within = domain.where(cycles.unavailability, self.kink)
        parts = [*within.sides_above(cycles.unavailability, 0 * self.kink)]
        if problem.budget is not None:
            parts += domain.sides_above(cycles.unavailability, self.kink)
        self.domain = Domain.beside(*parts)
        part, ratios = np.divmod(np.arange(len(parts) * self.ratio_count), self.ratio_count)
        self.is_beyond = part >= 2
        self.own_cost, self.planned_cost, self.unavailability = (
            curve.columns(ratios) for curve in (cycles.own_cost, cycles.planned_cost, cycles.unavailability)
        )

    def real(self, plan: Plan) -> Plan:
        return Plan(plan.interval_years, (plan.cycle_ratio - 1) % self.ratio_count + 1)

    def counted(self, helpful: Bools, domain: Domain) -> CostCurve:
        """U, held at the cheapest plan's for the helpful components. EENS at this is never above the rule's."""
        if not helpful.any():
            return self.unavailability
        least = self.unavailability.lowest(domain.shortest, domain.longest)[1]
        is_beyond = self.is_beyond | (least > self.kink[:, None] * (1 + ROUNDING))
        return self.unavailability.held_at(self.kink, helpful[:, None] & is_beyond)

    def split_at(self, domain: Domain, component: int, unavailability: float, slack: float) -> tuple[Domain, Domain]:
        """Two halves that cover the domain: one component's U above a value, and at most `slack` above it.

        Where a piece is too far from monotone for that, it is cut at a turn of U instead.
        """
        curve, row = self.unavailability, np.arange(len(self.kink)) == component
        below = domain.where(curve, np.where(row, unavailability, 1))
        first, last = curve(domain.shortest), curve(domain.longest)
        cut, is_rising = row[:, None] & below.allowed, last > first
        shortest = np.where(cut & ~is_rising, below.shortest, domain.shortest)
        longest = np.where(cut & is_rising, below.longest, domain.longest)
        peak, depth = (-1.0 * curve).lowest(shortest, longest)
        overshoot = np.where(cut, -depth - unavailability, 0)
        if overshoot.max() > slack:
            is_valley = np.minimum(first, last) > unavailability
            turn = np.where(is_valley, curve.lowest(shortest, longest)[0], peak)
            piece = np.arange(cut.size).reshape(cut.shape) == overshoot.argmax()
            return (
                replace(domain, longest=np.where(piece, turn, domain.longest)),
                Domain(
                    np.where(row[:, None], piece, domain.allowed),
                    np.where(piece, turn, domain.shortest),
                    domain.longest,
                ),
            )
        above = Domain(
            domain.allowed & ~(cut & (np.maximum(first, last) <= unavailability)),
            np.where(cut & is_rising, longest, domain.shortest),
            np.where(cut & ~is_rising, shortest, domain.longest),
        )
        return Domain(below.allowed, shortest, longest), above


@dataclass(frozen=True)
class Relaxed:
    bound: float
    domain: Domain  # what is left once the plans that cannot beat the ceiling are dropped
    plan: Plan  # each component's heaviest piece, at its mean interval
    shares: Floats  # the weight on each piece
    unavailability: Floats  # each component's mean
    looseness: Floats  # each component's part in what the relaxation gives away
    eens_price: float  # of a MWh, with the multiplier on the cap


class Relaxation:
    """Rows: each component's weights sum to 1; its mean U is the corners'; theirs sum to 1; the budget; the cap."""

    def __init__(self, problem: MaintenanceProblem, pieces: Pieces, domain: Domain, helpful: Bools) -> None:
        self.problem, self.pieces, self.domain = problem, pieces, domain
        self.count, self.counted = len(helpful), pieces.counted(helpful, domain)
        self.low, self.high = domain.range_of(self.counted)
        self.width = np.maximum(self.high - self.low, 1e-9)
        self.is_high = corner_is_high(self.count)
        self.eens = on_box(problem.eens.corner_table, self.low, self.low + self.width)
        self.limits = np.array([problem.budget or 0.0, problem.max_eens_mwh or 0.0])
        self.is_set = np.array([problem.budget is not None, problem.max_eens_mwh is not None])
        self.sizes = np.maximum(self.limits, 1e-9) * self.is_set + ~self.is_set
        self._plans: list[tuple[Ints, Ints, Ints, Floats]] = []  # column, component, piece, interval
        self._corners: list[tuple[Ints, Ints]] = []  # column, corner

    def solve(self, ceiling: float, tolerance: float) -> Relaxed:
        """Add plans and corners until the bound is within `tolerance` of the program's value, or reaches `ceiling`."""
        self._start(max(ceiling, 1e-9) / COST_SIZE)
        n, bound, weights = self.count, -np.inf, np.zeros(0)
        for _ in range(MAX_ROUNDS):
            self._program.run()
            solution = self._program.getSolution()
            weights, duals = np.array(solution.col_value), self._unit * np.nan_to_num(solution.row_dual)
            prices, rates = -duals[n : 2 * n] / self.width, np.maximum(-duals[-2:], 0) * self.is_set / self.sizes
            priced = self.pieces.own_cost + float(rates[0]) * self.pieces.planned_cost + prices * self.counted
            responses, least = self.domain.best(priced)
            weight = self.problem.lost_load_cost_per_mwh + rates[1]
            at_corners = weight * self.eens - self.is_high @ (prices * self.width)
            trial = float(least.sum() + at_corners.min() - prices @ self.low - rates @ self.limits)
            if trial > bound:
                bound, best = trial, (priced, least)
            value = self._unit * self._program.getObjectiveValue()
            if bound >= ceiling or value - bound <= max(tolerance, 0.02 * (ceiling - value)):
                break
            self._add_plans(np.arange(n), responses.cycle_ratio - 1, responses.interval_years)
            self._add_corners(_lowest(at_corners, CORNERS_A_ROUND))
        weights = np.pad(np.maximum(weights, 0), (0, self._program.getNumCol() - len(weights)))
        # Plans whose reduced cost is more than the gap cannot beat the ceiling.
        affordable = self.domain.where(best[0], best[1] + max(ceiling - bound, 0) + 1e-12 * np.abs(best[1]))
        return self._read(bound, affordable, weights, weight, priced)

    def _start(self, unit: float) -> None:
        n, domain = self.count, self.domain
        self._unit, self._program = unit, highspy.Highs()
        for option, setting in (("output_flag", False), ("presolve", "off"), ("simplex_strategy", PRIMAL_SIMPLEX)):
            self._program.setOptionValue(option, setting)
        sums = np.concatenate([np.ones(n), np.zeros(n), [1]])
        upper = np.append(sums, np.where(self.is_set, self.limits / self.sizes, np.inf))
        none = np.zeros(0, np.int32)
        self._program.addRows(len(upper), np.append(sums, [-np.inf, -np.inf]), upper, 0, none, none, np.zeros(0))
        rows = np.eye(len(upper))
        breaches = np.vstack([rows[n : 2 * n], -rows[n : 2 * n], -rows[-2:]])
        self._add(np.full(len(breaches), PENALTY * unit), breaches)
        components, pieces = np.nonzero(domain.allowed)
        shortest, longest = domain.shortest[components, pieces], domain.longest[components, pieces]
        intervals = np.concatenate([shortest, np.sqrt(shortest * longest), longest])
        self._add_plans(np.tile(components, 3), np.tile(pieces, 3), intervals)
        single = 2 ** np.arange(n)
        self._add_corners(np.unique(np.concatenate([[0, 2**n - 1], single, single - 1, 2**n - 1 - single])))

    def _add(self, costs: Floats, entries: Floats) -> Ints:
        first, count = self._program.getNumCol(), len(costs)
        columns, rows = np.nonzero(entries)
        starts, bounds = np.searchsorted(columns, np.arange(count)), (np.zeros(count), np.full(count, np.inf))
        self._program.addCols(count, costs / self._unit, *bounds, len(rows), starts, rows, entries[columns, rows])
        return first + np.arange(count)

    def _add_plans(self, components: Ints, pieces: Ints, intervals: Floats) -> None:
        n, each = self.count, np.arange(len(components))
        own, planned, counted = (
            curve.cells(components, pieces)(intervals)
            for curve in (self.pieces.own_cost, self.pieces.planned_cost, self.counted)
        )
        entries = np.zeros((len(each), 2 * n + 3))
        entries[each, components] = 1
        entries[each, n + components] = (counted - self.low[components]) / self.width[components]
        entries[:, -2] = self.is_set[0] * planned / self.sizes[0]
        self._plans.append((self._add(own, entries), components, pieces, intervals))

    def _add_corners(self, corners: Ints) -> None:
        n, eens = self.count, self.eens[corners]
        entries = np.zeros((len(corners), 2 * n + 3))
        entries[:, n : 2 * n], entries[:, 2 * n] = -1.0 * self.is_high[corners], 1
        entries[:, -1] = self.is_set[1] * eens / self.sizes[1]
        self._corners.append((self._add(self.problem.lost_load_cost_per_mwh * eens, entries), corners))

    def _read(self, bound: float, domain: Domain, weights: Floats, eens_price: float, priced: CostCurve) -> Relaxed:
        columns, components, pieces, intervals = (np.concatenate(part) for part in zip(*self._plans, strict=True))
        cells, each = (components, pieces), np.arange(self.count)
        shares, years, actual = np.zeros((3, *domain.allowed.shape))
        np.add.at(shares, cells, weights[columns])
        np.add.at(years, cells, weights[columns] * intervals)
        np.add.at(actual, cells, weights[columns] * self.pieces.unavailability.cells(*cells)(intervals))
        heaviest = (each, shares.argmax(axis=1))
        plan = self.domain.nearest(Plan(years[heaviest] / np.maximum(shares[heaviest], 1e-12), heaviest[1] + 1))
        columns, corners = (np.concatenate(part) for part in zip(*self._corners, strict=True))
        blend, is_high = weights[columns], self.is_high[corners]
        # What EENS would gain if one component stood at its mean in every corner of the blend.
        flipped = self.eens[corners[:, None] ^ 2**each] - self.eens[corners, None]
        envelope = eens_price * blend @ (flipped * np.abs(is_high - blend @ is_high))
        bent = np.maximum(plan.on(priced) - self.domain.best(priced)[1], 0)
        return Relaxed(bound, domain, plan, shares, actual.sum(axis=1), np.maximum(envelope, 0) + bent, eens_price)


def _lowest(values: Floats, count: int) -> Ints:
    return np.argpartition(values, count)[:count] if len(values) > count else np.arange(len(values))
