"""The load shed in states that differ from a solved one by one component.

Most need no LP: the state's own dispatch, rerouted or with a lost unit's output picked up by the others, overloads
nothing, and the state's duals show that nothing is to be gained.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.models.reliability.power_flow import Switching
from gridrcm.models.reliability.snapshots import NO_BRANCH, SEVERAL_BRANCHES, Changes, Condition
from gridrcm.solvers.budget import check_deadline
from gridrcm.solvers.reliability.dispatch.compact_lp import OVERLOAD_MW, Dispatch, worst_overloads
from gridrcm.solvers.reliability.dispatch.full_lp import FullLp
from gridrcm.solvers.reliability.dispatch.single import CompactGrid, SolvedState

# However small a guess's error, it is checked this often, which bounds the weight of a surprise.
LEAST_CHANCE = 0.03
# A dual below this comes from the cost of moving units, not from shedding.
NO_DUAL = 2e-6
# A branch that carries all but this share of a transfer between its ends is the only path between them.
BRIDGE = 1e-8
# The share of its rating that a branch is left free, which takes the flow from all but the nearest outages.
ROOM, EASING_TRIES = 0.05, 4
# Blocks of this many flows stay in the processor's cache.
BLOCK_CELLS = 100_000


class Thinning(NamedTuple):
    """By neighbour. A guess whose error is below `small_mw` is checked by chance: if `uniform` is below their ratio."""

    small_mw: Floats
    uniform: Floats


class Neighbours(NamedTuple):
    """The MW shed in a state, then in each neighbour. guessed + weight × (solved − guessed) is right on average.

    With no thinning, `solved` is exact and every weight is 1.
    """

    guessed: Floats
    solved: Floats
    weight: Floats


class Outcome(NamedTuple):
    """`error_mw` is about how far off the guess may be, and 0 if it is exact. With no `lp`, solve a new state."""

    neighbour: int
    guess_mw: float
    error_mw: float = np.inf
    lp: Callable[[], Dispatch | None] | None = None


def neighbours(
    solver: CompactGrid | FullLp,
    condition: Condition,
    changes: Changes,
    thinning: Thinning | None = None,
    deadline: float = np.inf,
) -> Neighbours:
    count = len(changes.node)
    if isinstance(solver, FullLp):  # the screen holds for DC power flow alone
        shed_mw = []
        for each in solver.shed_mw(chain([condition], map(changes.condition, range(count)))):
            check_deadline(deadline)
            shed_mw.append(each)
        return Neighbours(np.array(shed_mw), np.array(shed_mw), np.ones(count + 1))
    state = solver.solve(condition)
    rows = [(state.shed_mw, state.shed_mw, 1.0)] * (count + 1)
    for i, guess_mw, error_mw, lp in NeighbourScreen(state, condition, changes).outcomes():
        chance, solved_mw = 1.0, guess_mw
        if thinning and error_mw < thinning.small_mw[i]:
            chance = max(error_mw / thinning.small_mw[i], LEAST_CHANCE)
        if error_mw and not (thinning and thinning.uniform[i] >= chance):
            check_deadline(deadline)
            dispatch = lp() if lp else None
            solved_mw = float(dispatch.shed_mw.sum()) if dispatch else solver.solve(changes.condition(i)).shed_mw
        rows[i + 1] = guess_mw, solved_mw, 1 / chance
    return Neighbours(*np.array(rows).T)


def _with_room(state: SolvedState) -> Dispatch:
    """The state's optimum, moved off the limits that cause no shedding. Any outage would overload a full branch."""
    dispatch, rating = state.dispatch, state.rating_mw.copy()
    eased = dispatch.monitored[np.abs(dispatch.branch_dual) < NO_DUAL]
    for _ in range(EASING_TRIES):
        if not eased.size:
            break
        rating[:], rating[eased] = state.rating_mw, (1 - ROOM) * state.rating_mw[eased]
        if (found := state.lp.solve(state.capacity_mw, rating, state.link_mw, near=dispatch)) is None:
            break
        if found.shed_mw.sum() <= state.shed_mw + OVERLOAD_MW / 10:
            new = np.setdiff1d(found.monitored, [*eased, *state.dispatch.monitored])
            dispatch = replace(
                dispatch, generation_mw=found.generation_mw, shed_mw=found.shed_mw, flow_mw=found.flow_mw
            )
            if not (new := new[np.abs(found.flow_mw[new]) > (1 - ROOM) * state.rating_mw[new]]).size:
                break
            eased = np.append(eased, new)
        else:
            eased = np.setdiff1d(eased, found.monitored[np.abs(found.branch_dual) >= NO_DUAL])
    return dispatch


class NeighbourScreen:
    def __init__(self, state: SolvedState, condition: Condition, changes: Changes) -> None:
        self.state, self.topology, self.dispatch = state, state.topology, _with_room(state)
        self.in_service, self.changes = condition.in_service, changes
        full = np.flatnonzero(np.abs(self.dispatch.flow_mw) >= state.rating_mw - OVERLOAD_MW)
        self.onto_full = self.topology.shift_factors(full) * np.sign(self.dispatch.flow_mw[full, None])
        self.solve = partial(
            state.lp.solve,
            capacity_mw=state.capacity_mw,
            rating_mw=state.rating_mw,
            link_mw=state.link_mw,
            near=state.dispatch,
        )
        lacking = np.bincount(self.topology.island, state.load_mw - state.capacity_mw)
        # Where only a lack of capacity sheds load, no change to the network within an island can shed less.
        self.is_congested = state.shed_mw > np.maximum(lacking, 0).sum() + OVERLOAD_MW
        self.is_linked = bool(state.link_mw.any())

    def outcomes(self) -> Iterator[Outcome]:
        branch = self.changes.branch
        is_plain = (branch != SEVERAL_BRANCHES) & (not self.state.is_released)
        yield from (Outcome(i, self.state.shed_mw) for i in np.flatnonzero(~is_plain).tolist())
        is_link = np.isin(branch, self.state.links)
        yield from map(self._link, np.flatnonzero(is_plain & is_link).tolist())
        size = max(BLOCK_CELLS // (len(self.in_service) + 1), 16)
        for screen, is_kind in ((self._units, branch == NO_BRANCH), (self._branches, (branch >= 0) & ~is_link)):
            places = np.flatnonzero(is_plain & is_kind)
            for first in range(0, len(places), size):
                yield from screen(places[first : first + size])

    def _link(self, place: int) -> Outcome:
        branch, link_mw = self.changes.branch[place], self.state.link_mw.copy()
        link_mw[self.state.links == branch] = 0 if self.in_service[branch] else self.state.grid.flow_limits_mw[branch]
        return Outcome(place, self.state.shed_mw, lp=partial(self.solve, link_mw=link_mw))

    def _units(self, units: Ints) -> Iterator[Outcome]:
        state, dispatch = self.state, self.dispatch
        nodes, added_mw = state.grid.place[self.changes.node[units]], self.changes.added_mw[units]
        capacity = np.maximum(state.capacity_mw[nodes] + added_mw, 0)
        lost = np.maximum(dispatch.generation_mw[nodes] - capacity, 0)
        room = (state.capacity_mw - dispatch.generation_mw) * (
            self.topology.island == self.topology.island[nodes, None]
        )
        room *= self._can_pick_up(nodes, 1)
        room[np.arange(len(units)), nodes] = 0
        total = room.sum(axis=1)
        room *= (lost / np.maximum(total, 1e-9))[:, None]
        room[np.arange(len(units)), nodes] = -lost
        flows = dispatch.flow_mw + self.topology.flows(room.T).T
        dual = dispatch.node_dual[nodes] * (dispatch.node_dual[nodes] >= NO_DUAL) * (state.shed_mw > OVERLOAD_MW)
        if_lost = self._overload(flows) + np.maximum(lost - total, 0)
        error = np.where(added_mw > 0, dual * added_mw, if_lost + dual * lost)

        def solve(i: int) -> Dispatch | None:
            capacity_mw = state.capacity_mw.copy()
            capacity_mw[nodes[i]] = capacity[i]
            return self.solve(capacity_mw=capacity_mw, suspects=worst_overloads(flows[i], state.rating_mw))

        return _outcomes(units, np.full(len(units), state.shed_mw), error, solve)

    def _branches(self, places: Ints) -> Iterator[Outcome]:
        """Line outage distribution factors, and their like for closing a branch."""
        state, dispatch, branches, each = self.state, self.dispatch, self.changes.branch[places], np.arange(len(places))
        angles = self.topology.transfer_angles(branches)
        spread = np.ascontiguousarray((self.topology.angle_to_flow @ angles.T).T)
        sign = np.where(self.topology.closed[branches], 1, -1)
        remainder = 1 - sign * spread[each, branches]
        is_bridge = np.abs(remainder) < BRIDGE
        yield from self._bridges(places[is_bridge], angles[is_bridge])
        spread *= (sign / np.where(is_bridge, 1, remainder))[:, None]
        flows = spread * dispatch.flow_mw[branches, None] + dispatch.flow_mw
        own_rating = np.where(sign > 0, np.inf, self.topology.rating_mw[branches])
        own_overload = np.maximum(np.abs(flows[each, branches]) - own_rating, 0)
        flows[each[sign > 0], branches[sign > 0]] = 0
        error = self._overload(flows) + own_overload
        if self.is_congested or (self.is_linked and state.shed_mw > OVERLOAD_MW):
            dual = np.abs(spread[:, dispatch.monitored] @ dispatch.branch_dual)
            # The dispatch may move, so even a branch that now carries nothing can matter.
            error += dual * (dual >= NO_DUAL) * (np.abs(dispatch.flow_mw[branches]) + 1)
            error[np.isin(branches, dispatch.monitored[np.abs(dispatch.branch_dual) >= NO_DUAL])] = np.inf
        meshed = each[~is_bridge]

        def solve(place: int) -> Dispatch | None:
            i, rating_mw = meshed[place], state.rating_mw.copy()
            rating_mw[branches[i]] = own_rating[i]
            switching = Switching(int(branches[i]), spread[i])
            return self.solve(rating_mw=rating_mw, switching=switching, suspects=worst_overloads(flows[i], rating_mw))

        yield from _outcomes(places[meshed], np.full(len(meshed), state.shed_mw), error[meshed], solve)

    def _bridges(self, places: Ints, angles: Floats) -> Iterator[Outcome]:
        """Losing the only path between two parts is the same as a rating of 0."""
        state, dispatch, island = self.state, self.dispatch, self.topology.island
        bridges = self.changes.branch[places]
        start, end = self.topology.ends[:, bridges]
        each = np.arange(len(bridges))
        within = island == island[start, None]
        at_start = np.abs(angles - angles[each, start, None]) < np.abs(angles - angles[each, end, None])
        change, shed_mw = np.zeros(angles.shape), np.full(len(bridges), state.shed_mw)
        error = np.where(self.topology.closed[bridges] & (not self.is_linked), 0, np.inf)
        for part, node, sign in ((within & at_start, start, 1), (within & ~at_start, end, -1)):
            more_mw, more_error = self._rebalance(change, part, node, sign * dispatch.flow_mw[bridges])
            shed_mw, error = shed_mw + more_mw, error + more_error
        error += self._overload(dispatch.flow_mw + self.topology.flows(change.T).T)

        def solve(i: int) -> Dispatch | None:
            rating_mw = state.rating_mw.copy()
            rating_mw[bridges[i]] = 0
            is_closed = self.topology.closed[bridges[i]]
            return self.solve(rating_mw=rating_mw, suspects=bridges[i : i + 1]) if is_closed else None

        return _outcomes(places, shed_mw, error, solve)

    def _rebalance(self, change: Floats, part: Bools, node: Ints, surplus_mw: Floats) -> tuple[Floats, Floats]:
        """Add to `change` what balances each part again. Returns how much more is shed, and its error."""
        state, dispatch, lack_mw = self.state, self.dispatch, np.maximum(-surplus_mw, 0)

        def draw(wanted_mw: Floats, room: Floats, direction: int) -> Floats:
            total = room.sum(axis=1)
            taken = np.minimum(wanted_mw, total)
            change[:] += room * (direction * taken / np.maximum(total, 1e-100))[:, None]
            return taken

        spare = part * (state.capacity_mw - dispatch.generation_mw)
        raised = draw(lack_mw, spare * self._can_pick_up(node, 1), 1)
        shed = draw(lack_mw - raised, part * (state.load_mw - dispatch.shed_mw), 1)
        # Under congestion, the load that is shed lies behind a limit, and a surplus cannot reach it.
        restored = draw(surplus_mw + lack_mw, part * dispatch.shed_mw * (not self.is_congested), -1)
        lowered = draw(surplus_mw + lack_mw - restored, part * dispatch.generation_mw * self._can_pick_up(node, -1), -1)
        error = np.abs(surplus_mw + raised + shed - restored - lowered) + np.minimum(shed, spare.sum(axis=1) - raised)
        dual = np.abs(dispatch.node_dual[node]) * self.is_congested
        return shed - restored, error * (error > OVERLOAD_MW) + dual * (dual >= NO_DUAL) * (np.abs(surplus_mw) + 1)

    def _can_pick_up(self, nodes: Ints, direction: int) -> Bools:
        """For each of these nodes, where generation may rise (1) or fall (−1) in its place and load no full branch."""
        allowed = np.ones((len(nodes), len(self.state.load_mw)), bool)
        for onto_full in direction * self.onto_full:
            allowed &= onto_full <= onto_full[nodes, None] + 1e-10
        return allowed

    def _overload(self, flows: Floats) -> Floats:
        worst = (np.abs(flows) - self.state.rating_mw).max(axis=1, initial=0)
        return worst * (worst > OVERLOAD_MW)


def _outcomes(
    places: Ints, guess_mw: Floats, error_mw: Floats, solve: Callable[[int], Dispatch | None]
) -> Iterator[Outcome]:
    for i, row in enumerate(zip(places.tolist(), guess_mw.tolist(), error_mw.tolist(), strict=True)):
        yield Outcome(*row, partial(solve, i))
