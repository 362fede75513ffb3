"""The load shed in states that differ from a solved one by one component.

Most need no LP: the state's own dispatch, rerouted or with a lost unit's output picked up by the others, overloads
nothing, and the state's duals show that nothing is to be gained.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.solvers.reliability.dispatch.compact_lp import Dispatch, worst_overloads
from gridrcm.solvers.reliability.dispatch.single import SolvedState
from gridrcm.solvers.reliability.dispatch.topology import OVERLOAD_MW, Switching

# However small the doubt in a guess, it is checked this often, which bounds the weight of a surprise.
LEAST_CHANCE = 0.03
# A price below this comes from the cost of moving units, not from shedding.
NO_PRICE = 2e-6
# A branch that carries all but this share of a transfer between its ends is the only path between them.
BRIDGE = 1e-8
# The share of its rating that a branch is left free, which takes the flow from all but the nearest outages.
ROOM, EASING_TRIES = 0.05, 4
# Blocks of this many flows stay in the processor's cache.
BLOCK_CELLS = 100_000


class Thinning(NamedTuple):
    """By component. A guess whose doubt is below `small_mw` is checked by chance: where `luck` is below their ratio."""

    small_mw: Floats
    luck: Floats


class Neighbours(NamedTuple):
    """The MW shed in a state, then in each neighbour. guessed + weight × (solved − guessed) is right on average.

    With no thinning, `solved` is exact and every weight is 1.
    """

    guessed: Floats
    solved: Floats
    weight: Floats


def neighbours(
    state: SolvedState, components: Ints, thinning: Thinning | None = None, deadline: float = np.inf
) -> Neighbours | None:
    """With each of these components switched over, one at a time. None if the deadline passes."""
    found = {}
    for component, guess_mw, doubt_mw, lp in Screen(state).outcomes(components):
        chance = 1.0
        if thinning and doubt_mw < thinning.small_mw[component]:
            chance = max(doubt_mw / thinning.small_mw[component], LEAST_CHANCE)
        if not doubt_mw or (thinning and thinning.luck[component] >= chance):
            solved_mw = guess_mw
        elif time.monotonic() > deadline:
            return None
        elif lp and (dispatch := lp()):
            solved_mw = float(dispatch.shed_mw.sum())
        else:
            solved_mw = state.grid.solve(state.out ^ (np.arange(len(state.out)) == component), state.level).shed_mw
        found[component] = guess_mw, solved_mw, 1 / chance
    rows = [(state.shed_mw, state.shed_mw, 1.0), *(found[component] for component in components.tolist())]
    return Neighbours(*np.array(rows).T)


class Outcome(NamedTuple):
    """`doubt_mw` is about how far off the guess may be, and 0 if it is exact. With no `lp`, solve a new state."""

    component: int
    guess_mw: float
    doubt_mw: float = np.inf
    lp: Callable[[], Dispatch | None] | None = None


def _with_room(state: SolvedState) -> Dispatch:
    """The state's optimum, moved off the limits that cause no shedding. Any outage would overload a full branch."""
    dispatch, rating = state.dispatch, state.rating_mw.copy()
    eased = dispatch.monitored[np.abs(dispatch.branch_price) < NO_PRICE]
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
            eased = np.setdiff1d(eased, found.monitored[np.abs(found.branch_price) >= NO_PRICE])
    return dispatch


class Screen:
    def __init__(self, state: SolvedState) -> None:
        self.state, self.grid, self.topology, self.dispatch = state, state.grid, state.topology, _with_room(state)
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

    def outcomes(self, components: Ints) -> Iterator[Outcome]:
        grid, owned = self.grid, np.flatnonzero(self.grid.owner >= 0)
        counts = np.bincount(grid.owner[owned], minlength=len(grid.unit_mw))[components]
        is_plain = (counts <= 1) & (not self.state.is_released)
        yield from (Outcome(k, self.state.shed_mw) for k in components[~is_plain].tolist())
        branches = owned[np.isin(grid.owner[owned], components[is_plain])]
        is_link = np.isin(branches, self.state.links)
        yield from map(self._link, branches[is_link].tolist())
        size = max(BLOCK_CELLS // (len(grid.owner) + 1), 16)
        for screen, items in (
            (self._units, components[is_plain & (counts == 0)]),
            (self._branches, branches[~is_link]),
        ):
            for first in range(0, len(items), size):
                yield from screen(items[first : first + size])

    def _link(self, branch: int) -> Outcome:
        component, link_mw = int(self.grid.owner[branch]), self.state.link_mw.copy()
        link_mw[self.state.links == branch] = self.grid.branches.rating_mw[branch] if self.state.out[component] else 0
        return Outcome(component, self.state.shed_mw, lp=partial(self.solve, link_mw=link_mw))

    def _units(self, units: Ints) -> Iterator[Outcome]:
        state, dispatch = self.state, self.dispatch
        nodes, is_back = self.grid.unit_node[units], state.out[units]
        capacity = np.maximum(state.capacity_mw[nodes] + np.where(is_back, 1, -1) * self.grid.unit_mw[units], 0)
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
        price = dispatch.node_price[nodes] * (dispatch.node_price[nodes] >= NO_PRICE) * (state.shed_mw > OVERLOAD_MW)
        if_lost = self._overload(flows) + np.maximum(lost - total, 0)
        doubt = np.where(is_back, price * self.grid.unit_mw[units], if_lost + price * lost)

        def solve(i: int) -> Dispatch | None:
            capacity_mw = state.capacity_mw.copy()
            capacity_mw[nodes[i]] = capacity[i]
            return self.solve(capacity_mw=capacity_mw, suspects=worst_overloads(flows[i], state.rating_mw))

        return _outcomes(units, np.full(len(units), state.shed_mw), doubt, solve)

    def _branches(self, branches: Ints) -> Iterator[Outcome]:
        """Line outage distribution factors, and their like for closing a branch."""
        state, dispatch, each = self.state, self.dispatch, np.arange(len(branches))
        angles = self.topology.transfer_angles(branches)
        spread = np.ascontiguousarray((self.grid.branches.angle_to_flow @ angles.T).T)
        sign = np.where(self.topology.closed[branches], 1, -1)
        remainder = 1 - sign * spread[each, branches]
        is_bridge = np.abs(remainder) < BRIDGE
        yield from self._bridges(branches[is_bridge], angles[is_bridge])
        spread *= (sign / np.where(is_bridge, 1, remainder))[:, None]
        flows = spread * dispatch.flow_mw[branches, None] + dispatch.flow_mw
        own_rating = np.where(sign > 0, np.inf, self.grid.branches.rating_mw[branches])
        own_overload = np.maximum(np.abs(flows[each, branches]) - own_rating, 0)
        flows[each[sign > 0], branches[sign > 0]] = 0
        doubt = self._overload(flows) + own_overload
        if self.is_congested or (self.is_linked and state.shed_mw > OVERLOAD_MW):
            price = np.abs(spread[:, dispatch.monitored] @ dispatch.branch_price)
            # The dispatch may move, so even a branch that now carries nothing can matter.
            doubt += price * (price >= NO_PRICE) * (np.abs(dispatch.flow_mw[branches]) + 1)
            doubt[np.isin(branches, dispatch.monitored[np.abs(dispatch.branch_price) >= NO_PRICE])] = np.inf
        meshed = each[~is_bridge]

        def solve(place: int) -> Dispatch | None:
            i, rating_mw = meshed[place], state.rating_mw.copy()
            rating_mw[branches[i]] = own_rating[i]
            switching = Switching(int(branches[i]), spread[i])
            return self.solve(rating_mw=rating_mw, switching=switching, suspects=worst_overloads(flows[i], rating_mw))

        yield from _outcomes(
            self.grid.owner[branches[meshed]], np.full(len(meshed), state.shed_mw), doubt[meshed], solve
        )

    def _bridges(self, bridges: Ints, angles: Floats) -> Iterator[Outcome]:
        """Losing the only path between two parts is the same as a rating of 0."""
        state, dispatch, island = self.state, self.dispatch, self.topology.island
        start, end = self.grid.branches.ends[:, bridges]
        each = np.arange(len(bridges))
        within = island == island[start, None]
        at_start = np.abs(angles - angles[each, start, None]) < np.abs(angles - angles[each, end, None])
        change, shed_mw = np.zeros(angles.shape), np.full(len(bridges), state.shed_mw)
        doubt = np.where(self.topology.closed[bridges] & (not self.is_linked), 0, np.inf)
        for part, node, sign in ((within & at_start, start, 1), (within & ~at_start, end, -1)):
            more_mw, more_doubt = self._rebalance(change, part, node, sign * dispatch.flow_mw[bridges])
            shed_mw, doubt = shed_mw + more_mw, doubt + more_doubt
        doubt += self._overload(dispatch.flow_mw + self.topology.flows(change.T).T)

        def solve(i: int) -> Dispatch | None:
            rating_mw = state.rating_mw.copy()
            rating_mw[bridges[i]] = 0
            is_closed = self.topology.closed[bridges[i]]
            return self.solve(rating_mw=rating_mw, suspects=bridges[i : i + 1]) if is_closed else None

        return _outcomes(self.grid.owner[bridges], shed_mw, doubt, solve)

    def _rebalance(self, change: Floats, part: Bools, node: Ints, surplus_mw: Floats) -> tuple[Floats, Floats]:
        """Add to `change` what balances each part again. Returns how much more is shed, and the doubt in that."""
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
        doubt = np.abs(surplus_mw + raised + shed - restored - lowered) + np.minimum(shed, spare.sum(axis=1) - raised)
        price = np.abs(dispatch.node_price[node]) * self.is_congested
        return shed - restored, doubt * (doubt > OVERLOAD_MW) + price * (price >= NO_PRICE) * (np.abs(surplus_mw) + 1)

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
    components: Ints, guess_mw: Floats, doubt_mw: Floats, solve: Callable[[int], Dispatch | None]
) -> Iterator[Outcome]:
    for i, row in enumerate(zip(components.tolist(), guess_mw.tolist(), doubt_mw.tolist(), strict=True)):
        yield Outcome(*row, partial(solve, i))
