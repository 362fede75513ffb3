"""Which part of a transformer's shift drives flow. A vector group's does not, and nor does a whole turn."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.errors import listing
from gridrcm.messages import warn

TURN, CLOCK_HOUR, ROUNDING = 360, 30, 1e-6  # degrees
MOST_LOOPS_NAMED = 20


def vector_group_degree(net: Any, element: str, table: pd.DataFrame) -> Floats:
    """Leg by leg: a shift of whole clock hours between two voltage levels, or else 0."""

    def winding(side: str, column: str) -> Floats:
        degree = table[column].to_numpy(float)
        high_kv, own_kv = (net.bus.loc[table[f"{end}_bus"], "vn_kv"].to_numpy(float) for end in ("hv", side))
        is_whole_hours = np.abs(_within_half(degree, CLOCK_HOUR)) < ROUNDING
        return np.where(is_whole_hours & (high_kv != own_kv), degree, 0.0)

    if element == "trafo":
        return winding("lv", "shift_degree")
    none = np.zeros(len(table))
    if element == "trafo3w":
        return np.concatenate([none, winding("mv", "shift_mv_degree"), winding("lv", "shift_lv_degree")])
    return none


def driving_degree(branches: pd.DataFrame, names: Callable[[pd.DataFrame], list[str]]) -> Floats:
    """From each branch's `shift_degree`, of which `vector_degree` is its vector group's."""
    stated = branches["shift_degree"].fillna(0).to_numpy(float)
    if not stated.any():
        return stated
    loops = _Loops(branches)
    vector = branches["vector_degree"].to_numpy(float)
    driving = stated - vector
    if (loops.mismatch(driving) > loops.mismatch(stated) + ROUNDING).any():
        # Some shift holds a vector group's and a tap's as one number, so the others must stay to cancel it.
        driving = stated
    elif len(unmatched := np.flatnonzero(loops.mismatch(vector) > ROUNDING)):
        around = branches.iloc[loops.closed_by(unmatched[:MOST_LOOPS_NAMED])]
        transformers = around[around["element"].isin(["trafo", "trafo3w"])].drop_duplicates(["element", "index"])
        warn(
            f"{listing(names(transformers))}: their vector groups do not match round a loop, so they could not run "
            "together. They are studied as if they matched. Check each one's phase shift."
        )
    driving = _within_half(driving, TURN)
    return driving - TURN * np.round(loops.total(driving) / TURN)


def _within_half(degree: Floats, period: float) -> Floats:
    return degree - period * np.round(degree / period)


class _Loops:
    """Each branch outside a spanning forest closes one loop. The forest avoids shifts where it can."""

    def __init__(self, branches: pd.DataFrame) -> None:
        import networkx as nx

        self._start = branches["from_node"].to_numpy(int)
        self._end = branches["to_node"].to_numpy(int)
        graph = nx.MultiGraph()
        for branch, degree in enumerate(branches["shift_degree"].fillna(0)):
            graph.add_edge(self._start[branch], self._end[branch], branch=branch, weight=abs(degree))
        self._forest = nx.Graph(nx.minimum_spanning_tree(graph))
        self._steps = list(nx.dfs_edges(self._forest))

    def total(self, degree: Floats) -> Floats:
        """For each branch, the sum of the shifts round the loop that it closes; 0 if it closes none."""
        lag = np.zeros(max(self._forest) + 1)
        for known, new in self._steps:
            branch = self._forest[known][new]["branch"]
            way = 1 if self._start[branch] == known else -1
            lag[new] = lag[known] + way * degree[branch]
        return degree + lag[self._start] - lag[self._end]

    def mismatch(self, degree: Floats) -> Floats:
        return np.abs(_within_half(self.total(degree), TURN))

    def closed_by(self, closing: Any) -> list[int]:
        """The branches of the loops that these close."""
        import networkx as nx

        members = set(closing)
        for branch in closing:
            path = nx.shortest_path(self._forest, self._start[branch], self._end[branch])
            members.update(self._forest.edges[step]["branch"] for step in pairwise(path))
        return sorted(members)
