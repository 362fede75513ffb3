"""Programmes that fund assets in the order of a score."""

from collections.abc import Callable

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.models.renewal.problem import TOLERANCE, RenewalProblem

Score = Callable[[RenewalProblem, int], Floats]


def benefit_over_cost(problem: RenewalProblem, year: int) -> Floats:
    """What waiting one more year would cost, for each unit of the price."""
    cost_of_waiting = problem.costs[:, year + 1] - problem.costs[:, year]
    return cost_of_waiting / np.maximum(problem.prices, 1e-300)


def risk(problem: RenewalProblem, year: int) -> Floats:
    return problem.risk[:, year]


def age(problem: RenewalProblem, year: int) -> Floats:
    return problem.age_years


SCORES: dict[str, Score] = {"benefit-cost": benefit_over_cost, "risk": risk, "oldest": age}


def ranked(problem: RenewalProblem, score: Score) -> Ints:
    """Each year, go down the assets by score, and replace each that is due and fits the money that is left.

    An asset is due when no later year is cheaper for it.
    """
    programme = problem.baseline
    for year, budget in enumerate(problem.budgets.tolist()):
        least_cost_afterwards = problem.costs[:, year + 1 :].min(axis=1)
        is_due = problem.costs[:, year] <= least_cost_afterwards
        due = np.flatnonzero(is_due & (programme == problem.later))
        left = budget * (1 + TOLERANCE / 2)
        scores = score(problem, year)[due]
        for asset in due[np.argsort(-scores, kind="stable")]:
            if problem.prices[asset] <= left:
                programme[asset] = year
                left -= problem.prices[asset]
    return programme


def best_ranked(problem: RenewalProblem) -> Ints:
    return min((ranked(problem, score) for score in SCORES.values()), key=problem.total_cost)
