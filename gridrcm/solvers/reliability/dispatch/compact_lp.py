"""The load-shedding LP on shift factors: a row for each island, and for each branch once it is found overloaded.

It has the optimum of `shedding.angles`, to which tests hold it, in a few dozen rows in place of thousands.
"""

import copy
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import highspy
import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.models.reliability.power_flow import PowerFlow, Switching
from gridrcm.solvers.matrices import run

# Moving a unit costs this share of shedding a MW. It keeps the dispatch near one with room to spare, so that few
# limits are met, and it can cost at most 0.001 MW of shedding for every 10,000 MW moved.
MOVE_COST = 1e-7
# Costs are magnified until that share is far above HiGHS's tolerance on reduced costs.
SHED_COST = 1e4
# Relieving the worst overloads relieves most of the others, which then never need a row.
ROWS_A_ROUND = 12
# A branch loaded less than this is seldom overloaded by one more change.
NEARLY_FULL = 0.95
# A smaller excess over a rating is rounding.
OVERLOAD_MW = 1e-6
NO_DISPATCH = "a state has no feasible dispatch, even with all load shed"


@dataclass(frozen=True)
class Dispatch:
    """By node, but for the flows. Duals are MW shed for 1 MW more load at a node, or more flow on a branch."""

    generation_mw: Floats
    shed_mw: Floats
    flow_mw: Floats
    node_dual: Floats
    monitored: Ints
    branch_dual: Floats
    basis: Any = None


def new_highs() -> Any:
    highs = highspy.Highs()
    # Shift factors lie within ±1, so scaling would only cost time; and so would setting up steepest-edge weights.
    for name, value in {
        "output_flag": False,
        "presolve": "off",
        "solver": "simplex",
        "simplex_scale_strategy": 0,
        "simplex_dual_edge_weight_strategy": 1,
        "small_matrix_value": 1e-11,
    }.items():
        highs.setOptionValue(name, value)
    return highs


class CompactLp:
    """Columns are each supply node's rise and fall from `start_mw`, each load's shedding, and each link's flow.

    A link is a branch whose flow is chosen, and does not follow from the angles.
    """

    def __init__(
        self, highs: Any, topology: PowerFlow, supplies: Ints, start_mw: Floats, load_mw: Floats, links: Ints
    ) -> None:
        self.highs = highs
        self.topology = topology
        self.supplies = supplies
        self.links = links
        self.start_mw = start_mw
        self.load_mw = load_mw
        self.loads = np.flatnonzero(load_mw)
        column_counts = [len(supplies), len(supplies), len(self.loads), len(links)]
        edges = np.cumsum([0, *column_counts]).tolist()
        self._parts = [slice(*ends) for ends in pairwise(edges)]
        self._cost = SHED_COST * np.repeat([MOVE_COST, MOVE_COST, 1, 0], column_counts)
        self._link_ends = topology.ends[:, links]
        islands = np.arange(topology.island.max() + 1)
        self._members = (topology.island == islands[:, None]).astype(float)  # islands by nodes
        self._start_injection = start_mw - load_mw
        self._start_flow = topology.flows(self._start_injection) + topology.circulating_mw

    def solve(
        self,
        capacity_mw: Floats,
        rating_mw: Floats,
        link_mw: Floats,
        switching: Switching | None = None,
        near: Dispatch | None = None,
        suspects: Ints | None = None,
    ) -> Dispatch | None:
        """None if no dispatch is feasible. It starts from the basis of `near`, and with rows for the `suspects`."""
        start_flow = switching(self._start_flow) if switching else self._start_flow

        def flow_limits(branches: Ints) -> tuple[Floats, Floats]:
            """On the change from the starting flow."""
            return -rating_mw[branches] - start_flow[branches], rating_mw[branches] - start_flow[branches]

        monitored = near.monitored if near else np.zeros(0, int)
        factors = np.vstack([self._members, self.topology.shift_factors(monitored, switching)])
        imbalance = -self._members @ self._start_injection
        low, high = flow_limits(monitored)
        self._load(capacity_mw, link_mw, self._columns(factors), np.append(imbalance, low), np.append(imbalance, high))
        if near and near.basis:
            self.highs.setBasis(near.basis)
        if suspects is None:
            suspects = worst_overloads(start_flow, rating_mw)
        added = suspects[(suspects[:, None] != monitored).all(axis=1)]
        while True:
            if added.size:
                added_factors = self.topology.shift_factors(added, switching)
                self.highs.addRows(len(added), *flow_limits(added), *_by_row(self._columns(added_factors)))
                monitored = np.append(monitored, added)
                factors = np.vstack([factors, added_factors])
            if not run(self.highs):
                return None
            solution = self.highs.getSolution()
            generation, shed, injection = self._read(np.fromiter(solution.col_value, float, len(self._cost)))
            flow = start_flow + self.topology.flows(injection - self._start_injection, switching)
            unmonitored_rating = rating_mw.copy()
            unmonitored_rating[monitored] = np.inf
            added = worst_overloads(flow, unmonitored_rating)
            if not added.size:
                break
        duals = np.array(solution.row_dual) / SHED_COST
        branch_duals = -duals[len(self._members) :]
        found = Dispatch(generation, shed, flow, duals @ factors, monitored, branch_duals)
        return found if near else self._as_start(found, rating_mw)

    def without_move_cost(self) -> Self:
        """The cost of moving units blurs the duals."""
        plain = copy.copy(self)
        plain._cost = np.where(self._cost == SHED_COST, SHED_COST, 0)
        return plain

    def _as_start(self, found: Dispatch, rating_mw: Floats) -> Dispatch:
        """With its basis, for neighbours to start from. Rows well short of their limit would only slow them."""
        kept = np.abs(found.flow_mw[found.monitored]) >= NEARLY_FULL * rating_mw[found.monitored] - OVERLOAD_MW
        if not kept.all():
            slack = len(self._members) + np.flatnonzero(~kept)
            self.highs.deleteRows(len(slack), slack.astype(np.int32))
        return replace(
            found, monitored=found.monitored[kept], branch_dual=found.branch_dual[kept], basis=self.highs.getBasis()
        )

    def _columns(self, by_node: Floats) -> Floats:
        """Rows of factors by node, as rows of the LP."""
        start_nodes, end_nodes = self._link_ends
        rise = by_node.take(self.supplies, axis=1)
        shed = by_node.take(self.loads, axis=1)
        carried = by_node.take(end_nodes, axis=1) - by_node.take(start_nodes, axis=1)
        return np.concatenate([rise, -rise, shed, carried], axis=1)

    def _load(self, capacity_mw: Floats, link_mw: Floats, matrix: Floats, low: Floats, high: Floats) -> None:
        """Give HiGHS the model. A unit that starts above its capacity must fall at least to that."""
        start_mw = self.start_mw[self.supplies]
        room_mw = capacity_mw[self.supplies] - start_mw
        least_link_mw, most_link_mw = link_mw.T
        lower = np.concatenate([0 * start_mw, np.maximum(-room_mw, 0), np.zeros(len(self.loads)), least_link_mw])
        upper = np.concatenate([np.maximum(room_mw, 0), start_mw, self.load_mw[self.loads], most_link_mw])
        count, *entries = _by_row(matrix)
        by_row = int(highspy.MatrixFormat.kRowwise)
        minimise = int(highspy.ObjSense.kMinimize)
        continuous = np.zeros(len(lower), np.int32)
        self.highs.passModel(
            len(lower), len(low), count, by_row, minimise, 0, self._cost, lower, upper, low, high, *entries, continuous
        )

    def _read(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """Generation, shedding and injection by node, from the columns' values."""
        rise, fall, shed, carried = (values[part] for part in self._parts)
        generation = self.start_mw.copy()
        shed_mw = np.zeros(len(self.load_mw))
        generation[self.supplies] += rise - fall
        shed_mw[self.loads] = shed
        injection = generation + shed_mw - self.load_mw
        if carried.any():
            start_nodes, end_nodes = self._link_ends
            np.subtract.at(injection, start_nodes, carried)
            np.add.at(injection, end_nodes, carried)
        return generation, shed_mw, injection


def worst_overloads(flow_mw: Floats, rating_mw: Floats) -> Ints:
    excess = np.abs(flow_mw) - rating_mw
    over = np.flatnonzero(excess > OVERLOAD_MW)
    return over[np.argsort(-excess[over], kind="stable")[:ROWS_A_ROUND]]


def _by_row(matrix: Floats) -> tuple[int, Ints, Ints, Floats]:
    """A sparse matrix as HiGHS takes it: the number of entries, each row's first, their columns and their values."""
    row_count, width = matrix.shape
    cells = np.flatnonzero(np.abs(matrix) > 1e-11).astype(np.int32)
    starts = np.searchsorted(cells, np.arange(row_count) * width).astype(np.int32)
    return len(cells), starts, cells % width, matrix.take(cells)
