"""Lists of names in one cell, and the components that they stand for."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping

import pandas as pd

from gridrcm.cases.names import name_key
from gridrcm.errors import InputError, listing, unknown


def split_names(
    cell: str, known: Mapping[str, str], fault: Callable[[str], InputError], what: str = "job"
) -> list[str]:
    """The keys in a list of names; `known` spells each key.

    A name may itself hold spaces or commas, so the longest known one is taken.
    """
    if not (typed := name_key(cell)) or typed in known:
        return [typed] if typed else []
    keys = []
    longest = max(map(len, known), default=0)
    for part in re.split("[;|、]", typed):
        while part := part.lstrip(", "):
            ends = reversed([mark.start() for mark in re.finditer("[, ]|$", part[: longest + 1])])
            end = next((end for end in ends if part[:end] in known), None)
            if end is None:
                raise fault(_unknown_name(what, part.split(",")[0].strip(), cell, known))
            keys.append(part[:end])
            part = part[end:]
    return list(dict.fromkeys(keys))


def _unknown_name(what: str, key: str, cell: str, known: Mapping[str, str]) -> str:
    typed = re.search(re.escape(key), cell, re.IGNORECASE)
    name = typed[0] if typed else key
    # L1 is too short to look like a misspelling of L1 (1-3).
    begun = [spelling for other, spelling in known.items() if other.startswith(f"{key.split()[0]} ")]
    if len(begun) == 1:
        return f"unknown {what} '{name}'; did you mean '{begun[0]}'?"
    return unknown(what, name, known.values())


class ComponentNames:
    """Positions in the components table, by name or by asset."""

    def __init__(self, components: pd.DataFrame) -> None:
        self.parts = list(zip(components["element"], components["index"], strict=True))
        self.by_name: dict[str, list[int]] = defaultdict(list)
        self.spelling = {name_key(name): name for name in (*components["name"], *components["asset"]) if name}
        for k, labels in enumerate(zip(components["name"], components["asset"], strict=True)):
            for key in {name_key(name) for name in labels if name}:
                self.by_name[key].append(k)

    def positions(self, cell: str, fault: Callable[[str], InputError]) -> tuple[int, ...]:
        """Each component in a list, once. A line with parallel circuits stands for all of them."""
        found = []
        for key in split_names(cell, self.spelling, fault, "component"):
            if len(parts := dict.fromkeys(self.parts[k] for k in self.by_name[key])) > 1:
                which = listing(f"{element} {index}" for element, index in parts)
                raise fault(
                    f"'{self.spelling[key]}' could be {which}; give each its own name or asset in the components table"
                )
            found += self.by_name[key]
        if not found:
            raise fault("names no component")
        return tuple(dict.fromkeys(found))
