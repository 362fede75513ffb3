"""DC power flow: the linear map from injections to branch flows."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.grid.network import Network
from gridrcm.errors import InputError

# Up to here, a product with the dense PTDF costs less than a sparse solve.
DENSE_NODES = 400
# The matrix is symmetric, and only a negative reactance can make a diagonal pivot poor.
# Its factors are too sparse for supernodes to pay.
FACTORISE = {"diag_pivot_thresh": 0.01, "relax": 1, "panel_size": 1, "options": {"SymmetricMode": True}}
# These are left out of a copy or a pickle, and worked out again.
CACHED = ("_angles", "_shift_factors", "circulating_mw", "distribution_factors")


@dataclass(frozen=True)
class Switching:
    """A branch opened or closed within an island: every flow changes by `spread` times that branch's flow before."""

    branch: int
    spread: Floats

    def __call__(self, flow_mw: Floats) -> Floats:
        return flow_mw + self.spread * flow_mw[self.branch]


class PowerFlow:
    """Through the `closed` branches; one node of each island absorbs any imbalance. DC lines carry nothing here.

    For an open branch, a flow is what the angles across it would drive. `place` gives each node a new number.
    """

    def __init__(self, network: Network, place: Ints | None = None) -> None:
        table = network.branches
        self.node_count = network.node_count
        self.susceptance = table["susceptance"].to_numpy(float)
        self.shift_mw = table["shift_mw"].to_numpy(float)
        self.rating_mw = table["rating_mw"].to_numpy(float)
        ends = table[["from_node", "to_node"]].to_numpy(int).T
        self.ends = ends if place is None else place[ends]
        signs = np.repeat([1.0, -1.0], len(table))
        rows = np.tile(np.arange(len(table)), 2)
        self.incidence = sparse.csr_array((signs, (rows, self.ends.ravel())), (len(table), self.node_count))
        self.leaving = sparse.csr_array(self.incidence.T)
        self.angle_to_flow = sparse.csr_array(sparse.diags_array(self.susceptance) @ self.incidence)
        self.closed = self.susceptance != 0
        self._is_intact = True
        self.island = self.islands(self.closed[None])[0]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in CACHED}

    def switched(self, closed: Bools) -> Self:
        """The same network with these branches closed. It is quick if the nodes are in `sparse_order`."""
        other = copy.copy(self)
        other.closed = closed
        other._is_intact = False
        other.island = self.islands(closed[None])[0]
        other._pattern = self._pattern
        return other

    def sparse_order(self) -> Ints:
        """A number for each node that keeps the factors sparse."""
        pattern = abs(self.incidence)
        dominant = sparse.csc_array(pattern.T @ pattern + sparse.eye_array(self.node_count))
        return splu(dominant, permc_spec="MMD_AT_PLUS_A", **FACTORISE).perm_c

    def islands(self, closed: Bools) -> Ints:
        """For each row of closed branches, each node's island, numbered from 0.

        Each round joins neighbouring parts under the lower root. SciPy takes longer than this to check a graph.
        """
        # All the rows are handled as one graph, in which each has nodes of its own.
        nodes = np.arange(len(closed) * self.node_count)
        first_node = nodes[:: self.node_count, None]
        start, end = ((first_node + side)[closed] for side in self.ends)
        root = nodes.copy()
        while start.size:
            root[np.maximum(start, end)] = np.minimum(start, end)
            above = root.take(root)
            while (above != root).any():
                root = above
                above = root.take(root)
            start = root.take(start)
            end = root.take(end)
            is_apart = start != end
            start = start[is_apart]
            end = end[is_apart]
        roots_so_far = (root == nodes).cumsum()
        labels = roots_so_far.take(root).reshape(len(closed), self.node_count)
        return labels - labels[:, :1]

    @cached_property
    def _pattern(self) -> tuple[Any, Any]:
        """The susceptance matrix keeps one pattern of entries, whatever is out.

        Returns the linear map from the susceptances, of the branches and then of each node to earth, to those entries;
        and a matrix with the pattern.
        """
        start, end = self.ends
        size = self.node_count
        nodes = np.arange(size)
        branch_count = len(start)
        # Each branch adds to two entries on the diagonal and takes from two off it. Each node's earth adds to one.
        columns = np.concatenate([start, end, start, end, nodes])
        rows = np.concatenate([start, end, end, start, nodes])
        sources = np.concatenate([np.tile(np.arange(branch_count), 4), branch_count + nodes])
        signs = np.repeat([1.0, -1.0, 1.0], [2 * branch_count, 2 * branch_count, size])
        cells, entry = np.unique(columns * size + rows, return_inverse=True)
        column_starts = np.searchsorted(cells, np.arange(size + 1) * size).astype(np.int32)
        cell_rows = (cells % size).astype(np.int32)
        matrix = sparse.csc_array((np.ones(len(cells)), cell_rows, column_starts), (size, size))
        matrix.sum_duplicates()
        return sparse.csr_array((signs, (entry, sources))), matrix

    @cached_property
    def _angles(self) -> Callable[[Floats], Floats]:
        """The map from injections to node angles."""
        try:
            return self._with_earthed_nodes()
        except RuntimeError:
            where = "" if self._is_intact else "in some state, "
            raise InputError(
                f"{where}the network's positive and negative reactances cancel, so its flows are undefined"
            ) from None

    def _with_earthed_nodes(self) -> Callable[[Floats], Floats]:
        """Tying a node of each island to earth leaves the pattern as it is, whatever is out."""
        (entries, pattern) = self._pattern
        references = np.empty(self.island.max() + 1, int)
        references[self.island] = np.arange(self.node_count)
        earthed = np.bincount(references, minlength=self.node_count) * np.abs(self.susceptance).max(initial=1)
        matrix = copy.copy(pattern)  # a new matrix would be checked all over again
        matrix.data = entries @ np.concatenate([self.susceptance * self.closed, earthed])
        # Only a network that is switched often has had its nodes put in `sparse_order`.
        ordering = "MMD_AT_PLUS_A" if self._is_intact else "NATURAL"
        return splu(matrix, permc_spec=ordering, **FACTORISE).solve

    @cached_property
    def circulating_mw(self) -> Floats:
        """What phase shifts drive round loops. A vector group's shift drives nothing."""
        injection_mw = self.leaving @ (self.shift_mw * self.closed)
        flow_mw = self.shift_mw - self.flows(injection_mw[:, None])[:, 0]
        if self._is_intact:
            return np.where(np.abs(flow_mw) > 1e-6, flow_mw, 0.0)
        return flow_mw

    @property
    def shifters(self) -> Bools:
        """The branches with a phase shift; or none, if the shifts drive no flow."""
        is_circulating = (np.abs(self.circulating_mw[self.closed]) > 1e-6).any()
        return (self.shift_mw != 0) & is_circulating

    @cached_property
    def distribution_factors(self) -> Floats:
        """The PTDF matrix, branches by nodes."""
        return self.angle_to_flow @ self._angles(np.eye(self.node_count))

    def flows(self, injections: Floats, switching: Switching | None = None) -> Floats:
        """For a vector of node injections, or for each column of them; without the circulating flow."""
        if self._is_intact and self.node_count <= DENSE_NODES:
            return self.distribution_factors @ injections
        flows = self.angle_to_flow @ self._angles(injections)
        return switching(flows) if switching else flows

    def by_injection(self, by_flow: Floats) -> Floats:
        """Carry derivatives by the flows back to the injections."""
        return self._angles(self.leaving @ (self.susceptance * by_flow))

    def transfers(self, branches: Ints) -> Floats:
        """A column of injections for 1 MW sent from each branch's from-node to its to-node."""
        injections = np.zeros((len(branches), self.node_count))
        each = np.arange(len(branches))
        injections[each, self.ends[0, branches]] += 1
        injections[each, self.ends[1, branches]] -= 1
        return injections.T

    def transfer_angles(self, branches: Ints) -> Floats:
        """A row of node angles for each of those transfers."""
        return self._angles(self.transfers(branches)).T

    @cached_property
    def _shift_factors(self) -> dict[int, Floats]:
        return {}

    def shift_factors(self, branches: Ints, switching: Switching | None = None) -> Floats:
        """A row for each branch: its flow for 1 MW injected at each node."""
        known = self._shift_factors
        wanted = branches.tolist()
        if switching:
            wanted.append(switching.branch)
        if new := [branch for branch in wanted if branch not in known]:
            new_factors = self.transfer_angles(np.array(new)) * self.susceptance[new, None]
            known.update(zip(new, new_factors, strict=True))
        factors = np.array([known[branch] for branch in wanted]).reshape(-1, self.node_count)
        if switching:
            return factors[:-1] + switching.spread[branches, None] * factors[-1]
        return factors
