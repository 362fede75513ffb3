"""Failure-mode analysis of radial feeders, in time linear in their size.

A fault trips the nearest protection upstream, and interrupts all below it. Switches divide the feeders into zones.
A load waits for the repair if the faulted zone lies on its every route to a supply, ties included: that is, if the zone
dominates its own. Any other load is back after the switching time.
"""

from dataclasses import dataclass

import networkx as nx
import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.radial import Radial
from gridrcm.cases.radial.tree import nearest_marked, sum_above, sum_below, top_down


@dataclass(frozen=True)
class Interruptions:
    """By load point, a year's interruptions and hours from section faults. By section, the same summed over the
    load points that it interrupts, once for each column of the weights given."""

    load_rate: Floats
    load_hours: Floats
    section_rate: Floats
    section_hours: Floats


@dataclass(frozen=True)
class Effects:
    """By section: the load points that one outage interrupts, and their hours. Each is summed by each weight."""

    interrupted: Floats
    hours: Floats


def fault_effects(radial: Radial, load_weights: Floats) -> Effects:
    found = interruptions(radial, load_weights, np.ones(len(radial.sections.frame)))
    return Effects(found.section_rate, found.section_hours)


def interruptions(radial: Radial, load_weights: Floats, rate: Floats | None = None) -> Interruptions:
    """`rate` is each section's faults a year, in the place of the table's."""
    frame, tree = radial.sections.frame, radial.tree
    count, parents = len(frame), tree.parents
    if rate is None:
        rate = (frame["length_km"] * frame["failure_rate_per_km_year"]).to_numpy(float)
    repair = frame["repair_hours"].to_numpy(float)
    switching = np.minimum(frame["switching_hours"].to_numpy(float), repair)

    is_protected = np.append((frame["protection"] != "none").to_numpy(), np.zeros(len(tree.supplies), bool))
    tripped = nearest_marked(parents, tree.order, is_protected)[:count]
    tripping = sum_above(
        parents, tree.order, _totals(tripped, np.column_stack([rate, rate * switching]), tree.node_count)
    )
    interrupted = sum_below(parents, tree.order, _totals(radial.load_node, load_weights, tree.node_count))[tripped]

    section_zone, node_zone, dominator = _zones(radial)
    order, load_zone, extra = top_down(dominator), node_zone[radial.load_node], (rate * (repair - switching))[:, None]
    waiting = sum_above(dominator, order, _totals(section_zone, extra, len(dominator)))[load_zone, 0]
    stranded = sum_below(dominator, order, _totals(load_zone, load_weights, len(dominator)))[section_zone]
    return Interruptions(
        tripping[radial.load_node, 0],
        tripping[radial.load_node, 1] + waiting,
        rate[:, None] * interrupted,
        (rate * switching)[:, None] * interrupted + extra * stranded,
    )


def _totals(places: Ints, amounts: Floats, size: int) -> Floats:
    return np.column_stack([np.bincount(places, column, size) for column in amounts.T])


def _zones(radial: Radial) -> tuple[Ints, Ints, Ints]:
    """The zone of each section and of each node, and each zone's nearest dominator (−1 if it has none)."""
    frame, tree = radial.sections.frame, radial.tree
    nodes, count = tree.node_count, len(frame)
    # Vertices are the nodes, then the sections, each between its two nodes.
    parents = np.concatenate([nodes + np.arange(count), np.full(len(tree.supplies), -1), tree.parent])
    opens_near = (frame["protection"] != "none") | frame["disconnector"].isin(("from", "both"))
    starts_zone = np.concatenate(
        [frame["disconnector"].isin(("to", "both")), np.ones(len(tree.supplies), bool), opens_near]
    )
    tops, zone = np.unique(nearest_marked(parents, top_down(parents), starts_zone), return_inverse=True)
    above = np.where(parents[tops] < 0, -1, zone[parents[tops]])
    return zone[nodes:], zone[:nodes], dominators(above, zone[radial.ties])


def dominators(parents: Ints, ties: Ints) -> Ints:
    """In a forest with extra edges, the nearest vertex on every route from each vertex to any root."""
    if not len(ties):
        return parents
    graph = nx.Graph([*enumerate(parents.tolist()), *(tie for tie in ties.tolist() if tie[0] != tie[1])])
    depth = [*sum_above(parents, top_down(parents), np.ones(len(parents))).tolist(), 0]
    nearest = parents.copy()
    # Within a block that no single vertex splits, only its top vertex is unavoidable.
    for block in nx.biconnected_components(graph):
        if len(block) > 2:
            top = min(block, key=depth.__getitem__)
            nearest[list(block - {top})] = top
    return nearest
