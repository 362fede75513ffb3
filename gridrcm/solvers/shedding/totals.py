"""Adding up a year's shedding in each state."""

import numpy as np
from scipy import sparse

from gridrcm.arrays import Floats
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.models.adequacy.copper_plate import ENERGY, HOURS, SHED_TOLERANCE_MW, first_short_level, shortfall
from gridrcm.solvers.shedding.islands import Islands
from gridrcm.solvers.shedding.pieces import Pieces


def shortfall_totals(capacity_mw: Floats, load_mw: Floats, islands: Islands, curve: LoadCurve) -> Floats:
    """Energy, hours and rises where each island sheds just what it lacks. `capacity_mw` is nodes by states."""
    capacity, load = islands.total(capacity_mw), np.maximum(islands.total(load_mw[:, None]), 1e-100)
    onset = np.full(capacity_mw.shape[1], len(curve.levels))
    np.minimum.at(onset, islands.state, first_short_level(capacity, load, curve))
    energy = np.bincount(islands.state, shortfall(capacity, load, curve)[:, ENERGY], len(onset))
    return np.column_stack([energy, curve.hours_below[-1] - curve.hours_below[onset], curve.rises_into[onset]])


def shortfall_by_node(capacity_mw: Floats, load_mw: Floats, islands: Islands, curve: LoadCurve) -> Floats:
    """Energy and hours, each states by nodes, where every island shares what it lacks pro rata."""
    load = np.maximum(islands.total(load_mw[:, None]), 1e-100)
    short = shortfall(islands.total(capacity_mw), load, curve)
    return np.array(
        [islands.spread(short[:, ENERGY] / load).T * load_mw, islands.spread(short[:, HOURS]).T * (load_mw > 0)]
    )


def piece_totals(pieces: Pieces, count: int, curve: LoadCurve) -> Floats:
    """Energy, hours and rises of `count` states."""
    hours, onset = _hours(pieces, count, curve), np.full(count, len(curve.levels))
    np.minimum.at(onset, pieces.state, pieces.lowest)
    return np.column_stack([hours @ pieces.shed_mw.sum(axis=1), hours.sum(axis=1), curve.rises_into[onset]])


def pieces_by_load(pieces: Pieces, count: int, curve: LoadCurve) -> Floats:
    """Energy and hours, each states by load nodes."""
    hours, sheds = _hours(pieces, count, curve), pieces.shed_mw > SHED_TOLERANCE_MW
    return np.array([hours @ (pieces.shed_mw * sheds), hours @ sheds])


def _hours(pieces: Pieces, count: int, curve: LoadCurve) -> sparse.csr_array:
    hours = curve.hours_below[pieces.highest + 1] - curve.hours_below[pieces.lowest]
    return sparse.csr_array((hours, (pieces.state, np.arange(len(hours)))), shape=(count, len(hours)))
