"""The formats in which operators exchange grids (PSS/E, CGMES, UCTE and XIIDM), read through pypowsybl."""

from gridrcm.cases.grid.exchange.reading import EXCHANGE_SUFFIXES, is_cgmes_folder, read_exchange

__all__ = ["EXCHANGE_SUFFIXES", "is_cgmes_folder", "read_exchange"]
