"""Which formulation and solver is best?"""

import inspect
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from gridrcm.cases.builtin import KINDS
from gridrcm.cases.folder import locate
from gridrcm.errors import InputError, check_option
from gridrcm.messages import collect, progress
from gridrcm.solvers.result import SolveResult, Status, relative_gap
from gridrcm.studies.coverage import Coverage
from gridrcm.studies.environment import hardware, versions
from gridrcm.studies.problems import Problem, Run, all_problems, find_problem
from gridrcm.studies.result import Result, study


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BenchResult(Result):
    """In `runs`, `gap` is to the best objective known for the case, and `proven_gap` to the run's own bound.

    `seconds` is `build_seconds` plus `solve_seconds`. It leaves out `shared_seconds`, such as solving the states.
    `covers` names the states that a row's figures hold for, and is None where its problem names none.
    """

    study: ClassVar[str] = "bench"
    runs: pd.DataFrame
    versions: Mapping[str, str]
    hardware: Mapping[str, Any]


@study
def bench(
    problems: str | Sequence[str] = (), *, case: Any = None, time_limit: float = 10.0, seed: int = 0
) -> BenchResult:
    """Every formulation and solver of these problems, or of all, on their built-in cases or on `case`.

    `time_limit` is for each run.
    """
    check_option("time_limit", time_limit, above=0)
    check_option("seed", seed, whole=True, least=0)
    names = [problems] if isinstance(problems, str) else problems
    chosen = [find_problem(name) for name in names] or list(all_problems())
    if not names and isinstance(case, str) and case in KINDS:
        chosen = [problem for problem in chosen if problem.case_kind == KINDS[case] or case in problem.cases]
    if not chosen:
        raise InputError(f"no problem runs on the case {case}")
    if isinstance(case, str) and all(problem.case_kind for problem in chosen):
        for problem in (problem for problem in chosen if case not in problem.cases):
            locate(case, problem.case_kind)
    pairs = [(problem, each) for problem in chosen for each in (problem.cases if case is None else [case])]
    rows = [
        row
        for done, pair in enumerate(pairs)
        for row in _case_rows(*pair, time_limit, seed, done / len(pairs), 1 / len(pairs))
    ]
    return BenchResult(
        case=", ".join(dict.fromkeys(row["case"] for row in rows)),
        runs=pd.DataFrame(rows),
        versions=versions(),
        hardware=hardware(),
    )


def _case_rows(
    problem: Problem, case: Any, time_limit: float, seed: int, done: float, share: float
) -> list[dict[str, Any]]:
    try:
        with collect() as said:
            is_seeded = "seed" in inspect.signature(problem.runs).parameters
            runs = list(problem.runs(case, seed=seed) if is_seeded else problem.runs(case))
    except Exception as error:  # a case that one problem cannot read must not cost the other rows
        runs = [Run("", "", lambda _, error=error: _raise(error))]  # type: ignore[misc]
    rows: list[dict[str, Any]] = []
    for i, run in enumerate(runs):
        progress(f"{problem.name}: {run.formulation} with {run.solver}", done + share * i / len(runs))
        rows.append({"problem": problem.name, "case": str(case)} | _row(run, time_limit, Coverage.noted_in(said.notes)))
    best: dict[str, float] = {}
    for row, run in zip(rows, runs, strict=True):
        best[run.variant] = np.fmin(best.get(run.variant, np.nan), np.nan if run.is_relaxation else row["objective"])
    return [row | {"gap": relative_gap(best[row["variant"]], row["objective"])} for row in rows]


def _raise(error: Exception) -> SolveResult:
    raise error


def _row(run: Run, time_limit: float, covers: Coverage | None) -> dict[str, Any]:
    began, message = time.monotonic(), ""
    try:
        with collect() as said:
            result = run.solve(time_limit)
    except Exception as error:  # a run that fails is a row
        result, message = SolveResult(status=Status.FAILED), str(error) or type(error).__name__
    seconds = time.monotonic() - began
    figures = {"objective": result.objective, "gap": None, "bound": result.bound, "proven_gap": result.gap}
    return {
        "variant": run.variant,
        "formulation": run.formulation,
        "solver": run.solver,
        "status": result.status,
        "covers": Coverage.noted_in(said.notes) or covers,
        **{name: np.nan if value is None else value for name, value in figures.items()},
        "seconds": seconds,
        "build_seconds": result.build_seconds,
        "solve_seconds": seconds - result.build_seconds,
        "shared_seconds": run.shared_seconds,
        "message": message,
    }
