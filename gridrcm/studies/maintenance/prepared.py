"""A maintenance case with its states solved, ready for any number of methods."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.grid import GridSource
from gridrcm.cases.grid.components import DAYS_PER_YEAR
from gridrcm.cases.maintenance import MaintenanceCase, Recovery, maintenance_case
from gridrcm.cases.tables import TableSource
from gridrcm.errors import NoSolutionError, check_names, listing
from gridrcm.messages import note, warn
from gridrcm.models.adequacy.copper_plate import HOURS
from gridrcm.models.adequacy.reliability import Reliability
from gridrcm.models.maintenance.cycle import MAX_UNAVAILABILITY, Cycles, build_cycles
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import NO_CREDIT_RULE, MaintenanceProblem
from gridrcm.solvers.adequacy.engine import StateEngine, copper_plate
from gridrcm.solvers.maintenance.prices import descend
from gridrcm.studies.clock import Clock
from gridrcm.studies.coverage import Coverage
from gridrcm.studies.states import GridOptions, StateSetup, note_accuracy, state_engine


class MaintenanceOptions(GridOptions, total=False):
    """The keywords that every maintenance study takes."""

    lost_load_cost: float | None
    labour_cost: float | None
    recovery: Recovery | float | None


@dataclass(frozen=True)
class Costs:
    """A plan's yearly figures. `cost_std_error` is that of both `outage_cost` and `total_cost`."""

    total_cost: float
    outage_cost: float
    corrective_cost: float
    a_level_cost: float
    c_level_cost: float
    lolp: float
    eens_mwh: float
    eens_std_error: float
    lolp_std_error: float
    cost_std_error: float
    covers: Coverage


@dataclass(frozen=True)
class Prepared:
    case: MaintenanceCase
    setup: StateSetup
    problem: MaintenanceProblem
    reliability: Reliability
    engine: StateEngine | None
    states_seconds: float

    @property
    def covers(self) -> Coverage:
        if self.reliability.sample_count:
            return Coverage.SAMPLE
        if self.engine is None:
            return Coverage.COPPER_PLATE
        return Coverage.ALL_STATES if self.reliability.convolved else Coverage.ORDER_LIMIT

    def costs(self, plan: Plan) -> Costs:
        cycles = self.problem.cycles
        unavailability = self.problem.counted_unavailability(plan)
        eens = self.reliability.eens.value(unavailability)
        own = [
            float(plan.on(curve).sum()) for curve in (cycles.corrective_cost, cycles.a_level_cost, cycles.c_level_cost)
        ]
        price, error = self.case.lost_load_cost_per_mwh, self.reliability.remainder(unavailability)[1]
        return Costs(
            total_cost=price * eens + sum(own),
            outage_cost=price * eens,
            corrective_cost=own[0],
            a_level_cost=own[1],
            c_level_cost=own[2],
            lolp=self.reliability.lolp(unavailability),
            eens_mwh=eens,
            eens_std_error=error,
            lolp_std_error=self.reliability.remainder(unavailability, HOURS)[1] / self.reliability.curve.year_hours,
            cost_std_error=price * error,
            covers=self.covers,
        )

    def resampled(self, deadline: float) -> "Prepared | None":
        """The same case on an independent sample, if any state was sampled."""
        if self.engine is None or not self.reliability.sample_count:
            return None
        return self.on_states(self.engine.resample(self.reliability, deadline))

    def warn_if_imprecise(self, plan: Plan) -> None:
        """A tight budget can push a plan far from the unavailabilities that the states were chosen for."""
        costs = self.costs(plan)
        if costs.eens_std_error > 2 * self.setup.target_error * costs.eens_mwh:
            warn(
                f"The plan's EENS has a standard error of {costs.eens_std_error / costs.eens_mwh:.1%}; "
                "more --samples would narrow it."
            )

    def on_states(self, reliability: Reliability) -> "Prepared":
        return replace(self, reliability=reliability, problem=replace(self.problem, eens=reliability.eens))


@contextmanager
def prepare(
    grid: GridSource, components: TableSource | None, clock: Clock, **options: Unpack[MaintenanceOptions]
) -> Iterator[Prepared]:
    check_names(options, MaintenanceOptions.__annotations__)
    money = options.pop("lost_load_cost", None), options.pop("labour_cost", None)
    recovery = options.pop("recovery", None)
    setup = StateSetup.of(options)
    with setup.open_workers() as workers:
        case = maintenance_case(setup.read(grid, components, maintenance=True), *money, recovery)
        cycles, plate = checked_cycles(case), copper_plate(case.grid)
        problem = MaintenanceProblem(
            tuple(case.grid.components.frame["name"]), cycles, plate.eens, case.lost_load_cost_per_mwh
        )
        began, references = time.monotonic(), _references(problem)
        with state_engine(plate, references, setup, workers) as engine:
            reliability = engine.solve(clock.after(0.6)) if engine else plate
            note_accuracy(reliability, references[0])
            prepared = Prepared(case, setup, problem, plate, engine, time.monotonic() - began).on_states(reliability)
            note(prepared.covers.note)
            note(NO_CREDIT_RULE)
            yield prepared


def _references(problem: MaintenanceProblem) -> Floats:
    """The states must serve today's practice and the plan, for which the copper plate's optimum stands in."""
    cycles = problem.cycles
    guess = descend(problem.objective, problem.domain, cycles.baseline).plan
    return np.array([plan.on(cycles.unavailability) for plan in (cycles.baseline, guess)])


def _check_today(case: MaintenanceCase, cycles: Cycles) -> None:
    table = case.grid.components
    today = cycles.baseline.on(cycles.unavailability)
    for k in np.flatnonzero(~(today < 1)):
        days, ratio = cycles.baseline.interval_years[k] * DAYS_PER_YEAR, cycles.baseline.cycle_ratio[k]
        raise table.error(
            table.frame.index[k],
            "repair_hours",
            f"today's practice ({days:g} days, ratio {ratio}) gives an unavailability of {today[k]:.3g}, "
            "and it must be below 1; check failure_rate_per_year, repair_hours, a_hours and c_hours",
        )


def checked_cycles(case: MaintenanceCase, *, today: bool = True) -> Cycles:
    """The components' cycles, once each is known to have a plan and, if wanted, a possible practice today."""
    table, cycles = case.grid.components, build_cycles(case)
    if today:
        _check_today(case, cycles)
    for k in np.flatnonzero(~cycles.limits.allowed.any(axis=1)):
        raise NoSolutionError(
            f"{table.source}, row {table.frame.index[k]}: "
            f"no plan within its limits keeps {table.frame['name'].iloc[k]} "
            f"at an unavailability of {MAX_UNAVAILABILITY} or less; the lowest that can be reached is "
            f"{cycles.stated_limits.best(cycles.unavailability)[1][k]:.4g}"
        )
    if len(ageless := table.frame["name"][cycles.is_ageless]):
        note(
            "These do not age (beta <= 1, or alpha2 = 0), so they get the longest interval allowed: "
            f"{listing(ageless)}."
        )
    return cycles
