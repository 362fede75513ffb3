"""A few snapshots that stand for all the hours of a horizon."""

import numpy as np
from scipy.optimize import nnls

from gridrcm.arrays import Floats, Ints
from gridrcm.models.reliability.snapshots import Snapshots

# The load levels that are solved, as quantiles of the hours; shedding is interpolated between them.
LEVEL_QUANTILES = (1, 0.93, 0.75, 0.4, 0)
# This many of the largest zones, and of the largest series, each count as a stress of their own.
LARGEST = 3
# Of the mixes that give a snapshot's MW, this favours the one of its nearest neighbours.
NEARNESS = 0.1


def megawatts(snapshots: Snapshots, steps: Ints) -> Floats:
    """Steps by each zone's load, and then each series."""
    return np.hstack([snapshots.levels[steps] * snapshots.zone_load_mw.sum(axis=1), snapshots.available_mw[steps]])


def distinct_snapshots(snapshots: Snapshots, steps: Ints) -> tuple[Ints, Ints]:
    """One step for each distinct snapshot among these; and for each step of the curve, its place among those."""
    used = np.unique(steps)
    _, first, like = np.unique(megawatts(snapshots, used), axis=0, return_index=True, return_inverse=True)
    place = np.zeros(len(snapshots), int)
    place[used] = like.ravel()
    return used[first], place


def stresses(snapshots: Snapshots) -> Floats:
    """Measures of stress by steps. The first is the net load.

    With profiles there follow the load, the largest zones' load levels, and minus the MW of the largest series.
    """
    if not snapshots.has_profiles:
        return snapshots.net_mw[None]
    zones = np.argsort(-snapshots.zone_load_mw.sum(axis=1))[:LARGEST]
    series = np.argsort(-snapshots.available_mw.max(axis=0))[:LARGEST]
    zone_levels = snapshots.levels.T[zones]
    series_mw = snapshots.available_mw.T[series]
    return np.vstack([snapshots.net_mw, snapshots.total_mw, zone_levels, -series_mw])


def representatives(snapshots: Snapshots, steps: Ints, most: int) -> tuple[Ints, Floats]:
    """Some of these steps, and their shares in each step of the curve. Without profiles they fall in load."""
    if not snapshots.has_profiles:
        return _load_levels(snapshots.net_mw, steps.ravel())
    distinct, place = distinct_snapshots(snapshots, steps)
    if len(distinct) <= most:
        return distinct, np.eye(len(distinct))[:, place]
    points = megawatts(snapshots, distinct)
    points /= np.linalg.norm(np.ptp(points, axis=0))
    loads_mw = np.array([snapshots.net_mw[distinct], snapshots.total_mw[distinct]])
    chosen = _spread(points, loads_mw, most)
    shares = np.array([_mix(points[chosen] - point) for point in points])
    return distinct[chosen], shares.T[:, place]


def _load_levels(net_mw: Floats, steps: Ints) -> tuple[Ints, Floats]:
    """Steps at a few quantiles of the load, highest first, and the shares that interpolate between them."""
    ranked = steps[np.argsort(net_mw[steps], kind="stable")]
    ranks = np.round(np.multiply(LEVEL_QUANTILES, len(ranked) - 1)).astype(int)
    chosen = ranked[ranks]
    loads_mw, first = np.unique(net_mw[chosen], return_index=True)
    shares = [np.interp(net_mw, loads_mw, row[::-1]) for row in np.eye(len(loads_mw))]
    return chosen[first][::-1], np.array(shares)


def _spread(points: Floats, loads: Floats, count: int) -> Ints:
    """The peaks, and then each point that is farthest from those chosen. Distance counts for more at high load."""
    ranks = loads.argsort(axis=1).argsort(axis=1)
    weight = 1 + 3 * ranks.max(axis=0) / len(points)
    chosen = np.unique(loads.argmax(axis=1)).tolist()
    distance = np.min([np.linalg.norm(points - points[each], axis=1) for each in chosen], axis=0)
    while len(chosen) < count:
        chosen.append(int((weight * distance).argmax()))
        distance = np.minimum(distance, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return np.array(chosen)


def _mix(offsets: Floats) -> Floats:
    """Shares that sum to 1, under which these offsets from a point come nearest to cancelling."""
    remoteness = NEARNESS * (offsets**2).sum(axis=1)
    rows = np.vstack([offsets.T, remoteness, np.ones(len(offsets))])
    wanted = np.append(np.zeros(len(rows) - 1), 1)
    shares, _ = nnls(rows, wanted, maxiter=100 * len(offsets))
    return shares / shares.sum()
