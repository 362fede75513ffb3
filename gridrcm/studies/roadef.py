"""`schedule` on an instance of the ROADEF/EURO 2020 challenge."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from loky import cpu_count

from gridrcm.arrays import Ints
from gridrcm.errors import InputError, NoSolutionError, check_names, check_option, choose, listing
from gridrcm.models.calendar.formulations import FORMULATIONS, formulations_for
from gridrcm.models.calendar.model_data import CalendarData
from gridrcm.models.calendar.problem import CalendarProblem
from gridrcm.models.calendar.quantiles import ROUNDING
from gridrcm.models.calendar.roadef import RoadefModel
from gridrcm.readers.roadef.reading import read_instance
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.calendar.methods.catalogue import METHODS
from gridrcm.solvers.calendar.solution import CalendarResult, SearchOptions
from gridrcm.solvers.generic import ModelKind, find_solver
from gridrcm.solvers.result import Status, relative_gap
from gridrcm.studies.clock import Clock
from gridrcm.studies.result import Result

OPTIONS = ("method", "formulation", "solver", "seed", "time_limit")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RoadefResult(Result):
    """The calendar that `schedule` found for a ROADEF instance. Periods count from 1, and risks are in the file's unit.

    Attributes:
        status: How sure the calendar is, as a Status.
        objective: alpha × mean_risk + (1 − alpha) × expected_excess, and any added_term.
        added_term: The part of it that your own formulation adds. It is None where there is none.
        lower_bound: No calendar has a lower objective. It is None where nothing is proven.
        gap: How far the bound is below the objective, as a share of it.
        best_known: The challenge's best known objective. It is None unless the file is recognised as RTE's.
        mean_risk: The mean over the periods of the mean over their scenarios.
        expected_excess: The mean over the periods of the quantile's excess over that mean.
        alpha: The weight of the mean risk.
        quantile: Which quantile, as a share.
        formulation: The formulation that was solved, if any.
        solver: Its solver.
        jobs: Each job's start_period and end_period, its last.
        periods: Each period's jobs_running, scenarios, mean_risk, quantile_risk and excess.

    Example:
        >>> result = gridrcm.schedule(gridrcm.generate_roadef("made-up.json", jobs=4, periods=6))
        >>> print(result.status, list(result.jobs))
        optimal ['job', 'start_period', 'end_period']
    """

    study: ClassVar[str] = "schedule"
    status: Status
    objective: float
    added_term: float | None
    lower_bound: float | None
    gap: float | None
    best_known: float | None
    mean_risk: float
    expected_excess: float
    alpha: float
    quantile: float
    formulation: str | None
    solver: str | None
    jobs: pd.DataFrame
    periods: pd.DataFrame


def schedule_instance(path: str | os.PathLike[str], given: dict[str, Any], defaults: dict[str, Any]) -> RoadefResult:
    """`given` has the keywords that `schedule` was called with, and `defaults` all that it has."""
    check_names(given, defaults)
    refuse_grid_options(name for name, value in given.items() if not _is_same(value, defaults[name]))
    asked = defaults | given
    clock = Clock(asked["time_limit"])
    check_option("seed", asked["seed"], whole=True, least=0)
    method = choose("method", asked["method"], METHODS)
    if method != "milp" and (asked["solver"] or asked["formulation"]):
        raise InputError(f"--method {method} takes no solver or formulation")
    solver = find_solver(asked["solver"] or "highs", ModelKind.MILP).name
    model = RoadefModel(read_instance(path))
    formulation = asked["formulation"] and _fitting(asked["formulation"], model.problem)
    options = SearchOptions(
        deadline=clock.end(Stage.LAST), seed=asked["seed"], threads=cpu_count(), solver=solver, formulation=formulation
    )
    found = METHODS[method](model.problem, options)
    if found.starts is None:
        raise NoSolutionError(_why_none(model.instance.name, found, method))
    unused = dict.fromkeys(name for name in defaults if name not in ("grid", *OPTIONS))
    return _result(model, found, found.starts, solver, unused | {"seed": asked["seed"]})


def instance_model(path: str | os.PathLike[str], formulation: str, options: dict[str, Any]) -> Any:
    refuse_grid_options(options, ())
    problem = RoadefModel(read_instance(path)).problem
    return FORMULATIONS[_fitting(formulation, problem)](CalendarData(problem, problem.baseline))


def refuse_grid_options(names: Iterable[str], taken: Iterable[str] = OPTIONS) -> None:
    refused = [name for name in names if name not in ("grid", *taken)]
    if refused:
        raise InputError(f"a ROADEF instance states its whole problem and has no grid, so leave out {listing(refused)}")


def jobs_table(problem: CalendarProblem, starts: Ints) -> pd.DataFrame:
    ends = starts + problem.lengths[problem.columns(starts)]
    return pd.DataFrame({"job": problem.names, "start_period": starts + 1, "end_period": ends})


def _is_same(value: Any, default: Any) -> bool:
    """The types come first, since a table or an array compares cell by cell."""
    return type(value) is type(default) and value == default


def _fitting(formulation: str, problem: CalendarProblem) -> str:
    name = choose("formulation", formulation, FORMULATIONS)
    fitting = formulations_for(problem)
    if name not in fitting:
        raise InputError(f"the formulation {name} is for a grid; a ROADEF instance takes {listing(fitting)}")
    return name


def _why_none(name: str, found: CalendarResult, method: str) -> str:
    if found.status is Status.INFEASIBLE:
        return f"no calendar keeps the rules of {name}: it is proven that its resources and exclusions allow none"
    advice = "give a longer --time-limit" if method == "milp" else "--method milp can find one, or prove that"
    return f"found no calendar that keeps the rules of {name}, and there may be none; {advice}"


def _result(
    model: RoadefModel, found: CalendarResult, starts: Ints, solver: str, options: dict[str, Any]
) -> RoadefResult:
    instance = model.instance
    jobs = jobs_table(model.problem, starts)
    periods = _periods_table(model, starts, jobs)
    objective = model.problem.total_cost(starts) + (found.added_term or 0)
    bound = None if found.bound is None else min(found.bound, objective)
    gap = None if bound is None else relative_gap(objective, bound)
    status = Status.OPTIMAL if found.status is Status.OPTIMAL else Status.FEASIBLE
    used_solver = solver if found.formulation else None
    return RoadefResult(
        case=instance.name,
        options=options,
        status=status,
        objective=objective,
        added_term=found.added_term,
        lower_bound=bound,
        gap=gap,
        best_known=instance.best_known,
        mean_risk=float(periods["mean_risk"].mean()),
        expected_excess=float(periods["excess"].mean()),
        alpha=instance.alpha,
        quantile=instance.quantile,
        formulation=found.formulation,
        solver=used_solver,
        jobs=jobs,
        periods=periods,
    )


def _periods_table(model: RoadefModel, starts: Ints, jobs: pd.DataFrame) -> pd.DataFrame:
    risks = model.period_risks(starts)
    periods = np.arange(1, model.instance.periods + 1)
    begun = np.searchsorted(np.sort(jobs["start_period"]), periods, "right")
    ended = np.searchsorted(np.sort(jobs["end_period"]), periods, "left")
    excess = risks.quantile - risks.mean
    return pd.DataFrame(
        {
            "period": periods,
            "jobs_running": begun - ended,
            "scenarios": model.instance.scenario_counts,
            "mean_risk": risks.mean,
            "quantile_risk": risks.quantile,
            "excess": np.where(excess > ROUNDING * np.abs(risks.mean), excess, 0),
        }
    )
