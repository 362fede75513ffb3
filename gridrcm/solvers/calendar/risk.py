"""A calendar case with its risk made ready: the costs to search by, and the true model to evaluate on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.calendar.case import CalendarCase, Job
from gridrcm.models.calendar import tables
from gridrcm.models.calendar.costs import CalendarCosts, HarmfulSet, MegawattTable, over_jobs
from gridrcm.models.reliability.periods import CapacityRisk
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.reliability.sampling.fresh import SampledIndices
from gridrcm.solvers.reliability.sampling.interactions import SMALL_MW, Interactions
from gridrcm.solvers.reliability.sampling.periods import PeriodRisk

# On a smaller grid the pairs already show nearly all that branches do together.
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
    """`levels_reserve` picks the objective."""

    case: CalendarCase
    periods: PeriodRisk
    levels_reserve: bool

    @property
    def capacity(self) -> CapacityRisk:
        return self.periods.capacity

    @property
    def price(self) -> float:
        """The objective's unit for each of the table's."""
        return (self.case.lost_load_cost_per_mwh or 0.0) if self.counts_lateness else 1.0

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
        case, capacity = self.case, self.capacity
        if self.levels_reserve:
            table = tables.reserve_patterns(case, capacity) or self._megawatts
            costs = CalendarCosts(case, table, 1.0, self.lateness, capacity.unit_mw, counts_hours=False)
            return SearchCosts(costs, getattr(table, "is_exact", True), tables.level_reserve(case, capacity))
        states, is_whole = self.periods.states, case.fills_its_slots
        exact = tables.state_patterns(case, states) if states else None
        patterns = exact or tables.capacity_patterns(case, capacity)
        costs = CalendarCosts(case, patterns or self._megawatts, self.price, self.lateness, capacity.unit_mw)
        if exact and is_whole:
            return SearchCosts(costs, True)
        bound = self._additive_bound()
        if patterns is None:
            # What a unit with a series takes out changes with the hour, so no table by MW can hold it.
            varying = np.flatnonzero(self._singles.any(axis=1) & (capacity.unit_mw == 0)).tolist()
            costs = replace(costs, sets=tuple(HarmfulSet((k,), self._singles[k], is_sampled=False) for k in varying))
        if exact or self.periods.runner is None:
            return SearchCosts(costs, patterns is not None and is_whole, bound)
        network = Interactions(case, self.periods, self.periods.runner.solver)
        sets = *network.singles(Stage.PLAN.end(deadline)), *network.pairs(deadline)
        return SearchCosts(self._with_crowding(replace(costs, sets=(*costs.sets, *sets))), False, bound, network)

    def _additive_bound(self) -> float:
        """Units' outages add to each other's risk, and the network to that: no job costs less than it does alone."""
        case, capacity = self.case, self.capacity
        alone = self.lateness + self.price * over_jobs(case, self._singles, np.floor)
        fixed = (np.floor(case.fixed_out).T * self._singles)[: len(case.grid.components.frame)].sum()
        without_jobs = capacity.energy(capacity.supply(capacity.forced)).sum()
        return float(self.price * (without_jobs + fixed) + case.least_total(alone))

    def _with_crowding(self, costs: CalendarCosts) -> CalendarCosts:
        """Many branches out at once shed load in states that no pair shows, and nothing else keeps them apart.

        Two branches meet about once in as many times as there are branches, so they cost that share of a mean slot.
        """
        is_branch = ~self.capacity.groups.takes_capacity
        alone = (costs.start_costs - costs.lateness) / (costs.price or 1)
        mean = costs.table.values[:, 0].mean() + max(self.case.least_total(alone), 0) / self.case.horizon.slots
        return replace(costs, crowding=mean / max(is_branch.sum(), FEWEST_BRANCHES), is_branch=is_branch)

    def evaluate(self, calendars: Sequence[Ints | None], deadline: float) -> tuple[Floats, SampledIndices]:
        """The capacity's part of each calendar's indices, and the whole with any sampling error. None has no jobs."""
        outages = [[] if starts is None else self.case.outages(starts) for starts in calendars]
        return self.periods.indices([[each[1:] for each in own] for own in outages], deadline)

    def objective(self, starts: Ints | None, eens_mwh: float) -> float:
        if self.levels_reserve:
            out_mw = 0 if starts is None else self.case.components_out(starts) @ self.capacity.unit_mw
            return float(((tables.reserve_mw(self.capacity) - out_mw) ** 2).sum())
        if starts is None or self.case.lateness is None:
            return self.price * eens_mwh
        return self.price * eens_mwh + float(self.case.lateness[np.arange(len(starts)), starts].sum())

    def shedding_jobs(self, jobs: list[Job], step: int) -> list[Job]:
        """Of jobs under way together, those without which less would be shed, with no forced outage."""
        shed_mw = self.shed_mw(jobs, step)
        if shed_mw <= SMALL_MW:
            return []
        others = ([other for other in jobs if other is not job] for job in jobs)
        return [job for job, rest in zip(jobs, others, strict=True) if self.shed_mw(rest, step) < shed_mw - SMALL_MW]

    def shed_mw(self, jobs: list[Job], step: int) -> float:
        """With these jobs under way, and no forced outage."""
        out = np.isin(np.arange(self.case.event_count), [event for job in jobs for event in job.events])
        return float(self.periods.shed_mw(out[None], np.array([step]))[0])
