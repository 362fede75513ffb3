"""The one sampling loop, and the options that say when it may stop."""

import time
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from typing import TypeVar

from gridrcm.errors import check_option
from gridrcm.messages import progress

# A variance from fewer draws that shed through the network is too rough to stop on.
LEAST_HITS = 100
# With fewer than these, a warning says that the standard error cannot be trusted.
FEW_HITS = 30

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


def sample(stage: str, results: Generator[Result, None, None], add: Callable[[Result], float], deadline: float) -> bool:
    """Give each result to `add`, which returns the share of the work done. False if that never reaches 1."""
    began = time.monotonic()
    with closing(results):
        for result in results:
            done = add(result)
            progress(stage, max(done, (time.monotonic() - began) / max(deadline - began, 1e-9)))
            if done >= 1:
                return True
    return False


def few_hits_warning(hits: int, draws: int) -> str:
    return (
        f"The network added to the shedding in only {hits} of {draws:,} sampled states, "
        "too few to trust the standard error."
    )
