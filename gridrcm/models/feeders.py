"""Failure-mode analysis of radial feeders, in time linear in their size.

A fault trips the nearest protection upstream, and interrupts all below it. Switches divide the feeders into zones.
A load waits for the repair if the faulted zone lies on its every route to a supply, ties included: that is, if the zone
dominates its own. Any other load is back after the switching time. Planned work is switched round before it begins, so
it interrupts only the loads that would wait for a repair.
"""

from typing import NamedTuple

import networkx as nx
import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.radial import Radial
from gridrcm.cases.radial.tree import nearest_marked, sum_above, sum_below, top_down

ROUNDING = 1e-12


class Interruptions(NamedTuple):
    """Counts and durations, as IEEE 1366 has them. `hours` includes the momentary ones, which also lose energy."""

    sustained: Floats
    sustained_hours: Floats
    momentary: Floats
    hours: Floats


def lasting(hours: Floats, radial: Radial) -> Interruptions:
    """One interruption of each of these lengths."""
    is_sustained = 60 * hours > radial.momentary_minutes * (1 + ROUNDING)
    return Interruptions(
        sustained=is_sustained.astype(float),
        sustained_hours=hours * is_sustained,
        momentary=(~is_sustained).astype(float),
        hours=hours,
    )


class SectionOutages:
    """Whom each section's outage interrupts. `load_weights` are load points by measures, such as customers and MW."""

    def __init__(self, radial: Radial) -> None:
        frame = radial.sections.frame
        tree = radial.tree
        self._radial = radial
        repair_hours = frame["repair_hours"].to_numpy(float)
        switching_hours = np.minimum(frame["switching_hours"].to_numpy(float), repair_hours)
        self._until_repaired = lasting(repair_hours, radial)
        self._until_switched = lasting(switching_hours, radial)
        has_protection = (frame["protection"] != "none").to_numpy()
        is_protected = np.append(has_protection, np.zeros(len(tree.supplies), bool))
        self._protection = nearest_marked(tree.parents, tree.order, is_protected)[: len(frame)]
        self._section_zone, node_zone, self._dominator = _zones(radial)
        self._load_zone = node_zone[radial.load_node]
        self._zone_order = top_down(self._dominator)

    def of_a_fault(self, load_weights: Floats) -> Interruptions:
        """Sections by measures: what one fault brings, summed over the load points."""
        tree = self._radial.tree
        at_nodes = _totals(self._radial.load_node, load_weights, tree.node_count)
        tripped = sum_below(tree.parents, tree.order, at_nodes)[self._protection]
        stranded = self._stranded(load_weights)
        figures = []
        for switched, repaired in zip(self._until_switched, self._until_repaired, strict=True):
            added_by_waiting = repaired - switched
            figures.append(_sum(switched[:, None] * tripped, added_by_waiting[:, None] * stranded))
        return Interruptions(*figures)

    def of_a_job(self, load_weights: Floats, hours: Floats) -> Interruptions:
        """The same for one planned job on each section, which takes these hours."""
        is_live_work = self._radial.sections.frame["live_work"].to_numpy(bool)
        is_switched_off = ~is_live_work & (hours > 0)
        stranded = is_switched_off[:, None] * self._stranded(load_weights)
        return Interruptions(*(each[:, None] * stranded for each in lasting(hours, self._radial)))

    def at_load_points(self, rates: Floats) -> Interruptions:
        """Each load point's year, with so many faults on each section."""
        tree = self._radial.tree
        switched = np.column_stack(self._until_switched)
        added_by_waiting = np.column_stack(self._until_repaired) - switched
        at_protection = _totals(self._protection, rates[:, None] * switched, tree.node_count)
        in_zones = _totals(self._section_zone, rates[:, None] * added_by_waiting, len(self._dominator))
        tripped = sum_above(tree.parents, tree.order, at_protection)[self._radial.load_node]
        waiting = sum_above(self._dominator, self._zone_order, in_zones)[self._load_zone]
        return Interruptions(*_sum(tripped, waiting).T)

    def _stranded(self, load_weights: Floats) -> Floats:
        """Sections by measures: the load that no switching can supply while each section is out."""
        in_zones = _totals(self._load_zone, load_weights, len(self._dominator))
        return sum_below(self._dominator, self._zone_order, in_zones)[self._section_zone]


def transformer_faults(radial: Radial) -> Interruptions:
    """Each load point's year from its own transformer."""
    points = radial.load_points.frame
    rates = points["transformer_failure_rate_per_year"].to_numpy(float)
    one_fault = lasting(points["transformer_repair_hours"].to_numpy(float), radial)
    return Interruptions(*(rates * each for each in one_fault))


def _sum(tripped: Floats, waiting: Floats) -> Floats:
    """The sum, with no remainder from rounding where the two cancel.

    They can cancel because waiting for the repair turns a momentary interruption into a sustained one.
    """
    total = tripped + waiting
    return np.where(total <= ROUNDING * tripped, 0.0, total)


def _totals(places: Ints, amounts: Floats, size: int) -> Floats:
    return np.column_stack([np.bincount(places, column, size) for column in amounts.T])


def _zones(radial: Radial) -> tuple[Ints, Ints, Ints]:
    """The zone of each section and of each node, and each zone's nearest dominator (−1 if it has none)."""
    frame = radial.sections.frame
    tree = radial.tree
    node_count = tree.node_count
    supply_count = len(tree.supplies)
    # The vertices are the sections' far ends, the supplies, and then the sections, each between its two nodes.
    section_vertices = node_count + np.arange(len(frame))
    parents = np.concatenate([section_vertices, np.full(supply_count, -1), tree.parent])
    opens_near = (frame["protection"] != "none") | frame["disconnector"].isin(("from", "both"))
    opens_far = frame["disconnector"].isin(("to", "both"))
    starts_zone = np.concatenate([opens_far, np.ones(supply_count, bool), opens_near])
    top_of_vertex = nearest_marked(parents, top_down(parents), starts_zone)
    tops, zone = np.unique(top_of_vertex, return_inverse=True)
    zone_above = np.where(parents[tops] < 0, -1, zone[parents[tops]])
    return zone[node_count:], zone[:node_count], dominators(zone_above, zone[radial.ties])


def dominators(parents: Ints, ties: Ints) -> Ints:
    """In a forest with extra edges, the nearest vertex on every route from each vertex to any root."""
    if not len(ties):
        return parents
    graph = nx.Graph(list(enumerate(parents.tolist())))
    graph.add_edges_from((a, b) for a, b in ties.tolist() if a != b)
    depth = sum_above(parents, top_down(parents), np.ones(len(parents))).tolist()
    depth.append(0)  # vertex −1, above all roots
    nearest = parents.copy()
    # Within a block that no single vertex splits, only its top vertex is unavoidable.
    for block in nx.biconnected_components(graph):
        if len(block) > 2:
            top = min(block, key=depth.__getitem__)
            nearest[list(block - {top})] = top
    return nearest
