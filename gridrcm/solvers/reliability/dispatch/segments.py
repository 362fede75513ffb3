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
    """A row a run of load levels, `lowest` to `highest`, of one state."""

    state: Ints
    lowest: Ints
    highest: Ints
    shed_mw: Floats  # pieces by load nodes, at the run's mean level

    @classmethod
    def none(cls, loads: int) -> "SheddingSegments":
        indices = np.zeros(0, int)
        return cls(indices, indices, indices, np.zeros((0, loads)))

    @classmethod
    def join(cls, parts: list["SheddingSegments"]) -> "SheddingSegments":
        """All the pieces that shed anything."""
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        sheds = columns[3].sum(axis=1) > SHED_TOLERANCE_MW
        return cls(*(column[sheds] for column in columns))


def lowest_level(
    curve: LoadCurve, at: Ints, margins: Floats, slopes: Floats, shed: Floats, shed_slopes: Floats
) -> Ints:
    """How far the load can fall from the levels `at` before a margin closes, or an amount shed starts or ends.

    `margins` and `shed` have a row a state; the slopes are by load level, and the same for every state.
    """
    closing, moving = slopes > 1e-9, np.abs(shed_slopes) > 1e-9
    fall = ((margins[:, closing] + FEASIBILITY_TOLERANCE_MW) / slopes[closing]).min(axis=1, initial=np.inf)
    to_zero = (shed[:, moving] - SHED_TOLERANCE_MW) / shed_slopes[moving]
    fall = np.minimum(fall, np.where(to_zero > 0, to_zero, np.inf).min(axis=1, initial=np.inf))
    return np.minimum(np.searchsorted(curve.levels, curve.levels[at] - fall), at)


def shortfall_totals(capacity_mw: Floats, load_mw: Floats, islands: Islands, curve: LoadCurve) -> Floats:
    """Energy, hours and rises where each island sheds just what it lacks. MW are nodes by states."""
    capacity, load = islands.total(capacity_mw), np.maximum(islands.total(load_mw), 1e-100)
    onset = np.full(capacity_mw.shape[1], len(curve.levels))
    np.minimum.at(onset, islands.state, first_short_level(capacity, load, curve))
    energy = np.bincount(islands.state, shortfall(capacity, load, curve)[:, ENERGY], len(onset))
    return np.column_stack([energy, curve.hours_below[-1] - curve.hours_below[onset], curve.rises_into[onset]])


def shortfall_by_node(capacity_mw: Floats, load_mw: Floats, islands: Islands, curve: LoadCurve) -> Floats:
    """Energy and hours, each states by nodes, where every island shares what it lacks pro rata."""
    load = np.maximum(islands.total(load_mw), 1e-100)
    short = shortfall(islands.total(capacity_mw), load, curve)
    return np.array(
        [islands.spread(short[:, ENERGY] / load).T * load_mw.T, islands.spread(short[:, HOURS]).T * (load_mw.T > 0)]
    )


def piece_totals(pieces: SheddingSegments, count: int, curve: LoadCurve) -> Floats:
    """Energy, hours and rises of `count` states."""
    hours, onset = _hours(pieces, count, curve), np.full(count, len(curve.levels))
    np.minimum.at(onset, pieces.state, pieces.lowest)
    return np.column_stack([hours @ pieces.shed_mw.sum(axis=1), hours.sum(axis=1), curve.rises_into[onset]])


def pieces_by_load(pieces: SheddingSegments, count: int, curve: LoadCurve) -> Floats:
    """Energy and hours, each states by load nodes."""
    hours, sheds = _hours(pieces, count, curve), pieces.shed_mw > SHED_TOLERANCE_MW
    return np.array([hours @ (pieces.shed_mw * sheds), hours @ sheds])


def _hours(pieces: SheddingSegments, count: int, curve: LoadCurve) -> sparse.csr_array:
    hours = curve.hours_below[pieces.highest + 1] - curve.hours_below[pieces.lowest]
    return sparse.csr_array((hours, (pieces.state, np.arange(len(hours)))), shape=(count, len(hours)))
