"""The formats in which operators exchange grids (PSS/E, CGMES, UCTE and XIIDM), read through pypowsybl.

`psse`, `cgmes`, `ucte` and `xiidm` read a file's own `records`, and mend what pypowsybl would misread. `to_pandapower`
builds the net from pypowsybl's network and those records. `reconciliation` then compares the net with the records.
"""

from gridrcm.readers.grid.exchange.reading import EXCHANGE_SUFFIXES, is_cgmes_folder, read_exchange
from gridrcm.readers.grid.exchange.reconciliation import Count, Tally, tallies

__all__ = ["EXCHANGE_SUFFIXES", "Count", "Tally", "is_cgmes_folder", "read_exchange", "tallies"]
