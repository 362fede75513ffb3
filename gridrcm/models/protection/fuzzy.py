"""Intuitionistic trapezoidal fuzzy numbers, with the arithmetic of Guo et al."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridrcm.arrays import Floats
from gridrcm.errors import InputError, check_option


@dataclass(frozen=True)
class FuzzyNumber:
    """A value that lies between a and d, and most likely between b and c.

    Sums, differences and products act vertex by vertex, and keep the least mu and the greatest nu.

    Attributes:
        a: Below this, membership is 0 and non-membership is 1.
        b: The start of the most likely range.
        c: The end of the most likely range.
        d: Above this, membership is 0 and non-membership is 1.
        mu: The membership from b to c. Default: 1.
        nu: The non-membership from b to c. Default: 0.

    Example:
        >>> (gridrcm.FuzzyNumber(0.5, 0.75, 0.75, 1.0) * gridrcm.FuzzyNumber.crisp(0.5)).vertices
        (0.25, 0.375, 0.375, 0.5)
    """

    a: float
    b: float
    c: float
    d: float
    mu: float = 1.0
    nu: float = 0.0

    def __post_init__(self) -> None:
        if not (self.mu >= 0 and self.nu >= 0 and self.mu + self.nu <= 1 + 1e-8):
            raise InputError(
                f"mu and nu must not be negative, nor add up to more than 1, but are {self.mu:g} and {self.nu:g}"
            )

    @classmethod
    def crisp(cls, value: float) -> "FuzzyNumber":
        return cls(value, value, value, value)

    @property
    def vertices(self) -> tuple[float, float, float, float]:
        return self.a, self.b, self.c, self.d

    def _combine(self, other: "FuzzyNumber", operation: Callable[[float, float], float]) -> "FuzzyNumber":
        a, b, c, d = map(operation, self.vertices, other.vertices)
        return FuzzyNumber(a, b, c, d, min(self.mu, other.mu), max(self.nu, other.nu))

    def __add__(self, other: "FuzzyNumber") -> "FuzzyNumber":
        return self._combine(other, operator.add)

    def __sub__(self, other: "FuzzyNumber") -> "FuzzyNumber":
        return self._combine(other, operator.sub)

    def __mul__(self, other: "FuzzyNumber | float") -> "FuzzyNumber":
        """By a plain number k, mu becomes 1 − (1 − mu)^k and nu becomes nu^k."""
        if isinstance(other, FuzzyNumber):
            return self._combine(other, operator.mul)
        check_option("a fuzzy number's multiplier", other, least=0)
        a, b, c, d = (other * vertex for vertex in self.vertices)
        mu = 1 - (1 - self.mu) ** other
        nu = min(self.nu, 1 - self.mu) ** other
        return FuzzyNumber(a, b, c, d, mu, nu)

    __rmul__ = __mul__

    def distance(self, other: "FuzzyNumber") -> float:
        own_weight = 1 + self.mu - self.nu
        other_weight = 1 + other.mu - other.nu
        pairs = zip(self.vertices, other.vertices, strict=True)
        return sum(abs(own_weight * x - other_weight * y) for x, y in pairs) / 8

    def _shape(self, x: ArrayLike) -> Floats:
        a, b, c, d = sorted(self.vertices)  # a difference can leave them out of order
        x = np.asarray(x, float)
        # A side with no width is a step.
        rising = (x - a) / (b - a) if b > a else x >= a
        falling = (d - x) / (d - c) if d > c else x <= d
        return np.clip(np.minimum(rising, falling, dtype=float), 0, 1)

    def membership(self, x: ArrayLike) -> Floats:
        return self.mu * self._shape(x)

    def non_membership(self, x: ArrayLike) -> Floats:
        return 1 - (1 - self.nu) * self._shape(x)


def distances_to_ideal(paths: Sequence[FuzzyNumber], *, by_position: bool = False) -> list[float]:
    """How far each of a function's paths lies from the best vertices with full membership.

    `by_position` first applies the paper's weights, which grow along the list whatever the paths are.
    """
    largest = max(path.d for path in paths) or 1.0
    scaled = [path * FuzzyNumber.crisp(1 / largest) for path in paths]
    if by_position:
        memberships = [path.mu for path in paths]
        share_so_far = np.cumsum([0, *memberships]) / len(paths)
        weights = np.diff(share_so_far**2)
        scaled = [path * weight for path, weight in zip(scaled, weights.tolist(), strict=True)]
    best_vertices = np.max([path.vertices for path in scaled], axis=0)
    ideal = FuzzyNumber(*best_vertices.tolist())
    return [path.distance(ideal) for path in scaled]
