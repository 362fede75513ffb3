"""A yearly figure of any shape, held as its values at many intervals and straight between them.

Its minimum is at one of those intervals or at a limit, so best responses are exact for the table.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Tabulated:
    """It answers what the exact method asks of a `Curve`. The last axis is of intervals in geometric progression."""

    intervals: Floats
    values: Floats

    __array_ufunc__ = None  # lets an array on the left of * defer to __rmul__

    def _segment(self, interval: Floats) -> tuple[Floats, Floats, Floats]:
        """The interval and value at the start of the straight piece that holds each interval, and its slope."""
        count, shape = self.values.shape[-1], self.values.shape[:-1]
        first, last = self.intervals[..., 0], self.intervals[..., -1]
        at = np.clip(np.log(interval / first) / np.log(last / first) * (count - 1), 0, count - 2).astype(int)
        ends = []
        for table in (self.intervals, self.values):
            rows = np.broadcast_to(np.arange(table.size // count).reshape(table.shape[:-1]), shape)
            ends += [table.take(rows * count + at), table.take(rows * count + at + 1)]
        return ends[0], ends[2], (ends[3] - ends[2]) / (ends[1] - ends[0])

    def __call__(self, interval: Floats) -> Floats:
        start, value, slope = self._segment(interval)
        return value + slope * (interval - start)

    def slope(self, interval: Floats) -> Floats:
        return self._segment(interval)[2]

    def __add__(self, other: Self) -> Self:
        return replace(self, values=self.values + other.values)

    def __rmul__(self, factor: float | Floats) -> Self:
        return replace(self, values=np.reshape(factor, (-1, 1, 1)) * self.values)

    def at_ratios(self, ratios: Ints) -> Self:
        return type(self)(self.intervals[:, 0], self.values[np.arange(len(ratios)), ratios - 1])

    def _between(self, shortest: Floats, longest: Floats) -> Bools:
        return (self.intervals > shortest[..., None]) & (self.intervals < longest[..., None])

    def _intervals_at(self, places: Ints) -> Floats:
        return np.take_along_axis(self.intervals[:, 0], places, axis=1)

    def lowest(self, shortest: Floats, longest: Floats) -> tuple[Floats, Floats]:
        """The interval that minimises each curve within its limits, and the minimum. Ties go to the longest."""
        inner = np.where(self._between(shortest, longest), self.values, np.inf)
        place = inner.argmin(axis=-1)
        intervals = np.array([longest, self._intervals_at(place), shortest])
        values = np.array([self(longest), np.take_along_axis(inner, place[..., None], -1)[..., 0], self(shortest)])
        return np.take_along_axis(intervals, values.argmin(axis=0)[None], 0)[0], values.min(axis=0)

    def span_below(self, ceiling: Floats, shortest: Floats, longest: Floats) -> tuple[Floats, Floats]:
        """Limits that hold every interval at which the curve is at or below the ceiling, and the lowest point."""
        trough = self.lowest(shortest, longest)[0]
        below, count = self._between(shortest, longest) & (self.values <= ceiling[..., None]), self.values.shape[-1]
        inner = below.argmax(axis=-1), count - 1 - below[..., ::-1].argmax(axis=-1)
        candidates = [np.where(below.any(axis=-1), self._intervals_at(place), trough) for place in inner]
        candidates += [trough, *(np.where(self(end) <= ceiling, end, trough) for end in (shortest, longest))]
        ends = []
        for end, side in ((np.min(candidates, axis=0), -1), (np.max(candidates, axis=0), 1)):
            # The curve meets the ceiling on the straight piece just beyond the outermost point below it.
            rise, room = side * self.slope(end * (1 + side * 1e-10)), np.maximum(ceiling - self(end), 0)
            ends.append(np.clip(end + side * np.divide(room, rise, out=0 * room, where=rise > 0), shortest, longest))
        return ends[0], ends[1]
