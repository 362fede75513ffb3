"""The best-worst models as a problem whose models can be built and benchmarked."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from gridrcm.cases.weights import BestWorst, expert_tables, read_best_worst
from gridrcm.errors import InputError, choose
from gridrcm.models.weights.bwm import FORMULATIONS
from gridrcm.solvers.generic import SOLVERS, kind_of
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.solvers.weights.bwm import RATIOS, least_xi
from gridrcm.studies.problems import Problem, Run


def _experts(case: Any, *, whole: bool) -> list[BestWorst]:
    name, tables = expert_tables(case)
    if "experts" not in tables:
        raise InputError(f"{name}: holds no best-worst answers")
    return read_best_worst(tables["experts"], whole=whole).experts


def _build(case: Any, formulation: str, *, expert: str | None = None) -> Any:
    """One expert's model; the first's by default."""
    experts = {answers.expert: answers for answers in _experts(case, whole=formulation == "fbwm")}
    return FORMULATIONS[formulation](experts[choose("expert", expert or next(iter(experts)), experts)])


def _mean_xi(experts: list[BestWorst], method: str, solver: str, time_limit: float) -> SolveResult:
    results = [least_xi(answers, method, solver, time_limit / len(experts)) for answers in experts]
    objective, bound = (
        np.array([getattr(result, name) for result in results], float).mean() for name in ("objective", "bound")
    )
    weakest = max((result.status for result in results), key=list(Status).index)
    return SolveResult(
        status=weakest,
        objective=None if np.isnan(objective) else objective,
        bound=None if np.isnan(bound) else bound,
        build_seconds=sum(result.build_seconds for result in results),
    )


def _runs(case: Any) -> Iterator[Run]:
    experts = _experts(case, whole=True)
    for method, build in FORMULATIONS.items():
        kind = kind_of(build(experts[0]))
        if method in RATIOS:
            yield Run(f"{method} as LPs", "highs", partial(_mean_xi, experts, method, "highs"), variant=method)
        for name in (name for name, solver in SOLVERS.items() if kind in solver.solves):
            yield Run(method, name, partial(_mean_xi, experts, method, name), variant=method)


PROBLEM = Problem("weights", ("feeders20",), _runs, FORMULATIONS, _build, "matrix")
