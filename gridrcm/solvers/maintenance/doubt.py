"""One plan's saving and regret under each hazard that is possible."""

import time
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.maintenance import MaintenanceCase
from gridrcm.models.maintenance.cycle import Cycles
from gridrcm.models.maintenance.doubt import doubt_groups, is_in_doubt, possible_cycles
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem

# Five draws fall beyond each end of a 95 % range; and one, if time is short.
DRAWS, LEAST_DRAWS = 200, 40
MOST_UNAVAILABILITY = 0.99


@dataclass(frozen=True)
class SavingRange:
    """The middle 95 % of the saving over the hazards that the intervals allow, and its chance of being above 0."""

    low: float
    high: float
    chance_positive: float
    draws: int


def carry_doubt(
    case: MaintenanceCase, problem: MaintenanceProblem, plan: Plan, seed: int, deadline: float
) -> tuple[SavingRange, pd.DataFrame]:
    """The saving's range, and each group's expected value of perfect information, the largest first."""
    frame, outcomes = case.grid.components.frame, []
    for cycles in possible_cycles(case, problem.baseline, DRAWS, seed):
        outcomes.append(_outcome(problem, cycles, plan))
        if len(outcomes) >= LEAST_DRAWS and time.monotonic() > deadline:
            break
    savings, regrets = map(np.array, zip(*outcomes, strict=True))
    # A budget or an inexact method leaves some regret even if the fitted values are right.
    regrets = (regrets - _outcome(problem, problem.cycles, plan)[1]) * is_in_doubt(frame)
    codes, names = doubt_groups(frame)
    by_group = np.array([np.bincount(codes, regret) for regret in regrets])
    groups = pd.DataFrame(
        {
            "group": names,
            "components": np.bincount(codes, is_in_doubt(frame)).astype(int),
            "cost": np.maximum(by_group.mean(axis=0), 0),
            "cost_std_error": by_group.std(axis=0, ddof=1) / np.sqrt(len(savings)),
        }
    )
    low, high = np.quantile(savings, [0.025, 0.975]).tolist()
    ranked = groups[groups["components"] > 0].sort_values("cost", ascending=False, kind="stable", ignore_index=True)
    return SavingRange(low, high, float(np.mean(savings > 0)), len(savings)), ranked


def _outcome(problem: MaintenanceProblem, cycles: Cycles, plan: Plan) -> tuple[float, Floats]:
    """The saving were these the true cycles, and what each component would gain by its best response to them."""
    objective, price = replace(problem, cycles=cycles).objective, problem.lost_load_cost_per_mwh
    before, after = (
        np.minimum(each.on(cycles.unavailability), MOST_UNAVAILABILITY) for each in (cycles.baseline, plan)
    )
    eens, gradient = problem.eens.value_and_gradient(after)
    own = cycles.baseline.on(cycles.own_cost) - plan.on(cycles.own_cost)
    priced = objective.priced(price * np.maximum(gradient, 0))
    regret = plan.on(priced) - cycles.stated_limits.best(priced)[1]
    return float(own.sum()) + price * (problem.eens.value(before) - eens), regret
