"""Which loads are shed: of all least-shedding dispatches, the one nearest to pro rata.

That is the least Σ shed² / load over the LP's optimal face. It is unique, so neither the solver nor the order of the
rows can change it. Like a basis, one solution's active constraints serve many states and load levels.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.solvers.shedding.deadline import check_deadline
from gridrcm.solvers.shedding.pieces import Pieces, lowest_level

# Moves that shed nothing cost this little, which makes the problem strictly convex and shifts a share by about 1e-8.
RIDGE = 1e-9
# Limits are widened by this, so that rounding cannot make a thin face empty.
SLACK_MW = 1e-9
# A limit counts as broken only beyond HiGHS's own feasibility tolerance.
OVERRUN_MW = 1e-7


@dataclass(frozen=True)
class Face:
    """The optimal dispatches of many states, as moves z away from each one's vertex. Slopes are by load level.

    A state sheds `shed_mw + shed_moves @ z` and must keep `margins + margin_moves @ z` at 0 or above.
    """

    shed_mw: Floats  # states by loads
    shed_slopes: Floats
    shed_moves: Floats
    margins: Floats  # states by limits
    margin_slopes: Floats
    margin_moves: Floats


def share(
    face: Face, load_mw: Floats, curve: LoadCurve, states: Ints, lowest: Ints, highest: Ints, deadline: float
) -> list[Pieces]:
    """The nearest shares from each state's level `highest`, at which `face` is given, down to `lowest`."""
    nearest, top = _NearestShares(face, load_mw, deadline), curve.levels[highest]
    at, left, found = highest.copy(), np.arange(len(states)), []
    while left.size:
        check_deadline(deadline)
        fall = (top[left] - curve.levels[at[left]])[:, None]
        shed, room = (base[left] - fall * slopes for base, slopes in nearest.unconstrained)
        lead = int(at[left].argmax())
        holds, shed, shed_slopes, checks, check_slopes = nearest.constrained(shed, room, lead)
        rows = left[holds]
        low = np.maximum(lowest_level(curve, at[rows], checks, check_slopes, shed, shed_slopes), lowest[rows])
        shed += np.outer(curve.mean_level(low, at[rows]) - curve.levels[at[rows]], shed_slopes)
        found.append(Pieces(states[rows], low, at[rows], np.maximum(shed, 0)))
        at[rows] = low - 1
        left = left[at[left] >= lowest[left]]
    return found


class _NearestShares:
    """The problem as one of least distance: the shortest y with `room + normals @ y` at 0 or above."""

    def __init__(self, face: Face, load_mw: Floats, deadline: float) -> None:
        self.deadline = deadline
        weights = np.sqrt(load_mw.mean() / load_mw)
        count = face.shed_moves.shape[1]
        factor = np.linalg.qr(np.vstack([face.shed_moves * weights[:, None], np.sqrt(RIDGE) * np.eye(count)]), "r")
        self.shed_moves, self.normals = (
            solve_triangular(factor, moves.T, trans="T", check_finite=False).T
            for moves in (face.shed_moves, face.margin_moves)
        )
        to_free = -self.shed_moves * (weights**2)[:, None]
        free, free_slopes = face.shed_mw @ to_free, face.shed_slopes @ to_free
        self.unconstrained = (
            (face.shed_mw + free @ self.shed_moves.T, face.shed_slopes + self.shed_moves @ free_slopes),
            (face.margins + SLACK_MW + free @ self.normals.T, face.margin_slopes + self.normals @ free_slopes),
        )

    def constrained(self, shed: Floats, room: Floats, lead: int) -> tuple[Ints, Floats, Floats, Floats, Floats]:
        """The states that the lead's active limits hold for: their shedding, and what must stay at 0 or above."""
        (_, shed_slopes), (_, room_slopes) = self.unconstrained
        active = self._active(room[lead])
        # The last row is the slope by load level, which goes through the same linear maps.
        shed, room = np.vstack([shed, shed_slopes]), np.vstack([room, room_slopes])
        if active.size:
            lengths = np.linalg.norm(self.normals[active], axis=1)
            inverse = np.linalg.pinv(self.normals[active] / lengths[:, None])
            step = -(room[:, active] / lengths) @ inverse.T
            shed, room = shed + step @ self.shed_moves.T, np.hstack([room + step @ self.normals.T, step @ inverse])
            room[:, active] = 0
        room[lead] = np.maximum(room[lead], 0)
        holds = np.flatnonzero(room[:-1].min(axis=1, initial=0) >= -OVERRUN_MW)
        return holds, shed[holds], shed[-1], np.maximum(room[holds], 0), room[-1]

    def _active(self, room: Floats) -> Ints:
        """Lawson and Hanson's reduction to non-negative least squares, over the limits found broken so far."""
        active, limits, left = np.zeros(0, int), np.zeros(len(room), bool), room
        while (broken := (left < -OVERRUN_MW) & ~limits).any():
            check_deadline(self.deadline)
            rows = np.flatnonzero(limits := limits | broken)
            lengths = np.linalg.norm(self.normals[rows], axis=1)
            normals, needed = self.normals[rows] / lengths[:, None], -room[rows] / lengths
            system = np.vstack([normals.T, needed / max(np.abs(room[rows]).max(), 1e-6)])
            used = nnls(system, np.eye(1, len(system), len(system) - 1)[0], maxiter=30 * len(rows))[0] > 0
            active = rows[used]
            left = room + self.normals @ np.linalg.lstsq(normals[used], needed[used])[0]
        return active
