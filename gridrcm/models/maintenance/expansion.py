"""EENS as a short polynomial that a general solver can hold, with a bound on all that is left out."""

import heapq
import itertools
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.models.reliability.expectation import Expectation

Subset = tuple[int, ...]
# The most terms of two or more factors that a polynomial keeps.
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
        """The tangent plane at `centre`, whose error has no bound."""
        eens_mwh, gradient = eens.value_and_gradient(centre)
        terms: dict[Subset, float] = {(): eens_mwh}
        for k, slope in enumerate(gradient):
            terms[(k,)] = float(slope)
        return cls(centre, radius=np.ones(len(centre)), terms=terms, error_mwh=math.inf)

    def at(self, deviation: Any) -> Any:
        """The polynomial's value. `deviation` is an array, or an indexed Pyomo variable."""
        return sum(
            math.prod((deviation[k] for k in subset), start=coefficient) for subset, coefficient in self.terms.items()
        )


def centre_and_radius(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    return (low + high) / 2, np.maximum((high - low) / 2, 0) + 1e-9


def expand(
    eens: Expectation, low: Floats, high: Floats, tolerance_mwh: float, max_steps: int, deadline: float = math.inf
) -> Expansion:
    """Expand EENS about the centre of the box from `low` to `high`.

    The products of deviations form a tree. Each step opens the product whose descendants could add the most.
    """
    tree = _ProductTree(eens, *centre_and_radius(low, high))
    terms: dict[Subset, float] = {(): eens.value(tree.centre)}
    # A heap of the products not yet opened. Each comes after minus the bound on its descendants.
    unopened: list[tuple[float, Subset]] = [(0.0, ())]
    hidden_mwh = 0.0
    for _ in range(max_steps):
        is_enough = hidden_mwh <= tolerance_mwh / 2 or time.monotonic() > deadline
        if not unopened or (len(terms) > 1 and is_enough):
            break
        minus_bound, subset = heapq.heappop(unopened)
        hidden_mwh += minus_bound
        for child, coefficient, descendants_mwh in tree.children(subset):
            terms[child] = coefficient
            heapq.heappush(unopened, (-descendants_mwh, child))
            hidden_mwh += descendants_mwh
    error_mwh = math.fsum(-minus_bound for minus_bound, _ in unopened)
    return _without_small_products(Expansion(tree.centre, tree.radius, terms, error_mwh), tolerance_mwh)


def _without_small_products(expansion: Expansion, tolerance_mwh: float) -> Expansion:
    """Move the smallest products into the error: as many as the tolerance allows, and any beyond MAX_PRODUCTS."""
    terms = dict(expansion.terms)
    error_mwh = expansion.error_mwh
    allowance_mwh = max(error_mwh, tolerance_mwh / 2) + tolerance_mwh / 2
    products = [subset for subset in terms if len(subset) > 1]
    products.sort(key=lambda subset: abs(terms[subset]))
    for dropped, subset in enumerate(products):
        is_short_enough = len(products) - dropped <= MAX_PRODUCTS
        if is_short_enough and error_mwh + abs(terms[subset]) > allowance_mwh:
            break
        error_mwh += abs(terms.pop(subset))
    return replace(expansion, terms=terms, error_mwh=error_mwh)


class _ProductTree:
    """Each product of deviations has one parent: itself without its last factor.

    Factors are in the order of `rank`, which puts first the components whose ranges matter most.
    """

    def __init__(self, eens: Expectation, centre: Floats, radius: Floats) -> None:
        self.eens = eens
        self.centre = centre
        self.radius = radius
        relative_width = radius / np.maximum(centre, 1e-12)
        effect_mwh = np.abs(radius * eens.gradient(centre))
        self.rank = np.argsort(np.argsort(-relative_width * effect_mwh))
        self._gradients: dict[Subset, Floats] = {}

    def children(self, subset: Subset) -> list[tuple[Subset, float, float]]:
        """Each child, its coefficient, and a bound on the sum of all its descendants."""
        last_rank = self.rank[subset[-1]] if subset else -1
        is_later = self.rank > last_rank
        coefficients = self.radius * self._mixed_difference(subset)
        growth = self._majorant(subset, self.radius * is_later) - self._majorant(subset, 0 * self.radius)
        parent_radius = self.radius[list(subset)].prod()
        has_children = self.rank < len(self.rank) - 1
        bounds = np.maximum(growth, 0) * self.radius * parent_radius * has_children
        later = np.flatnonzero(is_later).tolist()
        return [((*subset, k), float(coefficients[k]), float(bounds[k])) for k in later]

    def _mixed_difference(self, subset: Subset) -> Floats:
        """Of the gradient. EENS is linear in each U, so differences give its mixed derivatives exactly."""
        total = np.zeros(len(self.centre))
        for size in range(len(subset) + 1):
            sign = (-1) ** (len(subset) - size)
            for raised in itertools.combinations(subset, size):
                total += sign * self._gradient(raised)
        return total

    def _gradient(self, raised: Subset) -> Floats:
        """With the `raised` components at the top of their ranges, and the others at the centre."""
        if raised not in self._gradients:
            point = self.centre.copy()
            point[list(raised)] += self.radius[list(raised)]
            self._gradients[raised] = self.eens.gradient(point)
        return self._gradients[raised]

    def _majorant(self, subset: Subset, widened: Floats) -> Floats:
        """Mixed derivatives with every sign made positive, which dominate the true ones term by term."""
        up = 1 - self.centre + widened
        down = self.centre + widened
        up[list(subset)] = 1
        down[list(subset)] = 1
        _, by_up, by_down = self.eens.partials(up, down)
        return by_up + by_down
