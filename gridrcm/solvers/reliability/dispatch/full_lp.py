"""A shedding model compiled to matrices once, and solved by a warm HiGHS whose bounds follow the state.

An optimal basis is reused: it stays optimal for every capacity and load level at which it stays feasible.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import highspy
import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dgesv
from scipy.sparse.linalg import splu

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.cases.grid.network import Network
from gridrcm.errors import InputError, NoSolutionError
from gridrcm.models.reliability.copper_plate import SHED_TOLERANCE_MW
from gridrcm.models.reliability.power_flow import PowerFlow
from gridrcm.models.reliability.snapshots import Condition
from gridrcm.solvers.budget import check_deadline
from gridrcm.solvers.matrices import Matrices, run
from gridrcm.solvers.reliability.dispatch.compact_lp import NO_DISPATCH
from gridrcm.solvers.reliability.dispatch.segments import FEASIBILITY_TOLERANCE_MW, SheddingSegments, lowest_level
from gridrcm.solvers.reliability.dispatch.sharing import ROUNDING, TIE, Face, share

# Up to here, a dense solve with a basis costs less than setting up a sparse one.
DENSE_ROWS = 150


class FullLp(Matrices):
    """Columns are the model's variables, led by generation, served, flow and slip; then one for each row's activity."""

    def __init__(self, network: Network, formulation: Callable[[Network], Any]) -> None:
        from gridrcm.models.reliability.shedding import check_variables  # not at the top: workers have no use for Pyomo

        model = formulation(network)
        check_variables(model)
        self.shifters = PowerFlow(network).shifters
        named = [list(getattr(model, name, {}).values()) for name in ("generation", "served", "flow", "slip")]
        super().__init__(model, itertools.chain(*named))
        if not all(variable.is_continuous() for variable in self.variables):
            raise InputError("a load-shedding formulation must have continuous variables only")
        rows = self.matrix.shape[0]
        system = sparse.hstack([self.matrix, -sparse.eye_array(rows)], format="csc")
        self.system = np.asfortranarray(system.toarray()) if rows <= DENSE_ROWS else system
        edges = np.cumsum([0, *map(len, named)])
        self.generation, self.served, self.flow, self.slip = (
            np.arange(a, b, dtype=np.int32) for a, b in itertools.pairwise(edges)
        )
        self.supply_nodes, self.load_nodes = (np.array(list(v.keys()), int) for v in (model.generation, model.served))
        peak_mw = network.load_mw[self.load_nodes]
        self._load_factors = np.divide(self.upper[self.served], peak_mw, out=np.ones(len(peak_mw)), where=peak_mw > 0)
        self.start: list[list[int]] | None = None
        # Every batch starts from the intact state's basis.
        if (lp := WarmHighs(self)).solve(self.upper[self.generation], self.upper[self.served]):
            basis = lp.highs.getBasis()
            self.start = [[int(status) for status in side] for side in (basis.col_status, basis.row_status)]

    def identity(self) -> list[Any]:
        """All the numbers that the LP depends on."""
        matrix, nodes = self.matrix, (self.supply_nodes, self.load_nodes)
        return [matrix.data, matrix.indices, matrix.indptr, self.cost, self.lower, self.upper, *nodes]

    def served_limits(self, load_mw: Floats) -> Floats:
        """A user's formulation may ask for more or less than each node's load, and that is kept in proportion."""
        return load_mw[self.load_nodes] * self._load_factors

    def is_feasible(self, condition: Condition) -> bool:
        """With the phase shifters holding their angles."""
        lp = WarmHighs(self)
        lp.set_topology(~condition.in_service)
        return lp.solve(condition.capacity_mw[self.supply_nodes], self.served_limits(condition.load_mw))

    def shed_mw(self, conditions: Iterable[Condition]) -> Iterator[float]:
        lp = WarmHighs(self)
        for capacity_mw, load_mw, in_service in conditions:
            limits = self.served_limits(load_mw)
            for released in (None, self.shifters):
                lp.set_topology(~in_service, released)
                if lp.solve(capacity_mw[self.supply_nodes], limits):
                    yield float(limits.sum() - lp.solution()[0][self.served].sum())
                    break
            else:
                raise NoSolutionError(NO_DISPATCH)


class WarmHighs:
    def __init__(self, compiled: FullLp) -> None:
        self.compiled = compiled
        self.lower, self.upper = compiled.lower.copy(), compiled.upper.copy()
        self.solves = 0
        self._changed = np.zeros(0, np.int32)
        self._dispatch = np.concatenate([compiled.generation, compiled.served])
        # Devex pricing: steepest-edge weights would be set up anew for every batch.
        self.highs = compiled.highs(simplex_dual_edge_weight_strategy=1)
        if compiled.start:
            basis = highspy.HighsBasis()
            basis.col_status, basis.row_status = (
                [highspy.HighsBasisStatus(s) for s in side] for side in compiled.start
            )
            self.highs.setBasis(basis)

    def set_topology(self, out: Bools, released: Bools | None = None) -> None:
        """Take branches out. A released branch stays in, but is freed from its flow law."""
        compiled = self.compiled
        flows = compiled.flow[out]
        slips = compiled.slip[out if released is None else out | released] if compiled.slip.size else compiled.slip
        self.lower[self._changed] = compiled.lower[self._changed]
        self.upper[self._changed] = compiled.upper[self._changed]
        self.lower[flows] = self.upper[flows] = 0
        self.lower[slips], self.upper[slips] = -np.inf, np.inf
        changed = np.concatenate([flows, slips])
        sent = np.array(sorted({*self._changed.tolist(), *changed.tolist()}), np.int32)
        self.highs.changeColsBounds(len(sent), sent, self.lower[sent], self.upper[sent])
        self._changed = changed

    def solve(self, capacity_mw: Floats, load_mw: Floats) -> bool:
        """Solve with these limits on generation and on load served. False if nothing is feasible."""
        count = len(self._dispatch)
        self.upper[: len(capacity_mw)] = capacity_mw
        self.upper[len(capacity_mw) : count] = load_mw
        self.highs.changeColsBounds(count, self._dispatch, self.lower[:count], self.upper[:count])
        self.solves += 1
        return run(self.highs)

    def solution(self) -> tuple[Floats, Floats]:
        """The value of every column, and the reduced costs of generation and served."""
        solution = self.highs.getSolution()
        return np.array(solution.col_value + solution.row_value), np.array(solution.col_dual[: len(self._dispatch)])

    def reduced_costs(self) -> Floats:
        """Of every column."""
        solution = self.highs.getSolution()
        return np.array(solution.col_dual + solution.row_dual)

    def basic_columns(self) -> Any:
        if not self.compiled.matrix.nnz:
            return len(self.compiled.cost) + np.arange(self.compiled.matrix.shape[0])
        basic = self.highs.getBasicVariables()[1]
        return np.where(basic >= 0, basic, len(self.compiled.cost) - 1 - basic)


class BasisReuse:
    """Settles the states of one topology after another, from the peak load level down.

    With `sharing`, it also gathers in `shares` the dispatches that are nearest to pro rata.
    """

    def __init__(
        self,
        compiled: FullLp,
        curve: LoadCurve,
        *,
        sharing: bool = False,
        deadline: float = np.inf,
    ) -> None:
        self.deadline = deadline
        self.sharing, self.shares = sharing, [SheddingSegments.none(len(compiled.served))]
        self.lp = WarmHighs(compiled)
        self.compiled, self.curve = compiled, curve
        self.trials = 0
        self.level_slopes: list[float] = []  # of the total shed, for each part that `evaluate` has returned
        self._has_shifters = bool(compiled.shifters.any())
        self._system = system = compiled.system
        # How each upper bound moves with the parameters: the node capacities, then the load level.
        supplies = len(compiled.generation)
        self._served = slice(supplies, supplies + len(compiled.served))
        self._upper_slopes = np.zeros((system.shape[1], supplies + 1))
        self._upper_slopes[compiled.generation, range(supplies)] = 1
        self._dispatch_system = -self._system[:, : self._served.stop]

    def evaluate(self, out: Bools, states: Ints, capacity_mw: Floats, load_mw: Floats) -> list[SheddingSegments]:
        """`states` share the branch outages `out` and the peak loads; `capacity_mw` has a row for each."""
        self._upper_slopes[self._served, -1] = load_mw
        self.lp.set_topology(out)
        levels, found = self.curve.levels, []
        at = np.full(len(states), len(levels) - 1)
        points = np.column_stack([capacity_mw, levels[at]]).astype(float)
        while True:
            check_deadline(self.deadline)
            # Taking the highest level first lets the states below wait for the same basis.
            lead = int(at.argmax())
            if self.lp.solve(points[lead, :-1], points[lead, -1] * load_mw):
                held, lowest, shed_mw = self._reuse(states, points, at, lead)
            else:
                self.lp.set_topology(out, self.compiled.shifters)
                if not self.lp.solve(points[lead, :-1], points[lead, -1] * load_mw):
                    raise NoSolutionError(NO_DISPATCH)
                held = np.array([lead])
                _, lowest, shed_mw = self._reuse(states[held], points[held], at[held], 0)
                self.lp.set_topology(out)
            found.append(SheddingSegments(states[held], lowest, at[held], shed_mw))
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
            self.shares += share(face, self._upper_slopes[self._served, -1], curve, *runs, self.deadline)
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
