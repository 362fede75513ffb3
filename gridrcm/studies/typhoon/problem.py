"""Hardening as a problem whose model can be built and benchmarked."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Unpack

from gridrcm.models.typhoon.hardening import FORMULATIONS
from gridrcm.solvers.generic import SOLVERS, ModelKind
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.solvers.typhoon.hardening import greedy, optimise
from gridrcm.studies.problems import Problem, Run
from gridrcm.studies.typhoon.evaluation import Evaluation
from gridrcm.studies.typhoon.options import ScenarioOptions
from gridrcm.studies.typhoon.scenario import build_scenario


def _build(radial: Any, formulation: str, **options: Unpack[ScenarioOptions]) -> Any:
    problem = build_scenario(radial, **options).coarse
    return FORMULATIONS[formulation](problem)


def _runs(case: Any, seed: int) -> Iterator[Run]:
    """The objective is the expected cost of an hour without the load lost."""
    scenario = build_scenario(case)
    worth = Evaluation(scenario, seed).quick().worth
    for formulation in FORMULATIONS:
        for name in (name for name, solver in SOLVERS.items() if ModelKind.MILP in solver.solves):
            yield Run(
                formulation,
                name,
                partial(optimise, scenario.problem, scenario.coarse, worth, solver=name, formulation=formulation),
            )
    yield Run(
        "direct",
        "greedy",
        lambda _: SolveResult(status=Status.FEASIBLE, objective=worth([greedy(scenario.problem)])[0]),
    )


PROBLEM = Problem("typhoon", ("rbts-bus6",), _runs, FORMULATIONS, _build, "radial")
