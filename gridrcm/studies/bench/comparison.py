"""Methods compared over many instances.

An instance is one repeat of one case, and a method is a formulation with a solver. Methods are compared within a
contest, which is one variant of one problem. They have two goals: to reach the best known objective, and to prove it.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.solvers.convergence import Trace
from gridrcm.solvers.result import Status, relative_gap

TOLERANCE = 1e-4  # the loosest gap at which a built-in method says "optimal"
SOLVER_TOLERANCE = 1e-6  # absolute, for objectives near zero
SHIFT_SECONDS = 1.0  # a tenth of the default limit: differences well below it hardly count
SHORTEST_SECONDS = 1e-3  # ratios of shorter times are noise
# The columns that name each of these.
CONTEST = ["problem", "variant"]
METHOD = ["formulation", "solver"]
INSTANCE = ["case", "repeat"]
GOALS = ("proven", "reached")


def contest_name(problem: object, variant: object) -> str:
    if variant:
        return f"{problem} ({variant})"
    return str(problem)


def run_name(formulation: object, solver: object) -> str:
    return f"{solver} ({formulation})"


def is_above(value: Any, objective: Any) -> Any:
    """By more than the gap of an optimum and a solver's tolerances explain. False where either is blank."""
    size = np.maximum(abs(value), abs(objective))
    return value - objective > TOLERANCE * size + SOLVER_TOLERANCE


def has_reached(runs: pd.DataFrame) -> pd.Series:
    return (runs["gap"] <= TOLERANCE) & (runs["contradiction"] == "") & ~runs["is_relaxation"]


def has_proven(runs: pd.DataFrame) -> pd.Series:
    """A solver's `optimal` is about its model. It proves the case's optimum only if its bound meets the true cost."""
    falls_short = is_above(runs["objective"], runs["bound"])
    claims_optimum = (runs["status"] == Status.OPTIMAL) & ~runs["is_restricted"]
    return has_reached(runs) & claims_optimum & ~falls_short


def shifted_geometric_mean(seconds: Any) -> float:
    logs = np.log(np.asarray(seconds) + SHIFT_SECONDS)
    return float(np.exp(np.mean(logs)) - SHIFT_SECONDS)


def entrants(runs: pd.DataFrame) -> pd.DataFrame:
    """Without relaxations, runs that do not apply, and the rows that stand for a case that could not be read.

    A contradicted run stays, as a miss with no gaps.
    """
    is_unread = (runs["formulation"] == "") & (runs["solver"] == "") & (runs["status"] == Status.FAILED)
    applies = runs["status"] != Status.NOT_APPLICABLE
    entered = runs[applies & ~runs["is_relaxation"] & ~is_unread].copy()
    entered.loc[entered["contradiction"] != "", ["gap", "proven_gap"]] = np.nan
    return entered


def _times(runs: pd.DataFrame, goal: str) -> pd.DataFrame:
    """Instances by methods: the seconds taken to meet the goal; infinity for a miss, and NaN if not run."""
    is_met = has_proven(runs) if goal == "proven" else has_reached(runs)
    timed = runs.assign(seconds=np.where(is_met, runs["seconds"], np.inf))
    return timed.groupby(INSTANCE + METHOD)["seconds"].min().unstack(METHOD)


def _means(runs: pd.DataFrame, time_limit: float) -> Iterator[dict[str, Any]]:
    for contest, rivals in entrants(runs).groupby(CONTEST, sort=False):
        times = {goal: _times(rivals, goal) for goal in GOALS}
        for method, own in rivals.groupby(METHOD, sort=False):
            row: dict[str, Any] = dict(zip(CONTEST + METHOD, contest + method, strict=True))
            row["instances"] = times["proven"][method].count()
            row["found"] = own["objective"].count()
            for goal in GOALS:
                seconds = times[goal][method].dropna()
                row[goal] = int(np.isfinite(seconds).sum())
                # A miss counts as the whole time limit.
                row[f"{goal}_seconds"] = shifted_geometric_mean(seconds.clip(upper=time_limit))
            row["worst_gap"] = own["gap"].max()
            row["mean_gap"] = own["gap"].mean()
            yield row


def means(runs: pd.DataFrame, time_limit: float) -> pd.DataFrame:
    figures = ["instances", "found", *GOALS, *(f"{goal}_seconds" for goal in GOALS), "worst_gap", "mean_gap"]
    return pd.DataFrame(_means(runs, time_limit), columns=[*CONTEST, *METHOD, *figures])


def _steps(runs: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    """The points at which each method's performance profile rises."""
    for contest, rivals in entrants(runs).groupby(CONTEST, sort=False):
        for goal in GOALS:
            times = _times(rivals, goal).clip(lower=SHORTEST_SECONDS)
            fastest = times.min(axis=1).replace(np.inf, 1.0)  # where all miss, each ratio stays infinite
            ratios = times.div(fastest, axis=0)
            for method, _ in rivals.groupby(METHOD, sort=False):
                own = ratios[method].dropna().to_numpy()
                for ratio in np.unique([1.0, *own[np.isfinite(own)]]):
                    share = np.mean(own <= ratio)
                    yield *contest, goal, *method, ratio, share


def profiles(runs: pd.DataFrame) -> pd.DataFrame:
    """Dolan and Moré's: the `share` of instances on which a method needs at most `ratio` times the fastest's time."""
    return pd.DataFrame(_steps(runs), columns=[*CONTEST, "goal", *METHOD, "ratio", "share"])


def convergence(runs: pd.DataFrame, traces: Sequence[Trace], best: Sequence[float]) -> pd.DataFrame:
    """Each trace ends with its run's checked objective."""
    names = [*CONTEST, *METHOD, *INSTANCE]
    points = []
    for run, trace, best_objective in zip(runs.to_dict("records"), traces, best, strict=True):
        if not trace or not np.isfinite(run["objective"]) or run["contradiction"]:
            continue
        labels = [run[name] for name in names]
        for seconds, objective in [*trace, (run["seconds"], run["objective"])]:
            points.append((*labels, seconds, objective, relative_gap(best_objective, objective)))
    return pd.DataFrame(points, columns=[*names, "seconds", "objective", "gap"])
