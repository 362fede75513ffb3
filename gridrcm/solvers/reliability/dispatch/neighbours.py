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
ROOM = 0.05
# The most LPs that are spent on making that room.
EASING_TRIES = 4
# Blocks of this many flows stay in the processor's cache.
BLOCK_CELLS = 100_000


class Thinning(NamedTuple):
    """Which guesses are checked by an LP. Both fields are by neighbour.

    A guess whose error is below `small_mw` is checked only by chance: if `uniform` is below error / `small_mw`.
    """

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

    def solve(outcome: Outcome) -> float:
        check_deadline(deadline)
        dispatch = outcome.lp() if outcome.lp else None
        if dispatch:
            return float(dispatch.shed_mw.sum())
        return solver.solve(changes.condition(outcome.neighbour)).shed_mw

    state = solver.solve(condition)
    rows = [(state.shed_mw, state.shed_mw, 1.0)] * (count + 1)
    for outcome in NeighbourScreen(state, condition, changes).outcomes():
        i, guess_mw, error_mw, _ = outcome
        chance = 1.0
        if thinning and error_mw < thinning.small_mw[i]:
            chance = max(error_mw / thinning.small_mw[i], LEAST_CHANCE)
        is_skipped = not error_mw or (thinning and thinning.uniform[i] >= chance)
        solved_mw = guess_mw if is_skipped else solve(outcome)
        rows[i + 1] = (guess_mw, solved_mw, 1 / chance)
    return Neighbours(*np.array(rows).T)


def _with_room(state: SolvedState) -> Dispatch:
    """The state's optimum, moved off the limits that cause no shedding. Any outage would overload a full branch."""
    dispatch = state.dispatch
    eased_rating_mw = (1 - ROOM) * state.rating_mw
    eased = dispatch.monitored[np.abs(dispatch.branch_dual) < NO_DUAL]
    for _ in range(EASING_TRIES):
        if not eased.size:
            break
        rating_mw = state.rating_mw.copy()
        rating_mw[eased] = eased_rating_mw[eased]
        found = state.lp.solve(state.capacity_mw, rating_mw, state.link_mw, near=dispatch)
        if found is None:
            break
        if found.shed_mw.sum() > state.shed_mw + OVERLOAD_MW / 10:
            # Room on these branches would cost load.
            eased = np.setdiff1d(eased, found.monitored[np.abs(found.branch_dual) >= NO_DUAL])
            continue
        dispatch = replace(dispatch, generation_mw=found.generation_mw, shed_mw=found.shed_mw, flow_mw=found.flow_mw)
        newly_monitored = np.setdiff1d(found.monitored, [*eased, *state.dispatch.monitored])
        is_nearly_full = np.abs(found.flow_mw[newly_monitored]) > eased_rating_mw[newly_monitored]
        if not is_nearly_full.any():
            break
        eased = np.append(eased, newly_monitored[is_nearly_full])
    return dispatch


class NeighbourScreen:
    """Guesses each neighbour's shedding from the state's dispatch. Arrays have a row for each neighbour."""

    def __init__(self, state: SolvedState, condition: Condition, changes: Changes) -> None:
        self.state = state
        self.topology = state.topology
        self.dispatch = _with_room(state)
        self.in_service = condition.in_service
        self.changes = changes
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
        can_screen = (branch != SEVERAL_BRANCHES) & (not self.state.is_released)
        for place in np.flatnonzero(~can_screen).tolist():
            yield Outcome(place, self.state.shed_mw)
        is_link = np.isin(branch, self.state.links)
        for place in np.flatnonzero(can_screen & is_link).tolist():
            yield self._link(place)
        for places in self._blocks(can_screen & (branch == NO_BRANCH)):
            yield from self._units(places)
        for places in self._blocks(can_screen & (branch >= 0) & ~is_link):
            yield from self._branches(places)

    def _blocks(self, is_chosen: Bools) -> Iterator[Ints]:
        size = max(BLOCK_CELLS // (len(self.in_service) + 1), 16)
        places = np.flatnonzero(is_chosen)
        for first in range(0, len(places), size):
            yield places[first : first + size]

    def _link(self, place: int) -> Outcome:
        state = self.state
        branch = self.changes.branch[place]
        link_mw = state.link_mw.copy()
        if self.in_service[branch]:
            link_mw[state.links == branch] = 0
        else:
            link_mw[state.links == branch] = state.grid.flow_limits_mw[branch]
        return Outcome(place, state.shed_mw, lp=partial(self.solve, link_mw=link_mw))

    def _units(self, places: Ints) -> Iterator[Outcome]:
        """The other units of the island pick up a lost one's output, in proportion to their spare capacity."""
        state = self.state
        dispatch = self.dispatch
        island = self.topology.island
        each = np.arange(len(places))
        nodes = state.grid.place[self.changes.node[places]]
        added_mw = self.changes.added_mw[places]
        node_capacity_mw = np.maximum(state.capacity_mw[nodes] + added_mw, 0)
        lost_mw = np.maximum(dispatch.generation_mw[nodes] - node_capacity_mw, 0)

        spare_mw = (state.capacity_mw - dispatch.generation_mw) * (island == island[nodes, None])
        spare_mw *= self._can_pick_up(nodes, 1)
        spare_mw[each, nodes] = 0
        all_spare_mw = spare_mw.sum(axis=1)
        change_mw = spare_mw * (lost_mw / np.maximum(all_spare_mw, 1e-9))[:, None]
        change_mw[each, nodes] = -lost_mw
        flows = dispatch.flow_mw + self.topology.flows(change_mw.T).T

        dual = _above_noise(dispatch.node_dual[nodes]) * (state.shed_mw > OVERLOAD_MW)
        error_if_lost = self._overload(flows) + np.maximum(lost_mw - all_spare_mw, 0) + dual * lost_mw
        error_mw = np.where(added_mw > 0, dual * added_mw, error_if_lost)

        def solve(i: int) -> Dispatch | None:
            capacity_mw = state.capacity_mw.copy()
            capacity_mw[nodes[i]] = node_capacity_mw[i]
            return self.solve(capacity_mw=capacity_mw, suspects=worst_overloads(flows[i], state.rating_mw))

        return _outcomes(places, np.full(len(places), state.shed_mw), error_mw, solve)

    def _branches(self, places: Ints) -> Iterator[Outcome]:
        """Line outage distribution factors, and their like for closing a branch."""
        state = self.state
        dispatch = self.dispatch
        branches = self.changes.branch[places]
        each = np.arange(len(places))
        is_opened = self.topology.closed[branches]
        sign = np.where(is_opened, 1, -1)
        angles = self.topology.transfer_angles(branches)
        spread = np.ascontiguousarray((self.topology.angle_to_flow @ angles.T).T)
        by_other_paths = 1 - sign * spread[each, branches]
        is_bridge = np.abs(by_other_paths) < BRIDGE
        yield from self._bridges(places[is_bridge], angles[is_bridge])

        spread *= (sign / np.where(is_bridge, 1, by_other_paths))[:, None]
        flows = spread * dispatch.flow_mw[branches, None] + dispatch.flow_mw
        own_rating_mw = np.where(is_opened, np.inf, self.topology.rating_mw[branches])
        own_overload_mw = np.maximum(np.abs(flows[each, branches]) - own_rating_mw, 0)
        flows[each[is_opened], branches[is_opened]] = 0
        error_mw = self._overload(flows) + own_overload_mw
        if self.is_congested or (self.is_linked and state.shed_mw > OVERLOAD_MW):
            dual = _above_noise(np.abs(spread[:, dispatch.monitored] @ dispatch.branch_dual))
            # The dispatch may move, so even a branch that now carries nothing can matter.
            error_mw += dual * (np.abs(dispatch.flow_mw[branches]) + 1)
            binding = dispatch.monitored[np.abs(dispatch.branch_dual) >= NO_DUAL]
            error_mw[np.isin(branches, binding)] = np.inf
        meshed = each[~is_bridge]

        def solve(place: int) -> Dispatch | None:
            i = meshed[place]
            rating_mw = state.rating_mw.copy()
            rating_mw[branches[i]] = own_rating_mw[i]
            switching = Switching(int(branches[i]), spread[i])
            return self.solve(rating_mw=rating_mw, switching=switching, suspects=worst_overloads(flows[i], rating_mw))

        yield from _outcomes(places[meshed], np.full(len(meshed), state.shed_mw), error_mw[meshed], solve)

    def _bridges(self, places: Ints, angles: Floats) -> Iterator[Outcome]:
        """Losing the only path between two parts is the same as a rating of 0."""
        state = self.state
        topology = self.topology
        bridges = self.changes.branch[places]
        start, end = topology.ends[:, bridges]
        each = np.arange(len(bridges))
        is_in_island = topology.island == topology.island[start, None]
        # Under a transfer across a bridge, each node has the angle of the end on its own side.
        from_start = np.abs(angles - angles[each, start, None])
        from_end = np.abs(angles - angles[each, end, None])
        is_at_start = from_start < from_end

        carried_mw = self.dispatch.flow_mw[bridges]
        change_mw = np.zeros(angles.shape)
        start_shed_mw, start_error_mw = self._rebalance(change_mw, is_in_island & is_at_start, start, carried_mw)
        end_shed_mw, end_error_mw = self._rebalance(change_mw, is_in_island & ~is_at_start, end, -carried_mw)
        flows = self.dispatch.flow_mw + topology.flows(change_mw.T).T
        shed_mw = state.shed_mw + start_shed_mw + end_shed_mw
        can_guess = topology.closed[bridges] & (not self.is_linked)
        error_mw = np.where(can_guess, 0, np.inf) + start_error_mw + end_error_mw + self._overload(flows)

        def solve(i: int) -> Dispatch | None:
            if not topology.closed[bridges[i]]:
                return None
            rating_mw = state.rating_mw.copy()
            rating_mw[bridges[i]] = 0
            return self.solve(rating_mw=rating_mw, suspects=bridges[i : i + 1])

        return _outcomes(places, shed_mw, error_mw, solve)

    def _rebalance(self, change_mw: Floats, part: Bools, node: Ints, surplus_mw: Floats) -> tuple[Floats, Floats]:
        """Add to `change_mw` the injections that balance each part again, when it has this surplus at `node`.

        A lack is met by raising units, and then by shedding. A surplus restores load, and then lowers units.
        Returns how much more is shed, and its error.
        """
        state = self.state
        dispatch = self.dispatch

        def draw(wanted_mw: Floats, room_mw: Floats, direction: int) -> Floats:
            all_room_mw = room_mw.sum(axis=1)
            taken_mw = np.minimum(wanted_mw, all_room_mw)
            change_mw[:] += room_mw * (direction * taken_mw / np.maximum(all_room_mw, 1e-100))[:, None]
            return taken_mw

        lack_mw = np.maximum(-surplus_mw, 0)
        spare_mw = part * (state.capacity_mw - dispatch.generation_mw)
        served_mw = part * (state.load_mw - dispatch.shed_mw)
        raised_mw = draw(lack_mw, spare_mw * self._can_pick_up(node, 1), 1)
        shed_mw = draw(lack_mw - raised_mw, served_mw, 1)

        excess_mw = surplus_mw + lack_mw
        # Under congestion, the load that is shed lies behind a limit, and a surplus cannot reach it.
        restorable_mw = part * dispatch.shed_mw * (not self.is_congested)
        lowerable_mw = part * dispatch.generation_mw * self._can_pick_up(node, -1)
        restored_mw = draw(excess_mw, restorable_mw, -1)
        lowered_mw = draw(excess_mw - restored_mw, lowerable_mw, -1)

        unbalanced_mw = np.abs(surplus_mw + raised_mw + shed_mw - restored_mw - lowered_mw)
        avoidable_mw = np.minimum(shed_mw, spare_mw.sum(axis=1) - raised_mw)
        error_mw = unbalanced_mw + avoidable_mw
        dual = _above_noise(np.abs(dispatch.node_dual[node]) * self.is_congested)
        error_mw = error_mw * (error_mw > OVERLOAD_MW) + dual * (np.abs(surplus_mw) + 1)
        return shed_mw - restored_mw, error_mw

    def _can_pick_up(self, nodes: Ints, direction: int) -> Bools:
        """For each of these nodes, where generation may rise (1) or fall (−1) in its place and load no full branch."""
        allowed = np.ones((len(nodes), len(self.state.load_mw)), bool)
        for onto_full in direction * self.onto_full:
            allowed &= onto_full <= onto_full[nodes, None] + 1e-10
        return allowed

    def _overload(self, flows: Floats) -> Floats:
        worst = (np.abs(flows) - self.state.rating_mw).max(axis=1, initial=0)
        return worst * (worst > OVERLOAD_MW)


def _above_noise(dual: Floats) -> Floats:
    return dual * (dual >= NO_DUAL)


def _outcomes(
    places: Ints, guess_mw: Floats, error_mw: Floats, solve: Callable[[int], Dispatch | None]
) -> Iterator[Outcome]:
    rows = zip(places.tolist(), guess_mw.tolist(), error_mw.tolist(), strict=True)
    for i, row in enumerate(rows):
        yield Outcome(*row, partial(solve, i))
