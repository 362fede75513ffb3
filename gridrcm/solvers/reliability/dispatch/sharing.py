"""Which loads are shed: of all least-shedding dispatches, the one nearest to pro rata.

That is the least Σ shed² / load over the LP's optimal face. It is unique, so neither the solver nor the order of the
rows can change it. Like a basis, one solution's active constraints serve many states and load levels.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space
from scipy.linalg.lapack import dtrtrs
from scipy.optimize import nnls

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.grid.load_curve import CONSTANT_PEAK, LoadCurve
from gridrcm.solvers.budget import check_deadline
from gridrcm.solvers.reliability.dispatch.compact_lp import Dispatch
from gridrcm.solvers.reliability.dispatch.segments import SheddingSegments, lowest_level
from gridrcm.solvers.reliability.dispatch.single import SolvedState

# A smaller reduced cost is a tie.
TIE = 1e-8
# A smaller entry of a tableau is rounding.
ROUNDING = 1e-10
# Moves that shed nothing cost this little, which makes the problem strictly convex and shifts a share by about 1e-8.
RIDGE = 1e-9
# Limits are widened by this, so that rounding cannot make a thin face empty.
SLACK_MW = 1e-9
# A limit counts as broken only beyond HiGHS's own feasibility tolerance.
OVERRUN_MW = 1e-7


@dataclass(frozen=True)
class Face:
    """The optimal dispatches of many states, as moves z away from each one's vertex. Slopes are by load level.

    A state sheds `shed_mw + shed_moves @ z` and must keep `margins + margin_moves @ z` at 0 or above.
    """

    shed_mw: Floats  # states by loads
    shed_slopes: Floats
    shed_moves: Floats
    margins: Floats  # states by limits
    margin_slopes: Floats
    margin_moves: Floats


def share(
    face: Face, load_mw: Floats, curve: LoadCurve, states: Ints, lowest: Ints, highest: Ints, deadline: float
) -> list[SheddingSegments]:
    """The nearest shares from each state's level `highest`, at which `face` is given, down to `lowest`."""
    nearest = _NearestShares(face, load_mw, deadline)
    top_level = curve.levels[highest]
    at = highest.copy()  # each state's highest level that is not yet shared
    left = np.arange(len(states))
    found = []
    while left.size:
        check_deadline(deadline)
        fall = top_level[left] - curve.levels[at[left]]
        held = nearest.like_the_lead(left, fall, lead=int(at[left].argmax()))
        rows = held.states
        high = at[rows]
        low = lowest_level(curve, high, held.margins, held.margin_slopes, held.shed_mw, held.shed_slopes)
        low = np.maximum(low, lowest[rows])
        to_mean_level = curve.mean_level(low, high) - curve.levels[high]
        shed_mw = held.shed_mw + np.outer(to_mean_level, held.shed_slopes)
        found.append(SheddingSegments(states[rows], low, high, np.maximum(shed_mw, 0)))
        at[rows] = low - 1
        left = left[at[left] >= lowest[left]]
    return found


class _HeldShares(NamedTuple):
    """The states that one set of active limits holds for. It does so while their `margins` stay at 0 or above."""

    states: Ints
    shed_mw: Floats
    shed_slopes: Floats
    margins: Floats
    margin_slopes: Floats


class _NearestShares:
    """The problem as one of least distance: the shortest y with `room + normals @ y` at 0 or above."""

    def __init__(self, face: Face, load_mw: Floats, deadline: float) -> None:
        self.deadline = deadline
        weights = np.sqrt(load_mw.mean() / np.maximum(load_mw, SLACK_MW))
        ridge = np.sqrt(RIDGE) * np.eye(face.shed_moves.shape[1])
        factor = np.linalg.qr(np.vstack([face.shed_moves * weights[:, None], ridge]), "r")

        def in_terms_of_y(moves: Floats) -> Floats:
            if not moves.size:
                return moves
            # LAPACK directly, since SciPy's checks take far longer than so small a solve.
            solved, _ = dtrtrs(np.transpose(factor), moves.T, lower=True)
            return solved.T

        self.shed_moves = in_terms_of_y(face.shed_moves)
        self.normals = in_terms_of_y(face.margin_moves)
        # y is measured from the optimum with no limits. What follows holds there.
        to_optimum = -self.shed_moves * (weights**2)[:, None]
        optimum = face.shed_mw @ to_optimum
        optimum_slopes = face.shed_slopes @ to_optimum
        self.shed_mw = face.shed_mw + optimum @ self.shed_moves.T
        self.shed_slopes = face.shed_slopes + self.shed_moves @ optimum_slopes
        self.room = face.margins + SLACK_MW + optimum @ self.normals.T
        self.room_slopes = face.margin_slopes + self.normals @ optimum_slopes

    def like_the_lead(self, states: Ints, fall: Floats, lead: int) -> _HeldShares:
        """Solve the state at the place `lead`, and try its active limits on all. Each one's level is down by `fall`."""
        shed_mw = self.shed_mw[states] - fall[:, None] * self.shed_slopes
        room = self.room[states] - fall[:, None] * self.room_slopes
        active = self._active(room[lead])
        # The slopes by load level go through the same linear maps, as a last row.
        shed_mw = np.vstack([shed_mw, self.shed_slopes])
        room = np.vstack([room, self.room_slopes])
        if active.size:
            lengths = np.linalg.norm(self.normals[active], axis=1)
            inverse = np.linalg.pinv(self.normals[active] / lengths[:, None])
            step = -(room[:, active] / lengths) @ inverse.T
            shed_mw = shed_mw + step @ self.shed_moves.T
            multipliers = step @ inverse  # like the room, these must stay at 0 or above
            room = np.hstack([room + step @ self.normals.T, multipliers])
            room[:, active] = 0
        room[lead] = np.maximum(room[lead], 0)
        holds = np.flatnonzero(room[:-1].min(axis=1, initial=0) >= -OVERRUN_MW)
        return _HeldShares(states[holds], shed_mw[holds], shed_mw[-1], np.maximum(room[holds], 0), room[-1])

    def _active(self, room: Floats) -> Ints:
        """Lawson and Hanson's reduction to non-negative least squares, over the limits found broken so far."""
        active = np.zeros(0, int)
        was_broken = np.zeros(len(room), bool)
        room_left = room
        while True:
            is_newly_broken = (room_left < -OVERRUN_MW) & ~was_broken
            if not is_newly_broken.any():
                return active
            check_deadline(self.deadline)
            was_broken |= is_newly_broken
            rows = np.flatnonzero(was_broken)
            lengths = np.linalg.norm(self.normals[rows], axis=1)
            normals = self.normals[rows] / lengths[:, None]
            needed = -room[rows] / lengths
            scale = max(np.abs(room[rows]).max(), 1e-6)
            system = np.vstack([normals.T, needed / scale])
            wanted = np.zeros(len(system))
            wanted[-1] = 1
            multipliers, _ = nnls(system, wanted, maxiter=30 * len(rows))
            is_used = multipliers > 0
            active = rows[is_used]
            step, *_ = np.linalg.lstsq(normals[is_used], needed[is_used])
            room_left = room + self.normals @ step


def nearest_shed_mw(state: SolvedState, optimum: Dispatch, deadline: float) -> Floats:
    """The nearest shares by node, for a state of the compact LP. The exact duals of `optimum` mark out its face."""
    face = _OptimalFace(state, optimum)
    shed_mw = optimum.shed_mw.copy()
    if face.loads.size:
        shed_mw[face.loads] = face.nearest(deadline)
    return shed_mw


class _OptimalFace:
    """Its variables are the loads and units whose dual is a tie. Each branch with a dual stays full."""

    def __init__(self, state: SolvedState, optimum: Dispatch) -> None:
        self.state = state
        self.optimum = optimum
        dual = optimum.node_dual
        topology = state.topology
        self.loads = np.flatnonzero((np.abs(dual - 1) < TIE) & (state.load_mw > 0))
        units = np.flatnonzero((np.abs(dual) < TIE) & (state.capacity_mw > 0))
        self.nodes = np.concatenate([self.loads, units])
        self.values = np.concatenate([optimum.shed_mw[self.loads], optimum.generation_mw[units]])
        self.upper = np.concatenate([state.load_mw[self.loads], state.capacity_mw[units]])
        self.full = optimum.monitored[np.abs(optimum.branch_dual) >= TIE]
        island = topology.island[self.nodes]
        island_balances = np.unique(island)[:, None] == island
        full_flows = topology.shift_factors(self.full)[:, self.nodes]
        self.kept = np.vstack([island_balances, full_flows])  # what no move may change

    def nearest(self, deadline: float) -> Floats:
        """First under the loads' own limits alone, which is a small problem whose answer mostly fits the rest."""
        count = len(self.loads)
        moves = null_space(self.kept, rcond=ROUNDING)
        if np.abs(moves[:count]).max(initial=0) < ROUNDING:
            return self.values[:count]
        _, sizes, directions = np.linalg.svd(moves[:count], full_matrices=False)
        shifts_shedding = sizes >= ROUNDING
        shifting = moves @ directions[shifts_shedding].T
        shed_mw = self._share(shifting, *self._bounds(shifting[:count]), deadline)
        step = (shed_mw - self.values[:count]) @ shifting[:count] / sizes[shifts_shedding] ** 2
        margins, change = self._limits(shifting @ step[:, None])
        if (margins + change[:, 0]).min() >= -OVERRUN_MW:
            return shed_mw
        return self._share(moves, *self._limits(moves), deadline)

    def _bounds(self, moves: Floats) -> tuple[Floats, Floats]:
        """The margins of the first variables, and how these moves change them."""
        values = self.values[: len(moves)]
        upper = self.upper[: len(moves)]
        margins = np.maximum(np.concatenate([values, upper - values]), 0)
        return margins, np.vstack([moves, -moves])

    def _limits(self, moves: Floats) -> tuple[Floats, Floats]:
        """The same for every variable and every branch."""
        state = self.state
        injections = np.zeros((len(state.load_mw), moves.shape[1]))
        np.add.at(injections, self.nodes, moves)
        rated = np.setdiff1d(np.flatnonzero(np.isfinite(state.rating_mw)), self.full)
        flow_mw = self.optimum.flow_mw[rated]
        rating_mw = state.rating_mw[rated]
        flow_moves = state.topology.flows(injections)[rated]
        margins, margin_moves = self._bounds(moves)
        margins = np.maximum(np.concatenate([margins, rating_mw - flow_mw, rating_mw + flow_mw]), 0)
        return margins, np.vstack([margin_moves, -flow_moves, flow_moves])

    def _share(self, moves: Floats, margins: Floats, margin_moves: Floats, deadline: float) -> Floats:
        """`share` for one state at one load level."""
        count = len(self.loads)
        is_moved = np.abs(margin_moves).max(axis=1) >= ROUNDING
        face = Face(
            shed_mw=self.values[None, :count],
            shed_slopes=np.zeros(count),
            shed_moves=moves[:count],
            margins=margins[None, is_moved],
            margin_slopes=np.zeros(is_moved.sum()),
            margin_moves=margin_moves[is_moved],
        )
        only = np.zeros(1, int)
        segments = share(face, self.upper[:count], CONSTANT_PEAK, only, only, only, deadline)[0]
        return np.asarray(segments.shed_mw[0])
