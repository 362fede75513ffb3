"""Each branch's continuous and emergency rating, from the limits that the file states."""

from typing import Any

import numpy as np

from gridrcm.errors import listing
from gridrcm.messages import assume
from gridrcm.readers.grid.converted import SHORT_TERM_ONLY

# Where CGMES has only short-term limits, pypowsybl makes a permanent one as this share of the lowest.
# No real limit has so odd a share, which is how those are found.
STAND_IN_PERCENT = 99.99999371
PERMANENT = -1
_SIDES = {"ONE": "1", "TWO": "2", "THREE": "3", "NONE": ""}


class Ratings:
    """Looks up ratings in MVA, and remembers each that is not a plain permanent limit, for `report`."""

    def __init__(self, network: Any, *, every_set: bool) -> None:
        """CGMES marks no set of limits as the one in force, so there `every_set` counts."""
        limits = network.get_loading_limits(show_inactive_sets=every_set).reset_index()
        limits = limits[(limits["value"] > 0) & (limits["value"] < 1e30)]  # "none" is the largest float
        is_permanent = limits["acceptable_duration"] == PERMANENT
        keys = ["element_id", "side", "type", "group_name"]
        lowest = limits[~is_permanent].groupby(keys)["value"].min().to_dict()
        # The last of each set is the longest, and the lowest of equally long ones.
        temporary = limits[~is_permanent].sort_values(["acceptable_duration", "value"], ascending=[True, False])
        longest = temporary.groupby(keys)["value"].last().to_dict()
        permanent = limits[is_permanent].groupby(keys)["value"].min().to_dict()
        # CGMES may keep temporary limits in sets of their own, which then serve the sets that have none.
        apart = {
            (identifier, side, kind): value
            for identifier, side, kind, group, value in temporary[[*keys, "value"]].to_numpy()
            if (key := (identifier, side, kind, group)) not in permanent or _stands_in(permanent[key], lowest[key])
        }
        self._emergency: dict[tuple[str, str], list[tuple[str, float]]] = {}
        self._limits: dict[tuple[str, str], list[tuple[str, float, bool]]] = {}
        for identifier, side, kind, group, value in limits.loc[is_permanent, [*keys, "value"]].to_numpy():
            short_term = lowest.get((identifier, side, kind, group), np.inf)
            stands_in = _stands_in(value, short_term)
            found = (kind, short_term if stands_in else value, stands_in)
            self._limits.setdefault((identifier, _SIDES[side]), []).append(found)
            if not stands_in:
                other = apart.get((identifier, side, kind), 0.0)
                emergency = max(value, longest.get((identifier, side, kind, group), other))
                self._emergency.setdefault((identifier, _SIDES[side]), []).append((kind, emergency))
        for (identifier, side, kind, group), short_term in lowest.items():
            if (identifier, side, kind, group) not in permanent:  # the file gives it as 0
                self._limits.setdefault((identifier, _SIDES[side]), []).append((kind, short_term, True))
        self._several: list[str] = []
        self._short_term: list[str] = []
        self._unrated: list[str] = []

    def mva(self, name: str, ends: list[tuple[str, str, float]], nameplate_mva: float, in_service: bool) -> float:
        """The lowest permanent limit at the ends (id, side, nominal kV); else the nameplate; else infinity."""
        stated = [
            (stands_in, _mva(kind, value, kv))
            for identifier, side, kv in ends
            for kind, value, stands_in in self._limits.get((identifier, side), [])
        ]
        if stated:
            stands_in, rating = min(stated)
            remark = self._short_term if stands_in else self._several if self._has_rivals(ends) else []
        else:
            rating, remark = (nameplate_mva, []) if nameplate_mva > 0 else (np.inf, self._unrated)
        if in_service:
            remark.append(name)
        return float(rating)

    def emergency_mva(self, ends: list[tuple[str, str, float]]) -> float:
        """The lowest over the ends of the longest temporary limit. An end with none keeps to its permanent limit."""
        stated = []
        for identifier, side, kv in ends:
            short_term = [(kind, value) for kind, value, _ in self._limits.get((identifier, side), [])]
            stated += [_mva(kind, value, kv) for kind, value in self._emergency.get((identifier, side), short_term)]
        return min(stated, default=np.nan)

    def _has_rivals(self, ends: list[tuple[str, str, float]]) -> bool:
        """Whether one end has two permanent limits of one kind, as for summer and winter."""
        for identifier, side, _ in ends:
            limits = {
                (kind, value) for kind, value, stands_in in self._limits.get((identifier, side), []) if not stands_in
            }
            if len(limits) > len({kind for kind, _ in limits}):
                return True
        return False

    def report(self) -> None:
        for names, taken in (
            (self._several, "has several sets of permanent limits, and keeps to the lowest"),
            (self._short_term, SHORT_TERM_ONLY),
            (self._unrated, "has no rating, so its flow has no limit"),
        ):
            if names:
                assume("network", f"{listing(dict.fromkeys(names))} {taken}")


def _stands_in(permanent: float, lowest_short_term: float) -> bool:
    return abs(100 * permanent / lowest_short_term - STAND_IN_PERCENT) < 1e-9


def _mva(kind: str, value: float, kv: float) -> float:
    return float(value * np.sqrt(3) * kv / 1000 if kind == "CURRENT" else value)
