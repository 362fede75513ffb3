"""An instance of RTE's ROADEF/EURO 2020 challenge, which is a calendar with no grid, and its file's suffix and size.

Periods count from 0 here, and from 1 in the files.
"""

from dataclasses import dataclass
from pathlib import Path

from scipy import sparse

from gridrcm.arrays import Floats, Ints

# As Python's objects, JSON takes 10 to 16 times the memory of its text.
MOST_BYTES = 300_000_000
PLAIN = ".json"
PACKED = ".json.xz"


@dataclass(frozen=True)
class Exclusion:
    """Two jobs that never run together in any of these periods."""

    jobs: tuple[int, int]
    periods: frozenset[int]


@dataclass(frozen=True)
class Instance:
    """A column is a job with one of its starts. Job j has `start_counts[j]` columns, for the starts from 0.

    `durations` is by column, and may run past the last period. `workloads` is columns by (resource, period), and
    `minima` and `maxima` are resources by periods. `risks` holds a value for each column, each period in which it runs,
    and each of that period's scenarios, in that order.
    """

    name: str
    jobs: tuple[str, ...]
    start_counts: Ints
    durations: Ints
    resources: tuple[str, ...]
    minima: Floats
    maxima: Floats
    workloads: sparse.csr_array
    exclusions: tuple[Exclusion, ...]
    scenario_counts: Ints
    risks: Floats
    quantile: float
    alpha: float
    best_known: float | None = None

    @property
    def periods(self) -> int:
        return len(self.scenario_counts)


def is_packed(path: Path) -> bool:
    return path.name.lower().endswith(PACKED)
