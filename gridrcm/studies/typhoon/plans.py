"""The typhoon study: weak lines, and hardening plans side by side."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.typhoon.tracks import Track
from gridrcm.errors import NoSolutionError, check_option, choose
from gridrcm.messages import note, progress, warn
from gridrcm.models.typhoon.ageing import Bathtub
from gridrcm.models.typhoon.hardening import FORMULATIONS
from gridrcm.solvers.generic import ModelKind, find_solver
from gridrcm.solvers.result import Status
from gridrcm.solvers.typhoon.hardening import HardeningResult, by_ranking, optimise
from gridrcm.solvers.typhoon.sampling import sample_storms
from gridrcm.studies.clock import Clock
from gridrcm.studies.result import Result, study
from gridrcm.studies.typhoon.curves import curve_limits, loss_curve, wind_and_fragility
from gridrcm.studies.typhoon.evaluation import Evaluation
from gridrcm.studies.typhoon.lines import line_table
from gridrcm.studies.typhoon.scenario import Scenario, ScenarioOptions, build_scenario

DEFAULT_TIME_LIMIT = 45.0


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
    evaluation = Evaluation(scenario, seed, sampled.storms if sampled else 0)
    lines = line_table(scenario, sampled, importance)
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
    limits, steps = curve_limits(scenario), {problem.limit: (chosen, found)}
    for limit in (limit for limit in limits if limit not in steps):
        progress("Tracing loss against the limit", len(steps) / len(limits))
        steps[limit] = plans_within(limit, clock.seconds_left(0.6 / (len(limits) - len(steps))))
    plans = _plans(evaluation, {"none": nothing} | chosen, scores)
    curve, (wind, fragility) = loss_curve(evaluation, steps), wind_and_fragility(scenario)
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


def _plans(
    evaluation: Evaluation, chosen: Mapping[str, Bools], scores: Mapping[str, Floats]
) -> dict[str, HardeningPlan]:
    scenario, plans = evaluation.scenario, {}
    names, hours = scenario.case.lines.frame["section"].to_numpy(), scenario.costed_hours
    for (name, plan), mean, error in zip(chosen.items(), *evaluation.losses(list(chosen.values())), strict=True):
        order = np.argsort(-scores.get(name, np.zeros(len(plan))), kind="stable")
        cost, cost_error = (None, None) if np.isnan(hours) else (float(hours * mean[1]), float(hours * error[1]))
        spent = float(scenario.problem.cost @ plan) if scenario.has_budget else None
        plans[name] = HardeningPlan(
            tuple(names[order[plan[order]]]), float(mean[0]), cost, float(error[0]), cost_error, spent
        )
    return plans
