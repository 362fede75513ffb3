"""A calendar case with its risk made ready: the costs to search by, and the true model to evaluate on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.calendar.case import CalendarCase, Job
from gridrcm.models.calendar import tables
from gridrcm.models.calendar.costs import CalendarCosts, HarmfulSet, MegawattTable, PatternTable, over_jobs
from gridrcm.models.reliability.periods import CapacityRisk
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.reliability.sampling.fresh import SampledIndices
from gridrcm.solvers.reliability.sampling.interactions import SMALL_MW, Interactions
from gridrcm.solvers.reliability.sampling.periods import PeriodRisk

# A grid with fewer branches is charged for crowding as if it had this many, since its pairs already show nearly all.
FEWEST_BRANCHES = 30


@dataclass(frozen=True)
class SearchCosts:
    """If it `is_exact`, the costs are the true objective. `bound` needs no search.

    `network` is set where the costs only approximate the network's part.
    """

    costs: CalendarCosts
    is_exact: bool
    bound: float | None = None
    network: Interactions | None = None


@dataclass(frozen=True)
class CalendarRisk:
    """With `levels_reserve`, the objective is the sum of the squared reserves. Otherwise it is the risk."""

    case: CalendarCase
    periods: PeriodRisk
    levels_reserve: bool

    @property
    def capacity(self) -> CapacityRisk:
        return self.periods.capacity

    @property
    def unit_cost(self) -> float:
        """What one unit of the table adds to the objective: the VOLL where the objective is money, and otherwise 1."""
        if not self.counts_lateness:
            return 1.0
        return self.case.lost_load_cost_per_mwh or 0.0

    @property
    def counts_lateness(self) -> bool:
        return self.case.lateness is not None and not self.levels_reserve

    @cached_property
    def lateness(self) -> Floats:
        """By column."""
        if self.case.lateness is None or not self.counts_lateness:
            return np.zeros(sum(len(job.starts) for job in self.case.jobs))
        return self.case.by_column(self.case.lateness)

    @cached_property
    def _singles(self) -> Floats:
        return tables.single_risks(self.case, self.capacity)

    @cached_property
    def _megawatts(self) -> MegawattTable:
        if self.levels_reserve:
            return tables.reserve_by_megawatts(self.case, self.capacity)
        return tables.risk_by_megawatts(self.case, self.capacity, self._singles)

    def prepare(self, deadline: float) -> SearchCosts:
        """The size of the case chooses the table. Only the sampling of a network heeds the deadline."""
        if self.levels_reserve:
            return self._reserve_costs()
        case = self.case
        capacity = self.capacity
        states = self.periods.states
        over_all_states = tables.state_patterns(case, states) if states else None
        patterns = over_all_states or tables.capacity_patterns(case, capacity)
        costs = CalendarCosts(case, patterns or self._megawatts, self.unit_cost, self.lateness, capacity.unit_mw)
        if over_all_states and case.fills_its_slots:
            return SearchCosts(costs, is_exact=True)
        bound = self._additive_bound()
        if patterns is None:
            costs = replace(costs, sets=self._series_sets())
        if over_all_states or self.periods.runner is None:
            return SearchCosts(costs, is_exact=patterns is not None and case.fills_its_slots, bound=bound)
        network = Interactions(case, self.periods, self.periods.runner.solver)
        singles = network.singles(Stage.PLAN.end(deadline))
        pairs = network.pairs(deadline)
        costs = replace(costs, sets=(*costs.sets, *singles, *pairs))
        return SearchCosts(self._with_crowding(costs), is_exact=False, bound=bound, network=network)

    def _reserve_costs(self) -> SearchCosts:
        table = tables.reserve_patterns(self.case, self.capacity) or self._megawatts
        costs = CalendarCosts(self.case, table, 1.0, self.lateness, self.capacity.unit_mw, counts_hours=False)
        is_exact = isinstance(table, PatternTable) or table.is_exact
        return SearchCosts(costs, is_exact, bound=tables.level_reserve(self.case, self.capacity))

    def _series_sets(self) -> tuple[HarmfulSet, ...]:
        """What a unit with a series takes out changes with the hour, so no table by MW can hold it."""
        follows_series = self._singles.any(axis=1) & (self.capacity.unit_mw == 0)
        units = np.flatnonzero(follows_series).tolist()
        return tuple(HarmfulSet((k,), self._singles[k], is_sampled=False) for k in units)

    def _additive_bound(self) -> float:
        """Units' outages add to each other's risk, and the network to that: no job costs less than it does alone."""
        case = self.case
        capacity = self.capacity
        cost_alone = self.lateness + self.unit_cost * over_jobs(case, self._singles, np.floor)
        fixed_by_event_mwh = np.floor(case.fixed_out).T * self._singles
        fixed_mwh = fixed_by_event_mwh[: len(case.grid.components.frame)].sum()
        without_jobs_mwh = capacity.energy(capacity.supply(capacity.forced)).sum()
        return float(self.unit_cost * (without_jobs_mwh + fixed_mwh) + case.least_total(cost_alone))

    def _with_crowding(self, costs: CalendarCosts) -> CalendarCosts:
        """Many branches out at once shed load in states that no pair shows, and nothing else keeps them apart.

        So each pair of branches that are out together is charged a mean slot's EENS, over the number of branches.
        """
        is_branch = ~self.capacity.groups.takes_capacity
        alone_mwh = (costs.start_costs - costs.lateness) / (costs.unit_cost or 1)
        jobs_mwh = max(self.case.least_total(alone_mwh), 0)
        mean_slot_mwh = costs.table.values[:, 0].mean() + jobs_mwh / self.case.horizon.slots
        return replace(costs, crowding=mean_slot_mwh / max(is_branch.sum(), FEWEST_BRANCHES), is_branch=is_branch)

    def evaluate(self, calendars: Sequence[Ints | None], deadline: float) -> tuple[Floats, SampledIndices]:
        """The capacity's part of each calendar's indices, and the whole with any sampling error. None has no jobs."""
        return self.periods.indices([timed_events(self.case, starts) for starts in calendars], deadline)

    def objective(self, starts: Ints | None, eens_mwh: float) -> float:
        if self.levels_reserve:
            out_mw = 0 if starts is None else self.case.components_out(starts) @ self.capacity.unit_mw
            return float(((tables.reserve_mw(self.capacity) - out_mw) ** 2).sum())
        return self.unit_cost * eens_mwh + (self.lateness_cost(starts) or 0.0)

    def lateness_cost(self, starts: Ints | None) -> float | None:
        """Whether or not the objective counts it. None where no job is due, or there is no job."""
        if starts is None or self.case.lateness is None:
            return None
        return float(self.case.lateness[np.arange(len(starts)), starts].sum())

    def shedding_jobs(self, jobs: list[Job], step: int) -> list[Job]:
        """Of jobs under way together, those without which less would be shed, with no forced outage."""
        shed_mw = self.shed_mw(jobs, step)
        if shed_mw <= SMALL_MW:
            return []
        blamed = []
        for job in jobs:
            others = [other for other in jobs if other is not job]
            if self.shed_mw(others, step) < shed_mw - SMALL_MW:
                blamed.append(job)
        return blamed

    def shed_mw(self, jobs: list[Job], step: int) -> float:
        """With these jobs under way, and no forced outage."""
        out = np.isin(np.arange(self.case.event_count), [event for job in jobs for event in job.events])
        return float(self.periods.shed_mw(out[None], np.array([step]))[0])


def timed_events(case: CalendarCase, starts: Ints | None) -> list[tuple[int, float, float]]:
    """Each event of a calendar, and the hours at which it begins and ends. With no starts, there is no job."""
    if starts is None:
        return []
    return [(event, begins, ends) for _, event, begins, ends in case.outages(starts)]
