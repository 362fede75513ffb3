"""Each overhead line's failure probability, importance and vulnerability."""

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.radial.tree import sum_below
from gridrcm.errors import choose
from gridrcm.messages import assume
from gridrcm.models.weights.ahp import principal_weights
from gridrcm.solvers.typhoon.sampling import SampledStorms
from gridrcm.studies.typhoon.scenario import Scenario


def line_table(scenario: Scenario, sampled: SampledStorms | None, importance: str) -> pd.DataFrame:
    """Vulnerability weighs the failure probability against the importance by AHP, and is 1 for the worst line."""
    failure, failure_error = _failure_probabilities(scenario, sampled)
    share_of_worth = _shares_of_worth(scenario, importance)
    ratio = scenario.case.values.get("hardening.ahp_ratio")
    comparisons = np.array([[1, ratio], [1 / ratio, 1]])
    weights, _ = principal_weights(comparisons)
    weight_of_failure, _ = weights
    score = weights @ np.array([failure, share_of_worth])
    names = scenario.case.lines.frame[["section", "feeder"]].reset_index(drop=True)
    return names.assign(
        poles=scenario.exposure.pole_count.astype(int),
        peak_wind_m_s=scenario.peak_m_s[scenario.site],
        failure_probability=failure,
        failure_std_error=failure_error,
        importance=share_of_worth,
        vulnerability=score / (score.max(initial=0) or 1),
        vulnerability_std_error=_scaled_error(score, weight_of_failure * failure_error),
    )


def _failure_probabilities(scenario: Scenario, sampled: SampledStorms | None) -> tuple[Floats, Floats]:
    """With their standard errors."""
    if sampled is None:
        failure = np.minimum(scenario.problem.failure @ scenario.problem.weights, 1)
        return failure, np.zeros(len(failure))
    variance = sampled.failure * (1 - sampled.failure)
    return sampled.failure, np.sqrt(variance / max(sampled.storms - 1, 1))


def _shares_of_worth(scenario: Scenario, importance: str) -> Floats:
    supply = scenario.problem.supply
    worth = supply.worth
    if choose("importance", importance, ("own", "downstream")) == "downstream":
        worth = sum_below(supply.parents, supply.order, worth)
    if not scenario.case.radial.has_costs:
        assume("lost_load_cost_per_mwh", "the same at every load point")
    return worth[supply.line_section] / (supply.worth.sum() or 1)


def _scaled_error(score: Floats, error: Floats) -> Floats:
    """The standard error of each score over the largest.

    It takes the lines as independent. In truth they tend to fail together, so it errs on the high side.
    """
    if not score.any():
        return error
    top = score.argmax()
    error_from_top = score / score[top] * error[top]
    scaled = np.hypot(error, error_from_top) / score[top]
    scaled[top] = 0
    return scaled
