"""Which loads are shed in a state that the compact LP has solved. Its prices mark out the optimal face."""

import numpy as np
from scipy.linalg import null_space

from gridrcm.arrays import Floats
from gridrcm.cases.grid.load_curve import CONSTANT_PEAK
from gridrcm.solvers.contingency.compact import Dispatch
from gridrcm.solvers.contingency.state import SolvedState
from gridrcm.solvers.shedding.bases import ROUNDING, TIE
from gridrcm.solvers.shedding.sharing import OVERRUN_MW, Face, share


def nearest_shed_mw(state: SolvedState, optimum: Dispatch, deadline: float) -> Floats:
    """By node, the least-shedding dispatch nearest to pro rata. `optimum` must have exact prices."""
    face, shed_mw = _OptimalFace(state, optimum), optimum.shed_mw.copy()
    if face.loads.size:
        shed_mw[face.loads] = face.nearest(deadline)
    return shed_mw


class _OptimalFace:
    """Its variables are the loads and units whose price is a tie. Each branch with a price stays full."""

    def __init__(self, state: SolvedState, optimum: Dispatch) -> None:
        self.state, self.optimum = state, optimum
        price, topology = optimum.node_price, state.topology
        self.loads = np.flatnonzero((np.abs(price - 1) < TIE) & (state.load_mw > 0))
        units = np.flatnonzero((np.abs(price) < TIE) & (state.capacity_mw > 0))
        self.nodes = np.concatenate([self.loads, units])
        self.values = np.concatenate([optimum.shed_mw[self.loads], optimum.generation_mw[units]])
        self.upper = np.concatenate([state.load_mw[self.loads], state.capacity_mw[units]])
        self.full = optimum.monitored[np.abs(optimum.branch_price) >= TIE]
        islands = np.unique(topology.island[self.nodes])[:, None] == topology.island[self.nodes]
        self.kept = np.vstack([islands, topology.shift_factors(self.full)[:, self.nodes]])

    def nearest(self, deadline: float) -> Floats:
        """First under the loads' own limits alone, which is a small problem whose answer mostly fits the rest."""
        count, moves = len(self.loads), null_space(self.kept, rcond=ROUNDING)
        if np.abs(moves[:count]).max(initial=0) < ROUNDING:
            return self.values[:count]
        _, sizes, directions = np.linalg.svd(moves[:count], full_matrices=False)
        shifting = moves @ directions[sizes >= ROUNDING].T
        shed_mw = self._share(shifting, *self._bounds(shifting[:count]), deadline)
        step = (shed_mw - self.values[:count]) @ shifting[:count] / sizes[sizes >= ROUNDING] ** 2
        margins, change = self._limits(shifting @ step[:, None])
        if (margins + change[:, 0]).min() >= -OVERRUN_MW:
            return shed_mw
        return self._share(moves, *self._limits(moves), deadline)

    def _bounds(self, moves: Floats) -> tuple[Floats, Floats]:
        """The margins of the first variables, and how these moves change them."""
        values, upper = self.values[: len(moves)], self.upper[: len(moves)]
        return np.maximum(np.concatenate([values, upper - values]), 0), np.vstack([moves, -moves])

    def _limits(self, moves: Floats) -> tuple[Floats, Floats]:
        """The same for every variable and every branch."""
        state, injections = self.state, np.zeros((len(self.state.load_mw), moves.shape[1]))
        np.add.at(injections, self.nodes, moves)
        rated = np.setdiff1d(np.flatnonzero(np.isfinite(state.rating_mw)), self.full)
        flow, rating, change = self.optimum.flow_mw[rated], state.rating_mw[rated], state.topology.flows(injections)
        margins, margin_moves = self._bounds(moves)
        margins = np.maximum(np.concatenate([margins, rating - flow, rating + flow]), 0)
        return margins, np.vstack([margin_moves, -change[rated], change[rated]])

    def _share(self, moves: Floats, margins: Floats, margin_moves: Floats, deadline: float) -> Floats:
        count, peak = len(self.loads), np.zeros(1, int)
        moved = np.abs(margin_moves).max(axis=1) >= ROUNDING
        shed = self.values[None, :count], np.zeros(count), moves[:count]
        face = Face(*shed, margins[None, moved], np.zeros(moved.sum()), margin_moves[moved])
        return np.asarray(share(face, self.upper[:count], CONSTANT_PEAK, peak, peak, peak, deadline)[0].shed_mw[0])
