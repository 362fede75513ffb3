"""A shedding model compiled to matrices once, and solved by a warm HiGHS whose bounds follow the state.

An optimal basis is reused: it stays optimal for every capacity and load level at which it stays feasible.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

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


class _Basis(NamedTuple):
    """HiGHS's statuses as plain numbers, which can be sent to a worker."""

    columns: list[int]
    rows: list[int]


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
        self.system = sparse.hstack([self.matrix, -sparse.eye_array(rows)], format="csc")
        if rows <= DENSE_ROWS:
            self.system = np.asfortranarray(self.system.toarray())
        edges = np.cumsum([0, *map(len, named)])
        self.generation, self.served, self.flow, self.slip = (
            np.arange(first, last, dtype=np.int32) for first, last in itertools.pairwise(edges)
        )
        self.supply_nodes = np.array(list(model.generation.keys()), int)
        self.load_nodes = np.array(list(model.served.keys()), int)
        peak_mw = network.load_mw[self.load_nodes]
        most_served_mw = self.upper[self.served]
        self._load_factors = np.divide(most_served_mw, peak_mw, out=np.ones(len(peak_mw)), where=peak_mw > 0)
        # Every batch starts from the intact state's basis.
        self.start: _Basis | None = None
        intact = WarmHighs(self)
        if intact.solve(self.upper[self.generation], most_served_mw):
            basis = intact.highs.getBasis()
            self.start = _Basis(list(map(int, basis.col_status)), list(map(int, basis.row_status)))

    def identity(self) -> list[Any]:
        """All the numbers that the LP depends on."""
        matrix = [self.matrix.data, self.matrix.indices, self.matrix.indptr]
        return [*matrix, self.cost, self.lower, self.upper, self.supply_nodes, self.load_nodes]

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
                    values, _ = lp.solution()
                    yield float(limits.sum() - values[self.served].sum())
                    break
            else:
                raise NoSolutionError(NO_DISPATCH)


class WarmHighs:
    """One HiGHS instance, which keeps its basis while its bounds move from state to state."""

    def __init__(self, compiled: FullLp) -> None:
        self.compiled = compiled
        self.lower = compiled.lower.copy()
        self.upper = compiled.upper.copy()
        self.solves = 0
        self._changed = np.zeros(0, np.int32)
        self._dispatch = np.concatenate([compiled.generation, compiled.served])
        # Devex pricing: steepest-edge weights would be set up anew for every batch.
        self.highs = compiled.highs(simplex_dual_edge_weight_strategy=1)
        if compiled.start:
            basis = highspy.HighsBasis()
            basis.col_status = [highspy.HighsBasisStatus(status) for status in compiled.start.columns]
            basis.row_status = [highspy.HighsBasisStatus(status) for status in compiled.start.rows]
            self.highs.setBasis(basis)

    def set_topology(self, out: Bools, released: Bools | None = None) -> None:
        """Take branches out. A released branch stays in, but is freed from its flow law."""
        compiled = self.compiled
        flows = compiled.flow[out]
        is_free = out if released is None else out | released
        slips = compiled.slip[is_free] if compiled.slip.size else compiled.slip
        self.lower[self._changed] = compiled.lower[self._changed]
        self.upper[self._changed] = compiled.upper[self._changed]
        self.lower[flows] = self.upper[flows] = 0
        self.lower[slips] = -np.inf
        self.upper[slips] = np.inf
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
        values = np.array(solution.col_value + solution.row_value)
        reduced_costs = np.array(solution.col_dual[: len(self._dispatch)])
        return values, reduced_costs

    def reduced_costs(self) -> Floats:
        """Of every column."""
        solution = self.highs.getSolution()
        return np.array(solution.col_dual + solution.row_dual)

    def basic_columns(self) -> Any:
        variable_count = len(self.compiled.cost)
        if not self.compiled.matrix.nnz:
            return variable_count + np.arange(self.compiled.matrix.shape[0])
        _, basic = self.highs.getBasicVariables()
        # HiGHS gives row r as −1 − r.
        return np.where(basic >= 0, basic, variable_count - 1 - basic)


class _Vertex(NamedTuple):
    """An optimal basis, and how it moves. Slopes are columns by the parameters that vary, the load level last."""

    basic: Ints
    values: Floats
    slopes: Floats
    room_slopes: Floats  # of each column's distance below its upper bound


class BasisReuse:
    """Settles the states of one topology after another, from the peak load level down.

    A state's parameters are its node capacities and then its load level. One state leads, and is solved; its basis is
    tried on the rest. With `sharing`, the dispatches that are nearest to pro rata are gathered in `shares`.
    """

    def __init__(
        self,
        compiled: FullLp,
        curve: LoadCurve,
        *,
        sharing: bool = False,
        deadline: float = np.inf,
    ) -> None:
        self.compiled = compiled
        self.curve = curve
        self.sharing = sharing
        self.deadline = deadline
        self.lp = WarmHighs(compiled)
        self.shares = [SheddingSegments.none(len(compiled.served))]
        self.trials = 0
        self.level_slopes: list[float] = []  # of the total shed, for each part that `evaluate` has returned
        self._has_shifters = bool(compiled.shifters.any())
        self._system = compiled.system
        supplies = len(compiled.generation)
        self._served = slice(supplies, supplies + len(compiled.served))
        self._dispatch_system = -self._system[:, : self._served.stop]
        # How each upper bound moves with the parameters.
        self._upper_slopes = np.zeros((self._system.shape[1], supplies + 1))
        self._upper_slopes[compiled.generation, range(supplies)] = 1

    def evaluate(self, out: Bools, states: Ints, capacity_mw: Floats, load_mw: Floats) -> list[SheddingSegments]:
        """`states` share the branch outages `out` and the peak loads; `capacity_mw` has a row for each."""
        self._upper_slopes[self._served, -1] = load_mw
        self.lp.set_topology(out)
        levels = self.curve.levels
        found = []
        at = np.full(len(states), len(levels) - 1)  # each state's highest level that is not yet settled
        points = np.column_stack([capacity_mw, levels[at]]).astype(float)
        while True:
            check_deadline(self.deadline)
            # Taking the highest level first lets the states below wait for the same basis.
            lead = int(at.argmax())
            lead_capacity_mw = points[lead, :-1]
            lead_load_mw = points[lead, -1] * load_mw
            if self.lp.solve(lead_capacity_mw, lead_load_mw):
                held, lowest, shed_mw = self._reuse(states, points, at, lead)
            else:
                # Only the lead is known to need its phase shifters released, so this basis serves no other state.
                self.lp.set_topology(out, self.compiled.shifters)
                if not self.lp.solve(lead_capacity_mw, lead_load_mw):
                    raise NoSolutionError(NO_DISPATCH)
                held = np.array([lead])
                _, lowest, shed_mw = self._reuse(states[held], points[held], at[held], 0)
                self.lp.set_topology(out)
            found.append(SheddingSegments(states[held], lowest, at[held], shed_mw))
            at[held] = lowest - 1
            (left,) = (at >= 0).nonzero()
            if not left.size:
                return found
            states = states[left]
            at = at[left]
            points = points[left]
            points[:, -1] = levels[at]

    def _reuse(self, states: Ints, points: Floats, at: Ints, lead: int) -> tuple[Ints, Ints, Floats]:
        """Which states the lead's basis holds for, down to which level, and what they shed there."""
        curve = self.curve
        self.level_slopes.append(0.0)
        values, reduced_costs = self.lp.solution()
        lead_shed_mw = self.lp.upper[self._served] - values[self._served]
        if len(at) > 1 or at[0] > 0:
            self.trials += len(at)
        elif not self.sharing or lead_shed_mw.sum() <= SHED_TOLERANCE_MW:
            return np.zeros(1, int), at.copy(), lead_shed_mw[None]

        moves = points - points[lead]
        is_varying = moves.any(axis=0)
        is_varying[-1] = True
        moves = moves[:, is_varying]
        vertex = self._vertex(values, reduced_costs, is_varying)
        lead_margins, margin_slopes = self._margins(vertex.basic, values, vertex.slopes, vertex.room_slopes)
        margins = moves @ margin_slopes.T + lead_margins
        (held,) = (margins.min(axis=1, initial=0) >= -FEASIBILITY_TOLERANCE_MW).nonzero()

        shed_slopes = vertex.room_slopes[self._served]
        lowest = highest = at[held]
        mean_shed_mw = top_shed_mw = moves[held] @ shed_slopes.T + lead_shed_mw
        total_mw = top_shed_mw.sum(axis=1, keepdims=True)
        sheds = total_mw[:, 0] > SHED_TOLERANCE_MW
        if at[lead] > 0:
            by_level = shed_slopes[:, -1]
            total_by_level = by_level.sum()
            self.level_slopes[-1] = float(total_by_level)
            lowest = lowest_level(curve, highest, margins[held], margin_slopes[:, -1], total_mw, total_by_level[None])
            to_mean_level = curve.mean_level(lowest, highest) - curve.levels[highest]
            mean_shed_mw = top_shed_mw + np.outer(to_mean_level, by_level)
            if not self._has_shifters:
                lowest[~sheds] = 0  # a dispatch that sheds nothing scales down to every lower load
        if self.sharing and sheds.any():
            shedding = held[sheds]
            face = self._face(vertex, moves[shedding], top_shed_mw[sheds])
            load_mw = self._upper_slopes[self._served, -1]
            self.shares += share(face, load_mw, curve, states[shedding], lowest[sheds], highest[sheds], self.deadline)
        return held, lowest, mean_shed_mw

    def _vertex(self, values: Floats, reduced_costs: Floats, is_varying: Bools) -> _Vertex:
        """A column that rests on its upper bound moves with it, and the basic columns follow."""
        basic = self.lp.basic_columns()
        count = len(reduced_costs)
        upper = self.lp.upper[:count]
        at_upper = np.zeros(len(values))
        # Where the two bounds meet, only the reduced cost tells which of them a column rests on.
        at_upper[:count] = np.where(upper > 0, 2 * values[:count] > upper, reduced_costs <= 0)
        at_upper[basic] = 0
        upper_slopes = self._upper_slopes[:, is_varying]
        slopes = upper_slopes * at_upper[:, None]
        slopes[basic] = self._solve(basic, self._dispatch_system @ slopes[:count])
        return _Vertex(basic, values, slopes, upper_slopes - slopes)

    def _solve(self, basic: Ints, pushed: Floats) -> Floats:
        """The moves of the basic columns that give these moves of the rows."""
        if isinstance(self._system, np.ndarray):
            _, _, solved, _ = dgesv(self._system[:, basic], pushed, overwrite_a=True)
            return solved
        return splu(self._system[:, basic]).solve(pushed)

    def _margins(self, columns: Ints, values: Floats, slopes: Floats, room_slopes: Floats) -> tuple[Floats, Floats]:
        """These columns' distances to their finite bounds, lower then upper, and the slopes of those distances."""
        margins = np.concatenate([(values - self.lp.lower)[columns], (self.lp.upper - values)[columns]])
        margin_slopes = np.concatenate([slopes[columns], room_slopes[columns]])
        is_bounded = margins < np.inf
        return np.maximum(margins[is_bounded], 0), margin_slopes[is_bounded]

    def _face(self, vertex: _Vertex, moves: Floats, shed_mw: Floats) -> Face:
        """The optimal face, for the states whose parameters differ from the lead's by these `moves`."""
        tableau = self._tied_tableau(vertex.basic)
        moved = np.flatnonzero(tableau.any(axis=1))
        lead_margins, margin_slopes = self._margins(moved, vertex.values, vertex.slopes, vertex.room_slopes)
        _, margin_moves = self._margins(moved, vertex.values, tableau, -tableau)
        return Face(
            shed_mw=shed_mw,
            shed_slopes=vertex.room_slopes[self._served, -1],
            shed_moves=-tableau[self._served],
            margins=np.maximum(moves @ margin_slopes.T + lead_margins, 0),
            margin_slopes=margin_slopes[:, -1],
            margin_moves=margin_moves,
        )

    def _tied_tableau(self, basic: Ints) -> Floats:
        """Any non-basic column whose reduced cost is 0 may move. For each, this is how every column then moves."""
        is_tied = np.abs(self.lp.reduced_costs()) < TIE
        beyond_dispatch = slice(self._served.stop, None)
        is_tied[beyond_dispatch] &= (self.lp.upper > self.lp.lower)[beyond_dispatch]
        is_tied[basic] = False
        free = np.flatnonzero(is_tied)
        tableau = np.zeros((len(is_tied), len(free)))
        if free.size:
            pushed = self._system[:, free]
            if not isinstance(pushed, np.ndarray):
                pushed = pushed.toarray()
            tableau[basic] = -self._solve(basic, pushed)
            tableau[np.abs(tableau) < ROUNDING] = 0
            tableau[free, range(len(free))] = 1
        if not tableau[self._served].any():  # no move changes who is shed
            return tableau[:, :0]
        return tableau
