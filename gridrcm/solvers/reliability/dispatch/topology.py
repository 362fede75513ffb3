"""DC power flow in one state, from a sparse factorisation of that state's own network."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.grid.network import Network
from gridrcm.errors import InputError

# The matrix is symmetric, and only a negative reactance can make a diagonal pivot poor.
# Its factors are too sparse for supernodes to pay.
FACTORISE = {"diag_pivot_thresh": 0.01, "relax": 1, "panel_size": 1, "options": {"SymmetricMode": True}}
OVERLOAD_MW = 1e-6


@dataclass(frozen=True)
class Switching:
    """A branch opened or closed within an island: every flow changes by `spread` times that branch's flow before."""

    branch: int
    spread: Floats

    def __call__(self, flow_mw: Floats) -> Floats:
        return flow_mw + self.spread * flow_mw[self.branch]


class Branches:
    """What all states share. Nodes are renumbered once, in an order that keeps the factors sparse."""

    def __init__(self, network: Network) -> None:
        table, self.node_count = network.branches, network.node_count
        self.susceptance, self.shift_mw, self.rating_mw = (
            table[name].to_numpy(float) for name in ("susceptance", "shift_mw", "rating_mw")
        )
        ends = table[["from_node", "to_node"]].to_numpy(int).T
        pattern = abs(self._incidence(ends))
        dominant = sparse.csc_array(pattern.T @ pattern + sparse.eye_array(self.node_count))
        self.place: Ints = splu(dominant, permc_spec="MMD_AT_PLUS_A", **FACTORISE).perm_c
        self.ends = self.place[ends]
        self._by_start = np.argsort(self.ends[0], kind="stable")
        self.incidence = self._incidence(self.ends)
        self.leaving = sparse.csr_array(self.incidence.T)
        self.angle_to_flow = sparse.csr_array(sparse.diags_array(self.susceptance) @ self.incidence)
        # The susceptance matrix keeps one pattern, and its entries are a linear map of the branches' susceptances.
        (start, end), nodes = self.ends, np.arange(self.node_count)
        cells = np.concatenate([start, end, start, end, nodes]) * self.node_count
        cells, entry = np.unique(cells + np.concatenate([start, end, end, start, nodes]), return_inverse=True)
        self._rows = (cells % self.node_count).astype(np.int32)
        self._starts = np.searchsorted(cells, np.arange(self.node_count + 1) * self.node_count).astype(np.int32)
        sources = np.concatenate([np.tile(np.arange(len(start)), 4), len(start) + nodes])
        signs = np.repeat([1.0, -1.0, 1.0], [2 * len(start), 2 * len(start), self.node_count])
        self._entries = sparse.csr_array((signs, (entry, sources)))
        self._earthing = float(np.abs(self.susceptance).max(initial=1))

    def _incidence(self, ends: Ints) -> sparse.csr_array:
        count = ends.shape[1]
        places = np.tile(np.arange(count), 2), ends.ravel()
        return sparse.csr_array((np.repeat([1.0, -1.0], count), places), shape=(count, self.node_count))

    def islands(self, closed: Bools) -> tuple[int, Ints]:
        """How many there are, and each node's."""
        start, end = self.ends[:, self._by_start[closed[self._by_start]]].astype(np.int32)
        starts = np.append(0, np.bincount(start, minlength=self.node_count).cumsum()).astype(np.int32)
        graph = sparse.csr_array((np.ones(len(end)), np.ascontiguousarray(end), starts), (self.node_count,) * 2)
        return connected_components(graph, directed=False)

    def matrix(self, closed: Bools, references: Ints) -> sparse.csc_array:
        """Each island's reference node is tied to earth, which takes up any imbalance."""
        earthed = np.bincount(references, minlength=self.node_count) * self._earthing
        entries = self._entries @ np.concatenate([self.susceptance * closed, earthed])
        return sparse.csc_array((entries, self._rows, self._starts), shape=(self.node_count,) * 2)


class Topology:
    """For a branch that is not `closed`, a flow is what the angles across it would drive."""

    def __init__(self, branches: Branches, closed: Bools) -> None:
        self.branches, self.closed = branches, closed
        self.island_count, self.island = branches.islands(closed)
        references = np.empty(self.island_count, int)
        references[self.island] = np.arange(branches.node_count)
        matrix = branches.matrix(closed, references)
        try:
            self._factors = splu(matrix, permc_spec="NATURAL", **FACTORISE)
        except RuntimeError:
            raise InputError(
                "in some state, the network's positive and negative reactances cancel, so its flows are undefined"
            ) from None
        self.circulating_mw = branches.shift_mw - self.flows(branches.leaving @ (branches.shift_mw * closed))
        self._shift_factors: dict[int, Floats] = {}

    def flows(self, injections: Floats, switching: Switching | None = None) -> Floats:
        """Branch flows for a vector of node injections, or for each column of them; without the circulating flow."""
        flows = self.branches.angle_to_flow @ self._factors.solve(injections)
        return switching(flows) if switching else flows

    def by_injection(self, by_flow: Floats) -> Floats:
        """Carry derivatives by the flows back to the injections."""
        return self._factors.solve(self.branches.leaving @ (self.branches.susceptance * by_flow))

    def transfer_angles(self, branches: Ints) -> Floats:
        """A row of node angles for 1 MW sent from each branch's from-node to its to-node."""
        injections, each = np.zeros((len(branches), self.branches.node_count)), np.arange(len(branches))
        injections[each, self.branches.ends[0, branches]] += 1
        injections[each, self.branches.ends[1, branches]] -= 1
        return self._factors.solve(injections.T).T

    def shift_factors(self, branches: Ints, switching: Switching | None = None) -> Floats:
        """A row for each branch: its flow for 1 MW injected at each node."""
        known, wanted = self._shift_factors, [*branches.tolist(), *([switching.branch] if switching else [])]
        if new := [branch for branch in wanted if branch not in known]:
            known |= zip(new, self.transfer_angles(np.array(new)) * self.branches.susceptance[new, None], strict=True)
        factors = np.array([known[branch] for branch in wanted]).reshape(-1, self.branches.node_count)
        return factors[:-1] + switching.spread[branches, None] * factors[-1] if switching else factors
