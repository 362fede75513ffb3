"""Which loads a set of failed lines cuts off: all downstream that no tie can feed."""

from functools import cached_property

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.radial import Radial
from gridrcm.models.typhoon.diagram import CutOffDiagram, build_diagram
from gridrcm.models.typhoon.meshes import find_meshes


class FeederSupply:
    """Line i is section `line_section[i]`, whose far end is the node of the same number."""

    def __init__(self, radial: Radial, line_section: Ints) -> None:
        tree, points = radial.tree, radial.load_points.frame
        self.parents, self.order, self.ties, self.line_section = tree.parents, tree.order, radial.ties, line_section
        self.load_mw = np.bincount(radial.load_node, points["average_mw"], tree.node_count).astype(float)
        value = points["lost_load_cost_per_mwh"] if radial.has_costs else 1.0
        self.worth = np.bincount(radial.load_node, points["average_mw"] * value, tree.node_count).astype(float)
        self.meshes = find_meshes(self.parents, self.ties, np.isin(np.arange(tree.node_count), line_section))
        self.is_meshed = np.isin(line_section, [section for mesh in self.meshes for section in mesh.sections])
        self.is_tractable = all(mesh.is_tractable for mesh in self.meshes)
        self._depends_on = self.parents.copy()
        for mesh in self.meshes:
            self._depends_on[mesh.nodes] = mesh.top

    @cached_property
    def diagram(self) -> CutOffDiagram:
        return build_diagram(self.parents, self.order, self.line_section, self.meshes)

    def _steps(self, parents: Ints) -> list[tuple[int, int]]:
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
        survival, steps = self._survival(failure)[:-1], self._steps(self.parents)
        reach, below = survival.copy(), np.tile(worth[:, None], failure.shape[1])
        for node, above in steps:
            reach[node] *= reach[above]
        for node, above in reversed(steps):
            below[above] += survival[node] * below[node]
        return reach[self.parents[self.line_section]] * failure * below[self.line_section], 1 - reach

    def cut_off(self, failed: Bools) -> Bools:
        """Nodes by storms, from lines by storms."""
        # Each node is marked with the nearest failed section above it, counting from 1.
        island = np.zeros((len(self.parents), failed.shape[1]), np.int32)
        island[self.line_section] = failed * (self.line_section[:, None] + 1).astype(np.int32)
        for node, above in self._steps(self.parents):
            np.copyto(island[node], island[above], where=island[node] == 0)
        if not self.meshes:
            return island > 0
        is_fed, storms, count = np.zeros((len(island) + 1, failed.shape[1]), bool), np.arange(failed.shape[1]), 0
        is_fed[0] = True
        while count < (count := int(is_fed.sum())):
            for tie in self.ties:
                is_fed[island[tie], storms] = is_fed[island[tie], storms].any(axis=0)
        return ~is_fed[island, storms]
