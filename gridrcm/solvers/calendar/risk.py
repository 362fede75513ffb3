"""A calendar case with its risk made ready: the costs to search by, and the true model to evaluate on."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.calendar.case import CalendarCase, Job
from gridrcm.models.calendar import tables
from gridrcm.models.calendar.costs import CalendarCosts, HarmfulSet, MegawattTable
from gridrcm.models.reliability.periods import CapacityRisk
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.calendar.search import additive_bound
from gridrcm.solvers.reliability.sampling.interactions import SMALL_MW, Interactions
from gridrcm.solvers.reliability.sampling.periods import PeriodRisk, Sampled

# On a smaller grid the pairs already show nearly all that branches do together.
FEWEST_BRANCHES = 30


@dataclass(frozen=True)
class Prepared:
    """`bound` needs no search. `network` is set where the costs only approximate the network's part."""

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
    most_cells: float = np.inf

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
        case = self.case
        return (
            case.lateness
            if case.lateness is not None and self.counts_lateness
            else np.zeros((len(case.jobs), case.horizon.periods))
        )

    @cached_property
    def _singles(self) -> Floats:
        return tables.single_risks(self.case, self.capacity)

    def megawatts(self) -> MegawattTable:
        return self._megawatts

    @cached_property
    def _megawatts(self) -> MegawattTable:
        if self.levels_reserve:
            return tables.reserve_by_megawatts(self.case, self.capacity)
        return tables.risk_by_megawatts(self.case, self.capacity, self._singles)

    def prepare(self, deadline: float, *, by_states: bool = True) -> Prepared:
        """Unless `by_states`, the network goes into harmful sets even where its states are all solved."""
        case, capacity = self.case, self.capacity
        if self.levels_reserve:
            table = tables.reserve_patterns(case, capacity, self.most_cells) or self.megawatts()
            return Prepared(
                CalendarCosts(case, table, 1.0, self.lateness, counts_hours=False),
                getattr(table, "is_exact", True),
                tables.level_reserve(case, capacity),
            )
        states, is_whole = self.periods.states, case.fills_its_slots
        exact = tables.state_patterns(case, states, self.most_cells) if states and by_states else None
        patterns = exact or tables.capacity_patterns(case, capacity, self.most_cells)
        costs = CalendarCosts(case, patterns or self.megawatts(), self.price, self.lateness)
        if exact and is_whole:
            return Prepared(costs, True)
        plate = replace(costs, table=self.megawatts()) if exact else costs
        bound = additive_bound(plate, self._singles)
        if patterns is None:
            # What a unit with a series takes out changes with the hour, so no table by MW can hold it.
            varying = np.flatnonzero(self._singles.any(axis=1) & (capacity.unit_mw == 0)).tolist()
            costs = replace(costs, sets=tuple(HarmfulSet((k,), self._singles[k], is_sampled=False) for k in varying))
        if exact or self.periods.runner is None:
            return Prepared(costs, patterns is not None and is_whole, bound)
        network = Interactions(case, self.periods, self.periods.runner.solver)
        sets = *network.singles(Stage.PLAN.end(deadline)), *network.pairs(deadline)
        return Prepared(replace(costs, sets=(*costs.sets, *sets)), False, bound, network)

    def with_crowding(self, costs: CalendarCosts) -> CalendarCosts:
        """Many branches out at once shed load in states that no pair shows, and nothing else keeps them apart.

        Two branches meet about once in as many times as there are branches, so they cost that share of a mean slot.
        """
        is_branch = ~self.capacity.groups.takes_capacity
        alone = (costs.start_costs - costs.lateness) / (costs.price or 1)
        mean = costs.table.values[:, 0].mean() + max(self.case.least_total(alone), 0) / self.case.horizon.slots
        return replace(costs, crowding=mean / max(is_branch.sum(), FEWEST_BRANCHES), is_branch=is_branch)

    def evaluate(self, calendars: list[Ints], deadline: float) -> tuple[Floats, Sampled]:
        """The capacity's part of each calendar's indices, and the whole of them with any sampling error."""
        return self.periods.indices(
            [[each[1:] for each in self.case.outages(starts)] for starts in calendars], deadline
        )

    def objective(self, starts: Ints, eens_mwh: float) -> float:
        if self.levels_reserve:
            out_mw = self.case.components_out(starts) @ self.capacity.unit_mw
            return float(((tables.reserve_mw(self.capacity) - out_mw) ** 2).sum())
        return self.price * eens_mwh + float(self.lateness[np.arange(len(starts)), starts].sum())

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
