"""How far the records bear a plan out."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.ageing import POSTERIOR
from gridrcm.cases.components import KINDS
from gridrcm.cases.maintenance import MaintenanceCase
from gridrcm.cases.names import name_key
from gridrcm.errors import listing
from gridrcm.messages import note, warn
from gridrcm.models.maintenance.cycle import greatest_ages
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.possible_failures import possible_failures
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.models.maintenance.tabulated_cycles import cycles_of
from gridrcm.solvers.maintenance.uncertainty import SavingRange, cost_deviations, outage_prices, regrets, saving_range
from gridrcm.units import DAYS_PER_YEAR

# A job that was a few days late or early does not make an age unseen.
AGE_MARGIN = 1.02
IGNORANCE_COLUMNS = ["group", "components", "cost", "cost_std_error"]


@dataclass(frozen=True)
class Evidence:
    """`columns` are for the table of components."""

    saving_range: SavingRange | None = None
    ignorance: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=IGNORANCE_COLUMNS))
    columns: dict[str, Any] = field(default_factory=dict)


def weigh(case: MaintenanceCase, problem: MaintenanceProblem, plan: Plan, saving: float, std_error: float) -> Evidence:
    """`problem` has no caution in it, and `saving` is the plan's under it."""
    ageing = case.ageing
    if not ageing.is_uncertain.any():
        return Evidence()
    if known := (~ageing.is_uncertain).sum():
        note(f"The saving's range takes the hazards of {known:,} components with no posterior as known.")
    if ageing.is_best_fit:
        note("The saving is that of the best fits. Its range is the posterior's, and need not hold it.")
        believed = problem.total_cost(problem.baseline) - problem.total_cost(plan)
        cycles = cycles_of(replace(case, ageing=replace(ageing, basis=POSTERIOR, caution=0.0)))
        problem = replace(problem, cycles=cycles.weighted(problem.cycles.planned_weight))
        saving += problem.total_cost(problem.baseline) - problem.total_cost(plan) - believed
    possible = possible_failures(case)
    today, prices = problem.baseline, outage_prices(problem, plan)
    after = cost_deviations(problem, possible, plan, prices)
    deviations = cost_deviations(problem, possible, today, outage_prices(problem, today)) - after
    # Each change is judged alone, with the others made.
    priced = problem.objective.priced(prices)
    gains = today.on(priced) - plan.on(priced) + cost_deviations(problem, possible, today, prices) - after
    chance = (gains > 0).mean(axis=0)
    has_life = case.grid.components.frame["has_life"].to_numpy(bool)
    return Evidence(
        saving_range(saving, std_error, deviations),
        _by_group(case, regrets(problem, possible, prices)),
        {
            "ageing": np.select(
                [ageing.is_fitted, ageing.is_on_prior, has_life], ["records", "prior", "life"], "stated"
            ),
            "chance_positive": np.where(ageing.is_uncertain & ~plan.is_same_as(today), chance, np.nan),
        },
    )


def _by_group(case: MaintenanceCase, regret: Floats) -> pd.DataFrame:
    """The largest first. Components with no group are taken together by their element."""
    is_uncertain = case.ageing.is_uncertain
    frame = case.grid.components.frame[is_uncertain]
    names = frame["group"].where(frame["group"] != "", frame["element"].replace(KINDS) + "s")
    codes = pd.factorize(names.map(name_key))[0]
    sums = np.array([np.bincount(codes, row) for row in regret[:, is_uncertain]])
    firsts, counts = np.unique(codes, return_index=True, return_counts=True)[1:]
    columns = names.to_numpy()[firsts], counts, sums.mean(axis=0), sums.std(axis=0, ddof=1) / np.sqrt(len(sums))
    table = pd.DataFrame(dict(zip(IGNORANCE_COLUMNS, columns, strict=True)))
    return table.sort_values("cost", ascending=False, kind="stable", ignore_index=True)


def step_limit_days(case: MaintenanceCase, today: Plan, plan: Plan) -> Floats:
    """Where the step limit holds a component back, the time that it limits: the days until the step has been seen."""
    pairs = [(plan.interval_years, today.interval_years), (plan.cycle_years, today.cycle_years)]
    reached = [years >= case.ageing.max_step * before * (1 - 1e-6) for years, before in pairs]
    return DAYS_PER_YEAR * np.select(reached, [years for years, _ in pairs], np.nan)


def warn_of_unseen_ages(case: MaintenanceCase, plan: Plan, gets_work: Bools) -> None:
    """A posterior prices that risk itself."""
    frame, is_trusted = case.grid.components.frame, ~case.ageing.is_planned_on_draws & gets_work
    reached, seen = greatest_ages(case, plan), frame["oldest_age_years"].to_numpy()
    if (beyond := is_trusted & (reached > AGE_MARGIN * seen)).any():
        k = int(np.nanargmax(beyond * reached / seen))
        warn(
            f"The plan takes {listing(frame['name'][beyond])} beyond the ages that the records cover, "
            f"where the hazard is a guess: {frame['name'].iloc[k]} to an age of {reached[k]:.3g} years "
            f"against {seen[k]:.3g}. --max-step holds it back."
        )
