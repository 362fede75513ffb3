"""The search for subset cuts: some scenarios, over which the sum of each row's least risk is high."""

import numpy as np

from gridrcm.arrays import Floats, Ints

MOST_SEEDS = 6
MOST_SWAPS = 30


def highest(values: Floats, count: int) -> Ints:
    return np.sort(np.argsort(-values, kind="stable")[:count])


def good_subsets(risks: Floats, size: int) -> list[tuple[float, Ints]]:
    """Different subsets of so many scenarios, each with its sum, the best first. `risks` is rows by scenarios."""
    if not len(risks):
        return []
    widest = highest(np.ptp(risks, axis=1), MOST_SEEDS)
    seeds = [highest(values, size) for values in (risks.sum(axis=0), *risks[widest])]
    found = {tuple(sorted(_swapped(risks, seed).tolist())) for seed in seeds}
    floors = [(float(risks[:, subset].min(axis=1).sum()), subset) for subset in found]
    return [(floor, np.array(subset)) for floor, subset in sorted(floors, reverse=True)]


def _swapped(risks: Floats, subset: Ints) -> Ints:
    """Swap one scenario for another while that raises the sum. Only one that holds a row's least is worth removing."""
    subset = subset.copy()
    for _ in range(MOST_SWAPS):
        inside = risks[:, subset]
        holders = inside.argmin(axis=1)
        least, second = np.partition(inside, 1, axis=1)[:, :2].T
        leaving = np.unique(holders)
        without = np.where(holders == leaving[:, None], second, least)
        sums = np.minimum(without[:, :, None], risks).sum(axis=1)
        sums[:, subset] = -np.inf
        place, entering = np.unravel_index(sums.argmax(), sums.shape)
        if sums[place, entering] < least.sum():
            break
        subset[leaving[place]] = entering
    return subset
