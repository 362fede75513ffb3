"""A radial case: sections that form trees from their supplies, load points, and normally open ties."""

from gridrcm.cases.radial.from_network import Rates
from gridrcm.cases.radial.radial import read_radial
from gridrcm.cases.radial.radial_data import Radial

__all__ = ["Radial", "Rates", "read_radial"]
