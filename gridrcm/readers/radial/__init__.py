"""Reading a radial case, from its own tables or from a distribution network.

`from_network` makes those tables from a net, with its `links` and `names`. `radial` reads them, through `sections` and
`tree`, and `planned` picks the sections to maintain. `template` writes a case to fill in, with `typical` data.
"""

from gridrcm.readers.radial.from_network import Rates
from gridrcm.readers.radial.radial import read_radial

__all__ = ["Rates", "read_radial"]
