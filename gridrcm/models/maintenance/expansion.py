"""EENS as a short polynomial that a general solver can hold, with a bound on all that is left out."""

import heapq
import itertools
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.models.reliability.expectation import Expectation

Subset = tuple[int, ...]
MAX_PRODUCTS = 1_000


@dataclass(frozen=True)
class Expansion:
    """EENS ≈ Σ coefficient × Π deviation_k, where U_k = centre_k + radius_k × deviation_k.

    While every deviation is within ±1, the error is at most `error_mwh`.
    """

    centre: Floats
    radius: Floats
    terms: Mapping[Subset, float]
    error_mwh: float

    @classmethod
    def linear(cls, eens: Expectation, centre: Floats) -> Self:
        value, gradient = eens.value_and_gradient(centre)
        return cls(
            centre, np.ones(len(centre)), {(): value} | {(k,): float(g) for k, g in enumerate(gradient)}, math.inf
        )

    def at(self, deviation: Any) -> Any:
        """For an array, or an indexed Pyomo variable."""
        return sum(
            math.prod((deviation[k] for k in subset), start=coefficient) for subset, coefficient in self.terms.items()
        )


def centre_and_radius(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    return (low + high) / 2, np.maximum((high - low) / 2, 0) + 1e-9


def expand(
    eens: Expectation, low: Floats, high: Floats, tolerance_mwh: float, max_steps: int, deadline: float = math.inf
) -> Expansion:
    """Expand about the box's centre, always opening the product under which most could be hiding."""
    tree = _Tree(eens, *centre_and_radius(low, high))
    terms: dict[Subset, float] = {(): eens.value(tree.centre)}
    closed: list[tuple[float, Subset]] = [(0.0, ())]
    hidden = 0.0
    for _ in range(max_steps):
        if not closed or (len(terms) > 1 and (hidden <= tolerance_mwh / 2 or time.monotonic() > deadline)):
            break
        negated, subset = heapq.heappop(closed)
        hidden += negated
        for child, coefficient, beneath in tree.children(subset):
            terms[child] = coefficient
            heapq.heappush(closed, (-beneath, child))
            hidden += beneath
    error = math.fsum(-negated for negated, _ in closed)
    products = sorted((subset for subset in terms if len(subset) > 1), key=lambda subset: abs(terms[subset]))
    allowance = max(error, tolerance_mwh / 2) + tolerance_mwh / 2
    for position, subset in enumerate(products):
        if len(products) - position <= MAX_PRODUCTS and error + abs(terms[subset]) > allowance:
            break
        error += abs(terms.pop(subset))
    return Expansion(tree.centre, tree.radius, terms, error)


class _Tree:
    """Each product of deviations has one parent: itself without its last factor, the widest components first."""

    def __init__(self, eens: Expectation, centre: Floats, radius: Floats) -> None:
        self.eens, self.centre, self.radius = eens, centre, radius
        self.rank = np.argsort(np.argsort(-radius / np.maximum(centre, 1e-12) * np.abs(radius * eens.gradient(centre))))
        self._gradients: dict[Subset, Floats] = {}

    def _gradient(self, raised: Subset) -> Floats:
        if raised not in self._gradients:
            point = self.centre.copy()
            point[list(raised)] += self.radius[list(raised)]
            self._gradients[raised] = self.eens.gradient(point)
        return self._gradients[raised]

    def _majorant(self, subset: Subset, widened: Floats) -> Floats:
        """Mixed derivatives with every sign made positive, which dominate the true ones term by term."""
        up, down = 1 - self.centre + widened, self.centre + widened
        up[list(subset)] = down[list(subset)] = 1
        _, by_up, by_down = self.eens.partials(up, down)
        return by_up + by_down

    def children(self, subset: Subset) -> list[tuple[Subset, float, float]]:
        """Each child, its coefficient, and a bound on the sum of all products beneath it."""
        later = self.rank > (self.rank[subset[-1]] if subset else -1)
        # EENS is linear in each U, so differences give its mixed derivatives exactly.
        corners = (part for size in range(len(subset) + 1) for part in itertools.combinations(subset, size))
        coefficients = self.radius * sum((-1) ** (len(subset) - len(part)) * self._gradient(part) for part in corners)
        growth = self._majorant(subset, self.radius * later) - self._majorant(subset, 0 * self.radius)
        beneath = (
            np.maximum(growth, 0) * self.radius * self.radius[list(subset)].prod() * (self.rank < len(self.rank) - 1)
        )
        return [((*subset, k), float(coefficients[k]), float(beneath[k])) for k in np.flatnonzero(later).tolist()]
