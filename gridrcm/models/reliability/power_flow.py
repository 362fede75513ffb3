"""The linear map from injections to branch flows in the intact network."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.grid.network import Network
from gridrcm.errors import InputError

# Up to here, a product with the dense PTDF costs less than a sparse solve.
DENSE_NODES = 400


class PowerFlow:
    """Each island's first node absorbs any imbalance. DC lines carry nothing here."""

    def __init__(self, network: Network) -> None:
        branches = network.branches
        self.node_count = network.node_count
        self.ends = branches[["from_node", "to_node"]].to_numpy(int).T
        self.susceptance = branches["susceptance"].to_numpy(float)
        rows = np.tile(np.arange(len(branches)), 2)
        signs = np.repeat([1.0, -1.0], len(branches))
        self.incidence = sparse.csr_array((signs, (rows, self.ends.ravel())), shape=(len(branches), self.node_count))
        self.island = self.islands(self.susceptance[None] != 0)[0]
        self._free = np.setdiff1d(np.arange(self.node_count), np.unique(self.island, return_index=True)[1])
        self._angle_to_flow = sparse.csr_array(sparse.diags_array(self.susceptance) @ self.incidence[:, self._free])
        shift_mw = branches["shift_mw"].to_numpy(float)
        circulating = shift_mw - self.flows((self.incidence.T @ shift_mw)[:, None])[:, 0]
        # What phase shifts drive round loops. A vector group's shift drives nothing, and drops out here.
        self.circulating_mw = np.where(np.abs(circulating) > 1e-6, circulating, 0.0)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_factorised"}

    def islands(self, closed: Bools) -> Ints:
        """For each row of closed branches, each node's island, numbered from 0."""
        row, branch = np.nonzero(closed)
        ends = self.ends[:, branch] + row * self.node_count
        graph = sparse.coo_array((np.ones(len(row)), tuple(ends)), shape=(len(closed) * self.node_count,) * 2)
        labels = connected_components(graph, directed=False)[1].reshape(len(closed), self.node_count)
        return labels - labels[:, :1]

    @cached_property
    def _factorised(self) -> Any:
        try:
            return splu(sparse.csc_array(self.incidence[:, self._free].T @ self._angle_to_flow))
        except RuntimeError:
            raise InputError(
                "the network's positive and negative reactances cancel, so its flows are undefined"
            ) from None

    def _solve(self, injections: Floats) -> Floats:
        if not self._free.size:
            return np.zeros((len(self.susceptance), injections.shape[1]))
        return np.ascontiguousarray(self._angle_to_flow @ self._factorised.solve(injections[self._free]))

    @cached_property
    def distribution_factors(self) -> Floats:
        """The PTDF matrix, branches by nodes."""
        return self._solve(np.eye(self.node_count))

    def flows(self, injections: Floats) -> Floats:
        """A column of branch flows for each column of node injections, without the circulating flow."""
        return self.distribution_factors @ injections if self.node_count <= DENSE_NODES else self._solve(injections)

    def transfer_factors(self, branches: Ints) -> Floats:
        """A column of branch flows for 1 MW sent from each given branch's from-node to its to-node."""
        return self.flows(self.incidence[branches].toarray().T)
