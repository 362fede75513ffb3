"""The result of `schedule`: a calendar's figures on the true model, and what the search proved about it."""

from dataclasses import replace

import pandas as pd

from gridrcm.arrays import Ints
from gridrcm.cases.calendar.case import CalendarCase
from gridrcm.models.reliability.copper_plate import ENERGY, HOURS
from gridrcm.solvers.calendar.on_grid import Found
from gridrcm.solvers.calendar.risk import CalendarRisk
from gridrcm.solvers.calendar.solution import OPTIMAL_GAP
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.solvers.reliability.sampling.fresh import SampledIndices
from gridrcm.solvers.result import Status, relative_gap
from gridrcm.studies.calendar import tables
from gridrcm.studies.calendar.jobs import jobs_table, work_tables
from gridrcm.studies.calendar.result import CalendarFigures, ScheduleResult
from gridrcm.studies.calendar.rules import broken_rules
from gridrcm.studies.calendar.tables import CHOSEN, DUE_DATE, WITHOUT_JOBS


def evaluated(risk: CalendarRisk, starts: Ints, unavoidable: pd.DataFrame, deadline: float) -> ScheduleResult:
    """These dates beside the due-date calendar, on the same states. The result claims nothing about other dates."""
    case = risk.case
    calendars: list[Ints | None] = [starts, case.due_date_starts]
    if _is_compared_with_no_jobs(case):
        calendars.append(None)
    copper_plate, indices = risk.evaluate(calendars, deadline)
    periods = tables.periods_table(risk, starts, indices)
    riskiest = tables.riskiest_table(risk, starts, periods, copper_plate[CHOSEN, :, ENERGY])
    broken = broken_rules(case, starts)
    broken_when_due = broken_rules(case, case.due_date_starts)
    chosen = _figures(risk, starts, indices, CHOSEN, broken_count=len(broken))
    without_jobs = None
    eens_added_std_error = None
    if _is_compared_with_no_jobs(case):
        without_jobs = _figures(risk, None, indices, WITHOUT_JOBS, broken_count=0)
        eens_added_std_error = float(indices.change_errors[WITHOUT_JOBS])
    jobs = jobs_table(case, starts)
    years, months = work_tables(jobs)
    currency = case.grid.settings.text("currency")
    return ScheduleResult(
        case=case.grid.name,
        status=Status.EVALUATED,
        objective=chosen.objective,
        objective_unit=_objective_unit(risk, currency),
        lower_bound=None,
        gap=None,
        bound_covers=None,
        formulation=None,
        solver=None,
        currency=currency,
        period_days=case.horizon.period_days,
        eens_mwh=chosen.eens_mwh,
        eens_std_error=chosen.eens_std_error,
        eens_floor_mwh=indices.floor_mwh,
        lole_hours=chosen.lole_hours,
        lole_std_error=chosen.lole_std_error,
        lateness_cost=chosen.lateness_cost,
        obvious=_figures(risk, case.due_date_starts, indices, DUE_DATE, broken_count=len(broken_when_due)),
        eens_saved_std_error=float(indices.change_errors[DUE_DATE]),
        without_jobs=without_jobs,
        eens_added_std_error=eens_added_std_error,
        sampled_states=indices.draws,
        jobs=jobs,
        years=years,
        months=months,
        periods=periods,
        crews=tables.crews_table(case, starts),
        riskiest=riskiest,
        unavoidable=unavoidable,
        broken_rules=broken,
    )


def with_search(result: ScheduleResult, risk: CalendarRisk, found: Found, solver: str | None) -> ScheduleResult:
    """The result of dates that a search chose, with its status and any bound."""
    objective = result.objective + (found.added_term or 0)
    result = replace(
        result,
        status=Status.FEASIBLE,
        objective=objective,
        added_term=found.added_term,
        remaining_saving=found.remaining_saving,
    )
    if found.formulation:
        result = replace(result, formulation=found.formulation, solver=solver)
    if found.bound is None:
        return result
    bound = min(found.bound, objective)
    gap = relative_gap(objective, bound)
    is_objective_exact = risk.levels_reserve or not result.sampled_states
    status = Status.OPTIMAL if gap <= OPTIMAL_GAP and is_objective_exact else Status.FEASIBLE
    return replace(result, status=status, lower_bound=bound, gap=gap, bound_covers=_bound_covers(risk, found))


def _is_compared_with_no_jobs(case: CalendarCase) -> bool:
    """With no due dates, the due-date calendar heaps the jobs on their first days, and is no fair comparison."""
    return not case.is_fixed and all(job.due is None for job in case.jobs)


def _objective_unit(risk: CalendarRisk, currency: str) -> str:
    if risk.levels_reserve:
        return "MW²"
    return currency if risk.counts_lateness else "MWh"


def _bound_covers(risk: CalendarRisk, found: Found) -> str:
    calendars = "every calendar that keeps the rules"
    if found.has_security_rules:
        calendars += " and has no more N-1 violations"
    if risk.levels_reserve:
        return calendars
    if risk.periods.covers is Coverage.COPPER_PLATE:
        return f"{calendars}, on the copper plate"
    if risk.periods.covers is Coverage.ALL_STATES and not found.costs.sets and risk.case.fills_its_slots:
        return f"{calendars}, over all states of the network"
    return f"{calendars}; it leaves out the network, which can only add to the risk"


def _figures(
    risk: CalendarRisk, starts: Ints | None, indices: SampledIndices, which: int, *, broken_count: int
) -> CalendarFigures:
    totals = indices.mean[which].sum(axis=0).tolist()
    errors = indices.total_error[which].tolist()
    return CalendarFigures(
        objective=risk.objective(starts, totals[ENERGY]),
        eens_mwh=totals[ENERGY],
        eens_std_error=errors[ENERGY],
        lole_hours=totals[HOURS],
        lole_std_error=errors[HOURS],
        lateness_cost=risk.lateness_cost(starts),
        broken_rules=broken_count,
    )
