"""A radial case: sections that form trees from their supplies, load points, and normally open ties.

`radial` holds those with their `tree`. `planned` is the part that gets a maintenance plan, and `typhoon_settings` lists
the numbers that a storm needs besides.
"""

from gridrcm.cases.radial.radial import Radial

__all__ = ["Radial"]
