"""A plan component by component: its marginal outage cost, its share of the saving, and why it changes."""

from typing import Any

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.maintenance.outage_costs import MarginalCosts, saving_shares
from gridrcm.studies.maintenance.doubts import step_limit_days
from gridrcm.studies.maintenance.evidence import Evidence, weigh
from gridrcm.studies.maintenance.on_feeders import OnFeeders
from gridrcm.studies.maintenance.prepared import PreparedCase
from gridrcm.studies.maintenance.reasons import is_large_change, reasons
from gridrcm.studies.maintenance.solving import MethodRun
from gridrcm.studies.maintenance.table import plan_table
from gridrcm.studies.maintenance.valuation import Valuation


def explain(
    prepared: PreparedCase, run: MethodRun, valuation: Valuation, outage_effects: list[str]
) -> tuple[pd.DataFrame, Evidence]:
    """The table of components, and how far the records bear the plan out."""
    case = prepared.case
    plan = run.plan
    problem = prepared.problem.expected
    if prepared.dates:  # the saving is explained at the marginal outage costs half way from today to the plan
        problem = prepared.dates.priced(problem, [problem.baseline, plan])
    if valuation.check:
        evidence = weigh(case, problem, plan, valuation.check.saving, valuation.check.std_error)
    else:
        evidence = weigh(case, problem, plan, valuation.saving, std_error=0.0)
    has_life = case.grid.components.frame["has_life"].to_numpy(bool)
    # Where feeders are funded in order, lack of evidence is not why one keeps today's practice.
    is_uncertain = case.ageing.is_planned_on_draws & (not run.is_ranked)

    columns: dict[str, Any] = _marginal_cost_columns(valuation.marginal_costs)
    columns |= _saving_columns(prepared, problem, plan, valuation)
    columns["reason"] = reasons(problem, plan, columns["saving"], outage_effects, is_uncertain, has_life)
    columns["is_large_change"] = is_large_change(problem.cycles, plan)
    columns |= evidence.columns
    if has_life.any():
        columns["has_life"] = has_life
    if np.isfinite(case.ageing.max_step).any():
        columns["step_limit_days"] = step_limit_days(case, problem.baseline, plan)
    columns |= _paper_quantities(prepared, plan)
    if isinstance(prepared, OnFeeders):
        columns |= prepared.shares(plan)
    if run.is_ranked:
        columns["feeder_rank"] = run.options.feeder_ranks
    return plan_table(prepared, plan, **columns), evidence


def _marginal_cost_columns(marginal_costs: MarginalCosts) -> dict[str, Floats]:
    columns = {"price": marginal_costs.forced, "price_std_error": marginal_costs.forced_std_error}
    if marginal_costs.planned is not None:
        columns["planned_price"] = marginal_costs.planned
    return columns


def _saving_columns(
    prepared: PreparedCase, problem: MaintenanceProblem, plan: Plan, valuation: Valuation
) -> dict[str, Floats]:
    saving_error = 0.0
    if prepared.covers.is_local and valuation.check:
        saving_error = valuation.check.std_error
    marginal_cost_errors = valuation.marginal_costs.forced_std_error
    shares, share_errors = saving_shares(problem, plan, valuation.saving, marginal_cost_errors, saving_error)
    own_cost = problem.cycles.own_cost
    return {
        "saving": shares,
        "saving_std_error": share_errors,
        "own_saving": problem.baseline.on(own_cost) - plan.on(own_cost),
    }


def _paper_quantities(prepared: PreparedCase, plan: Plan) -> dict[str, Floats]:
    """The figures of Zhao et al.: the plan's costs of work, and the derivatives and differences at today's practice."""
    problem = prepared.problem.expected
    today = prepared.problem.baseline
    priced = problem
    if prepared.dates:
        priced = prepared.dates.priced(problem, [today])
    return {
        "a_level_cost": problem.a_level_cost(plan),
        "c_level_cost": problem.c_level_cost(plan),
        "interval_sensitivity": priced.interval_sensitivity(today),
        "forward_difference": priced.forward_difference(today),
        "backward_difference": priced.backward_difference(today),
    }
