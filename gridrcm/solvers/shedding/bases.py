"""Basis reuse: an optimal basis stays optimal for every capacity and load level at which it stays feasible."""

import numpy as np
from scipy.linalg.lapack import dgesv
from scipy.sparse.linalg import splu

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.errors import NoSolutionError
from gridrcm.models.adequacy.copper_plate import SHED_TOLERANCE_MW
from gridrcm.solvers.shedding.compiled import CompiledShedding, WarmHighs
from gridrcm.solvers.shedding.deadline import check_deadline
from gridrcm.solvers.shedding.pieces import FEASIBILITY_TOLERANCE_MW, Pieces, lowest_level
from gridrcm.solvers.shedding.sharing import Face, share

# A smaller reduced cost is a tie, and a smaller tableau entry is rounding.
TIE, ROUNDING = 1e-8, 1e-10


class BasisReuse:
    """Settles the states of one topology after another, from the peak load level down.

    With `sharing`, it also gathers in `shares` the dispatches that are nearest to pro rata.
    """

    def __init__(
        self,
        compiled: CompiledShedding,
        curve: LoadCurve,
        shifters: Bools,
        *,
        sharing: bool = False,
        deadline: float = np.inf,
    ) -> None:
        self.deadline = deadline
        self.sharing, self.shares = sharing, [Pieces.none(len(compiled.served))]
        self.lp = WarmHighs(compiled)
        self.compiled, self.curve, self.shifters = compiled, curve, shifters
        self.trials = 0
        self.level_slopes: list[float] = []  # of the total shed, for each part that `evaluate` has returned
        self._has_shifters = bool(shifters.any())
        self._system = system = compiled.system
        # How each upper bound moves with the parameters: the node capacities, then the load level.
        supplies = len(compiled.generation)
        self._served = slice(supplies, supplies + len(compiled.served))
        self._upper_slopes = np.zeros((system.shape[1], supplies + 1))
        self._upper_slopes[compiled.generation, range(supplies)] = 1
        self._upper_slopes[compiled.served, -1] = compiled.load_mw
        self._dispatch_system = -self._system[:, : self._served.stop]

    def evaluate(self, out: Bools, states: Ints, capacity_mw: Floats) -> list[Pieces]:
        """`states` share the branch outages `out`; `capacity_mw` has a row for each."""
        self.lp.set_topology(out)
        levels, found = self.curve.levels, []
        at = np.full(len(states), len(levels) - 1)
        points = np.ones((len(states), capacity_mw.shape[1] + 1))
        points[:, :-1] = capacity_mw
        while True:
            check_deadline(self.deadline)
            # Taking the highest level first lets the states below wait for the same basis.
            lead = int(at.argmax())
            if self.lp.solve(points[lead, :-1], points[lead, -1]):
                held, lowest, shed_mw = self._reuse(states, points, at, lead)
            else:
                self.lp.set_topology(out, self.shifters)
                if not self.lp.solve(points[lead, :-1], points[lead, -1]):
                    raise NoSolutionError("a state has no feasible dispatch, even with all load shed")
                held = np.array([lead])
                _, lowest, shed_mw = self._reuse(states[held], points[held], at[held], 0)
                self.lp.set_topology(out)
            found.append(Pieces(states[held], lowest, at[held], shed_mw))
            at[held] = lowest - 1
            left = (at >= 0).nonzero()[0]
            if not left.size:
                return found
            states, points, at = states[left], points[left], at[left]
            points[:, -1] = levels[at]

    def _reuse(self, states: Ints, points: Floats, at: Ints, lead: int) -> tuple[Ints, Ints, Floats]:
        """Which states the lead's basis holds for, down to which level, and what they shed there."""
        curve = self.curve
        self.level_slopes.append(0.0)
        values, reduced = self.lp.solution()
        shed = self.lp.upper[self._served] - values[self._served]
        if len(at) > 1 or at[0] > 0:
            self.trials += len(at)
        elif not self.sharing or shed.sum() <= SHED_TOLERANCE_MW:
            return np.zeros(1, int), at.copy(), shed[None]
        moves = points - points[lead]
        varying = moves.any(axis=0)
        varying[-1] = True
        moves, basic = moves[:, varying], self.lp.basic_columns()
        slopes = self._slopes(values, reduced, basic, varying)
        room_slopes = self._upper_slopes[:, varying] - slopes
        margin, margin_slopes = self._margins(basic, values, slopes, room_slopes)
        margins, shed_slopes = moves @ margin_slopes.T + margin, room_slopes[self._served]
        held = (margins.min(axis=1, initial=0) >= -FEASIBILITY_TOLERANCE_MW).nonzero()[0]
        lowest = highest = at[held]
        shed_mw = top_mw = moves[held] @ shed_slopes.T + shed
        total = shed_mw.sum(axis=1, keepdims=True)
        sheds = total[:, 0] > SHED_TOLERANCE_MW
        if at[lead] > 0:
            by_level = shed_slopes[:, -1]
            self.level_slopes[-1] = float(by_level.sum())
            lowest = lowest_level(curve, highest, margins[held], margin_slopes[:, -1], total, by_level.sum()[None])
            shed_mw = top_mw + np.outer(curve.mean_level(lowest, highest) - curve.levels[highest], by_level)
            if not self._has_shifters:
                lowest[~sheds] = 0  # a dispatch that sheds nothing scales down to every lower load
        if self.sharing and sheds.any():
            face = self._face(basic, values, slopes, room_slopes, moves[held[sheds]], top_mw[sheds])
            runs = states[held[sheds]], lowest[sheds], highest[sheds]
            self.shares += share(face, self.compiled.load_mw, curve, *runs, self.deadline)
        return held, lowest, shed_mw

    def _slopes(self, values: Floats, reduced: Floats, basic: Ints, varying: Bools) -> Floats:
        """How every column moves with the parameters that vary."""
        upper, count = self.lp.upper, len(reduced)
        at_upper = np.zeros(len(values))
        # Where the two bounds meet, only the reduced cost tells which of them a column rests on.
        at_upper[:count] = np.where(upper[:count] > 0, 2 * values[:count] > upper[:count], reduced <= 0)
        at_upper[basic] = 0
        slopes = self._upper_slopes[:, varying] * at_upper[:, None]
        slopes[basic] = self._solve(basic, self._dispatch_system @ slopes[:count])
        return slopes

    def _solve(self, basic: Ints, pushed: Floats) -> Floats:
        if isinstance(self._system, np.ndarray):
            return dgesv(self._system[:, basic], pushed, overwrite_a=True)[2]
        return splu(self._system[:, basic]).solve(pushed)

    def _margins(self, columns: Ints, values: Floats, slopes: Floats, room_slopes: Floats) -> tuple[Floats, Floats]:
        """These columns' distances to their finite bounds, lower then upper, and the slopes of those distances."""
        margin = np.concatenate([(values - self.lp.lower)[columns], (self.lp.upper - values)[columns]])
        bounded = margin < np.inf
        return np.maximum(margin[bounded], 0), np.concatenate([slopes[columns], room_slopes[columns]])[bounded]

    def _face(
        self, basic: Ints, values: Floats, slopes: Floats, room_slopes: Floats, moves: Floats, shed_mw: Floats
    ) -> Face:
        """The optimal face: any non-basic column whose reduced cost is 0 may move, and the basic ones follow."""
        tied = np.abs(self.lp.reduced_costs()) < TIE
        tied[self._served.stop :] &= (self.lp.upper > self.lp.lower)[self._served.stop :]
        tied[basic] = False
        free = np.flatnonzero(tied)
        tableau = np.zeros((len(values), len(free)))
        if free.size:
            pushed = self._system[:, free]
            tableau[basic] = -self._solve(basic, pushed if isinstance(pushed, np.ndarray) else pushed.toarray())
            tableau[np.abs(tableau) < ROUNDING] = 0
            tableau[free, range(len(free))] = 1
        if not tableau[self._served].any():
            tableau = tableau[:, :0]
        moved = np.flatnonzero(tableau.any(axis=1))
        margin, margin_slopes = self._margins(moved, values, slopes, room_slopes)
        return Face(
            shed_mw,
            room_slopes[self._served, -1],
            -tableau[self._served],
            np.maximum(moves @ margin_slopes.T + margin, 0),
            margin_slopes[:, -1],
            self._margins(moved, values, tableau, -tableau)[1],
        )
