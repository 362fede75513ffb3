"""What can be told from a function's paths alone."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from gridrcm.arrays import Ints

Members = Sequence[int]


def absorbed_by(paths: Sequence[Members]) -> list[int | None]:
    """For each path, another that needs only some or all of its components; None if it is minimal."""
    # A set of paths is an integer with a bit for each.
    holding: dict[int, int] = defaultdict(int)  # by component, the paths that hold it
    for i, members in enumerate(paths):
        for k in members:
            holding[k] |= 1 << i
    absorber: list[int | None] = [None] * len(paths)
    unclaimed = (1 << len(paths)) - 1
    for i in sorted(range(len(paths)), key=lambda i: len(paths[i])):
        if absorber[i] is None:
            unclaimed &= ~(1 << i)
            supersets = unclaimed
            for k in paths[i]:
                supersets &= holding[k]
            unclaimed &= ~supersets
            while supersets:
                last = supersets.bit_length() - 1
                absorber[last] = i
                supersets ^= 1 << last
    return absorber


def bay_by_bay(paths: Sequence[Members]) -> list[int]:
    """An order that finishes one bay before the next: always complete the path that lacks the fewest components."""
    uses = Counter(k for members in paths for k in members)
    holders: dict[int, list[int]] = defaultdict(list)
    for i, members in enumerate(paths):
        for k in members:
            holders[k].append(i)
    lacking: Ints = np.array([len(members) for members in paths])
    last_touched = np.zeros(len(paths), int)  # when each path last got a component; 0 for never
    order: dict[int, None] = {}
    while lacking.any():
        unfinished = np.flatnonzero(lacking)
        # Paths already begun come first. Of those that lack equally many, the one touched last keeps a bay together.
        touched = last_touched[unfinished]
        preference = np.lexsort((-touched, lacking[unfinished], touched == 0))
        chosen = unfinished[preference[0]]
        missing = [k for k in paths[chosen] if k not in order]
        for k in sorted(missing, key=lambda k: (-uses[k], k)):
            order[k] = None
            lacking[holders[k]] -= 1
            last_touched[holders[k]] = len(order)
    return list(order)


def stage_by_stage(paths: Sequence[Members]) -> list[int]:
    """An order that follows the signal: by each component's mean place along its paths."""
    places = defaultdict(list)
    for members in paths:
        for place, k in enumerate(members):
            places[k].append(place / len(members))
    mean_place = {k: round(float(np.mean(own)), 9) for k, own in places.items()}
    place_by_bay = {k: i for i, k in enumerate(bay_by_bay(paths))}
    return sorted(places, key=lambda k: (mean_place[k], place_by_bay[k]))
