"""Plans for feeders: the exact method on 5,000 sections, and how much of its saving a ranking of feeders gets."""

from functools import partial

import numpy as np
import pandas as pd

import gridrcm
from benchmarks.cases import long_feeders
from benchmarks.measure import report, timed

SIZE = 5_000
SETTINGS = {"labour_cost_per_hour": 100, "current_interval_days": 1095, "current_cycle_ratio": 4}
# Budgets lie these shares of the way from today's spending to that of the best plan with no budget.
POSITIONS = (0, 0.1, 0.25, 0.5, 0.75)
# Bus 6 values its load at about the tariff, at which the best plan spends no more than today's.
VOLL = 70_000


def maintained_feeders(size: int, *, has_hazard: bool) -> dict[str, pd.DataFrame | dict[str, int]]:
    """With unequal costs, and half of the sections worked live. With no hazard, a plan rests on the prior."""
    case, random = long_feeders(size, size // 100, ties=True), np.random.default_rng(1)
    sections = case["sections"]
    rates = sections["length_km"] * sections["failure_rate_per_km_year"]
    work = {
        "c_material_cost": (sections["length_km"] * random.lognormal(np.log(300), 0.5, size)).round(),
        "c_hours": 2,
        "a_hours": 6,
        "live_work": random.choice(["yes", "no"], size),
    }
    hazard = {"alpha1": 0.4 * rates, "alpha2": 0.03 * rates, "beta": random.uniform(2, 4, size).round(2)}
    return case | {"sections": sections.assign(**work, **(hazard if has_hazard else {})), "case": SETTINGS}


def spending(costs) -> float:
    return costs.a_level_cost + costs.c_level_cost


def speed() -> None:
    for has_hazard, basis in ((True, "stated hazards"), (False, "the prior")):
        case = maintained_feeders(SIZE, has_hazard=has_hazard)
        budget = 0.8 * spending(gridrcm.maintain(case).plan)
        seconds, found = timed(partial(gridrcm.maintain, case, budget=budget))
        what = f"{SIZE:,} sections on {basis}, with 80 % of the money wanted"
        report(what, f"{seconds:.1f} s, gap {found.gap:.0e}", "0.01 % in 10 s", seconds <= 10 and found.gap <= 1e-4)


def ranked_against_exact() -> None:
    for name in ("rbts-bus2", "rbts-bus6"):
        plan = partial(gridrcm.maintain, name, lost_load_cost=VOLL)
        free = plan()
        today, wanted = spending(free.baseline), spending(free.plan)
        report(name, f"spends {today:,.0f} today, and {wanted:,.0f} to save {free.saving:,.0f} with no budget")
        for position in POSITIONS:
            budget = np.ceil(today + position * (wanted - today))
            exact, ranked = (plan(budget=budget, method=method) for method in ("exact", "ranked"))
            share = ranked.saving / exact.saving
            report(f"  budget {budget:,.0f}", f"{exact.status} saving {exact.saving:,.0f}; ranked gets {share:.0%}")


def main() -> None:
    speed()
    ranked_against_exact()
