"""Runs of load levels over which a state's shedding is a straight line, and their sums over a year."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.models.reliability.copper_plate import ENERGY, HOURS, SHED_TOLERANCE_MW, first_short_level, shortfall
from gridrcm.solvers.reliability.dispatch.topologies import Islands

# Above rounding, and below HiGHS's own tolerance.
FEASIBILITY_TOLERANCE_MW = 1e-8


class SheddingSegments(NamedTuple):
    """Each row is a run of one state's load levels, from `lowest` to `highest`."""

    state: Ints
    lowest: Ints
    highest: Ints
    shed_mw: Floats  # segments by load nodes, at the run's mean level

    @classmethod
    def none(cls, loads: int) -> "SheddingSegments":
        indices = np.zeros(0, int)
        return cls(indices, indices, indices, np.zeros((0, loads)))

    @classmethod
    def join(cls, parts: list["SheddingSegments"]) -> "SheddingSegments":
        """All the segments that shed anything."""
        joined = cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))
        sheds = joined.shed_mw.sum(axis=1) > SHED_TOLERANCE_MW
        return cls(*(column[sheds] for column in joined))

    def renumbered(self, new_number: Ints) -> "SheddingSegments":
        return self._replace(state=new_number[self.state])


def lowest_level(
    curve: LoadCurve, at: Ints, margins: Floats, slopes: Floats, shed: Floats, shed_slopes: Floats
) -> Ints:
    """How far the load can fall from the levels `at` before a margin closes, or an amount shed starts or ends.

    `margins` and `shed` have a row for each state; the slopes are by load level, and the same for every state.
    """
    is_closing = slopes > 1e-9
    to_closed = (margins[:, is_closing] + FEASIBILITY_TOLERANCE_MW) / slopes[is_closing]
    is_moving = np.abs(shed_slopes) > 1e-9
    to_zero = (shed[:, is_moving] - SHED_TOLERANCE_MW) / shed_slopes[is_moving]
    to_zero = np.where(to_zero > 0, to_zero, np.inf)
    fall = np.minimum(to_closed.min(axis=1, initial=np.inf), to_zero.min(axis=1, initial=np.inf))
    return np.minimum(np.searchsorted(curve.levels, curve.levels[at] - fall), at)


def shortfall_totals(capacity_mw: Floats, load_mw: Floats, islands: Islands, curve: LoadCurve) -> Floats:
    """Energy, hours and rises where each island sheds just what it lacks. MW are nodes by states."""
    island_capacity_mw = islands.total(capacity_mw)
    island_load_mw = np.maximum(islands.total(load_mw), 1e-100)
    onset = np.full(capacity_mw.shape[1], len(curve.levels))
    np.minimum.at(onset, islands.state, first_short_level(island_capacity_mw, island_load_mw, curve))
    island_mwh = shortfall(island_capacity_mw, island_load_mw, curve)[:, ENERGY]
    energy = np.bincount(islands.state, island_mwh, len(onset))
    hours = curve.hours_below[-1] - curve.hours_below[onset]
    return np.column_stack([energy, hours, curve.rises_into[onset]])


def shortfall_by_node(capacity_mw: Floats, load_mw: Floats, islands: Islands, curve: LoadCurve) -> Floats:
    """Energy and hours, each states by nodes, where every island shares what it lacks pro rata."""
    island_load_mw = np.maximum(islands.total(load_mw), 1e-100)
    short = shortfall(islands.total(capacity_mw), island_load_mw, curve)
    energy = islands.spread(short[:, ENERGY] / island_load_mw).T * load_mw.T
    hours = islands.spread(short[:, HOURS]).T * (load_mw.T > 0)
    return np.array([energy, hours])


def segment_totals(segments: SheddingSegments, count: int, curve: LoadCurve) -> Floats:
    """Energy, hours and rises of `count` states."""
    hours = _hours(segments, count, curve)
    onset = np.full(count, len(curve.levels))
    np.minimum.at(onset, segments.state, segments.lowest)
    return np.column_stack([hours @ segments.shed_mw.sum(axis=1), hours.sum(axis=1), curve.rises_into[onset]])


def segments_by_load(segments: SheddingSegments, count: int, curve: LoadCurve) -> Floats:
    """Energy and hours, each states by load nodes."""
    hours = _hours(segments, count, curve)
    sheds = segments.shed_mw > SHED_TOLERANCE_MW
    return np.array([hours @ (segments.shed_mw * sheds), hours @ sheds])


def _hours(segments: SheddingSegments, count: int, curve: LoadCurve) -> sparse.csr_array:
    """States by segments: the hours of a year that each segment spans."""
    hours = curve.hours_below[segments.highest + 1] - curve.hours_below[segments.lowest]
    return sparse.csr_array((hours, (segments.state, np.arange(len(hours)))), shape=(count, len(hours)))
