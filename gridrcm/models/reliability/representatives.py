"""A few snapshots that stand for all the hours of a horizon."""

import numpy as np
from scipy.optimize import nnls

from gridrcm.arrays import Floats, Ints
from gridrcm.models.reliability.snapshots import Snapshots

# The load levels that are solved, as quantiles of the hours; shedding is interpolated between them.
LEVEL_QUANTILES = (1, 0.93, 0.75, 0.4, 0)
# Zones, and series, that count as a stress of their own.
LARGEST = 3
# Of the mixes that give a snapshot's MW, this favours the one of its nearest neighbours.
NEARNESS = 0.1


def megawatts(snapshots: Snapshots, steps: Ints) -> Floats:
    """Steps by each zone's load, and then each series."""
    return np.hstack([snapshots.levels[steps] * snapshots.zone_load_mw.sum(axis=1), snapshots.available_mw[steps]])


def distinct_snapshots(snapshots: Snapshots, steps: Ints) -> tuple[Ints, Ints]:
    """One step for each distinct snapshot among these; and for each step of the curve, the place of its like."""
    used = np.unique(steps)
    _, first, like = np.unique(megawatts(snapshots, used), axis=0, return_index=True, return_inverse=True)
    place = np.zeros(len(snapshots), int)
    place[used] = like.ravel()
    return used[first], place


def stresses(snapshots: Snapshots) -> Floats:
    """Measures by steps: the net load; and with profiles the load, the largest zones' and the largest series' lack."""
    if not snapshots.has_profiles:
        return snapshots.net_mw[None]
    zones = np.argsort(-snapshots.zone_load_mw.sum(axis=1))[:LARGEST]
    series = np.argsort(-snapshots.available_mw.max(axis=0))[:LARGEST]
    own = snapshots.levels.T[zones], -snapshots.available_mw.T[series]
    return np.vstack([snapshots.net_mw, snapshots.total_mw, *own])


def representatives(snapshots: Snapshots, steps: Ints, most: int) -> tuple[Ints, Floats]:
    """Some of these steps, and their shares in each step of the curve. Without profiles they fall in load."""
    if not snapshots.has_profiles:
        return _load_levels(snapshots.net_mw, steps.ravel())
    distinct, place = distinct_snapshots(snapshots, steps)
    if len(distinct) <= most:
        return distinct, np.eye(len(distinct))[:, place]
    points = megawatts(snapshots, distinct)
    points /= np.linalg.norm(np.ptp(points, axis=0))
    chosen = _spread(points, stresses(snapshots)[:2, distinct], most)
    shares = np.array([_mix(points[chosen] - point) for point in points])
    return distinct[chosen], shares.T[:, place]


def _load_levels(net_mw: Floats, steps: Ints) -> tuple[Ints, Floats]:
    ranked = steps[np.argsort(net_mw[steps], kind="stable")]
    chosen = ranked[np.round(np.multiply(LEVEL_QUANTILES, len(ranked) - 1)).astype(int)]
    loads, first = np.unique(net_mw[chosen], return_index=True)
    return chosen[first][::-1], np.array([np.interp(net_mw, loads, row[::-1]) for row in np.eye(len(loads))])


def _spread(points: Floats, loads: Floats, count: int) -> Ints:
    """The peaks, and then each point that is farthest from those chosen. Distance counts for more at high load."""
    weight = 1 + 3 * loads.argsort(axis=1).argsort(axis=1).max(axis=0) / len(points)
    chosen = np.unique(loads.argmax(axis=1)).tolist()
    distance = np.min([np.linalg.norm(points - points[each], axis=1) for each in chosen], axis=0)
    while len(chosen) < count:
        chosen.append(int((weight * distance).argmax()))
        distance = np.minimum(distance, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return np.array(chosen)


def _mix(offsets: Floats) -> Floats:
    """Shares that sum to 1, under which these offsets from a point come nearest to cancelling."""
    rows = np.vstack([offsets.T, NEARNESS * (offsets**2).sum(axis=1), np.ones(len(offsets))])
    shares = nnls(rows, np.append(np.zeros(len(rows) - 1), 1), maxiter=100 * len(offsets))[0]
    return shares / shares.sum()
