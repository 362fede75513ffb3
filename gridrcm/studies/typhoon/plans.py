"""The typhoon study: weak lines, and hardening plans side by side."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.radial.tree import sum_below
from gridrcm.cases.typhoon.tracks import Track
from gridrcm.errors import NoSolutionError, check_option, choose
from gridrcm.messages import note, progress, warn
from gridrcm.models.typhoon.ageing import Bathtub
from gridrcm.models.typhoon.hardening import FORMULATIONS
from gridrcm.models.weights.ahp import principal_weights
from gridrcm.solvers.generic import ModelKind, find_solver
from gridrcm.solvers.result import Status
from gridrcm.solvers.typhoon.hardening import HardeningResult, by_ranking, optimise
from gridrcm.solvers.typhoon.sampling import Sampled, sample_storms
from gridrcm.studies.clock import Clock
from gridrcm.studies.result import Result, study
from gridrcm.studies.typhoon.evaluation import Evaluation
from gridrcm.studies.typhoon.scenario import Scenario, ScenarioOptions, build_scenario

DEFAULT_TIME_LIMIT = 45.0
CURVE_POINTS = 20


@dataclass(frozen=True)
class HardeningPlan:
    """`expected_cost` is None without costs of lost load. Standard errors are 0 unless storms were sampled."""

    sections: tuple[str, ...]
    expected_load_lost_mw: float
    expected_cost: float | None
    load_std_error_mw: float
    cost_std_error: float | None
    hardening_cost: float | None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TyphoonResult(Result):
    """`status` and `gap` are the optimal plan's. `assumed` holds every value that the input left to gridrcm."""

    study: ClassVar[str] = "typhoon"
    storm: str
    method: str
    time_model: str
    status: Status
    gap: float | None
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
    """Each overhead line's risk in a storm, and the lines to harden: `harden` of them, or within a `budget`.

    The storm is the case's forecast, changed by options such as `pressure_drop`, or a `track` file with a `site`.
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
    sampled = None
    if method == "sampling" or samples or not problem.supply.is_tractable:
        if method != "sampling" and not samples:
            note("The ties form too dense a mesh for quadrature, so storms are sampled.")
        sampled = sample_storms(
            scenario.exposure,
            problem,
            [nothing],
            seed,
            samples,
            target_error,
            clock.after(0.1) if not samples else np.inf,
        )
        if not sampled.converged:
            warn(f"Sampling stopped at {sampled.storms:,} storms, short of its target; see the standard errors.")
    evaluation, lines = (
        Evaluation(scenario, seed, sampled.storms if sampled else 0),
        _lines(scenario, sampled, importance),
    )
    scores = {"load_value": lines["importance"].to_numpy(), "vulnerability": lines["vulnerability"].to_numpy()}

    def plans_within(limit: float, seconds: float) -> tuple[dict[str, Bools], HardeningResult]:
        limited = scenario.limited_to(limit)
        ruled = {name: by_ranking(limited.problem, score) for name, score in scores.items()}
        found = optimise(
            limited.problem, limited.coarse, evaluation.quick().worth, seconds, rivals=list(ruled.values()), **how
        )
        return ruled | {"optimal": found.hardened}, found

    progress("Choosing lines", 0)
    chosen, found = plans_within(problem.limit, clock.seconds_left(0.7))
    if found.objective is None:
        raise NoSolutionError(f"the formulation {formulation} gave no plan (status {found.status})")
    if problem.supply.meshes:
        note(
            "Ties back up some overhead lines, which makes the MILP a relaxation. "
            "Every plan is evaluated with the ties, and the gap is to that relaxation."
        )
    limits, steps = _curve_limits(scenario), {problem.limit: (chosen, found)}
    for limit in (limit for limit in limits if limit not in steps):
        progress("Tracing loss against the limit", len(steps) / len(limits))
        steps[limit] = plans_within(limit, clock.seconds_left(0.6 / (len(limits) - len(steps))))
    plans = _plans(evaluation, {"none": nothing} | chosen, scores)
    curve, (wind, fragility) = _curve(evaluation, steps), _series(scenario)
    return TyphoonResult(
        case=case.radial.case.name,
        storm=case.storm.name if isinstance(case.storm, Track) else "forecast",
        method="sampling" if sampled else "quadrature",
        time_model=scenario.time_model,
        status=found.status,
        gap=found.gap,
        currency=case.radial.case.settings.text("currency"),
        peak_wind_m_s=float(scenario.peak_m_s.max()) if len(lines) else 0.0,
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


def _lines(scenario: Scenario, sampled: Sampled | None, importance: str) -> pd.DataFrame:
    case, problem, supply = scenario.case, scenario.problem, scenario.problem.supply
    failure = sampled.failure if sampled else np.minimum(problem.failure @ problem.weights, 1)
    is_own = choose("importance", importance, ("own", "downstream")) == "own"
    worth = supply.worth if is_own else sum_below(supply.parents, supply.order, supply.worth)
    share = worth[supply.line_section] / (supply.worth.sum() or 1)
    if not case.radial.has_costs:
        note("No lost_load_cost_per_mwh is given, so importance and the optimum go by load alone.")
    ratio = case.values.get("hardening.ahp_ratio")
    score = principal_weights(np.array([[1, ratio], [1 / ratio, 1]]))[0] @ np.array([failure, share])
    return (
        case.lines.frame[["section", "feeder"]]
        .reset_index(drop=True)
        .assign(
            poles=scenario.exposure.pole_count.astype(int),
            peak_wind_m_s=scenario.peak_m_s[scenario.site],
            failure_probability=failure,
            failure_std_error=np.sqrt(failure * (1 - failure) / max(sampled.storms - 1, 1)) if sampled else 0.0,
            importance=share,
            vulnerability=score / (score.max(initial=0) or 1),
        )
    )


def _money(scenario: Scenario) -> float:
    """What turns worth an hour into the storm's cost."""
    case = scenario.case
    return case.values.get("storm.outage_hours") if case.radial.has_costs else np.nan


def _plans(
    evaluation: Evaluation, chosen: Mapping[str, Bools], scores: Mapping[str, Floats]
) -> dict[str, HardeningPlan]:
    scenario, plans = evaluation.scenario, {}
    names, hours = scenario.case.lines.frame["section"].to_numpy(), _money(scenario)
    for (name, plan), mean, error in zip(chosen.items(), *evaluation.losses(list(chosen.values())), strict=True):
        order = np.argsort(-scores.get(name, np.zeros(len(plan))), kind="stable")
        cost, cost_error = (None, None) if np.isnan(hours) else (float(hours * mean[1]), float(hours * error[1]))
        spent = float(scenario.problem.cost @ plan) if scenario.has_budget else None
        plans[name] = HardeningPlan(
            tuple(names[order[plan[order]]]), float(mean[0]), cost, float(error[0]), cost_error, spent
        )
    return plans


def _curve_limits(scenario: Scenario) -> list[float]:
    """From nothing to about twice the limit."""
    problem = scenario.problem
    top = min(max(2 * problem.limit, 10 * problem.cost.mean()), problem.cost.sum()) if len(problem.cost) else 0
    limits = np.linspace(0, top, CURVE_POINTS + 1 if len(problem.cost) < 1_000 else 9)
    return sorted({*(limits if scenario.has_budget else limits.round()).tolist(), problem.limit})


def _curve(evaluation: Evaluation, steps: Mapping[float, tuple[dict[str, Bools], HardeningResult]]) -> pd.DataFrame:
    scenario, rows = (
        evaluation.scenario,
        [(limit, name, plan) for limit in sorted(steps) for name, plan in steps[limit][0].items()],
    )
    means, errors = evaluation.quick().losses([plan for *_, plan in rows])
    return pd.DataFrame(
        {
            "limit": [limit for limit, *_ in rows],
            "plan": [name for _, name, _ in rows],
            "expected_load_lost_mw": means[:, 0],
            "load_std_error_mw": errors[:, 0],
            "expected_cost": _money(scenario) * means[:, 1],
            "status": [steps[limit][1].status if name == "optimal" else Status.FEASIBLE for limit, name, _ in rows],
        }
    )


def _series(scenario: Scenario) -> tuple[pd.DataFrame, pd.DataFrame]:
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
        for kind, name in enumerate(scenario.case.pole_types["pole_type"])
        for speed, chance in zip(speeds, poles.fragility(np.array([kind]), speeds), strict=True)
    ]
    return (
        pd.DataFrame({"hour": hours, "wind_m_s": middle, "weaker_m_s": low, "stronger_m_s": high}),
        pd.DataFrame(curves, columns=["pole_type", "wind_m_s", "failure_probability"]),
    )
