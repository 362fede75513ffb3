"""The names of what can be out in a state: each component, and then each failure mode."""

from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np

from gridrcm.arrays import Bools
from gridrcm.cases.grid import Grid
from gridrcm.cases.names import name_key
from gridrcm.errors import InputError, listing, unknown


class EventNames:
    """`names` has a unique one for each event. A shared name gains its element, and a circuit its number."""

    def __init__(self, grid: Grid) -> None:
        frame = grid.components.frame
        modes = [mode.name for mode in grid.modes]
        given = [*frame["name"], *modes]
        circuits = [*frame["circuit"], *(0 for _ in modes)]
        assets = [*frame["asset"], *("" for _ in modes)]
        elements = zip(frame["element"], frame["index"], strict=True)
        self._owners = [f"{element} {index}" for element, index in elements]
        self._owners += [f"mode {number}" for number, _ in enumerate(modes, 1)]

        # The circuits of one line have one owner, and so do not make its name a shared one.
        keys_with_owners = set(zip(map(name_key, given), self._owners, strict=True))
        uses = Counter(key for key, _ in keys_with_owners)
        self.names: list[str] = []
        self._by_other_name: dict[str, set[int]] = defaultdict(set)
        for event, (name, owner, circuit, asset) in enumerate(zip(given, self._owners, circuits, assets, strict=True)):
            whole = name if uses[name_key(name)] == 1 else f"{name} ({owner})"
            unique = f"{whole}, circuit {circuit}" if circuit else whole
            self.names.append(unique)
            for other in filter(None, (name, whole, asset)):
                self._by_other_name[name_key(other)].add(event)
        self._by_name: dict[str, set[int]] = defaultdict(set)
        for event, name in enumerate(self.names):
            self._by_name[name_key(name)].add(event)

    def marked(self, names: str | Iterable[str]) -> Bools:
        """The events with these names or assets. A line with parallel circuits stands for all of them."""
        if isinstance(names, str) or not isinstance(names, Iterable):
            names = [names]
        is_out = np.zeros(len(self.names), bool)
        for name in names:
            is_out[self._find(name)] = True
        return is_out

    def _find(self, name: str) -> list[int]:
        if not isinstance(name, str):
            raise InputError(f"out takes the names of components, not {name!r}")
        key = name_key(name)
        events = sorted(self._by_name.get(key) or self._by_other_name[key])
        if not events:
            raise InputError(self._unknown(name))
        if len({self._owners[event] for event in events}) > 1:
            choices = listing(f"'{self.names[event]}'" for event in events)
            raise InputError(f"'{name}' names several things that can be out; choose among {choices}")
        return events

    def _unknown(self, name: str) -> str:
        # L1 is too short to look like a misspelling of L1 (1-3).
        begun = [known for known in self.names if name_key(known).startswith(f"{name_key(name)} ")]
        if len(begun) == 1:
            return f"unknown component '{name}'; did you mean '{begun[0]}'?"
        return unknown("component", name, self.names)
