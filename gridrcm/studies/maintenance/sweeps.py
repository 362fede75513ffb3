"""What the studies that optimise many times on one set of solved states share."""

from typing import Any

import pandas as pd

from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.maintenance.dated import PlanCalendars
from gridrcm.solvers.maintenance.dated_search import solve_dated
from gridrcm.solvers.maintenance.methods.exact import solve_exact
from gridrcm.solvers.maintenance.solution import MethodOptions
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.solvers.result import Status
from gridrcm.studies.clock import Clock


def optimum_within(
    problem: MaintenanceProblem, covers: Coverage, clock: Clock, runs_left: int, dates: PlanCalendars | None = None
) -> tuple[Plan, dict[str, Any]]:
    """Where EENS is known near one plan only, nothing is claimed for the others."""
    options = MethodOptions(clock.seconds(Stage.PLAN if covers.is_local else Stage.LAST) / runs_left)
    if dates:
        found = solve_dated(problem, dates, options.deadline)
        assert found.plan is not None
        return found.plan, {"status": found.status, "gap": None}
    found = solve_exact(problem, options)
    assert found.plan is not None
    proof = {"status": Status.FEASIBLE, "gap": None} if covers.is_local else {"status": found.status, "gap": found.gap}
    return found.plan, proof


def stacked(key: str, tables: dict[Any, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=[key]).reset_index(key).reset_index(drop=True)
