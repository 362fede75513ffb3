"""Hardening plans without a proof: by a ranking, greedily, and by exchanging lines."""

import time

import numpy as np

from gridrcm.arrays import Bools, Floats
from gridrcm.models.typhoon.hardening import Hardening

GREEDY_ROUNDS = 60  # a plan of many more lines adds several in each round


def room(problem: Hardening, hardened: Bools) -> float:
    """What is left of the limit, with a hair to spare for rounding."""
    return problem.limit * (1 + 1e-12) - float(problem.cost @ hardened)


def _fits(problem: Hardening, hardened: Bools) -> Bools:
    """The lines that could still be added."""
    return ~hardened & (problem.cost <= room(problem, hardened))


def by_ranking(problem: Hardening, scores: Floats, start: Bools | None = None, most: float = np.inf) -> Bools:
    """Go down a ranking and add at `most` so many lines, passing over those that no longer fit.

    Of equal scores, the earlier row comes first.
    """
    hardened = problem.no_lines if start is None else start.copy()
    left = room(problem, hardened)
    added = 0
    for line in np.argsort(-scores, kind="stable").tolist():
        if not hardened[line] and problem.cost[line] <= left and added < most:
            hardened[line] = True
            left -= problem.cost[line]
            added += 1
    return hardened


def greedy(
    problem: Hardening, start: Bools | None = None, meshed_risk: float = 1e-6, deadline: float = np.inf
) -> Bools:
    """Keep adding the lines that save the most for their cost.

    Savings are estimated with the ties ignored. To make up for that, the chance that a line in a mesh fails is scaled
    by `meshed_risk`.
    """
    supply = problem.supply
    hardened = problem.no_lines if start is None else start
    most_lines = int(by_ranking(problem, -problem.cost).sum())
    each_round = max(most_lines // GREEDY_ROUNDS, 1)
    scaled_failure = problem.failure * np.where(supply.is_meshed, meshed_risk, 1)[:, None]
    while _fits(problem, hardened).any():
        failure = scaled_failure * ~hardened[:, None]
        gains, lost = supply.gains_on_the_tree(failure, supply.worth * problem.exposed(hardened))
        if problem.generators:
            near_end_is_lost = lost[supply.parents[supply.line_section]]
            gains += supply.worth[supply.line_section, None] * near_end_is_lost
        gain_per_cost = gains @ problem.weights / np.maximum(problem.cost, 1e-300)
        most = each_round if time.monotonic() < deadline else np.inf
        hardened = by_ranking(problem, gain_per_cost, hardened, most)
    return hardened


def exchanged(problem: Hardening, hardened: Bools, deadline: float) -> Bools:
    """Exchange one line for another for as long as that lowers the true loss."""
    lines = np.arange(len(hardened))
    least_loss = problem.loss(hardened)
    has_improved = True
    while has_improved:
        has_improved = False
        for dropped in np.flatnonzero(hardened):
            without = hardened & (lines != dropped)
            for added in np.flatnonzero(_fits(problem, without)):
                if time.monotonic() > deadline:
                    return hardened
                trial = without | (lines == added)
                loss = problem.loss(trial)
                if loss < least_loss * (1 - 1e-9):
                    hardened = trial
                    least_loss = loss
                    has_improved = True
    return hardened
