"""Runs of load levels over which a state's shedding is a straight line, and the sweep that finds them."""

from typing import NamedTuple

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.models.adequacy.copper_plate import SHED_TOLERANCE_MW

# Above rounding, and below HiGHS's own tolerance.
FEASIBILITY_TOLERANCE_MW = 1e-8


class Pieces(NamedTuple):
    """A row a run of load levels, `lowest` to `highest`, of one state."""

    state: Ints
    lowest: Ints
    highest: Ints
    shed_mw: Floats  # pieces by load nodes, at the run's mean level

    @classmethod
    def none(cls, loads: int) -> "Pieces":
        indices = np.zeros(0, int)
        return cls(indices, indices, indices, np.zeros((0, loads)))

    @classmethod
    def join(cls, parts: list["Pieces"]) -> "Pieces":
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
