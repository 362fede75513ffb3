"""Hardening as a problem whose model can be built and benchmarked."""

import itertools
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import pandas as pd

from gridrcm.arrays import Bools
from gridrcm.models.typhoon.hardening import FORMULATIONS
from gridrcm.solvers.generic import ModelKind, solvers_for
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.solvers.typhoon.hardening import Loss, optimise, true_loss
from gridrcm.solvers.typhoon.heuristics import greedy
from gridrcm.solvers.typhoon.whole import solve_whole
from gridrcm.studies.problems import Problem, Run
from gridrcm.studies.typhoon.evaluation import Evaluation
from gridrcm.studies.typhoon.options import ScenarioOptions
from gridrcm.studies.typhoon.scenario import Scenario, build_scenario


def _build(radial: Any, formulation: str, **options: Unpack[ScenarioOptions]) -> Any:
    problem = build_scenario(radial, **options).coarse
    return FORMULATIONS[formulation](problem)


def _lines(scenario: Scenario, plan: Bools) -> pd.DataFrame:
    return pd.DataFrame({"section": scenario.case.lines.frame["section"].to_numpy(), "is_hardened": plan})


def _by_model(
    scenario: Scenario, loss: Loss, formulation: str, solver: str, time_limit: float, *, warm: bool
) -> SolveResult:
    found = solve_whole(scenario.problem, scenario.coarse, loss, formulation, solver, time_limit, warm=warm)
    if found.answer is None:
        return found
    return replace(found, answer=_lines(scenario, found.answer))


def _greedily(scenario: Scenario, loss: Loss, time_limit: float) -> SolveResult:
    plan = greedy(scenario.problem, deadline=time.monotonic() + time_limit)
    return SolveResult(status=Status.FEASIBLE, objective=loss([plan])[0], answer=_lines(scenario, plan))


def _combined(scenario: Scenario, loss: Loss, time_limit: float) -> SolveResult:
    """What `typhoon` itself does: enumeration or greedy plans, and then the MILP."""
    found = optimise(scenario.problem, scenario.coarse, loss, time_limit)
    return replace(found, is_restricted=found.is_sampled, answer=_lines(scenario, found.hardened))


def _runs(case: Any, seed: int, warm: bool = False) -> Iterator[Run]:
    """The objective is the expected cost of an hour without the load lost."""
    scenario = build_scenario(case)
    loss = true_loss(scenario.problem, Evaluation(scenario, seed).quick().worth)
    solvers = solvers_for(ModelKind.MILP)
    for formulation, solver in itertools.product(FORMULATIONS, solvers):
        solve = partial(_by_model, scenario, loss, formulation, solver, warm=warm)
        yield Run(formulation, solver, solve, is_checked=True)
    for name, method in (("greedy", _greedily), ("combined", _combined)):
        yield Run("direct", name, partial(method, scenario, loss), is_checked=True)


PROBLEM = Problem("typhoon", ("rbts-bus6",), _runs, FORMULATIONS, _build, "radial")
