"""A grid as DC power flow sees it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats


@dataclass(frozen=True)
class Network:
    """Nodes are numbered from 0. Buses joined by a closed switch share one.

    buses: bus, name, node, load_mw.
    units: element, index, node, capacity_mw (infinite for a grid connection with no limit).
    branches: element, index, circuit, from_node, to_node, susceptance, shift_mw, rating_mw. A branch carries
    susceptance × angle difference + shift_mw. A DC line has susceptance 0, and carries what it is told to.
    Only if some branch has an emergency rating above its rating_mw, there is also emergency_mw: NaN for the rest.
    Only if some DC line's limits differ by direction, there is also reverse_mw, from to_node: NaN for other branches.
    coordinates: x and y by node, for drawings only; NaN where the file gives none.
    """

    node_count: int
    buses: pd.DataFrame
    units: pd.DataFrame
    branches: pd.DataFrame
    coordinates: Floats | None = None

    @property
    def load_mw(self) -> Floats:
        return self._by_node(self.buses["node"], self.buses["load_mw"])

    @property
    def unit_capacity_mw(self) -> Floats:
        """No unit can deliver more than the whole load, which makes an unlimited one finite."""
        return np.minimum(self.units["capacity_mw"].to_numpy(float), self.load_mw.sum())

    @property
    def capacity_mw(self) -> Floats:
        return self._by_node(self.units["node"], self.unit_capacity_mw)

    @property
    def flow_limits_mw(self) -> Floats:
        """A row for each branch: its least and its greatest flow."""
        rating = self.branches["rating_mw"]
        reverse = self.branches.get("reverse_mw", rating).fillna(rating)
        return np.column_stack([-reverse.to_numpy(float), rating.to_numpy(float)])

    def _by_node(self, nodes: pd.Series, amounts: Floats) -> Floats:
        return np.bincount(nodes.to_numpy(int), amounts, self.node_count).astype(float)

    def without_limits(self) -> Self:
        """A copper plate that keeps its nodes: each is joined to the first by a branch that never fails or fills."""
        others = np.arange(1, self.node_count)
        star = {"element": "tie", "index": others, "circuit": 0, "from_node": 0, "to_node": others}
        return replace(self, branches=pd.DataFrame(star | {"susceptance": 1.0, "shift_mw": 0.0, "rating_mw": np.inf}))

    def with_load_times(self, factor: float) -> Self:
        return replace(self, buses=self.buses.assign(load_mw=self.buses["load_mw"] * factor))
