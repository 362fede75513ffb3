"""Running batches in order."""

import math
import time
from collections.abc import Generator, Iterable

from gridrcm.solvers.adequacy.batches import Batch, run_batch
from gridrcm.solvers.shedding.settler import Settled, Settler


class Runner:
    def __init__(self, settler: Settler) -> None:
        self.settler = settler

    def run(
        self, batches: Iterable[Batch], deadline: float, *, at_least_one: bool = False
    ) -> Generator[Settled, None, None]:
        """Results in the batches' order, ending early at the deadline."""
        for i, batch in enumerate(batches):
            seconds = math.inf if at_least_one and i == 0 else deadline - time.monotonic()
            settled = run_batch(self.settler, batch, seconds) if seconds > 0 else None
            if settled is None:
                return
            yield settled
