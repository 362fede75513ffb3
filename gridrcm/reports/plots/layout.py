"""Where to draw a grid's nodes: at their coordinates, or else so that distances follow the number of branches."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.sparse.linalg import splu

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.grid.network import Network

PIVOTS = 40  # distances are kept only to so many nodes, and to near ones, so the work grows linearly
MOST_STEPS, MOST_WORK = 200, 10_000_000  # work is pairs × steps: about half a second
BUSIEST = 50  # the neighbours of a busier node are not kept apart pair by pair


@dataclass(frozen=True)
class Layout:
    """`points` are centred on 0, and their longer side is 1. `origin` tells the reader where they come from."""

    points: Floats
    origin: str


def lay_out(network: Network) -> Layout:
    links, given = _links(network), network.coordinates
    if given is not None:
        known = np.isfinite(given[:, 0] + given[:, 1])
        # Some files give every bus the same point.
        if 2 * known.sum() >= len(known) and len(np.unique(given[known], axis=0)) > max(1, known.sum() / 20):
            missing = len(known) - known.sum()
            rest = f"; {missing:,} with none, near their neighbours" if missing else ""
            points = _among_neighbours(links, _scaled(given), known)
            return Layout(_scaled(points), f"Buses stand at the network's coordinates{rest}.")
    return Layout(_scaled(_by_stress(links)), "A diagram, not a map: the network has too few coordinates.")


def _scaled(points: Floats) -> Floats:
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    return (points - (low + high) / 2) / ((high - low).max() or 1)


def _links(network: Network) -> sparse.csr_array:
    """Which nodes are neighbours. Islands are chained together, so that they are drawn side by side."""

    def joining(start: Ints, end: Ints) -> sparse.csr_array:
        apart = start != end
        one_way = sparse.csr_array((np.ones(apart.sum()), (start[apart], end[apart])), (network.node_count,) * 2)
        return ((one_way + one_way.T) > 0).astype(float)

    links = joining(network.branches["from_node"].to_numpy(int), network.branches["to_node"].to_numpy(int))
    firsts = np.unique(connected_components(links)[1], return_index=True)[1]
    return links + joining(firsts[:-1], firsts[1:])


def _among_neighbours(links: sparse.csr_array, points: Floats, known: Bools) -> Floats:
    if known.all():
        return points
    laplacian = (sparse.diags_array(links.sum(axis=1)) - links).tocsr()[~known]
    points = points.copy()
    points[~known] = splu(laplacian[:, ~known].tocsc()).solve(-laplacian[:, known] @ points[known])
    # The end of a spur would hide under its only neighbour.
    turns = np.arange((~known).sum())
    points[~known] += 0.2 / np.sqrt(len(points)) * np.column_stack([np.cos(turns), np.sin(turns)])
    return points


def _by_stress(links: sparse.csr_array) -> Floats:
    """Sparse stress majorisation (Ortmann, Klimenta and Brandes, 2016), from a start by pivot scaling.

    NetworkX's Kamada-Kawai layout is too slow for a thousand buses, and its spectral one piles them on each other.
    """
    count = links.shape[0]
    if count < 3:
        return np.column_stack([np.arange(count), np.zeros(count)])
    pivots, hops = _pivots(links)
    squares = hops.T**2 - (hops.T**2).mean(axis=0)
    vectors, sizes, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False)
    start = _scaled(vectors[:, :2] * np.sqrt(sizes[:2])) * hops.max()
    start += np.random.default_rng(0).normal(0, 0.1, start.shape)  # parts nodes that have the same distances
    node, other, length, weight = _pairs(links, pivots, hops)
    points, total = start[:, 0] + 1j * start[:, 1], np.bincount(node, weight, count)
    for _ in range(np.clip(MOST_WORK // len(node), 10, MOST_STEPS)):
        away = points[node] - points[other]
        pull = weight * away * (length / np.maximum(np.abs(away), 1e-9) - 1)
        points += 0.8 * (np.bincount(node, pull.real, count) + 1j * np.bincount(node, pull.imag, count)) / total
    points -= points.mean()
    points *= np.exp(-0.5j * np.angle((points**2).sum()))  # the long side lies across the page
    return np.column_stack([points.real, points.imag])


def _pivots(links: sparse.csr_array) -> tuple[Ints, Floats]:
    """Nodes far from one another, and the number of branches from each to every node."""
    pivots, hops, nearest = [], [], np.full(links.shape[0], np.inf)
    for _ in range(min(PIVOTS, links.shape[0])):
        pivots.append(int(nearest.argmax()))
        hops.append(shortest_path(links, unweighted=True, indices=pivots[-1]))
        nearest = np.minimum(nearest, hops[-1])
    return np.array(pivots), np.array(hops)


def _pairs(links: sparse.csr_array, pivots: Ints, hops: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """Each node, another, their wanted distance and its weight. A pivot also stands for the nodes around it."""
    through = links[links.sum(axis=1) <= BUSIEST]
    near = (2 * links + ((through.T @ through) > 0)).tocoo()
    apart = near.row != near.col
    near_length = np.where(near.data[apart] >= 2, 1.0, 2.0)
    pivot, node = np.nonzero(hops > 2)
    far_length, stands_for = hops[pivot, node], np.bincount(hops.argmin(axis=0))
    return (
        np.append(near.row[apart], node),
        np.append(near.col[apart], pivots[pivot]),
        np.append(near_length, far_length),
        np.append(near_length**-2, np.sqrt(stands_for[pivot]) * far_length**-2),
    )
