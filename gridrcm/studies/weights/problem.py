"""The best-worst models as a problem whose models can be built and benchmarked."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pandas as pd

from gridrcm.cases.weights import BestWorst
from gridrcm.errors import InputError, choose
from gridrcm.models.weights.bwm import FORMULATIONS
from gridrcm.readers.weights import expert_tables, read_best_worst
from gridrcm.solvers.generic import kind_of, solvers_for
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.solvers.weights.bwm import RATIOS, least_xi, least_xi_by_lps
from gridrcm.studies.problems import Problem, Run


def _experts(case: Any, *, whole: bool) -> list[BestWorst]:
    name, tables = expert_tables(case)
    if "experts" not in tables:
        raise InputError(f"{name}: holds no best-worst answers")
    return read_best_worst(tables["experts"], whole=whole).experts


def _build(case: Any, formulation: str, *, expert: str | None = None) -> Any:
    """One expert's model; the first's by default."""
    experts = {answers.expert: answers for answers in _experts(case, whole=formulation == "fbwm")}
    first = next(iter(experts))
    chosen = choose("expert", expert or first, experts)
    return FORMULATIONS[formulation](experts[chosen])


def _mean_xi(
    experts: list[BestWorst], method: str, solve: Callable[..., SolveResult], time_limit: float
) -> SolveResult:
    """Each expert's model has all the time that those before it left."""
    deadline = time.monotonic() + time_limit
    results = [solve(answers, method, deadline - time.monotonic()) for answers in experts]

    def total(figure: str) -> Any:
        values = [getattr(result, figure) for result in results]
        if None in values:
            return None
        return sum(values)

    def mean(figure: str) -> float | None:
        if total(figure) is None:
            return None
        return total(figure) / len(results)

    worst_status = max((result.status for result in results), key=list(Status).index)
    objective = mean("objective")
    answer = None if objective is None else _weights(experts, results)
    return SolveResult(
        status=worst_status,
        objective=objective,
        bound=mean("bound"),
        model_objective=mean("model_objective"),
        nodes=total("nodes"),
        answer=answer,
        build_seconds=total("build_seconds"),
    )


def _weights(experts: list[BestWorst], results: list[SolveResult]) -> pd.DataFrame:
    rows = [
        (answers.expert, criterion, weight, result.objective)
        for answers, result in zip(experts, results, strict=True)
        for criterion, weight in zip(answers.criteria, result.answer, strict=True)
    ]
    return pd.DataFrame(rows, columns=["expert", "criterion", "weight", "xi"])


def _runs(case: Any) -> Iterator[Run]:
    experts = _experts(case, whole=True)
    for method, build in FORMULATIONS.items():
        # Only a user's own model knows what its objective means.
        run = partial(Run, variant=method, is_checked=method in (*RATIOS, "bwm-linear"))
        if method in RATIOS:
            yield run(f"{method} as LPs", "highs", partial(_mean_xi, experts, method, least_xi_by_lps))
        kind = kind_of(build(experts[0]))
        for solver in solvers_for(kind):
            solve = partial(least_xi, solver=solver)
            yield run(method, solver, partial(_mean_xi, experts, method, solve))


PROBLEM = Problem("weights", ("feeders20",), _runs, FORMULATIONS, _build, "matrix")
