"""What the studies that optimise many times on one set of solved states share."""

from dataclasses import dataclass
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


@dataclass(frozen=True)
class Optimum:
    """The best plan found, and how sure it is."""

    plan: Plan
    status: Status
    gap: float | None

    @property
    def proof(self) -> dict[str, Any]:
        """As columns of a study's table."""
        return {"status": self.status, "gap": self.gap}


def optimum_within(
    problem: MaintenanceProblem, covers: Coverage, clock: Clock, runs_left: int, dates: PlanCalendars | None = None
) -> Optimum:
    """The best plan, within this run's share of the time left."""
    stage = Stage.PLAN if covers.is_local else Stage.LAST
    options = MethodOptions(clock.seconds(stage) / runs_left)
    if dates:
        found = solve_dated(problem, dates, options.deadline)
        assert found.plan is not None
        return Optimum(found.plan, found.status, gap=None)
    found = solve_exact(problem, options)
    assert found.plan is not None
    if covers.is_local:  # EENS is known near one plan only, so nothing is claimed for the others
        return Optimum(found.plan, Status.FEASIBLE, gap=None)
    return Optimum(found.plan, found.status, found.gap)


def stacked(key: str, tables: dict[Any, pd.DataFrame]) -> pd.DataFrame:
    """The tables one below another, with each one's key in a first column."""
    return pd.concat(tables, names=[key]).reset_index(key).reset_index(drop=True)
