"""The curves of a typhoon study: loss against the limit, wind over time, and fragility."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools
from gridrcm.solvers.result import Status
from gridrcm.solvers.typhoon.hardening import HardeningResult
from gridrcm.studies.typhoon.evaluation import Evaluation
from gridrcm.studies.typhoon.scenario import Scenario

CURVE_POINTS = 20


def curve_limits(scenario: Scenario) -> list[float]:
    """From nothing to about twice the limit."""
    problem = scenario.problem
    top = min(max(2 * problem.limit, 10 * problem.cost.mean()), problem.cost.sum())
    limits = np.linspace(0, top, CURVE_POINTS + 1 if len(problem.cost) < 1_000 else 9)
    return sorted({*(limits if scenario.has_budget else limits.round()).tolist(), problem.limit})


def loss_curve(evaluation: Evaluation, steps: Mapping[float, tuple[dict[str, Bools], HardeningResult]]) -> pd.DataFrame:
    scenario = evaluation.scenario
    rows = [(limit, name, plan) for limit in sorted(steps) for name, plan in steps[limit][0].items()]
    means, errors = evaluation.quick().losses([plan for *_, plan in rows])
    return pd.DataFrame(
        {
            "limit": [limit for limit, *_ in rows],
            "plan": [name for _, name, _ in rows],
            "expected_load_lost_mw": means[:, 0],
            "load_std_error_mw": errors[:, 0],
            "expected_cost": scenario.costed_hours * means[:, 1],
            "cost_std_error": scenario.costed_hours * errors[:, 1],
            "status": [steps[limit][1].status if name == "optimal" else Status.FEASIBLE for limit, name, _ in rows],
        }
    )


def wind_and_fragility(scenario: Scenario) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The wind at the windiest site with no forecast error and at its two extremes, and each pole type's fragility."""
    field, worst, error = scenario.field, scenario.peak_m_s.argmax(), scenario.exposure.error_hpa
    peak = scenario.peak_hours[worst]
    hours = np.union1d(
        np.arange(max(np.floor(peak) - 24, 0), min(peak + 24, field.lifetime_hours(error)), 0.25), [peak]
    )
    middle, low, high = field.at(scenario.sites[[worst]], np.array([0, -error, error]), hours)[0]
    speeds, poles = np.arange(0, 60.5, 0.5), scenario.exposure.poles
    curves = [
        (name, speed, chance)
        for kind, name in _curves_shown(scenario.case.pole_types).items()
        for speed, chance in zip(speeds, poles.fragility(np.array([kind]), speeds), strict=True)
    ]
    return (
        pd.DataFrame({"hour": hours, "wind_m_s": middle, "weaker_m_s": low, "stronger_m_s": high}),
        pd.DataFrame(curves, columns=["pole_type", "wind_m_s", "failure_probability"]),
    )


def _curves_shown(poles: pd.DataFrame) -> dict[int, str]:
    """The names of the rows to draw. A type at several wind spans is drawn at its shortest and its longest."""
    names = {}
    for name, spans in poles.groupby("pole_type", sort=False)["wind_span_m"]:
        for row in (spans.idxmin(), spans.idxmax()):
            names[row] = f"{name}, {spans[row]:g} m span" if len(spans) > 1 else name
    return names
