"""Which loads a set of failed lines cuts off: all downstream that no tie can feed."""

from functools import cached_property

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.radial import Radial
from gridrcm.models.typhoon.diagram import CutOffDiagram, build_diagram
from gridrcm.models.typhoon.meshes import find_meshes


class FeederSupply:
    """Line i is section `line_section[i]`, whose far end is the node of the same number.

    A node's `worth` is the cost of an hour without its load, which is MW times VOLL. Without a VOLL it is the MW.
    """

    def __init__(self, radial: Radial, line_section: Ints) -> None:
        tree = radial.tree
        self.parents = tree.parents
        self.order = tree.order
        self.ties = radial.ties
        self.line_section = line_section
        points = radial.load_points.frame
        voll = points["lost_load_cost_per_mwh"] if radial.has_costs else 1.0
        self.load_mw = np.bincount(radial.load_node, points["average_mw"], tree.node_count).astype(float)
        self.worth = np.bincount(radial.load_node, points["average_mw"] * voll, tree.node_count).astype(float)
        can_fail = np.isin(np.arange(tree.node_count), line_section)
        self.meshes = find_meshes(self.parents, self.ties, can_fail)
        meshed_sections = [section for mesh in self.meshes for section in mesh.sections]
        self.is_meshed = np.isin(line_section, meshed_sections)
        self.is_tractable = all(mesh.is_tractable for mesh in self.meshes)
        self._depends_on = self.parents.copy()
        for mesh in self.meshes:
            self._depends_on[mesh.nodes] = mesh.top

    @cached_property
    def diagram(self) -> CutOffDiagram:
        return build_diagram(self.parents, self.order, self.line_section, self.meshes)

    def _steps(self, parents: Ints) -> list[tuple[int, int]]:
        """Each node with its parent, from the supplies down."""
        children = self.order[parents[self.order] >= 0]
        return list(zip(children.tolist(), parents[children].tolist(), strict=True))

    def _survival(self, failure: Floats) -> Floats:
        survival = np.ones((len(self.parents) + 1, failure.shape[1]))
        survival[self.line_section] -= failure
        return survival

    def lost(self, failure: Floats) -> Floats:
        """Each node's chance of being cut off, for each column of independent line failure probabilities."""
        survival = self._survival(failure)
        reach = survival[:-1].copy()
        for mesh in self.meshes:
            mesh.fill_reach(survival, reach)
        for node, above in self._steps(self._depends_on):
            reach[node] *= reach[above]
        return 1 - reach

    def gains_on_the_tree(self, failure: Floats, worth: Floats) -> tuple[Floats, Floats]:
        """With ties ignored: the worth that hardening each line alone would save, and each node's chance of loss."""
        survival = self._survival(failure)[:-1]
        steps = self._steps(self.parents)
        reach = survival.copy()
        for node, above in steps:
            reach[node] *= reach[above]
        # The expected worth that a node serves if it is fed itself.
        worth_below = np.tile(worth[:, None], failure.shape[1])
        for node, above in reversed(steps):
            worth_below[above] += survival[node] * worth_below[node]
        near_end_is_fed = reach[self.parents[self.line_section]]
        gains = near_end_is_fed * failure * worth_below[self.line_section]
        return gains, 1 - reach

    def cut_off(self, failed: Bools) -> Bools:
        """Nodes by storms, from lines by storms."""
        storm_count = failed.shape[1]
        # Each node's island is the nearest failed section above it, counting from 1. Island 0 holds the supplies.
        island = np.zeros((len(self.parents), storm_count), np.int32)
        island[self.line_section] = failed * (self.line_section[:, None] + 1).astype(np.int32)
        for node, above in self._steps(self.parents):
            np.copyto(island[node], island[above], where=island[node] == 0)
        if not self.meshes:
            return island > 0

        # A tie to an island that is fed feeds the island at its other end.
        storms = np.arange(storm_count)
        is_fed = np.zeros((len(island) + 1, storm_count), bool)
        is_fed[0] = True
        fed_count = storm_count
        while True:
            for tie in self.ties:
                ends = island[tie]
                is_fed[ends, storms] = is_fed[ends, storms].any(axis=0)
            count_before = fed_count
            fed_count = int(is_fed.sum())
            if fed_count == count_before:
                return ~is_fed[island, storms]
