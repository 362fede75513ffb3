"""The curves of a typhoon study: loss against the limit, wind over time, and fragility."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gridrcm.solvers.result import Status
from gridrcm.studies.typhoon.evaluation import Evaluation
from gridrcm.studies.typhoon.planner import PlansAtLimit
from gridrcm.studies.typhoon.scenario import Scenario

CURVE_POINTS = 20
MANY_LINES = 1_000
CURVE_POINTS_FOR_MANY_LINES = 8


def curve_limits(scenario: Scenario) -> list[float]:
    """From nothing to about twice the limit."""
    problem = scenario.problem
    wanted = max(2 * problem.limit, 10 * problem.cost.mean())
    highest = min(wanted, problem.cost.sum())
    points = CURVE_POINTS if len(problem.cost) < MANY_LINES else CURVE_POINTS_FOR_MANY_LINES
    limits = np.linspace(0, highest, points + 1)
    if not scenario.has_budget:
        limits = limits.round()
    return sorted({*limits.tolist(), problem.limit})


def loss_curve(evaluation: Evaluation, by_limit: Mapping[float, PlansAtLimit]) -> pd.DataFrame:
    limits = []
    names = []
    plans = []
    statuses = []
    for limit in sorted(by_limit):
        for name, plan in by_limit[limit].plans.items():
            status = by_limit[limit].best.status if name == "optimal" else Status.FEASIBLE
            limits.append(limit)
            names.append(name)
            plans.append(plan)
            statuses.append(status)
    losses = evaluation.quick().losses(plans)
    hours = evaluation.scenario.costed_hours
    return pd.DataFrame(
        {
            "limit": limits,
            "plan": names,
            "expected_load_lost_mw": losses.load_mw,
            "load_std_error_mw": losses.load_error_mw,
            "expected_cost": hours * losses.worth,
            "cost_std_error": hours * losses.worth_error,
            "status": statuses,
        }
    )


def wind_curve(scenario: Scenario) -> pd.DataFrame:
    """At the windiest site, for a day either side of the peak: with no forecast error, and at its two extremes."""
    windiest = scenario.peak_m_s.argmax()
    peak_hour = scenario.peak_hours[windiest]
    error_hpa = scenario.exposure.error_hpa
    first_hour = max(np.floor(peak_hour) - 24, 0)
    last_hour = min(peak_hour + 24, scenario.field.lifetime_hours(error_hpa))
    hours = np.union1d(np.arange(first_hour, last_hour, 0.25), [peak_hour])
    errors = np.array([0, -error_hpa, error_hpa])
    wind, weaker, stronger = scenario.field.at(scenario.sites[[windiest]], errors, hours)[0]
    return pd.DataFrame({"hour": hours, "wind_m_s": wind, "weaker_m_s": weaker, "stronger_m_s": stronger})


def fragility_curves(scenario: Scenario) -> pd.DataFrame:
    speeds = np.arange(0, 60.5, 0.5)
    rows = []
    for kind, name in _curves_shown(scenario.case.pole_types).items():
        chances = scenario.exposure.poles.fragility(np.array([kind]), speeds)
        rows += [(name, speed, chance) for speed, chance in zip(speeds, chances, strict=True)]
    return pd.DataFrame(rows, columns=["pole_type", "wind_m_s", "failure_probability"])


def _curves_shown(poles: pd.DataFrame) -> dict[int, str]:
    """The names of the rows to draw. A type at several wind spans is drawn at its shortest and its longest."""
    names = {}
    for name, spans in poles.groupby("pole_type", sort=False)["wind_span_m"]:
        if len(spans) == 1:
            names[spans.index[0]] = name
            continue
        for row in (spans.idxmin(), spans.idxmax()):
            names[row] = f"{name}, {spans[row]:g} m span"
    return names
