"""Optimisation models for reliability-centred maintenance of power grids."""

import lazy_loader

from gridrcm.version import __version__ as __version__

# Loaded on first use: pandapower and Pyomo take seconds to import, and most commands need at most one of them.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
