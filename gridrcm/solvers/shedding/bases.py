"""Basis reuse: an optimal basis stays optimal for every capacity and load level at which it stays feasible."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv
from scipy.sparse.linalg import splu

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.errors import NoSolutionError
from gridrcm.models.adequacy.copper_plate import SHED_TOLERANCE_MW
from gridrcm.solvers.shedding.compiled import CompiledShedding, WarmHighs

FEASIBILITY_TOLERANCE_MW = 1e-8


class Pieces(NamedTuple):
    """Runs of load levels, `lowest` to `highest`, over which one basis holds for a state."""

    state: Ints
    lowest: Ints
    highest: Ints
    shed_mw: Floats  # pieces by load nodes, at the run's mean level
    price: Floats  # MW shed for one more MW of load at each load node

    @classmethod
    def none(cls, loads: int) -> "Pieces":
        indices, amounts = np.zeros(0, int), np.zeros((0, loads))
        return cls(indices, indices, indices, amounts, amounts)

    @classmethod
    def join(cls, parts: list["Pieces"]) -> "Pieces":
        """All the pieces that shed anything."""
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        sheds = columns[3].sum(axis=1) > SHED_TOLERANCE_MW
        return cls(*(column[sheds] for column in columns))


class BasisReuse:
    """Settles the states of one topology after another, from the peak load level down."""

    def __init__(self, compiled: CompiledShedding, curve: LoadCurve, shifters: Bools) -> None:
        self.lp = WarmHighs(compiled)
        self.compiled, self.curve, self.shifters = compiled, curve, shifters
        self.trials = 0
        self._has_shifters = bool(shifters.any())
        self._system = system = compiled.system
        # How each upper bound moves with the parameters: the node capacities, then the load level.
        supplies = len(compiled.generation)
        self._served = slice(supplies, supplies + len(compiled.served))
        self._upper_slopes = np.zeros((system.shape[1], supplies + 1))
        self._upper_slopes[compiled.generation, range(supplies)] = 1
        self._upper_slopes[compiled.served, -1] = compiled.load_mw
        self._dispatch_system = -self._system[:, : self._served.stop]

    def settle(self, out: Bools, states: Ints, capacity_mw: Floats) -> list[Pieces]:
        """`states` share the branch outages `out`; `capacity_mw` has a row for each."""
        self.lp.set_topology(out)
        levels, found = self.curve.levels, []
        at = np.full(len(states), len(levels) - 1)
        points = np.ones((len(states), capacity_mw.shape[1] + 1))
        points[:, :-1] = capacity_mw
        while True:
            # Taking the highest level first lets the states below wait for the same basis.
            lead = int(at.argmax())
            if self.lp.solve(points[lead, :-1], points[lead, -1]):
                held, lowest, shed_mw, reduced = self._reuse(points, at, lead)
            else:
                self.lp.set_topology(out, self.shifters)
                if not self.lp.solve(points[lead, :-1], points[lead, -1]):
                    raise NoSolutionError("a state has no feasible dispatch, even with all load shed")
                held = np.array([lead])
                _, lowest, shed_mw, reduced = self._reuse(points[held], at[held], 0)
                self.lp.set_topology(out)
            found.append(Pieces(states[held], lowest, at[held], shed_mw, (1 + reduced)[None].repeat(len(held), axis=0)))
            at[held] = lowest - 1
            left = (at >= 0).nonzero()[0]
            if not left.size:
                return found
            states, points, at = states[left], points[left], at[left]
            points[:, -1] = levels[at]

    def _reuse(self, points: Floats, at: Ints, lead: int) -> tuple[Ints, Ints, Floats, Floats]:
        """Which states the lead's basis holds for, down to which level, and what they shed there."""
        curve = self.curve
        values, reduced = self.lp.solution()
        shed = self.lp.upper[self._served] - values[self._served]
        if len(at) == 1 and at[0] == 0:
            return np.zeros(1, int), at.copy(), shed[None], reduced[self._served]
        self.trials += len(at)
        moves = points - points[lead]
        varying = moves.any(axis=0)
        varying[-1] = True
        moves = moves[:, varying]
        margin, margin_slopes, shed_slopes = self._affine(values, reduced, varying)
        margins = moves @ margin_slopes.T + margin
        held = (margins.min(axis=1, initial=0) >= -FEASIBILITY_TOLERANCE_MW).nonzero()[0]
        lowest = highest = at[held]
        shed_mw = moves[held] @ shed_slopes.T + shed
        if at[lead] > 0:
            total = shed_mw.sum(axis=1)
            lowest = self._lowest_level(highest, margins[held], margin_slopes[:, -1], total, shed_slopes[:, -1].sum())
            shed_mw += np.outer(curve.mean_level(lowest, highest) - curve.levels[highest], shed_slopes[:, -1])
            if not self._has_shifters:
                lowest[total <= SHED_TOLERANCE_MW] = 0  # a dispatch that sheds nothing scales down to every lower load
        return held, lowest, shed_mw, reduced[self._served]

    def _affine(self, values: Floats, reduced: Floats, varying: Bools) -> tuple[Floats, Floats, Floats]:
        """The basic columns' margins to their bounds, and how these and the load shed move with the parameters."""
        lower, upper, basic = self.lp.lower, self.lp.upper, self.lp.basic_columns()
        count = len(reduced)
        upper_slopes = self._upper_slopes[:, varying]
        at_upper = np.zeros(len(values))
        # Where the two bounds meet, only the reduced cost tells which of them a column rests on.
        at_upper[:count] = np.where(upper[:count] > 0, 2 * values[:count] > upper[:count], reduced <= 0)
        at_upper[basic] = 0
        slopes = upper_slopes * at_upper[:, None]
        pushed = self._dispatch_system @ slopes[:count]
        if isinstance(self._system, np.ndarray):
            slopes[basic] = dgesv(self._system[:, basic], pushed, overwrite_a=True)[2]
        else:
            slopes[basic] = splu(self._system[:, basic]).solve(pushed)
        room_slopes = upper_slopes - slopes
        margin = np.concatenate([(values - lower)[basic], (upper - values)[basic]])
        bounded = margin < np.inf
        return (
            np.maximum(margin[bounded], 0),
            np.concatenate([slopes[basic], room_slopes[basic]])[bounded],
            room_slopes[self._served],
        )

    def _lowest_level(self, at: Ints, margins: Floats, slopes: Floats, shed_mw: Floats, shed_slope: float) -> Ints:
        """How far the load can fall before a margin closes or the shedding ends."""
        closing = slopes > 1e-9
        fall = ((margins[:, closing] + FEASIBILITY_TOLERANCE_MW) / slopes[closing]).min(axis=1, initial=np.inf)
        if abs(shed_slope) > 1e-9:
            to_zero = (shed_mw - SHED_TOLERANCE_MW) / shed_slope
            fall = np.where(to_zero > 0, np.minimum(fall, to_zero), fall)
        return np.minimum(np.searchsorted(self.curve.levels, self.curve.levels[at] - fall), at)
