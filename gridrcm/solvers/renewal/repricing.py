"""A programme whose lost load is priced at its own failure rates.

What one asset's failure loses depends on the others, as for two old transformers in parallel: once either is new, the
other matters little. So each answer is priced again, and a change is kept only if it lowers the true cost.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.renewal import Fleet
from gridrcm.errors import NoSolutionError
from gridrcm.models.reliability.expectation import Expectation
from gridrcm.models.renewal.life_cycle import NEVER, YEARS, LifeCycles, LostLoad, life_cycles
from gridrcm.models.renewal.problem import RenewalProblem
from gridrcm.solvers.renewal.methods import Method
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.units import HOURS_PER_YEAR

MOST_ROUNDS = 12
LONG_RUN_ROUNDS = 6
ROUND_SHARE = 0.3  # of the time left
# Lost load is worked out for these years, and interpolated between them.
PRICED_YEARS = np.unique([*range(20), *range(20, 60, 2), *range(60, YEARS, 6), YEARS - 1])


@dataclass(frozen=True)
class FleetOutages:
    """A grid's EENS. `unavailability` is by component, and `repair_hours` by asset."""

    eens: Expectation
    unavailability: Floats
    repair_hours: Floats
    voll: float


@dataclass(frozen=True)
class CostedProgramme:
    """The costs as they stand if the assets are replaced in these `years`, and the `true_cost` of doing so."""

    years: Ints
    cycles: LifeCycles
    lost_load: LostLoad
    true_cost: float


@dataclass(frozen=True)
class Costing:
    """Gives the true cost of any programme for this fleet.

    `first` holds the costs at today's marginal outage costs, before any programme is chosen. With no `outages`, those
    costs hold whatever is replaced.
    """

    fleet: Fleet
    discount_rate: float
    first: CostedProgramme
    outages: FleetOutages | None = None

    @classmethod
    def of(
        cls, fleet: Fleet, discount_rate: float, cost_of_a_failure: Floats, outages: FleetOutages | None
    ) -> "Costing":
        lost_load = LostLoad.constant(cost_of_a_failure)
        if outages is not None:
            lost_load = replace(lost_load, later=_successors_lost_load(fleet, discount_rate, outages))
        cycles = life_cycles(fleet, discount_rate, lost_load)
        first = CostedProgramme(np.full(len(fleet), NEVER), cycles, lost_load, true_cost=np.inf)
        return cls(fleet, discount_rate, first, outages)

    def problem(self, costed: CostedProgramme, budgets: Floats) -> RenewalProblem:
        return RenewalProblem.of(self.fleet, costed.cycles, costed.lost_load, budgets)

    def at(self, years: Ints, known: CostedProgramme) -> CostedProgramme:
        """The programme of these `years`. The life cycles of a `known` one give a first estimate of its failures."""
        assets = np.arange(len(years))
        if self.outages is None:
            true_cost = known.cycles.costs[assets, years].sum()
            return replace(known, years=years, true_cost=float(true_cost))
        estimated_rates = _failure_rates(known.cycles, years)
        marginal_costs = _outage_costs(self.fleet, self.outages, estimated_rates).marginal
        lost_load = LostLoad(marginal_costs, known.lost_load.later)
        cycles = life_cycles(self.fleet, self.discount_rate, lost_load)
        own_failures, later_failures = cycles.failures(years, YEARS)
        yearly_cost = _outage_costs(self.fleet, self.outages, own_failures + later_failures).yearly

        # Marginal costs count twice what two assets lose together. So take their sum out, and put the true cost in.
        counted = marginal_costs[:, :YEARS] * own_failures + lost_load.later[:, None] * later_failures
        mid_year_discount = (1 + self.discount_rate) ** -(np.arange(YEARS) + 0.5)
        correction = mid_year_discount @ (yearly_cost - counted.sum(axis=0))
        true_cost = cycles.costs[assets, years].sum() + correction
        return CostedProgramme(years, cycles, lost_load, float(true_cost))


class _OutageCosts(NamedTuple):
    yearly: Floats  # the cost of the load that all the assets' failures lose in each year
    marginal: Floats  # by asset and year: what one more failure would add


def _failure_rates(cycles: LifeCycles, years: Ints) -> Floats:
    """Assets by years: the expected failures of each asset and its successors together."""
    return np.sum(cycles.failures(years, YEARS), axis=0)


def _outage_costs(fleet: Fleet, outages: FleetOutages, rates: Floats) -> _OutageCosts:
    rows = fleet.rows
    repair_years = outages.repair_hours / HOURS_PER_YEAR
    unavailability = outages.unavailability.copy()
    unavailability[rows] = 0
    eens_without_failures = outages.eens.value(unavailability)
    marginal_costs = []
    overlaps = []  # what the marginal costs count beyond the true cost
    for year in PRICED_YEARS:
        unavailability[rows] = np.minimum(rates[:, year] * repair_years, 0.999)
        eens, gradient = outages.eens.value_and_gradient(unavailability)
        marginal_cost = outages.voll * repair_years * np.maximum(gradient[rows], 0)
        true_cost = outages.voll * (eens - eens_without_failures)
        marginal_costs.append(marginal_cost)
        overlaps.append(marginal_cost @ rates[:, year] - true_cost)

    every_year = np.arange(YEARS + 1)
    marginal = np.array([np.interp(every_year, PRICED_YEARS, own) for own in np.transpose(marginal_costs)])
    overlap = np.interp(np.arange(YEARS), PRICED_YEARS, overlaps)
    counted = (marginal[:, :YEARS] * rates).sum(axis=0)
    return _OutageCosts(counted - overlap, marginal)


def _successors_lost_load(fleet: Fleet, discount_rate: float, outages: FleetOutages) -> Floats:
    """The marginal outage cost of one failure in the long run, when each asset is replaced at its best age."""
    cost = np.zeros(len(fleet))
    for done in range(LONG_RUN_ROUNDS):
        cycles = life_cycles(fleet, discount_rate, LostLoad.constant(cost))
        best_years = cycles.costs.argmin(axis=1)
        marginal = _outage_costs(fleet, outages, _failure_rates(cycles, best_years)).marginal
        estimate = marginal[:, YEARS // 3 :].mean(axis=1)
        # Each estimate overshoots, since dearer failures make for younger assets. The mean of them all settles.
        cost += (estimate - cost) / (done + 1)
    return cost


def solve_repricing(
    costing: Costing, method: Method, budgets: Floats, deadline: float, start: CostedProgramme | None = None
) -> tuple[CostedProgramme, SolveResult]:
    """The best programme, and the result of the last solve, whose bound holds only for its marginal outage costs."""
    best = start or costing.first
    share = 1 if costing.outages is None else ROUND_SHARE
    for _ in range(MOST_ROUNDS):
        problem = costing.problem(best, budgets)
        found = method(problem, share * max(deadline - time.monotonic(), 0))
        if found.answer is None:
            raise NoSolutionError(f"the method found no programme (status {found.status})")
        proposed = problem.true_years(found.answer)
        if costing.outages is None:
            return costing.at(proposed, best), found
        if np.array_equal(proposed, best.years) and best is not costing.first:
            status = Status.LOCAL_OPTIMUM if found.status is Status.OPTIMAL else found.status
            return best, replace(found, status=status)
        trials = (costing.at(years, best) for years in _steps_towards(proposed, best, problem, deadline))
        better = next((trial for trial in trials if trial.true_cost < best.true_cost), None)
        if better is None:
            break
        best = better
    return best, SolveResult(status=Status.FEASIBLE)


def _steps_towards(proposed: Ints, known: CostedProgramme, problem: RenewalProblem, deadline: float) -> Iterator[Ints]:
    """Programmes to try: all the proposed changes; then the better half of them, and so on; then each alone."""
    yield proposed
    costs = known.cycles.costs
    changed = np.flatnonzero(proposed != known.years)
    savings = costs[changed, known.years[changed]] - costs[changed, proposed[changed]]
    changed = changed[np.argsort(-savings, kind="stable")]
    subsets = []
    count = len(changed) // 2
    while count > 1:
        subsets.append(changed[:count])
        count //= 2
    subsets.extend(changed[:, None])
    for taken in subsets:
        years = known.years.copy()
        years[taken] = proposed[taken]
        if time.monotonic() < deadline and problem.is_feasible(np.minimum(years, problem.later)):
            yield years
