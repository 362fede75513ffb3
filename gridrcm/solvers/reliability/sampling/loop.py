"""The one sampling loop, and the one rule that says when it may stop and whether its sample is too thin."""

import math
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import TypeVar

from gridrcm.errors import check_option
from gridrcm.messages import progress

# A variance from fewer draws that shed through the network is too rough to stop on.
LEAST_HITS = 100
# After this many draws an error is believed, however few of them have shed load through the network.
ENOUGH_DRAWS = 20_000
# With fewer effective hits than these, a sample is thin.
FEW_HITS = 30
# It is let off if its error is believed, and is at most this share of EENS.
HARMLESS_ERROR = 0.05

Result = TypeVar("Result")


@dataclass(frozen=True)
class StateOptions:
    max_states: int = 250_000
    max_order: int | None = None
    target_error: float = 0.01
    samples: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        check_option("max_states", self.max_states, whole=True, least=1, most=20_000_000)
        check_option("max_order", self.max_order, whole=True, least=0)
        check_option("target_error", self.target_error, above=0, below=1)
        check_option("samples", self.samples, whole=True, least=2)
        check_option("seed", self.seed, whole=True, least=0)


@dataclass(frozen=True)
class SampledEens:
    """An EENS that is `exact` plus a `sampled` part. `hits` are the draws in which the network shed load."""

    exact: float
    sampled: float
    error: float
    draws: int
    hits: int

    @property
    def effective_hits(self) -> float:
        """So many equal hits would leave this error. One large hit among a hundred small ones counts as about one."""
        if self.sampled < 1e-9:
            return 0.0
        return 1 / ((self.error / self.sampled) ** 2 + 1 / self.draws)

    def share_done(self, target_error: float, enough_draws: int = ENOUGH_DRAWS) -> float:
        """The share made so far of the draws that reach the target error, with enough hits to believe that error."""
        believed = max(self.hits / LEAST_HITS, self.draws / enough_draws)
        if self.error <= 1e-9:
            return believed
        if self.effective_hits < FEW_HITS:
            target_error = min(target_error, HARMLESS_ERROR)
        allowed_error = target_error * (self.exact + self.sampled)
        return float(min(believed, (allowed_error / self.error) ** 2))

    def is_thin(self, enough_draws: int = ENOUGH_DRAWS) -> bool:
        """Such a sample has most likely missed the rare states that hold the risk, so its error is far too low too."""
        return bool(self.effective_hits < FEW_HITS and self.share_done(HARMLESS_ERROR, enough_draws) < 1)


def batch_numbers(first_size: int, size: int, count: int | None) -> Iterator[range]:
    """The numbers of the draws in each batch, without end if `count` is None.

    The first batch has a size of its own, since it must finish whatever the time limit.
    """
    end = math.inf if count is None else count
    first = 0
    last = first_size
    while first < end:
        yield range(first, int(min(last, end)))
        first = last
        last += size


def sample(stage: str, results: Generator[Result, None, None], add: Callable[[Result], float], deadline: float) -> bool:
    """Give each result to `add`, which returns the share of the work done. False if that never reaches 1."""
    began = time.monotonic()
    with closing(results):
        for result in results:
            done = add(result)
            time_used = (time.monotonic() - began) / max(deadline - began, 1e-9)
            progress(stage, max(done, time_used))
            if done >= 1:
                return True
    return False
