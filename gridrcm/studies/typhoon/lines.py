"""Each overhead line's failure probability, importance and vulnerability."""

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.radial.tree import sum_below
from gridrcm.errors import choose
from gridrcm.messages import note
from gridrcm.models.weights.ahp import principal_weights
from gridrcm.solvers.typhoon.sampling import Sampled
from gridrcm.studies.typhoon.scenario import Scenario


def line_table(scenario: Scenario, sampled: Sampled | None, importance: str) -> pd.DataFrame:
    case, problem, supply = scenario.case, scenario.problem, scenario.problem.supply
    failure = sampled.failure if sampled else np.minimum(problem.failure @ problem.weights, 1)
    is_own = choose("importance", importance, ("own", "downstream")) == "own"
    worth = supply.worth if is_own else sum_below(supply.parents, supply.order, supply.worth)
    share = worth[supply.line_section] / (supply.worth.sum() or 1)
    if not case.radial.has_costs:
        note("No lost_load_cost_per_mwh is given, so importance and the optimum go by load alone.")
    ratio = case.values.get("hardening.ahp_ratio")
    weights = principal_weights(np.array([[1, ratio], [1 / ratio, 1]]))[0]
    score = weights @ np.array([failure, share])
    error = np.sqrt(failure * (1 - failure) / max(sampled.storms - 1, 1)) if sampled else np.zeros(len(failure))
    return (
        case.lines.frame[["section", "feeder"]]
        .reset_index(drop=True)
        .assign(
            poles=scenario.exposure.pole_count.astype(int),
            peak_wind_m_s=scenario.peak_m_s[scenario.site],
            failure_probability=failure,
            failure_std_error=error,
            importance=share,
            vulnerability=score / (score.max(initial=0) or 1),
            vulnerability_std_error=_scaled_error(score, weights[0] * error),
        )
    )


def _scaled_error(score: Floats, error: Floats) -> Floats:
    """The error of each score over the largest. Lines tend to fail together, so leaving that out errs high."""
    if not score.any():
        return error
    top = score.argmax()
    return np.hypot(error, score / score[top] * error[top]) / score[top] * (np.arange(len(score)) != top)
