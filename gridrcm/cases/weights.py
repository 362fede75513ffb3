"""Experts' judgements: best-worst vectors, or pairwise comparisons."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from gridrcm.arrays import Floats


@dataclass(frozen=True)
class BestWorst:
    """One expert's answers, with an entry for each of `criteria`."""

    expert: str
    criteria: tuple[str, ...]
    best_to_this: Floats
    this_to_worst: Floats
    best: int
    worst: int

    @property
    def best_to_worst(self) -> float:
        return float(max(self.best_to_this[self.worst], self.this_to_worst[self.best]))

    @property
    def comparisons(self) -> list[tuple[int, int, float]]:
        """A list of (i, j, a), each saying that weight[i] / weight[j] should be a.

        i and j are positions in `criteria`, which is sorted by name. First come the best against each other criterion,
        then each against the worst. None is repeated, so n criteria give 2n − 3, or one more where the two answers
        for the best against the worst differ.
        """
        everyone = range(len(self.criteria))
        pairs = [(self.best, j, float(self.best_to_this[j])) for j in everyone]
        pairs += [(j, self.worst, float(self.this_to_worst[j])) for j in everyone]
        return [(i, j, ratio) for i, j, ratio in dict.fromkeys(pairs) if i != j]


@dataclass(frozen=True)
class Pairwise:
    expert: str
    matrix: Floats


Judgement = TypeVar("Judgement", BestWorst, Pairwise)


@dataclass(frozen=True)
class Panel(Generic[Judgement]):
    """`criteria` are sorted, so that no result depends on the order of rows; `listed` has them as first typed."""

    source: str
    criteria: tuple[str, ...]
    listed: tuple[str, ...]
    experts: list[Judgement]
    shares: Floats
