"""The failure rate of an ageing asset, which the cycle model plans with and the fit estimates. Ages are in years."""

from gridrcm.arrays import Floats


def hazard(alpha1: Floats | float, alpha2: Floats | float, beta: Floats | float, age: Floats) -> Floats:
    """Failures a year at a virtual age: a steady part and a wear part."""
    return alpha1 + alpha2 * beta * age ** (beta - 1)


def expected_failures(
    alpha1: Floats | float, alpha2: Floats | float, beta: Floats | float, start: Floats, end: Floats
) -> Floats:
    """The hazard's integral between two virtual ages."""
    return alpha1 * (end - start) + alpha2 * (end**beta - start**beta)
