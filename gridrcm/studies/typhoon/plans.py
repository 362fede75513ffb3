"""The typhoon study: weak lines, and hardening plans side by side."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.typhoon import Track
from gridrcm.errors import NoSolutionError, check_option, choose
from gridrcm.messages import assume, note, progress, warn
from gridrcm.models.typhoon.ageing import Bathtub
from gridrcm.models.typhoon.hardening import FORMULATIONS
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.generic import ModelKind, find_solver
from gridrcm.solvers.result import Status
from gridrcm.solvers.typhoon.hardening import HardeningResult
from gridrcm.solvers.typhoon.sampling import SampledStorms, sample_storms
from gridrcm.studies.clock import Clock
from gridrcm.studies.result import Result, study
from gridrcm.studies.typhoon.curves import curve_limits, fragility_curves, loss_curve, wind_curve
from gridrcm.studies.typhoon.evaluation import Evaluation, Losses
from gridrcm.studies.typhoon.lines import line_table
from gridrcm.studies.typhoon.options import ScenarioOptions
from gridrcm.studies.typhoon.planner import Planner
from gridrcm.studies.typhoon.scenario import Scenario, build_scenario, hardening_costs

DEFAULT_TIME_LIMIT = 45.0
PLANS_SHOWN = 4  # no hardening, two rules of thumb, and the best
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
        rows = []
        for name, plan in self.plans.items():
            rows.append({"plan": name, **vars(plan), "sections": "; ".join(plan.sections)})
        return {"plans": pd.DataFrame(rows)} | super().tables()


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
    clock = Clock(time_limit)
    method = choose("method", method, ("quadrature", "sampling"))
    check_option("samples", samples, whole=True, least=2, most=1e9)
    check_option("target_error", target_error, above=0, below=1)
    check_option("seed", seed, whole=True, least=0)
    solver = find_solver(solver, ModelKind.MILP).name
    formulation_name = choose("formulation", formulation, FORMULATIONS)
    scenario = build_scenario(radial, **options)
    problem = scenario.problem
    case = scenario.case

    began = time.monotonic()
    sampled = None
    storms = 0
    if method == "sampling" or samples or not problem.supply.is_tractable:
        sampled = _sample_unhardened(scenario, seed, samples, target_error, clock)
        storms = sampled.storms
    seconds_for_plans_shown = PLANS_SHOWN * (time.monotonic() - began)  # each is costed on the same storms
    evaluation = Evaluation(scenario, seed, storms)
    lines = line_table(scenario, sampled, importance)
    scores = {"load_value": lines["importance"].to_numpy(), "vulnerability": lines["vulnerability"].to_numpy()}

    progress("Choosing lines", 0)
    limits = curve_limits(scenario)
    seconds_for_curve = len(limits) * COSTINGS_PER_LIMIT * evaluation.quick().seconds_per_plan()
    spare_seconds = max(clock.seconds_left() - seconds_for_plans_shown - seconds_for_curve, 0)
    planner = Planner(evaluation, scores, solver, formulation_name)
    chosen, found = planner.plan(problem.limit, 0.7 * spare_seconds)
    if found.objective is None:
        raise NoSolutionError(f"the formulation {formulation} gave no plan (status {found.status})")
    if not problem.supply.diagram.is_exact:
        note(
            "The ties form too large a mesh for an exact model, so the MILP is a relaxation that sees only the lines "
            "near each load. Every plan is evaluated with all ties, and the gap is to that relaxation."
        )
    shown = {"none": problem.no_lines} | chosen
    losses = evaluation.losses(list(shown.values()))
    plans = _described(scenario, shown, scores, losses)
    optimal = list(shown).index("optimal")
    gap, gap_error = _gap(found, losses.worth[optimal], losses.worth_error[optimal])

    planner.plan_the_rest(limits, clock, seconds_for_curve)
    curve = loss_curve(evaluation, planner.by_limit)
    for name, value in case.values.assumed.items():
        assume(name, value)
    storm_name = case.storm.name if isinstance(case.storm, Track) else "forecast"
    method_used = "sampling" if sampled else "quadrature"
    return TyphoonResult(
        case=case.radial.case.name,
        storm=storm_name,
        method=method_used,
        time_model=scenario.time_model,
        status=found.status,
        gap=gap,
        gap_std_error=gap_error,
        currency=case.radial.case.settings.text("currency"),
        peak_wind_m_s=float(scenario.peak_m_s.max()),
        peak_hour=float(scenario.peak_hours[scenario.peak_m_s.argmax()]),
        samples=storms,
        assumed=dict(case.values.assumed),
        ageing=scenario.bathtub,
        plans=plans,
        lines=lines.assign(hardened=found.hardened),
        curve=curve,
        wind=wind_curve(scenario),
        fragility=fragility_curves(scenario),
        _scenario=scenario,
    )


def _sample_unhardened(
    scenario: Scenario, seed: int, samples: int | None, target_error: float, clock: Clock
) -> SampledStorms:
    deadline = np.inf if samples else clock.end(Stage.PILOT)
    problem = scenario.problem
    sampled = sample_storms(scenario.exposure, problem, [problem.no_lines], seed, samples, target_error, deadline)
    if not sampled.converged:
        warn(f"Sampling stopped at {sampled.storms:,} storms, short of its target; see the standard errors.")
    return sampled


def _gap(found: HardeningResult, loss: float, error: float) -> tuple[float | None, float]:
    """The gap and its standard error. A sampled gap is taken from the loss shown, not the one that chose the plan."""
    if not found.is_sampled:
        return found.gap, 0.0
    if not found.bound or not loss:
        return 1.0, 0.0
    gap = max(1 - found.bound / loss, 0)
    gap_error = found.bound * error / loss**2
    return float(gap), float(gap_error)


def _described(
    scenario: Scenario, chosen: Mapping[str, Bools], scores: Mapping[str, Floats], losses: Losses
) -> dict[str, HardeningPlan]:
    """A rule of thumb lists its sections by their score, and any other plan in the order of the rows."""
    sections = scenario.case.lines.frame["section"].to_numpy()
    hours = scenario.costed_hours
    costs = hardening_costs(scenario.case)
    plans = {}
    for i, (name, plan) in enumerate(chosen.items()):
        lines = np.flatnonzero(plan)
        if name in scores:
            lines = lines[np.argsort(-scores[name][lines], kind="stable")]
        expected_cost = None
        cost_error = None
        if not np.isnan(hours):
            expected_cost = float(hours * losses.worth[i])
            cost_error = float(hours * losses.worth_error[i])
        has_costs = np.isfinite(costs).any() and np.isfinite(costs[plan]).all()
        hardening_cost = float(costs[plan].sum()) if has_costs else None
        plans[name] = HardeningPlan(
            sections=tuple(sections[lines]),
            expected_load_lost_mw=float(losses.load_mw[i]),
            expected_cost=expected_cost,
            load_std_error_mw=float(losses.load_error_mw[i]),
            cost_std_error=cost_error,
            hardening_cost=hardening_cost,
        )
    return plans
