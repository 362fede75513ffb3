"""Which loads are shed: of all least-shedding dispatches, the one nearest to pro rata.

That is the least Σ shed² / load over the LP's optimal face. It is unique, so neither the solver nor the order of the
rows can change it. Like a basis, one solution's active constraints serve many states and load levels.
"""

from dataclasses import dataclass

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

# A smaller reduced cost is a tie, and a smaller tableau entry is rounding.
TIE, ROUNDING = 1e-8, 1e-10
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
    nearest, top = _NearestShares(face, load_mw, deadline), curve.levels[highest]
    at, left, found = highest.copy(), np.arange(len(states)), []
    while left.size:
        check_deadline(deadline)
        fall = (top[left] - curve.levels[at[left]])[:, None]
        shed, room = (base[left] - fall * slopes for base, slopes in nearest.unconstrained)
        lead = int(at[left].argmax())
        holds, shed, shed_slopes, checks, check_slopes = nearest.constrained(shed, room, lead)
        rows = left[holds]
        low = np.maximum(lowest_level(curve, at[rows], checks, check_slopes, shed, shed_slopes), lowest[rows])
        shed += np.outer(curve.mean_level(low, at[rows]) - curve.levels[at[rows]], shed_slopes)
        found.append(SheddingSegments(states[rows], low, at[rows], np.maximum(shed, 0)))
        at[rows] = low - 1
        left = left[at[left] >= lowest[left]]
    return found


class _NearestShares:
    """The problem as one of least distance: the shortest y with `room + normals @ y` at 0 or above."""

    def __init__(self, face: Face, load_mw: Floats, deadline: float) -> None:
        self.deadline = deadline
        weights = np.sqrt(load_mw.mean() / np.maximum(load_mw, SLACK_MW))
        count = face.shed_moves.shape[1]
        factor = np.linalg.qr(np.vstack([face.shed_moves * weights[:, None], np.sqrt(RIDGE) * np.eye(count)]), "r")
        # LAPACK directly, since SciPy's checks take far longer than so small a solve.
        self.shed_moves, self.normals = (
            dtrtrs(np.transpose(factor), moves.T, lower=True)[0].T if moves.size else moves
            for moves in (face.shed_moves, face.margin_moves)
        )
        to_free = -self.shed_moves * (weights**2)[:, None]
        free, free_slopes = face.shed_mw @ to_free, face.shed_slopes @ to_free
        self.unconstrained = (
            (face.shed_mw + free @ self.shed_moves.T, face.shed_slopes + self.shed_moves @ free_slopes),
            (face.margins + SLACK_MW + free @ self.normals.T, face.margin_slopes + self.normals @ free_slopes),
        )

    def constrained(self, shed: Floats, room: Floats, lead: int) -> tuple[Ints, Floats, Floats, Floats, Floats]:
        """The states that the lead's active limits hold for: their shedding, and what must stay at 0 or above."""
        (_, shed_slopes), (_, room_slopes) = self.unconstrained
        active = self._active(room[lead])
        # The last row is the slope by load level, which goes through the same linear maps.
        shed, room = np.vstack([shed, shed_slopes]), np.vstack([room, room_slopes])
        if active.size:
            lengths = np.linalg.norm(self.normals[active], axis=1)
            inverse = np.linalg.pinv(self.normals[active] / lengths[:, None])
            step = -(room[:, active] / lengths) @ inverse.T
            shed, room = shed + step @ self.shed_moves.T, np.hstack([room + step @ self.normals.T, step @ inverse])
            room[:, active] = 0
        room[lead] = np.maximum(room[lead], 0)
        holds = np.flatnonzero(room[:-1].min(axis=1, initial=0) >= -OVERRUN_MW)
        return holds, shed[holds], shed[-1], np.maximum(room[holds], 0), room[-1]

    def _active(self, room: Floats) -> Ints:
        """Lawson and Hanson's reduction to non-negative least squares, over the limits found broken so far."""
        active, limits, left = np.zeros(0, int), np.zeros(len(room), bool), room
        while (broken := (left < -OVERRUN_MW) & ~limits).any():
            check_deadline(self.deadline)
            rows = np.flatnonzero(limits := limits | broken)
            lengths = np.linalg.norm(self.normals[rows], axis=1)
            normals, needed = self.normals[rows] / lengths[:, None], -room[rows] / lengths
            system = np.vstack([normals.T, needed / max(np.abs(room[rows]).max(), 1e-6)])
            used = nnls(system, np.eye(1, len(system), len(system) - 1)[0], maxiter=30 * len(rows))[0] > 0
            active = rows[used]
            left = room + self.normals @ np.linalg.lstsq(normals[used], needed[used])[0]
        return active


def nearest_shed_mw(state: SolvedState, optimum: Dispatch, deadline: float) -> Floats:
    """The same by node, for a state of the compact LP. The exact duals of `optimum` mark out its face."""
    face, shed_mw = _OptimalFace(state, optimum), optimum.shed_mw.copy()
    if face.loads.size:
        shed_mw[face.loads] = face.nearest(deadline)
    return shed_mw


class _OptimalFace:
    """Its variables are the loads and units whose dual is a tie. Each branch with a dual stays full."""

    def __init__(self, state: SolvedState, optimum: Dispatch) -> None:
        self.state, self.optimum = state, optimum
        dual, topology = optimum.node_dual, state.topology
        self.loads = np.flatnonzero((np.abs(dual - 1) < TIE) & (state.load_mw > 0))
        units = np.flatnonzero((np.abs(dual) < TIE) & (state.capacity_mw > 0))
        self.nodes = np.concatenate([self.loads, units])
        self.values = np.concatenate([optimum.shed_mw[self.loads], optimum.generation_mw[units]])
        self.upper = np.concatenate([state.load_mw[self.loads], state.capacity_mw[units]])
        self.full = optimum.monitored[np.abs(optimum.branch_dual) >= TIE]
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
