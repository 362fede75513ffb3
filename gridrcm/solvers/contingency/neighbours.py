"""The load shed in states that differ from a solved one by one component."""

import time
from typing import NamedTuple

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.solvers.contingency.screen import Screen
from gridrcm.solvers.contingency.state import SolvedState

# However small the doubt in a guess, it is checked this often, which bounds the weight of a surprise.
LEAST_CHANCE = 0.03


class Thinning(NamedTuple):
    """By component. A guess whose doubt is below `small_mw` is checked by chance: where `luck` is below their ratio."""

    small_mw: Floats
    luck: Floats


class Neighbours(NamedTuple):
    """The MW shed in a state, then in each neighbour. guessed + weight × (solved − guessed) is right on average.

    With no thinning, `solved` is exact and every weight is 1.
    """

    guessed: Floats
    solved: Floats
    weight: Floats


def neighbours(
    state: SolvedState, components: Ints, thinning: Thinning | None = None, deadline: float = np.inf
) -> Neighbours | None:
    """With each of these components switched over, one at a time. None if the deadline passes."""
    found = {}
    for component, guess_mw, doubt_mw, lp in Screen(state).outcomes(components):
        chance = 1.0
        if thinning and doubt_mw < thinning.small_mw[component]:
            chance = max(doubt_mw / thinning.small_mw[component], LEAST_CHANCE)
        if not doubt_mw or (thinning and thinning.luck[component] >= chance):
            solved_mw = guess_mw
        elif time.monotonic() > deadline:
            return None
        elif lp and (dispatch := lp()):
            solved_mw = float(dispatch.shed_mw.sum())
        else:
            solved_mw = state.grid.solve(state.out ^ (np.arange(len(state.out)) == component), state.level).shed_mw
        found[component] = guess_mw, solved_mw, 1 / chance
    rows = [(state.shed_mw, state.shed_mw, 1.0), *(found[component] for component in components.tolist())]
    return Neighbours(*np.array(rows).T)
