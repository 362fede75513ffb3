"""How far the records bear a plan out."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.ageing import POSTERIOR
from gridrcm.cases.components import KINDS
from gridrcm.cases.maintenance import MaintenanceCase
from gridrcm.cases.names import name_key
from gridrcm.messages import note
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.possible_failures import possible_failures
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.models.maintenance.tabulated_cycles import cycles_of
from gridrcm.solvers.maintenance.uncertainty import (
    SavingRange,
    cost_deviations,
    nonnegative_marginal_costs,
    regrets,
    saving_range,
)

EVPI_COLUMNS = ["group", "components", "cost", "cost_std_error"]


@dataclass(frozen=True)
class Evidence:
    """`evpi` has a row for each group, and `columns` are for the table of components."""

    saving_range: SavingRange | None = None
    evpi: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=EVPI_COLUMNS))
    columns: dict[str, Any] = field(default_factory=dict)


def weigh(case: MaintenanceCase, problem: MaintenanceProblem, plan: Plan, saving: float, std_error: float) -> Evidence:
    """The plan under each possible hazard. `problem` has no caution in it, and `saving` is the plan's under it."""
    ageing = case.ageing
    if not ageing.is_uncertain.any():
        return Evidence()
    known = (~ageing.is_uncertain).sum()
    if known:
        note(f"The saving's range takes the hazards of {known:,} components with no posterior as known.")
    if ageing.is_best_fit:
        note("The saving is that of the best fits. Its range is the posterior's, and need not hold it.")
        best_fit_saving = _saving(problem, plan)
        problem = _on_posterior(case, problem)
        saving += _saving(problem, plan) - best_fit_saving
    possible = possible_failures(case)
    today = problem.baseline
    marginal_costs = nonnegative_marginal_costs(problem, plan)
    plan_deviations = cost_deviations(problem, possible, plan, marginal_costs)
    today_deviations = cost_deviations(problem, possible, today, nonnegative_marginal_costs(problem, today))
    # Each change is judged alone, with the others made: so both its sides are at the plan's marginal outage costs.
    priced = problem.objective.priced(marginal_costs)
    mean_gains = today.on(priced) - plan.on(priced)
    gains = mean_gains + cost_deviations(problem, possible, today, marginal_costs) - plan_deviations
    is_judged = ageing.is_uncertain & ~plan.is_same_as(today)
    chance_positive = np.where(is_judged, (gains > 0).mean(axis=0), np.nan)
    has_life = case.grid.components.frame["has_life"].to_numpy(bool)
    sources = np.select([ageing.is_fitted, ageing.is_on_prior, has_life], ["records", "prior", "life"], "stated")
    return Evidence(
        saving_range=saving_range(saving, std_error, today_deviations - plan_deviations),
        evpi=_evpi_by_group(case, regrets(problem, possible, marginal_costs)),
        columns={"ageing": sources, "chance_positive": chance_positive},
    )


def _saving(problem: MaintenanceProblem, plan: Plan) -> float:
    return problem.total_cost(problem.baseline) - problem.total_cost(plan)


def _on_posterior(case: MaintenanceCase, problem: MaintenanceProblem) -> MaintenanceProblem:
    """The problem with the posterior's mean failures in place of the best fit's."""
    ageing = replace(case.ageing, basis=POSTERIOR, caution=0.0)
    cycles = cycles_of(replace(case, ageing=ageing))
    return replace(problem, cycles=cycles.weighted(problem.cycles.planned_weight))


def _evpi_by_group(case: MaintenanceCase, regret: Floats) -> pd.DataFrame:
    """The largest first. Components with no group are taken together by their element."""
    is_uncertain = case.ageing.is_uncertain
    frame = case.grid.components.frame[is_uncertain]
    names = frame["group"].where(frame["group"] != "", frame["element"].replace(KINDS) + "s")
    groups, _ = pd.factorize(names.map(name_key))
    _, first_members, counts = np.unique(groups, return_index=True, return_counts=True)
    by_draw = np.array([np.bincount(groups, draw) for draw in regret[:, is_uncertain]])
    table = pd.DataFrame(
        {
            "group": names.to_numpy()[first_members],
            "components": counts,
            "cost": by_draw.mean(axis=0),
            "cost_std_error": by_draw.std(axis=0, ddof=1) / np.sqrt(len(by_draw)),
        }
    )
    return table.sort_values("cost", ascending=False, kind="stable", ignore_index=True)
