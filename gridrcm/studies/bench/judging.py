"""The runs of a case set against each other: which contradict, and the best objective and bound of the rest."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.solvers.result import Status, relative_gap
from gridrcm.studies.bench.comparison import CONTEST, is_above, run_name

Row = Any  # of `runs`, as a named tuple


def judged(runs: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """The runs with their `contradiction`, `gap` and `best_bound`; and the best objective known for each."""
    contradiction = pd.Series("", runs.index)
    best = runs["best_known"].copy()
    best_bound = pd.Series(np.nan, runs.index)
    for rivals in _on_the_same_states(runs):
        for index, text in _contradictions(list(rivals.itertuples())).items():
            contradiction[index] = text
        sound = rivals[contradiction[rivals.index] == ""]
        best_found = sound.loc[~sound["is_relaxation"], "objective"].min()
        best[rivals.index] = np.fmin(rivals["best_known"], best_found)
        best_bound[rivals.index] = sound.loc[~sound["is_restricted"], "bound"].max()
    gap = list(map(relative_gap, best, runs["objective"]))
    return runs.assign(gap=gap, best_bound=best_bound, contradiction=contradiction), best


def _on_the_same_states(runs: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Another seed may draw another sample, so repeats stand together only where nothing is sampled."""
    for _, case in runs.groupby([*CONTEST, "case"], sort=False):
        # A run that names no states is taken to have those of the others.
        named = case["covers"].dropna()
        usual = named.iloc[0] if len(named) else ""
        covers = case["covers"].fillna(usual)
        is_exact = covers.isin([Coverage.ALL_STATES, Coverage.COPPER_PLATE])
        draw = case["repeat"].mask(is_exact, 0)
        for _, rivals in case.groupby([covers, draw], sort=False):
            yield rivals


def _contradictions(rivals: list[Row]) -> dict[Any, str]:
    """Why each run cannot be right, by its row; blank or absent where it can.

    Claims are tested on checked answers first, so that a false bound casts no doubt on other runs.
    """
    checked = [run for run in rivals if run.is_checked and _has_answer(run)]
    cheapest = min(checked, key=lambda run: run.objective, default=None)
    claimants = [run for run in rivals if not run.is_restricted]
    found = {run.Index: _with_itself(run) or _with_known_answers(run, cheapest) for run in claimants}

    bounding = [run for run in claimants if not found[run.Index] and not np.isnan(run.bound)]
    if not bounding:
        return found
    highest = max(bounding, key=lambda run: run.bound)
    for run in filter(_has_answer, rivals):
        if not found.get(run.Index) and is_above(highest.bound, run.objective):
            found[run.Index] = (
                f"its objective {run.objective:.8g} is below the bound {highest.bound:.8g} of {_name(highest)}"
            )
    return found


def _with_itself(run: Row) -> str:
    if is_above(run.bound, run.objective):
        return f"its bound {run.bound:.8g} is above its own objective {run.objective:.8g}"
    if is_above(run.bound, run.model_objective):
        return f"its bound {run.bound:.8g} is above its model's objective {run.model_objective:.8g}"
    return ""


def _with_known_answers(run: Row, cheapest: Row | None) -> str:
    known = [(run.best_known, "the best known answer")]
    if cheapest:
        known.insert(0, (cheapest.objective, f"the checked answer of {_name(cheapest)}"))
    for cost, answer in known:
        if run.status == Status.INFEASIBLE and not np.isnan(cost):
            return f"it says infeasible, but {answer} costs {cost:.8g}"
        if is_above(run.bound, cost):
            return f"its bound is {run.bound:.8g}, but {answer} costs {cost:.8g}"
        # Where a model's objective is not the problem's, `optimal` speaks of the model.
        claimed = run.objective if np.isnan(run.model_objective) else run.model_objective
        if run.status == Status.OPTIMAL and np.isnan(run.bound) and is_above(claimed, cost):
            return f"it says that {claimed:.8g} is optimal, but {answer} costs {cost:.8g}"
    return ""


def _has_answer(run: Row) -> bool:
    return not run.is_relaxation and not np.isnan(run.objective)


def _name(run: Row) -> str:
    return run_name(run.formulation, run.solver)
