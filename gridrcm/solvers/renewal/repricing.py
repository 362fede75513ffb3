"""A programme whose lost load is priced at its own failure rates.

What one asset's failure loses depends on the others, as for two old transformers in parallel: once either is new, the
other matters little. So each answer is priced again, and a change is kept only if it lowers the true cost.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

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
class Priced:
    """The costs as they stand if the assets are replaced in these `years`, and the `true_cost` of doing so."""

    years: Ints
    cycles: LifeCycles
    lost_load: LostLoad
    true_cost: float


@dataclass(frozen=True)
class Pricing:
    """`first` is at today's marginal outage costs. With no `outages`, those hold whatever is replaced."""

    fleet: Fleet
    discount_rate: float
    first: Priced
    outages: FleetOutages | None = None

    @classmethod
    def of(
        cls, fleet: Fleet, discount_rate: float, cost_of_a_failure: Floats, outages: FleetOutages | None
    ) -> "Pricing":
        lost_load = LostLoad.constant(cost_of_a_failure)
        if outages is not None:
            lost_load = replace(lost_load, later=_successors_lost_load(fleet, discount_rate, outages))
        cycles = life_cycles(fleet, discount_rate, lost_load)
        return cls(fleet, discount_rate, Priced(np.full(len(fleet), NEVER), cycles, lost_load, np.inf), outages)

    def problem(self, priced: Priced, budgets: Floats) -> RenewalProblem:
        return RenewalProblem.of(self.fleet, priced.cycles, priced.lost_load, budgets)

    def at(self, years: Ints, known: Priced) -> Priced:
        assets = np.arange(len(years))
        if self.outages is None:
            return replace(known, years=years, true_cost=float(known.cycles.costs[assets, years].sum()))
        _, by_year = _lost_load(self.fleet, self.outages, np.sum(known.cycles.failures(years, YEARS), axis=0))
        lost_load = LostLoad(by_year, known.lost_load.later)
        cycles = life_cycles(self.fleet, self.discount_rate, lost_load)
        own, later = cycles.failures(years, YEARS)
        yearly_cost, _ = _lost_load(self.fleet, self.outages, own + later)
        # Marginal costs count twice what two assets lose together, so their sum gives way to the true one.
        counted = (by_year[:, :YEARS] * own + lost_load.later[:, None] * later).sum(axis=0)
        discount = (1 + self.discount_rate) ** -(np.arange(YEARS) + 0.5)
        true_cost = cycles.costs[assets, years].sum() + discount @ (yearly_cost - counted)
        return Priced(years, cycles, lost_load, float(true_cost))


def _lost_load(fleet: Fleet, outages: FleetOutages, rates: Floats) -> tuple[Floats, Floats]:
    """What the assets' failures lose in each year; and by asset and year, what one more would."""
    rows = fleet.rows
    share = outages.repair_hours / HOURS_PER_YEAR
    unavailability = outages.unavailability.copy()
    unavailability[rows] = 0
    without_them = outages.eens.value(unavailability)
    marginal = []
    overlaps = []
    for year in PRICED_YEARS:
        unavailability[rows] = np.minimum(rates[:, year] * share, 0.999)
        eens, gradient = outages.eens.value_and_gradient(unavailability)
        marginal.append(outages.voll * share * np.maximum(gradient[rows], 0))
        overlaps.append(marginal[-1] @ rates[:, year] - outages.voll * (eens - without_them))
    by_year = np.array([np.interp(np.arange(YEARS + 1), PRICED_YEARS, own) for own in np.transpose(marginal)])
    overlap = np.interp(np.arange(YEARS), PRICED_YEARS, overlaps)
    return (by_year[:, :YEARS] * rates).sum(axis=0) - overlap, by_year


def _successors_lost_load(fleet: Fleet, discount_rate: float, outages: FleetOutages) -> Floats:
    """That of one failure in the long run, when each asset is replaced at its best age."""
    cost = np.zeros(len(fleet))
    for done in range(LONG_RUN_ROUNDS):
        cycles = life_cycles(fleet, discount_rate, LostLoad.constant(cost))
        rates = np.sum(cycles.failures(cycles.costs.argmin(axis=1), YEARS), axis=0)
        answer = _lost_load(fleet, outages, rates)[1][:, YEARS // 3 :].mean(axis=1)
        # Each answer overshoots, since dearer failures make for younger assets. The mean of them all settles.
        cost += (answer - cost) / (done + 1)
    return cost


def solve_priced(
    pricing: Pricing, method: Method, budgets: Floats, deadline: float, start: Priced | None = None
) -> tuple[Priced, SolveResult]:
    """The result is that of the last solve. Its bound holds only for the marginal outage costs of that solve."""
    best = start or pricing.first
    share = 1 if pricing.outages is None else ROUND_SHARE
    for _ in range(MOST_ROUNDS):
        problem = pricing.problem(best, budgets)
        found = method(problem, share * max(deadline - time.monotonic(), 0))
        if found.answer is None:
            raise NoSolutionError(f"the method found no programme (status {found.status})")
        proposed = problem.true_years(found.answer)
        if pricing.outages is None:
            return pricing.at(proposed, best), found
        if np.array_equal(proposed, best.years) and best is not pricing.first:
            status = Status.LOCAL_OPTIMUM if found.status is Status.OPTIMAL else found.status
            return best, replace(found, status=status)
        trials = (pricing.at(years, best) for years in _steps(best, proposed, problem, deadline))
        better = next((trial for trial in trials if trial.true_cost < best.true_cost), None)
        if better is None:
            break
        best = better
    return best, SolveResult(status=Status.FEASIBLE)


def _steps(known: Priced, proposed: Ints, problem: RenewalProblem, deadline: float) -> Iterator[Ints]:
    """All the proposed changes; then the better half of them, and so on; then each alone."""
    yield proposed
    changed = np.flatnonzero(proposed != known.years)
    gains = known.cycles.costs[changed, known.years[changed]] - known.cycles.costs[changed, proposed[changed]]
    changed = changed[np.argsort(-gains, kind="stable")]
    halves = [changed[: len(changed) >> shift] for shift in range(1, len(changed).bit_length() - 1)]
    for taken in [*halves, *changed[:, None]]:
        years = known.years.copy()
        years[taken] = proposed[taken]
        if time.monotonic() < deadline and problem.is_feasible(np.minimum(years, problem.later)):
            yield years
