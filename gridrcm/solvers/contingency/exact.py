"""The compact LP without its cost of moving units, which blurs the prices."""

import numpy as np

from gridrcm.solvers.contingency.compact import SHED_COST, CompactLp, Dispatch
from gridrcm.solvers.contingency.state import SolvedState


class _SheddingOnly(CompactLp):
    def __init__(self, solved: CompactLp) -> None:
        vars(self).update(vars(solved))
        self._cost = np.where(solved._cost == SHED_COST, SHED_COST, 0)


def exact_optimum(state: SolvedState) -> Dispatch | None:
    """From the state's own basis, which is mostly optimal already."""
    return _SheddingOnly(state.lp).solve(state.capacity_mw, state.rating_mw, state.link_mw, near=state.dispatch)
