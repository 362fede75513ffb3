"""A renewal programme as tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats, Ints
from gridrcm.models.renewal.life_cycle import NEVER
from gridrcm.solvers.renewal.repricing import CostedProgramme
from gridrcm.studies.renewal.inputs import RenewalCase


def _blank_where(values: Ints, is_blank: np.ndarray) -> pd.Series:
    return pd.Series(values, dtype="Int64").mask(is_blank)


def assets_table(case: RenewalCase, found: CostedProgramme) -> pd.DataFrame:
    """By year of replacement, and within that by what waiting would cost."""
    fleet = case.costing.fleet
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


def expected_failures(found: CostedProgramme, horizon: int) -> Floats:
    return np.sum(found.cycles.failures(found.years, horizon), axis=(0, 1))


def years_table(case: RenewalCase, found: CostedProgramme, unrenewed: CostedProgramme) -> pd.DataFrame:
    horizon = len(case.budgets)
    years = np.arange(horizon)[:, None]
    prices = case.costing.fleet.replacement_cost
    is_replaced = found.years == years
    best_year = found.cycles.costs.argmin(axis=1)
    is_overdue = (best_year <= years) & (found.years > years)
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


def methods_table(by_method: Mapping[str, CostedProgramme], unrenewed: CostedProgramme) -> pd.DataFrame:
    savings = [unrenewed.true_cost - programme.true_cost for programme in by_method.values()]
    return pd.DataFrame({"method": list(by_method), "saving": savings})


def budgets_table(
    case: RenewalCase, by_share: Mapping[float, CostedProgramme], unrenewed: CostedProgramme
) -> pd.DataFrame:
    horizon = len(case.budgets)
    rows = []
    for share, programme in sorted(by_share.items()):
        saving = unrenewed.true_cost - programme.true_cost
        replacements = int((programme.years < horizon).sum())
        failures = float(expected_failures(programme, horizon).sum())
        rows.append((share, saving, replacements, failures))
    return pd.DataFrame(rows, columns=["budget_share", "saving", "replacements", "expected_failures"])
