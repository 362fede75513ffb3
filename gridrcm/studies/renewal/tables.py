"""A renewal programme as tables."""

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats, Ints
from gridrcm.models.renewal.life_cycle import NEVER
from gridrcm.solvers.renewal.repricing import Priced
from gridrcm.studies.renewal.inputs import RenewalCase


def _blank_where(values: Ints, is_blank: np.ndarray) -> pd.Series:
    return pd.Series(values, dtype="Int64").mask(is_blank)


def assets_table(case: RenewalCase, found: Priced) -> pd.DataFrame:
    """By year of replacement, and within that by what waiting would cost."""
    fleet = case.pricing.fleet
    horizon = len(case.budgets)
    costs = found.cycles.costs
    assets = np.arange(len(fleet))
    year = np.minimum(found.years, horizon)
    best_year = costs.argmin(axis=1)
    best_age = found.cycles.best_age
    table = pd.DataFrame(
        {
            "asset": fleet.names,
            "group": fleet.groups,
            "replace_year": _blank_where(case.first_year + year, year == horizon),
            "best_year": _blank_where(case.first_year + best_year, best_year == NEVER),
            "age_years": fleet.age_years,
            "health_factor": fleet.health_factor,
            "failure_chance": 1 - found.cycles.survival[:, 1],
            "replacement_cost": fleet.replacement_cost,
            "failure_cost": fleet.failure_cost,
            "lost_load_cost": found.lost_load.by_year[:, 0],
            "cost_of_waiting": costs[assets, year + 1] - costs[assets, year],
            "saving": costs[:, horizon:].min(axis=1) - costs[assets, found.years],
            "best_age_years": _blank_where(best_age, best_age == NEVER),
        }
    )
    table.loc[year == horizon, "saving"] = 0.0
    return table.sort_values(["replace_year", "cost_of_waiting"], ascending=[True, False], ignore_index=True)


def expected_failures(found: Priced, horizon: int) -> Floats:
    return np.sum(found.cycles.failures(found.years, horizon), axis=(0, 1))


def years_table(case: RenewalCase, found: Priced, unrenewed: Priced) -> pd.DataFrame:
    horizon = len(case.budgets)
    years = np.arange(horizon)[:, None]
    prices = case.pricing.fleet.replacement_cost
    is_replaced = found.years == years
    is_overdue = (found.cycles.costs.argmin(axis=1) <= years) & (found.years > years)
    return pd.DataFrame(
        {
            "year": case.first_year + np.arange(horizon),
            "budget": np.where(np.isfinite(case.budgets), case.budgets, np.nan),
            "spending": is_replaced @ prices,
            "replacements": is_replaced.sum(axis=1),
            "expected_failures": expected_failures(found, horizon),
            "failures_with_no_renewal": expected_failures(unrenewed, horizon),
            "backlog": is_overdue.sum(axis=1),
            "backlog_cost": is_overdue @ prices,
        }
    )
