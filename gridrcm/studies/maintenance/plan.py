"""The main study: one plan, beside today's practice."""

import time
from dataclasses import dataclass
from typing import ClassVar, Unpack

import numpy as np
import pandas as pd

from gridrcm.cases.grid import GridSource
from gridrcm.cases.grid.components import DAYS_PER_YEAR, identities
from gridrcm.cases.tables import TableSource
from gridrcm.errors import check_option, choose, listing
from gridrcm.messages import note, warn
from gridrcm.models.adequacy.reliability import mean_and_error
from gridrcm.models.maintenance.cycle import MAX_UNAVAILABILITY
from gridrcm.models.maintenance.plans import Plan
from gridrcm.solvers.maintenance.exact import solve_exact
from gridrcm.solvers.maintenance.heuristic import solve_heuristic
from gridrcm.solvers.maintenance.solution import MethodOptions
from gridrcm.solvers.result import Status
from gridrcm.studies.maintenance.prepared import Costs, MaintenanceOptions, Prepared, prepare
from gridrcm.studies.result import Result, study
from gridrcm.studies.states import DEFAULT_TIME_LIMIT, Clock

METHODS = {"exact": solve_exact, "heuristic": solve_heuristic}


@dataclass(frozen=True)
class SavingCheck:
    """The saving on sampled states that played no part in choosing the plan."""

    saving: float
    std_error: float
    sampled_states: int


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MaintenanceResult(Result):
    """Costs are yearly, in `currency`. `gap` is relative, and None where the method proves no bound."""

    study: ClassVar[str] = "maintain"
    method: str
    status: Status
    lower_bound: float | None
    gap: float | None
    currency: str
    baseline: Costs
    plan: Costs
    saving: float
    saving_check: SavingCheck | None
    states: int
    sampled_states: int
    uncovered_probability: float
    states_seconds: float
    solve_seconds: float
    components: pd.DataFrame
    history: pd.DataFrame


@study
def maintain(
    grid: GridSource,
    components: TableSource | None = None,
    *,
    method: str = "exact",
    time_limit: float = DEFAULT_TIME_LIMIT,
    threshold: float | None = None,
    **options: Unpack[MaintenanceOptions],
) -> MaintenanceResult:
    """The interval between C-level services, and the A-level cycle ratio, of every component.

    `grid` is a built-in name, a case folder, a network file or a pandapower net; the last two need `components`,
    `lost_load_cost` and `labour_cost`.
    """
    clock, method = Clock(time_limit), choose("method", method, METHODS)
    check_option("threshold", threshold, least=0)
    with prepare(grid, components, clock, **options) as prepared:
        problem, reliability = prepared.problem, prepared.reliability
        began = time.monotonic()
        found = METHODS[method](problem, MethodOptions(clock.after(0.5) - began, threshold))
        seconds = time.monotonic() - began
        assert found.plan is not None
        check = _check_saving(prepared, found.plan, clock.after(0.85))
    baseline, plan = prepared.costs(problem.cycles.baseline), prepared.costs(found.plan)
    if found.bound is not None:
        _note_certificate(prepared)
    _warn_of_limits(prepared, found.plan)
    return MaintenanceResult(
        case=prepared.case.grid.name,
        options=prepared.setup.recorded(),
        method=method,
        status=found.status,
        lower_bound=None if found.bound is None else min(found.bound, plan.total_cost),
        gap=found.gap,
        currency=prepared.case.currency,
        baseline=baseline,
        plan=plan,
        saving=baseline.total_cost - plan.total_cost,
        saving_check=check,
        states=reliability.enumerated_count + reliability.sample_count,
        sampled_states=reliability.sample_count,
        uncovered_probability=reliability.uncovered_probability(found.plan.on(problem.cycles.unavailability)),
        states_seconds=prepared.states_seconds,
        solve_seconds=seconds,
        components=plan_table(prepared, found.plan),
        history=pd.DataFrame({"step": range(len(found.history)), "total_cost": found.history}),
    )


def plan_table(prepared: Prepared, plan: Plan) -> pd.DataFrame:
    cycles = prepared.problem.cycles
    days = (plan.interval_years * DAYS_PER_YEAR).round(9)
    return identities(prepared.case.grid.components.frame).assign(
        c_interval_days=days,
        cycle_ratio=plan.cycle_ratio,
        a_interval_days=days * plan.cycle_ratio,
        unavailability=plan.on(cycles.unavailability),
        own_cost=plan.on(cycles.own_cost),
        current_interval_days=(cycles.baseline.interval_years * DAYS_PER_YEAR).round(9),
        current_cycle_ratio=cycles.baseline.cycle_ratio,
        current_unavailability=cycles.baseline.on(cycles.unavailability),
    )


def _check_saving(prepared: Prepared, plan: Plan, deadline: float) -> SavingCheck | None:
    """A plan fits the noise of the sample that chose it, so measure its saving on another."""
    if not prepared.engine or not prepared.reliability.sample_count:
        return None
    fresh = prepared.on_states(prepared.engine.resample(prepared.reliability, deadline))
    problem, reliability = fresh.problem, fresh.reliability
    before, after = (
        reliability.sample_terms(reliability.sampled, p.on(problem.cycles.unavailability))
        for p in (problem.cycles.baseline, plan)
    )
    error = problem.lost_load_cost_per_mwh * mean_and_error(before - after, reliability.sample_count)[1]
    return SavingCheck(
        problem.total_cost(problem.cycles.baseline) - problem.total_cost(plan), error, reliability.sample_count
    )


def _note_certificate(prepared: Prepared) -> None:
    reliability = prepared.reliability
    if reliability.sample_count:
        states = f"the {reliability.enumerated_count:,} enumerated and {reliability.sample_count:,} sampled states"
    else:
        states = "all states" if reliability.convolved else "the states within the order limit"
    note(f"The certificate is for {states}, and for the stated limits on intervals and ratios.")


def _warn_of_limits(prepared: Prepared, plan: Plan) -> None:
    frame, cycles = prepared.case.grid.components.frame, prepared.problem.cycles
    days = plan.interval_years * DAYS_PER_YEAR
    on_limit = {
        "min_interval_days": np.isclose(days, frame["min_interval_days"], rtol=1e-6),
        "max_interval_days": np.isclose(days, frame["max_interval_days"], rtol=1e-6) & ~cycles.is_ageless,
        "min_cycle_ratio": (plan.cycle_ratio == frame["min_cycle_ratio"]) & (plan.cycle_ratio > 1),
        "max_cycle_ratio": (plan.cycle_ratio == frame["max_cycle_ratio"]) & ~cycles.is_ageless,
        f"of {MAX_UNAVAILABILITY} on unavailability": np.isclose(plan.on(cycles.unavailability), MAX_UNAVAILABILITY),
    }
    for limit, sits in on_limit.items():
        if sits.any():
            warn(f"The plan sits on the limit {limit} for {listing(frame['name'][sits])}; a wider limit may cost less.")
