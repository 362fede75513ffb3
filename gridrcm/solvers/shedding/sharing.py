"""Adding up a year's shedding in each state, and sharing it among nodes.

An island shares in proportion to load. Where ratings make it shed more than it lacks in capacity, it shares in
proportion to load × marginal price instead, which puts the shedding behind the bottleneck.
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy import sparse

from gridrcm.arrays import Floats
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.models.adequacy.copper_plate import ENERGY, HOURS, SHED_TOLERANCE_MW, first_short_level, shortfall
from gridrcm.solvers.shedding.bases import Pieces
from gridrcm.solvers.shedding.islands import Islands


@dataclass(frozen=True)
class Shedding:
    """A row a state."""

    totals: Floats  # energy, hours, rises
    node_energy: Floats
    node_hours: Floats

    @classmethod
    def join(cls, *parts: Self) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


def from_shortfalls(capacity_mw: Floats, load_mw: Floats, islands: Islands, curve: LoadCurve) -> Shedding:
    """For states in which each island sheds just what its capacity lacks. `capacity_mw` is nodes by states."""
    capacity, load = islands.total(capacity_mw), np.maximum(islands.total(load_mw[:, None]), 1e-100)
    short = shortfall(capacity, load, curve)
    onset = np.full(capacity_mw.shape[1], len(curve.levels))
    np.minimum.at(onset, islands.state, first_short_level(capacity, load, curve))
    node_energy = islands.spread(short[:, ENERGY] / load).T * load_mw
    totals = np.column_stack(
        [node_energy.sum(axis=1), curve.hours_below[-1] - curve.hours_below[onset], curve.rises_into[onset]]
    )
    return Shedding(totals, node_energy, islands.spread(short[:, HOURS]).T * (load_mw > 0))


def from_pieces(pieces: Pieces, capacity_mw: Floats, load_mw: Floats, islands: Islands, curve: LoadCurve) -> Shedding:
    """For states solved as LPs. `pieces.state` numbers the columns of `capacity_mw`; `islands` are the pieces'."""
    count = capacity_mw.shape[1]
    shed_mw, price = np.zeros((2, len(load_mw), len(pieces.state)))
    shed_mw[load_mw > 0] = pieces.shed_mw.T
    price[load_mw > 0] = np.where(pieces.price > 1e-9, np.minimum(pieces.price, 1), 0).T
    load = np.outer(load_mw, curve.mean_level(pieces.lowest, pieces.highest))
    shed = islands.total(shed_mw)
    congested = shed > islands.total(load - capacity_mw[:, pieces.state]) + SHED_TOLERANCE_MW
    weight = np.where(islands.spread(congested * islands.total(load * price)) > 0, load * price, load)
    share = (
        weight * islands.spread(shed * (shed > SHED_TOLERANCE_MW / 1000) / np.maximum(islands.total(weight), 1e-100))
    ).T

    hours = curve.hours_below[pieces.highest + 1] - curve.hours_below[pieces.lowest]
    by_state = sparse.csr_array((hours, (pieces.state, np.arange(len(hours)))), shape=(count, len(hours)))
    onset = np.full(count, len(curve.levels))
    np.minimum.at(onset, pieces.state, pieces.lowest)
    node_energy = by_state @ share
    totals = np.column_stack([node_energy.sum(axis=1), by_state.sum(axis=1), curve.rises_into[onset]])
    return Shedding(totals, node_energy, by_state @ (share > 0))
