"""What the studies that optimise many times on one set of solved states share."""

from typing import Any

import pandas as pd

from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.maintenance.exact import solve_exact
from gridrcm.solvers.maintenance.solution import MethodOptions
from gridrcm.studies.clock import Clock


def optimum_within(problem: MaintenanceProblem, clock: Clock, runs_left: int) -> tuple[Plan, dict[str, Any]]:
    found = solve_exact(problem, MethodOptions(clock.seconds_left(0.9 / runs_left)))
    assert found.plan is not None
    return found.plan, {"status": found.status, "gap": found.gap}


def stacked(key: str, tables: dict[Any, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=[key]).reset_index(key).reset_index(drop=True)
