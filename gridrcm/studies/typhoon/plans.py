"""The typhoon study: weak lines, and hardening plans side by side."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.radial.tree import sum_below
from gridrcm.cases.typhoon import Track
from gridrcm.errors import NoSolutionError, check_option, choose
from gridrcm.messages import assume, note, progress, warn
from gridrcm.models.typhoon.ageing import Bathtub
from gridrcm.models.typhoon.hardening import FORMULATIONS
from gridrcm.models.weights.ahp import principal_weights
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.generic import ModelKind, find_solver
from gridrcm.solvers.result import Status
from gridrcm.solvers.typhoon.hardening import HardeningResult, by_ranking, optimise
from gridrcm.solvers.typhoon.sampling import SampledStorms, sample_storms
from gridrcm.studies.clock import Clock
from gridrcm.studies.result import Result, study
from gridrcm.studies.typhoon.curves import curve_limits, loss_curve, wind_and_fragility
from gridrcm.studies.typhoon.evaluation import Evaluation
from gridrcm.studies.typhoon.options import ScenarioOptions
from gridrcm.studies.typhoon.scenario import Scenario, build_scenario, hardening_costs

DEFAULT_TIME_LIMIT = 45.0
PLANS_SHOWN = 4
COSTINGS_PER_LIMIT = 10  # plans that a point of the curve costs even with no time for a search


@dataclass(frozen=True)
class HardeningPlan:
    """A cost that the input does not settle is None. Standard errors are 0 unless storms were sampled."""

    sections: tuple[str, ...]
    expected_load_lost_mw: float
    expected_cost: float | None
    load_std_error_mw: float
    cost_std_error: float | None
    hardening_cost: float | None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TyphoonResult(Result):
    """The risks and the plans that `typhoon` found, for one storm.

    Attributes:
        storm: The storm's name, or 'forecast'.
        method: 'quadrature' or 'sampling'.
        time_model: 'peak' or 'periods'.
        status: How sure the plan named 'optimal' is. That plan is the best found, whether proven or not.
        gap: Its relative gap.
        gap_std_error: The standard error of that gap, where it is sampled.
        currency: The unit of all money here.
        peak_wind_m_s: The highest wind at the feeder.
        peak_hour: Its time, in hours after landfall or the start of the track.
        samples: How many storms were sampled.
        assumed: Every value that the input left to gridrcm.
        ageing: The poles' bathtub curve, if there is one.
        plans: By name, each plan's sections, expected_load_lost_mw, expected_cost and hardening_cost.
        lines: Each overhead line's failure_probability, importance and vulnerability.
        curve: Each plan's loss at other limits.
        wind: The wind in m/s, by hour.
        fragility: A pole's chance of failing, by wind.

    Example:
        >>> plans = gridrcm.typhoon("rbts-bus6", harden=1).plans
        >>> bool(plans["optimal"].expected_cost < plans["none"].expected_cost)
        True
    """

    study: ClassVar[str] = "typhoon"
    storm: str
    method: str
    time_model: str
    status: Status
    gap: float | None
    gap_std_error: float = 0.0
    currency: str
    peak_wind_m_s: float
    peak_hour: float
    samples: int
    assumed: Mapping[str, float]
    ageing: Bathtub | None
    plans: Mapping[str, HardeningPlan]
    lines: pd.DataFrame
    curve: pd.DataFrame
    wind: pd.DataFrame
    fragility: pd.DataFrame
    _scenario: Scenario

    def tables(self) -> dict[str, pd.DataFrame]:
        plans = pd.DataFrame(
            {"plan": name} | vars(plan) | {"sections": "; ".join(plan.sections)} for name, plan in self.plans.items()
        )
        return {"plans": plans} | super().tables()


@study
def typhoon(
    radial: Any,
    *,
    method: str = "quadrature",
    importance: str = "own",
    samples: int | None = None,
    target_error: float = 0.01,
    seed: int = 0,
    solver: str = "highs",
    formulation: str = "tree",
    time_limit: float = DEFAULT_TIME_LIMIT,
    **options: Unpack[ScenarioOptions],
) -> TyphoonResult:
    """Each overhead line's chance of failing in a storm, and the best lines to harden.

    The storm is the case's forecast, as changed by keywords such as `pressure_drop`, or a real `track`.

    Args:
        radial: A built-in name, a case folder or workbook, or a dict of DataFrames, with pole spans.
        method: 'quadrature' integrates over the forecast error, and 'sampling' draws storms.
        importance: A line's load is that at its far end ('own'), or all that it feeds ('downstream').
        samples: For sampling: exactly this many storms. Default: as many as target_error needs.
        target_error: For sampling: stop when the standard error of the lost load is this share of it.
        seed: The same seed gives the same sample.
        solver: A solver of MILPs.
        formulation: 'tree', or one that you registered.

    Example:
        >>> result = gridrcm.typhoon("rbts-bus6", pressure_drop=35, harden=1)
        >>> len(result.plans["optimal"].sections)
        1
    """
    clock, method = Clock(time_limit), choose("method", method, ("quadrature", "sampling"))
    check_option("samples", samples, whole=True, least=2, most=1e9)
    check_option("target_error", target_error, above=0, below=1)
    check_option("seed", seed, whole=True, least=0)
    how = {
        "solver": find_solver(solver, ModelKind.MILP).name,
        "formulation": choose("formulation", formulation, FORMULATIONS),
    }
    scenario = build_scenario(radial, **options)
    problem, case, nothing = scenario.problem, scenario.case, np.zeros(len(scenario.problem.cost), bool)
    sampled, began = None, time.monotonic()
    if method == "sampling" or samples or not problem.supply.is_tractable:
        sampled = sample_storms(
            scenario.exposure,
            problem,
            [nothing],
            seed,
            samples,
            target_error,
            clock.end(Stage.PILOT) if not samples else np.inf,
        )
        if not sampled.converged:
            warn(f"Sampling stopped at {sampled.storms:,} storms, short of its target; see the standard errors.")
    kept_back = PLANS_SHOWN * (time.monotonic() - began)  # each is costed on the same storms
    evaluation = Evaluation(scenario, seed, sampled.storms if sampled else 0)
    lines = _line_table(scenario, sampled, importance)
    scores = {"load_value": lines["importance"].to_numpy(), "vulnerability": lines["vulnerability"].to_numpy()}

    steps: dict[float, tuple[dict[str, Bools], HardeningResult]] = {}

    def plans_within(limit: float, seconds: float) -> tuple[dict[str, Bools], HardeningResult]:
        limited = scenario.limited_to(limit)
        ruled = {name: by_ranking(limited.problem, score) for name, score in scores.items()}
        rivals = [*ruled.values(), *(steps[lower][1].hardened for lower in sorted(s for s in steps if s < limit)[-1:])]
        found = optimise(limited.problem, limited.coarse, evaluation.quick().worth, seconds, rivals=rivals, **how)
        return ruled | {"optimal": found.hardened}, found

    progress("Choosing lines", 0)
    limits, each = curve_limits(scenario), COSTINGS_PER_LIMIT * evaluation.quick().seconds_per_plan()
    chosen, found = plans_within(problem.limit, 0.7 * max(clock.seconds_left() - kept_back - len(limits) * each, 0))
    if found.objective is None:
        raise NoSolutionError(f"the formulation {formulation} gave no plan (status {found.status})")
    if not problem.supply.diagram.is_exact:
        note(
            "The ties form too large a mesh for an exact model, so the MILP is a relaxation that sees only the lines "
            "near each load. Every plan is evaluated with all ties, and the gap is to that relaxation."
        )
    shown = {"none": nothing} | chosen
    means, errors = evaluation.losses(list(shown.values()))
    plans, (gap, gap_error) = _plans(scenario, shown, scores, means, errors), _gap(found, means[-1, 1], errors[-1, 1])
    steps[problem.limit] = chosen, found
    for limit in (limit for limit in limits if limit not in steps):
        progress("Tracing loss against the limit", len(steps) / len(limits))
        spare = max(clock.seconds_left() - len(limits) * each, 0)
        steps[limit] = plans_within(limit, 0.6 * spare / (len(limits) - len(steps)))
    curve, (wind, fragility) = loss_curve(evaluation, steps), wind_and_fragility(scenario)
    for name, value in case.values.assumed.items():
        assume(name, value)
    return TyphoonResult(
        case=case.radial.case.name,
        storm=case.storm.name if isinstance(case.storm, Track) else "forecast",
        method="sampling" if sampled else "quadrature",
        time_model=scenario.time_model,
        status=found.status,
        gap=gap,
        gap_std_error=gap_error,
        currency=case.radial.case.settings.text("currency"),
        peak_wind_m_s=float(scenario.peak_m_s.max()),
        peak_hour=float(scenario.peak_hours[scenario.peak_m_s.argmax()]),
        samples=sampled.storms if sampled else 0,
        assumed=dict(case.values.assumed),
        ageing=scenario.bathtub,
        plans=plans,
        lines=lines.assign(hardened=found.hardened),
        curve=curve,
        wind=wind,
        fragility=fragility,
        _scenario=scenario,
    )


def _gap(found: HardeningResult, loss: float, error: float) -> tuple[float | None, float]:
    """The gap and its standard error. A sampled gap is taken from the loss shown, not the one that chose the plan."""
    if not found.is_sampled:
        return found.gap, 0.0
    if not found.bound or not loss:
        return 1.0, 0.0
    return float(max(1 - found.bound / loss, 0)), float(found.bound * error / loss**2)


def _plans(
    scenario: Scenario, chosen: Mapping[str, Bools], scores: Mapping[str, Floats], means: Floats, errors: Floats
) -> dict[str, HardeningPlan]:
    plans = {}
    names, hours = scenario.case.lines.frame["section"].to_numpy(), scenario.costed_hours
    costs = hardening_costs(scenario.case)
    for (name, plan), mean, error in zip(chosen.items(), means, errors, strict=True):
        order = np.argsort(-scores.get(name, np.zeros(len(plan))), kind="stable")
        cost, cost_error = (None, None) if np.isnan(hours) else (float(hours * mean[1]), float(hours * error[1]))
        is_priced = np.isfinite(costs).any() and np.isfinite(costs[plan]).all()
        spent = float(costs[plan].sum()) if is_priced else None
        plans[name] = HardeningPlan(
            tuple(names[order[plan[order]]]), float(mean[0]), cost, float(error[0]), cost_error, spent
        )
    return plans


def _line_table(scenario: Scenario, sampled: SampledStorms | None, importance: str) -> pd.DataFrame:
    """Each overhead line's failure probability, importance and vulnerability."""
    case, problem, supply = scenario.case, scenario.problem, scenario.problem.supply
    failure = sampled.failure if sampled else np.minimum(problem.failure @ problem.weights, 1)
    is_own = choose("importance", importance, ("own", "downstream")) == "own"
    worth = supply.worth if is_own else sum_below(supply.parents, supply.order, supply.worth)
    share = worth[supply.line_section] / (supply.worth.sum() or 1)
    if not case.radial.has_costs:
        assume("lost_load_cost_per_mwh", "the same at every load point")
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
