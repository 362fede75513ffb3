"""Every single contingency of a grid, and what it leaves to dispatch beside planned outages."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.grid import Grid
from gridrcm.cases.grid.network import Network
from gridrcm.models.reliability.snapshots import NO_BRANCH, SEVERAL_BRANCHES, Changes, Condition, Snapshots

Key = tuple[str, int, int]  # element, index and circuit


class Hour(NamedTuple):
    """Each zone's load level, and the MW that each unit with a series could give."""

    levels: Floats
    available_mw: Floats


@dataclass(frozen=True)
class Loss:
    """What an event or a contingency takes out: positions among the network's units and branches."""

    name: str
    units: tuple[int, ...] = ()
    branches: tuple[int, ...] = ()
    mw_out: float = np.inf


class Contingencies:
    """Each unit and branch in service, whether or not the components table lists it, and each common-mode outage."""

    def __init__(self, grid: Grid, network: Network, snapshots: Snapshots) -> None:
        self.network = network
        self.snapshots = snapshots
        self._nodes = network.units["node"].to_numpy(int)
        frame = grid.components.frame
        keys = list(zip(frame["element"], frame["index"], frame["circuit"], strict=True))
        parts = _equipment(network, dict(zip(keys, frame["name"], strict=True)))
        self.events = [parts.get(key, Loss("")) for key in keys]
        common_modes = []
        for mode in grid.modes:
            units = tuple(unit for k in mode.components for unit in self.events[k].units)
            branches = tuple(branch for k in mode.components for branch in self.events[k].branches)
            self.events.append(Loss(mode.name, units, branches, mode.mw_out))
            if len(mode.components) > 1:
                common_modes.append(self.events[-1])
        self.count = len(parts) + len(common_modes)
        self.losses = [*parts.values(), *common_modes, Loss("nothing")]
        self.nothing = self.count
        self._unit = np.array([_unit_code(loss) for loss in self.losses], int)
        self._branch = np.array([_branch_code(loss) for loss in self.losses], int)

    def __len__(self) -> int:
        return len(self.losses)

    def left_by(self, events: Collection[int]) -> tuple[Floats, Bools]:
        """Each unit's capacity, and the branches in service."""
        unit_mw = self.network.unit_capacity_mw.copy()
        in_service = np.ones(len(self.network.branches), bool)
        for event in events:
            unit_mw, in_service = _without(self.events[event], unit_mw, in_service)
        return unit_mw, in_service

    def that_can_happen(self, events: Collection[int]) -> Ints:
        """The contingencies that these events have not already taken out. The last is that nothing more fails."""
        unit_mw, in_service = self.left_by(events)

        def can_happen(loss: Loss) -> bool:
            return bool(unit_mw[list(loss.units)].any() or in_service[list(loss.branches)].any())

        possible = np.flatnonzero([can_happen(loss) for loss in self.losses])
        return np.append(possible, self.nothing)

    def state(self, left: tuple[Floats, Bools], hour: Hour, chosen: Ints) -> tuple[Condition, Changes]:
        """The hour with no contingency, and how each of the chosen ones changes it."""
        unit_mw, in_service = left
        unit_mw = unit_mw.copy()
        series = self.snapshots.units
        unit_mw[series] = np.minimum(unit_mw[series], hour.available_mw)
        load_mw = hour.levels @ self.snapshots.zone_load_mw

        def condition(unit_mw: Floats, in_service: Bools) -> Condition:
            capacity_mw = np.bincount(self._nodes, unit_mw, self.network.node_count).astype(float)
            return Condition(capacity_mw, load_mw, in_service)

        def after(place: int) -> Condition:
            return condition(*_without(self.losses[chosen[place]], unit_mw, in_service))

        # The negative codes, for no unit and for no single branch, pick the entries that are appended here.
        unit = self._unit[chosen]
        node = np.append(self._nodes, 0)[unit]
        lost_mw = np.append(unit_mw, 0)[unit]
        branch = self._branch[chosen]
        is_out_already = ~np.append(in_service, [True, True])[branch]
        # Such a branch would otherwise be switched back in.
        branch = np.where(is_out_already, NO_BRANCH, branch)
        return condition(unit_mw, in_service), Changes(node, -lost_mw, branch, after)


def _equipment(network: Network, names: dict[Key, str]) -> dict[Key, Loss]:
    """The loss of each unit that has capacity, and of each branch."""

    def name(key: Key) -> str:
        element, index, circuit = key
        whole = names.get(key) or f"{element} {index}"
        return f"{whole} circuit {circuit}" if circuit else whole

    losses: dict[Key, Loss] = {}
    units = network.units
    for unit, (element, index) in enumerate(zip(units["element"], units["index"], strict=True)):
        if network.unit_capacity_mw[unit] > 0:
            key = (element, index, 0)
            losses[key] = Loss(name(key), units=(unit,))
    branches = network.branches
    branch_keys = zip(branches["element"], branches["index"], branches["circuit"], strict=True)
    rows_by_key = defaultdict(list)
    for row, (element, index, circuit) in enumerate(branch_keys):
        if element != "tie":  # a copper plate's, which never fails
            rows_by_key[element, index, circuit].append(row)
    for key, rows in rows_by_key.items():
        losses[key] = Loss(name(key), branches=tuple(rows))
    return losses


def _unit_code(loss: Loss) -> int:
    return loss.units[0] if loss.units else -1


def _branch_code(loss: Loss) -> int:
    if len(loss.units) + len(loss.branches) != 1:
        return SEVERAL_BRANCHES
    return loss.branches[0] if loss.branches else NO_BRANCH


def _without(loss: Loss, unit_mw: Floats, in_service: Bools) -> tuple[Floats, Bools]:
    unit_mw = unit_mw.copy()
    in_service = in_service.copy()
    unit_mw[list(loss.units)] = np.maximum(unit_mw[list(loss.units)] - loss.mw_out, 0)
    in_service[list(loss.branches)] = False
    return unit_mw, in_service
