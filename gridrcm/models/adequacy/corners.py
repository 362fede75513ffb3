"""A multilinear function of a few unavailabilities, held as its values at the corners of a box."""

from functools import cache

import numpy as np

from gridrcm.arrays import Bools, Floats

# Tabulating takes 2ⁿ evaluations: about half a second at this size, and twice that for each component more.
MAX_COMPONENTS = 12
TABLE_HIGH = 0.5


@cache
def corner_is_high(count: int) -> Bools:
    """Corners by components. Component k is at its high end where bit k of the corner's number is set."""
    return (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(bool)


def on_box(table: Floats, low: Floats, high: Floats) -> Floats:
    """The values at the corners of any box, from a `table` of those of the box from 0 to TABLE_HIGH."""
    for ends in np.column_stack([low, high]) / TABLE_HIGH:
        # Each step takes the lowest bit, and puts it back as the highest.
        table = np.column_stack([1 - ends, ends]) @ table.reshape(-1, 2).T
    return table.ravel()
